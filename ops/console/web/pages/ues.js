/* The UEs that the core holds, and the way to any other IMSI's page. */
import {el} from '../lib/dom.js';
import {listing} from '../lib/listing.js';
import {empty, pageHeading, stateBadge, table, ueLink} from '../lib/widgets.js';

/** @param {Ue[]} ues */
function ueTable(ues) {
    return table(ues, ue => ue.imsi, [
        ['IMSI', ue => ueLink(ue.imsi)],
        ['State', ue => stateBadge(ue.state)],
        ['Addresses', ue => ue.addresses.join(', ')],
        ['APNs', ue => ue.apns.join(', ')],
        ['eNodeB', ue => ue.enb, 'number'],
        ['TAC', ue => ue.tac, 'number'],
        ['MME', ue => ue.mme_code, 'number'],
    ]);
}

/** @param {AbortSignal} signal */
export function uesPage(signal) {
    const list = listing(signal, {
        name: 'ues',
        searchLabel: 'Search by IMSI',
        draw: ueTable,
        drawEmpty: () => empty('No UE is attached', el('a', {href: '#/subscribers'}, 'Add its SIM'),
            ', and switch the phone on. If it is refused, search here for its IMSI to learn why.'),
        adviseOnMiss: search => /^\d{6,15}$/.test(search) ?
            ['If that is a whole IMSI, see why ', ueLink(search), ' is not attached.'] :
            'Give a whole IMSI to learn why it is not attached.',
    });

    return [pageHeading('UEs', 'The devices that are attached. Search for the IMSI of one that ' +
        'is not, to learn why.'), list.element];
}
