/* The SIMs that may use the network. */
import {request} from '../lib/api.js';
import {openDialog} from '../lib/dialog.js';
import {el} from '../lib/dom.js';
import {rates} from '../lib/format.js';
import {listing} from '../lib/listing.js';
import {badge, button, empty, pageHeading, table, ueLink} from '../lib/widgets.js';
import {openImport} from './import.js';
import {openSubscriberForm} from './subscriber-form.js';

/** @param {string} imsi @param {() => void} refresh */
function confirmRemoval(imsi, refresh) {
    openDialog({
        title: `Remove ${imsi}?`,
        body: el('p', {}, 'Its UE is detached, and its keys are deleted. To suspend it instead, ' +
            'edit it and bar it.'),
        verb: 'Remove',
        isDangerous: true,
        async submit() {
            await request('DELETE', `/subscribers/${imsi}`);
            refresh();
            return `Removed ${imsi}`;
        },
    });
}

/** @param {Subscriber[]} subscribers @param {() => void} refresh */
function subscriberTable(subscribers, refresh) {
    return table(subscribers, each => each.imsi, [
        ['IMSI', each => ueLink(each.imsi)],
        ['MSISDN', each => each.msisdn],
        ['APNs', each => each.apns.map(apn => apn.name).join(', ') ||
            el('span', {class: 'muted'}, 'the default')],
        ['Rate limit', each => rates(each.ue_ambr)],
        ['Service', each => each.barred ? badge('barred', 'bad') : badge('allowed', 'good')],
        ['Actions', each => [
            button('Edit', () => openSubscriberForm(each, refresh), 'plain', `Edit ${each.imsi}`),
            button('Remove', () => confirmRemoval(each.imsi, refresh), 'plain',
                `Remove ${each.imsi}`),
        ], 'controls'],
    ]);
}

/** @param {AbortSignal} signal */
export function subscribersPage(signal) {
    const {element, refresh} = listing(signal, {
        name: 'subscribers',
        searchLabel: 'Search by IMSI or MSISDN',
        draw: /** @returns {Node} */ rows => subscriberTable(rows, refresh),
        drawEmpty: () => empty('No subscribers yet', 'Import the file that came with your SIMs, ' +
            'or add one with its IMSI, K and OPc.'),
        adviseOnMiss: () => 'Try some digits of an IMSI or an MSISDN.',
    });

    return [pageHeading('Subscribers', 'The SIMs that this core knows. It never shows their keys.',
        button('Import', () => openImport(refresh)),
        button('Add a subscriber', () => openSubscriberForm(null, refresh), 'primary')), element];
}
