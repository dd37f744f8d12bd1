/* One UE: why it is as it is, what it has, and what it is saying. Any IMSI has such a page. */
import {asApiError, get, nullIfAbsent, request} from '../lib/api.js';
import {openDialog, toast} from '../lib/dialog.js';
import {el, update} from '../lib/dom.js';
import {moment, rates, sentence} from '../lib/format.js';
import {poll} from '../lib/poll.js';
import {badge, button, facts, pageHeading, panel, stateBadge, table} from '../lib/widgets.js';
import {callFlow} from './call-flow.js';

/** @param {string} imsi @param {UeDetails?} ue @param {() => void} refresh */
function actions(imsi, ue, refresh) {
    /** @param {string} action @param {string} done */
    async function order(action, done) {
        await request('POST', `/ues/${imsi}/${action}`);
        refresh();
        return done;
    }

    /** @param {string} text @param {string} action @param {string} done */
    const atOnce = (text, action, done) => button(text, () =>
        order(action, done).catch(error => asApiError(error).message).then(toast));

    return ue && [
        atOnce('Page', 'page', 'The core pages the UE, if it is idle.'),
        atOnce('Release', 'release', 'The core releases the UE’s connection, if it has one.'),
        button('Detach', () => openDialog({
            title: `Detach ${imsi}?`,
            body: el('p', {}, 'It loses its connections and addresses, but may attach again. To ' +
                'keep it off the network, bar the subscriber.'),
            verb: 'Detach',
            isDangerous: true,
            submit: () => order('detach', 'The core detaches the UE.'),
        })),
    ];
}

/** @param {Why} why @param {UeDetails?} ue */
function verdict(why, ue) {
    return el('section', {'class': 'panel verdict', 'aria-label': 'Verdict'},
        el('p', {class: 'lead'}, sentence(why.verdict)),
        why.advice && el('p', {class: 'advice'}, sentence(why.advice)),
        ue && facts([['eNodeB', ue.enb], ['Cell', ue.cell], ['Tracking area', ue.tac],
            ['MME', ue.mme_code], ['IMEI', ue.imei], ['GUTI', ue.guti]]));
}

/** @param {Pdn} pdn */
function pdnPanel(pdn) {
    const summary = [pdn.ipv4, pdn.ipv6, rates(pdn.ambr)].filter(Boolean).join(' · ');

    return panel(`APN ${pdn.apn}`, el('span', {class: 'muted'}, summary),
        table(pdn.bearers, bearer => bearer.ebi, [
            ['Bearer', bearer => `${bearer.ebi}, ${bearer.default ? 'default' : 'dedicated'}`],
            ['QCI', bearer => bearer.qci],
            ['ARP', bearer => bearer.arp],
            ['Guaranteed', bearer => rates(bearer.gbr)],
            ['Maximum', bearer => rates(bearer.mbr)],
            ['Filters', bearer => bearer.filters.join('; '), 'wraps'],
        ]));
}

/** @param {UeEvent[]} events */
function historyPanel(events) {
    const newestFirst = [...events].reverse().sort((a, b) => b.time_ms - a.time_ms);

    return events.length > 0 && panel('History', null,
        table(newestFirst, event => `${event.time_ms} ${event.procedure}`, [
            ['Time', event => moment(event.time_ms)],
            ['Outcome', ({outcome}) => badge(outcome, outcome === 'success' ? 'good' : 'bad')],
            ['What happened', ({text, count}) =>
                [sentence(text), count > 1 && ` (${count} times)`], 'prose'],
        ]));
}

/** @param {AbortSignal} signal @param {string} imsi */
export function uePage(signal, imsi) {
    const above = el('div');
    const below = el('div');
    /** @returns {Promise<[Why, UeDetails?]>} */
    const load = () =>
        Promise.all([get(`/ues/${imsi}/why`), get(`/ues/${imsi}`).catch(nullIfAbsent)]);
    const refresh = poll(signal, load, ([why, ue = null]) => {
        update(above, pageHeading(`UE ${imsi}`, stateBadge(why.state), actions(imsi, ue, refresh)),
            verdict(why, ue), ue && ue.pdns.map(pdnPanel));
        update(below, historyPanel(why.events));
    });

    return [above, callFlow(signal, imsi), below];
}
