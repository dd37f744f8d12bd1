/* Adds or edits a subscriber. Only what was changed is sent, and the core checks it. */
import {request} from '../lib/api.js';
import {openDialog} from '../lib/dialog.js';
import {el} from '../lib/dom.js';
import {ratesOption} from '../lib/format.js';
import {command, field} from '../lib/widgets.js';

/**
 * As --apn takes it.
 * @param {SubscribedApn} apn
 */
function apnOption({name, ...terms}) {
    const options = Object.entries({...terms, ambr: terms.ambr && ratesOption(terms.ambr)});

    return [name, ...options.filter(([, value]) => value).map(pair => pair.join('='))].join(',');
}

/** @param {string} name @param {string?} value */
function textInput(name, value, required = false) {
    return el('input', {name, required, value: value || '', autocomplete: 'off',
        spellcheck: 'false'});
}

/** @param {Subscriber?} subscriber */
function controlsFor(subscriber) {
    const {msisdn, apns, ue_ambr: ambr, barred} =
        subscriber || {msisdn: null, apns: [], ue_ambr: null, barred: false};

    return {
        imsi: textInput('imsi', '', true),
        k: textInput('k', '', !subscriber),
        opc: textInput('opc', '', !subscriber),
        msisdn: textInput('msisdn', msisdn),
        ambr: textInput('ue_ambr', ambr && ratesOption(ambr)),
        apns: el('textarea', {name: 'apn', rows: 2, spellcheck: 'false'},
            apns.map(apnOption).join('\n')),
        barred: el('input', {name: 'barred', type: 'checkbox', checked: barred}),
    };
}

/**
 * An emptied field is null, which clears it.
 * @param {ReturnType<typeof controlsFor>} controls
 */
function changesIn({apns, barred, ...texts}) {
    /** @type {Record<string, unknown>} */
    const changes = {};
    const lines = apns.value.split('\n').map(line => line.trim()).filter(Boolean);

    for (const input of Object.values(texts))
        if (input.value.trim() !== input.defaultValue)
            changes[input.name] = input.value.trim() || null;
    if (lines.join('\n') !== apns.defaultValue)
        changes.apn = lines.length ? lines : null;
    if (barred.checked !== barred.defaultChecked)
        changes.barred = barred.checked;
    return changes;
}

/** @param {Subscriber?} subscriber null for a new one @param {() => void} refresh */
export function openSubscriberForm(subscriber, refresh) {
    const controls = controlsFor(subscriber);
    const keys = [field('K', controls.k), field('OPc', controls.opc, 'Each is 32 hex digits.')];

    async function submit() {
        const changes = changesIn(controls);

        if (!subscriber)
            await request('POST', '/subscribers', changes);
        else if (Object.keys(changes).length)
            await request('PATCH', `/subscribers/${subscriber.imsi}`, changes);
        else
            return 'Nothing was changed';
        refresh();
        return subscriber ? `Changed ${subscriber.imsi}` : `Added ${changes.imsi}`;
    }

    openDialog({
        title: subscriber ? `Edit ${subscriber.imsi}` : 'Add a subscriber',
        verb: subscriber ? 'Save' : 'Add',
        submit,
        body: [
            ...subscriber ? [] : [field('IMSI', controls.imsi), ...keys],
            el('div', {class: 'pair'}, field('MSISDN', controls.msisdn, 'Optional.'),
                field('Rate limit', controls.ambr, ['Up and down, as in ', command('10M/50M')])),
            field('APNs', controls.apns, ['One a line, the default first, as in ',
                command('internet,ipv4=10.45.0.9'), '. With none, it has the core’s first.']),
            el('label', {class: 'check'}, controls.barred, 'Barred: refuse all service'),
            subscriber && el('details', {}, el('summary', {}, 'Replace its keys'), keys),
        ],
    });
}
