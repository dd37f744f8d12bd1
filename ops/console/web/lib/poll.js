/* Keeps a page fresh while it is open and its tab is visible, and says so when it cannot. */
import {asApiError} from './api.js';
import {part, update} from './dom.js';
import {sentence} from './format.js';

/** What each poll that is failing has to say. @type {Map<object, string>} */
const troubles = new Map();

/** @param {object} owner @param {string} text */
function report(owner, text) {
    if (text)
        troubles.set(owner, text);
    else
        troubles.delete(owner);

    const [first] = troubles.values();

    update(part('banner'), first && `${sentence(first)} The console keeps trying.`);
    document.body.classList.toggle('stale', troubles.size > 0);
}

/**
 * @template Data
 * @param {AbortSignal} signal ends it
 * @param {() => Promise<Data>} load @param {(data: Data) => void} show
 * @returns {() => Promise<void>} a function that refreshes at once, and drops any older answer
 */
export function poll(signal, load, show, intervalMs = 2000) {
    let timer = 0;
    let latest = 0;

    async function refresh() {
        const turn = ++latest;
        const isWanted = () => turn === latest && !signal.aborted;

        clearTimeout(timer);
        if (document.hidden || signal.aborted)
            return;
        try {
            const data = await load();

            if (isWanted()) {
                report(refresh, '');
                show(data);
            }
        } catch (error) {
            if (isWanted())
                report(refresh, asApiError(error).message);
        } finally {
            if (isWanted())
                timer = setTimeout(refresh, intervalMs);
        }
    }

    document.addEventListener('visibilitychange', refresh, {signal});
    signal.addEventListener('abort', () => report(refresh, ''));
    refresh();
    return refresh;
}
