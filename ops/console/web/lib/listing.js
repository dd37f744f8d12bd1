/* A list that the core searches and pages by cursor. */
import {get} from './api.js';
import {el, update} from './dom.js';
import {poll} from './poll.js';
import {button, empty, searchBox} from './widgets.js';

const PAGE_SIZE = 25;
const TYPING_PAUSE_MS = 200;
const REFRESH_MS = 4000;
/* The core looks at a bounded part of the store for each request, and may find nothing there. */
const MOST_REQUESTS_A_PAGE = 8;

/** @param {string} name @param {string} search @param {string} cursor */
async function loadPage(name, search, cursor) {
    /** @type {any[]} */
    const rows = [];
    let next = cursor;
    let requests = 0;

    do {
        const limit = String(PAGE_SIZE - rows.length);
        const answer = await get(`/${name}`, {search, limit, cursor: next});

        rows.push(...answer[name]);
        next = answer.next;
    } while (next && rows.length < PAGE_SIZE && ++requests < MOST_REQUESTS_A_PAGE);
    return {rows, next, search};
}

/**
 * @param {AbortSignal} signal
 * @param {object} list
 * @param {string} list.name of its route, and of the array in the answer
 * @param {string} list.searchLabel
 * @param {(rows: any[]) => Node} list.draw
 * @param {() => Node} list.drawEmpty
 * @param {(search: string) => import('./dom.js').Children} list.adviseOnMiss
 */
export function listing(signal, {name, searchLabel, draw, drawEmpty, adviseOnMiss}) {
    let cursors = ['']; /* of each page up to this one */
    let typingTimer = 0;
    const body = el('div');
    const pager = el('div', {class: 'actions'});
    const box = searchBox(searchLabel, () => {
        clearTimeout(typingTimer);
        typingTimer = setTimeout(() => turnTo(['']), TYPING_PAUSE_MS);
    });
    const refresh = poll(signal,
        () => loadPage(name, box.value.trim(), cursors[cursors.length - 1]), show, REFRESH_MS);

    /** @param {string[]} trail */
    function turnTo(trail) {
        cursors = trail;
        refresh();
    }

    /** @param {string} text @param {string[] | false} trail */
    function pageButton(text, trail) {
        const made = button(text, () => trail && turnTo(trail));

        made.setAttribute('aria-disabled', String(!trail)); /* `disabled` would lose the focus */
        return made;
    }

    /** @param {{rows: any[], next: string, search: string}} page */
    function show({rows, next, search}) {
        if (rows.length)
            update(body, draw(rows));
        else if (next)
            update(body, empty('Nothing so far', 'Next looks further.'));
        else if (cursors.length > 1)
            update(body, empty('No more', 'The previous page was the last.'));
        else
            update(body, search ? empty('Nothing matches', adviseOnMiss(search)) : drawEmpty());
        update(pager, Boolean(next || cursors.length > 1) && [
            el('span', {class: 'muted'}, `Page ${cursors.length}`),
            pageButton('Previous', cursors.length > 1 && cursors.slice(0, -1)),
            pageButton('Next', Boolean(next) && [...cursors, next]),
        ]);
    }

    return {
        element: el('section', {class: 'panel'}, el('header', {}, box, pager), body),
        refresh,
    };
}
