/* The pieces that pages are made of. */
import {el} from './dom.js';
import {NONE} from './format.js';

/**
 * @typedef {import('./dom.js').Children} Children
 * @typedef {'good' | 'quiet' | 'warning' | 'bad'} Tone
 */

/**
 * @template Row
 * @typedef {[heading: string, cell: (row: Row) => Children, className?: string]} Column
 */

/** @param {Children} value */
function orNone(value) {
    return value || value === 0 ? value : el('span', {class: 'muted'}, NONE);
}

/** @param {string} title @param {Children} subtitle @param {Children[]} actions */
export function pageHeading(title, subtitle, ...actions) {
    return el('header', {class: 'heading'},
        el('div', {}, el('h1', {}, title), el('p', {}, subtitle)),
        el('div', {class: 'actions'}, ...actions));
}

/** @param {string} title @param {Children} aside @param {Children[]} body */
export function panel(title, aside, ...body) {
    return el('section', {'class': 'panel', 'data-key': title, 'aria-label': title},
        el('header', {}, el('h2', {}, title), el('div', {class: 'actions'}, aside)), ...body);
}

/** @param {string} text @param {() => unknown} onclick @param {string} label if `text` is vague */
export function button(text, onclick, className = '', label = '') {
    return el('button', {'type': 'button', 'class': className, 'aria-label': label || false,
        onclick}, text);
}

/** @param {string} text @param {Tone} tone */
export function badge(text, tone) {
    return el('span', {class: `badge ${tone}`}, text);
}

/** @param {string} state of a UE */
export function stateBadge(state) {
    /** @type {Record<string, Tone>} */
    const tones = {'connected': 'good', 'idle': 'quiet', 'detached': 'quiet', 'barred': 'bad',
        'not provisioned': 'bad'};

    return badge(state, tones[state] || 'warning');
}

/** @param {string} imsi */
export function ueLink(imsi) {
    return el('a', {class: 'digits', href: `#/ues/${encodeURIComponent(imsi)}`}, imsi);
}

/**
 * What stands in for nothing, and says what to do next.
 * @param {string} title @param {Children[]} advice
 */
export function empty(title, ...advice) {
    return el('div', {'class': 'empty', 'data-key': 'empty'},
        el('img', {src: 'dunlin.svg', alt: '', width: 64, height: 48}),
        el('h3', {}, title), el('p', {}, ...advice));
}

/** @param {string} text */
export function command(text) {
    return el('code', {}, text);
}

/** @param {[string, Children][]} pairs */
export function facts(pairs) {
    return el('dl', {class: 'facts'}, pairs.map(([name, value]) =>
        el('div', {}, el('dt', {}, name), el('dd', {}, orNone(value)))));
}

/**
 * @template Row
 * @param {Row[]} rows @param {(row: Row) => string | number} keyOf @param {Column<Row>[]} columns
 */
export function table(rows, keyOf, columns) {
    return el('div', {class: 'scroller'}, el('table', {},
        el('thead', {}, el('tr', {}, columns.map(([heading, , className = '']) =>
            el('th', {scope: 'col', class: className}, heading)))),
        el('tbody', {}, rows.map(row => el('tr', {'data-key': keyOf(row)},
            columns.map(([, cell, className = '']) =>
                el('td', {class: className}, orNone(cell(row)))))))));
}

/** @param {string} label @param {HTMLElement} control @param {Children} [hint] */
export function field(label, control, hint) {
    return el('label', {class: 'field'}, el('span', {}, label), control,
        hint && el('small', {}, hint));
}

/** @param {string} label @param {() => void} oninput */
export function searchBox(label, oninput) {
    return el('input', {'type': 'search', 'aria-label': label, 'placeholder': label, oninput});
}
