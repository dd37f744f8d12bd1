/* The MMEs, user planes and processes, and the orders that move UEs between them. */
import {request} from '../lib/api.js';
import {loadCluster} from '../lib/cluster.js';
import {openDialog} from '../lib/dialog.js';
import {el, update} from '../lib/dom.js';
import {count, percent, scaled} from '../lib/format.js';
import {poll} from '../lib/poll.js';
import {badge, button, pageHeading, panel, table} from '../lib/widgets.js';

/**
 * @typedef {import('../lib/cluster.js').Cluster} Cluster
 * @typedef {{verb: string, what: string, path: string, effect: string, done: string}} Order
 * @typedef {(order: Order) => Node} Offer makes the button for an order
 */

/** @param {string} what @param {string} path @param {boolean} isDrained @param {string} effect */
function drainOrResume(what, path, isDrained, effect) {
    return isDrained ?
        {verb: 'Resume', what, path: `${path}/resume`, done: `${what} takes UEs again`,
            effect: 'It takes its share of new UEs again. Those that left do not move back.'} :
        {verb: 'Drain', what, path: `${path}/drain`, done: `${what} is drained`,
            effect: `${effect} It stays drained, also after a restart, until you resume it.`};
}

/** @param {Cluster} cluster @param {Offer} offer */
function mmePanel({mmes}, offer) {
    const rebalance = {verb: 'Re-balance', what: 'the MMEs', path: '/mmes/rebalance',
        effect: 'UEs move until each MME’s share matches its weight. They stay attached, and ' +
            'idle ones are paged.',
        done: 'The MMEs are in balance'};

    return panel('MMEs', mmes.length > 1 && offer(rebalance), table(mmes, mme => mme.mme_code, [
        ['MME', mme => `MME ${mme.mme_code}`, 'strong'],
        ['State', mme => badge(mme.state, mme.tone)],
        ['Name', mme => mme.mme_name, 'wraps'],
        ['Host', mme => mme.host],
        ['Weight', mme => mme.weight, 'number'],
        ['eNodeBs', mme => count(mme.enbs || 0), 'number'],
        ['Connected UEs', mme => count(mme.connections || 0), 'number'],
        ['Actions', mme => offer(drainOrResume(`MME ${mme.mme_code}`, `/mmes/${mme.mme_code}`,
            Boolean(mme.draining), 'Its UEs move to the other MMEs, and stay attached.')),
        'controls'],
    ]));
}

/** @param {Cluster} cluster @param {Offer} offer */
function userplanePanel({userplanes}, offer) {
    /** @type {Record<string, string>} */
    const roles = {sgw: 'S-GW-U', pgw: 'P-GW-U', both: 'S-GW-U and P-GW-U'};

    return userplanes.length > 0 && panel('User planes', null, table(userplanes, node => node.id, [
        ['Node', node => `User plane ${node.id}`, 'strong'],
        ['State', node => badge(node.state, node.tone)],
        ['Role', node => roles[node.role]],
        ['Address', node => node.address],
        ['Weight', node => node.weight, 'number'],
        ['Sessions', node => count(node.sessions), 'number'],
        ['Actions', node => offer(drainOrResume(`user plane ${node.id}`, `/userplanes/${node.id}`,
            node.drained, 'It gets no new sessions, and keeps those that it has until they end.')),
        'controls'],
    ]));
}

/** @param {Cluster} cluster */
function processPanel({members, workers}) {
    const all = [...members.filter(each => each.role !== 'worker'), ...workers]
        .sort((a, b) => a.role.localeCompare(b.role));

    return panel('Processes', null, table(all, each => each.key, [
        ['Role', each => each.role, 'strong'],
        ['State', each => badge(each.state, each.tone)],
        ['Host', each => each.host || 'this one'],
        ['PID', each => each.pid, 'number'],
        ['Restarts', each => each.restarts, 'number'],
        ['CPU', each => each.cpu !== undefined && percent(each.cpu), 'number'],
        ['Memory', ({load}) => load && scaled(load.memory_bytes, 'B'), 'number'],
    ]));
}

/** @param {AbortSignal} signal */
export function clusterPage(signal) {
    const body = el('div');
    const refresh = poll(signal, loadCluster, cluster => update(body,
        pageHeading('Cluster', `Dunlin ${cluster.status.version}. Drain a node before you stop ` +
            'its machine.'),
        mmePanel(cluster, offer), userplanePanel(cluster, offer), processPanel(cluster)));

    /** @type {Offer} */
    function offer({verb, what, path, effect, done}) {
        return button(verb, () => openDialog({
            title: `${verb} ${what}?`,
            body: el('p', {}, effect),
            verb,
            submit: () => request('POST', path).finally(refresh).then(() => done),
        }), 'plain', `${verb} ${what}`);
    }

    return [body];
}
