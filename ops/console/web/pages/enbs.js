/* The eNodeBs that are set up, and those that were refused. */
import {get} from '../lib/api.js';
import {sitesOf} from '../lib/cluster.js';
import {el, update} from '../lib/dom.js';
import {count, counted, moment, sentence} from '../lib/format.js';
import {poll} from '../lib/poll.js';
import {command, empty, pageHeading, panel, searchBox, table} from '../lib/widgets.js';

/** @typedef {import('../lib/cluster.js').Site} Site */

const MOST_ROWS = 200;

/** @param {Site[]} sites */
function siteTable(sites) {
    return table(sites, site => site.key, [
        ['Name', site => site.name, 'strong wraps'],
        ['ID', site => site.id],
        ['Address', site => site.address],
        ['Tracking areas', site => site.tacs.join(', ')],
        ['MMEs', site => site.mmeCodes.join(', ')],
        ['Connected UEs', site => count(site.connections), 'number'],
    ]);
}

/** @param {Refusal[]} refusals */
function refusalPanel(refusals) {
    /** @param {Refusal} refusal */
    const keyOf = refusal => `${refusal.id} ${refusal.address}`;
    /* Each MME has its own word on an eNodeB. The last stands. */
    const latest = new Map(refusals.sort((a, b) => a.time_ms - b.time_ms)
        .map(refusal => [keyOf(refusal), refusal]));

    return refusals.length > 0 && panel('Refused at S1 Setup', null,
        table([...latest.values()].sort((a, b) => a.id - b.id), keyOf, [
            ['Name', refusal => refusal.name, 'strong'],
            ['ID', refusal => refusal.id],
            ['Address', refusal => refusal.address],
            ['Last try', refusal => moment(refusal.time_ms)],
            ['Why', refusal => sentence(refusal.reason), 'prose'],
        ]));
}

/** @param {AbortSignal} signal */
export function enbsPage(signal) {
    const box = searchBox('Search by name, ID or address', draw);
    const [tally, body, refused] = [el('span', {class: 'muted'}), el('div'), el('div')];
    /** @type {Site[]} */
    let sites = [];

    function draw() {
        const search = box.value.trim().toLowerCase();
        const found =
            sites.filter(site => `${site.name} ${site.key}`.toLowerCase().includes(search));

        update(tally, found.length > MOST_ROWS && `The first ${MOST_ROWS} of `,
            counted(found.length, 'eNodeB'));
        if (found.length)
            update(body, siteTable(found.slice(0, MOST_ROWS)));
        else if (sites.length)
            update(body, empty('Nothing matches', 'Try a part of a name, an ID or an address.'));
        else
            update(body, empty('No eNodeB is set up', 'Give yours this core’s address as its ' +
                'MME, and the same PLMN and TAC. ', command('dunlin check'), ' tests this host.'));
    }

    poll(signal, () => get('/enbs'), answer => {
        sites = sitesOf(answer.enbs);
        draw();
        update(refused, refusalPanel(answer.refused));
    });
    return [pageHeading('eNodeBs', 'The base stations that have S1 to this core.'), refused,
        el('section', {class: 'panel'}, el('header', {}, box, tally), body)];
}
