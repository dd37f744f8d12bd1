/* A call flow as a ladder: a rail for each node, and a rung for each message. */
import {svg} from '../lib/dom.js';
import {clipped, clock} from '../lib/format.js';

/** @typedef {Message & {serial: number}} Numbered */

const USUAL_ORDER = ['UE', 'eNB', 'MME', 'HSS', 'S-GW', 'P-GW', 'PCRF', 'UP'];
const ALWAYS_SHOWN = ['UE', 'eNB', 'MME', 'S-GW', 'UP'];
const WIDTH = 1140;
const FIRST_RAIL = 150;
const LAST_RAIL = WIDTH - 60;
const RUNG_HEIGHT = 38;
const PAUSE_MS = 1000; /* a longer silence parts two exchanges */
const PAUSE_HEIGHT = 20;

/** @param {Message[]} messages @returns {Map<string, number>} the place of each node */
function railsFor(messages) {
    const present = new Set([...ALWAYS_SHOWN, ...messages.flatMap(each => [each.from, each.to])]);
    const names = [...new Set([...USUAL_ORDER, ...present])].filter(name => present.has(name));

    return new Map(names.map((name, index) =>
        [name, FIRST_RAIL + (LAST_RAIL - FIRST_RAIL) * index / (names.length - 1)]));
}

/** @param {Message} message */
function kindOf(message) {
    if (/reject|failure|error/i.test(message.name))
        return 'refusal';
    return message.from === 'UE' || message.to === 'UE' ? 'nas' : 'network';
}

/** @param {Numbered} message @param {Map<string, number>} rails @param {number} y */
function rung(message, rails, y) {
    const [from, to] = [message.from, message.to].map(name => rails.get(name) || 0);
    const way = to < from ? -1 : 1;
    const middle = (from + to) / 2;
    const caption = [message.interface, message.detail].filter(Boolean).join(' · ');

    return svg('g', {'class': `rung ${kindOf(message)}`, 'data-key': message.serial,
        'role': 'listitem', 'transform': `translate(0 ${y})`},
    svg('title', {}, `${message.from} to ${message.to}: ${message.name} (${caption})`),
    svg('text', {class: 'time', x: 0, y: 4},
        `${clock(message.time_ms)}.${String(Math.floor(message.time_ms % 1000)).padStart(3, '0')}`),
    svg('path', {d: `M${from} 0H${to}m${-7 * way} -4l${7 * way} 4l${-7 * way} 4`}),
    svg('circle', {cx: from, r: 2.5}),
    svg('text', {class: 'name', x: middle, y: -6}, message.name),
    svg('text', {class: 'detail', x: middle, y: 13}, clipped(caption, 56)));
}

/**
 * The heads are apart, so that they stay in view.
 * @param {Numbered[]} messages
 */
export function ladder(messages) {
    const rails = railsFor(messages);
    const rungs = [];
    const pauses = [];
    let y = -RUNG_HEIGHT / 4;

    for (const [index, message] of messages.entries()) {
        if (index && message.time_ms - messages[index - 1].time_ms > PAUSE_MS) {
            y += PAUSE_HEIGHT;
            pauses.push(svg('line', {class: 'pause', x2: WIDTH, y1: y + 6, y2: y + 6}));
        }
        y += RUNG_HEIGHT;
        rungs.push(rung(message, rails, y));
    }

    const height = y + RUNG_HEIGHT;

    return [
        svg('svg', {'class': 'heads', 'viewBox': `0 0 ${WIDTH} 30`, 'aria-hidden': 'true'},
            [...rails].map(([name, x]) => svg('g', {},
                svg('rect', {x: x - 36, y: 1, width: 72, height: 27, rx: 13.5}),
                svg('text', {x, y: 19}, name)))),
        svg('svg', {viewBox: `0 0 ${WIDTH} ${height}`},
            svg('g', {}, pauses, [...rails.values()].map(x =>
                svg('line', {class: 'rail', x1: x, x2: x, y2: height}))),
            svg('g', {role: 'list'}, rungs)),
    ];
}
