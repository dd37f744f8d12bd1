/* A UE's live call flow. Each request renews the trace, which lapses when the page is left. */
import {ladder} from '../figures/ladder.js';
import {get} from '../lib/api.js';
import {el, update} from '../lib/dom.js';
import {poll} from '../lib/poll.js';
import {button, empty, panel} from '../lib/widgets.js';

const MOST_MESSAGES = 300;
const REFRESH_MS = 1000;

/** @param {AbortSignal} signal @param {string} imsi */
export function callFlow(signal, imsi) {
    const view = el('div', {'class': 'ladder', 'tabindex': 0, 'role': 'group',
        'aria-label': 'Messages'});
    /** @type {import('../figures/ladder.js').Numbered[]} */
    let messages = [];
    let serial = 0;
    let cursor = '';
    let isListening = false;

    /* It follows the newest message, unless the reader has scrolled up. */
    function draw() {
        const follows = view.scrollHeight - view.scrollTop - view.clientHeight < 40;

        update(view, messages.length ? ladder(messages) :
            empty(isListening ? 'Listening' : 'Starting the trace', 'Messages appear here as ' +
                'this UE signals. Page or release it, or switch its flight mode on and off.'));
        if (follows)
            view.scrollTop = view.scrollHeight;
    }

    /** @param {{messages: Message[], next: string, listening: boolean}} answer */
    function receive(answer) {
        cursor = answer.next;
        isListening = answer.listening;
        messages = [...messages, ...answer.messages.map(each => ({...each, serial: serial++}))]
            .slice(-MOST_MESSAGES);
        if (answer.messages.length || !messages.length)
            draw();
    }

    poll(signal, () => get(`/ues/${imsi}/trace`, {cursor}), receive, REFRESH_MS);
    return panel('Call flow', button('Clear', () => {
        messages = [];
        draw();
    }, 'plain'), view);
}
