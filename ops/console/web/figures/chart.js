/* A chart of the last minutes. The pointer or the arrow keys pick a moment to read. */
import {el, svg, update} from '../lib/dom.js';
import {NONE, brief, clock, scaleOf} from '../lib/format.js';

/** @typedef {[label: string, key: keyof Sample]} Series */

const WIDTH = 360;
const HEIGHT = 150;
const PLOT = {left: 36, right: WIDTH - 6, top: 10, bottom: HEIGHT - 22};
const MINUTE_MS = 60000;

/**
 * The least round step of which four reach `peak`.
 * @param {number} peak
 */
function stepFor(peak) {
    const least = Math.max(peak / 4, 0.05);
    const decade = 10 ** Math.floor(Math.log10(least));

    return decade * ([1, 2, 5].find(factor => factor * decade >= least) || 10);
}

/** @param {Sample[]} samples @param {Series[]} series @param {string} unit */
function axesFor(samples, series, unit) {
    const peak = Math.max(0, ...samples.flatMap(each => series.map(([, key]) => each[key] || 0)));
    const step = stepFor(peak || 1);
    const steps = Math.ceil((peak || 1) / step);
    const end = samples[samples.length - 1].time_ms;
    const span = Math.max(end - samples[0].time_ms, MINUTE_MS);
    const {divisor, prefix} = scaleOf(unit === 'bit/s' ? peak : 1);

    return {
        end, span, divisor,
        unit: prefix + unit,
        levels: Array.from({length: steps + 1}, (_, index) => index * step),
        /** @param {number} timeMs */
        x: timeMs => PLOT.right - (PLOT.right - PLOT.left) * (end - timeMs) / span,
        /** @param {number} value */
        y: value => PLOT.bottom - (PLOT.bottom - PLOT.top) * value / (steps * step),
    };
}

/** @typedef {ReturnType<typeof axesFor>} Axes */

/** @param {Axes} axes */
function grid({end, span, divisor, levels, x, y}) {
    const minutes = [];

    for (let time = end - end % MINUTE_MS; time >= end - span; time -= MINUTE_MS)
        minutes.push(time);
    return svg('g', {class: 'grid'},
        levels.map(level => svg('g', {},
            svg('line', {x1: PLOT.left, x2: PLOT.right, y1: y(level), y2: y(level)}),
            svg('text', {'x': PLOT.left - 7, 'y': y(level) + 4, 'text-anchor': 'end'},
                brief(level / divisor)))),
        minutes.map(time => svg('g', {},
            svg('line', {x1: x(time), x2: x(time), y1: PLOT.bottom, y2: PLOT.bottom + 4}),
            svg('text', {'x': Math.min(x(time), WIDTH - 16), 'y': HEIGHT - 4,
                'text-anchor': 'middle'}, clock(time).slice(0, -3)))));
}

/**
 * @param {Sample[]} samples @param {keyof Sample} key @param {Axes} axes
 * @param {Sample} marked
 */
function curve(samples, key, {x, y}, marked) {
    const known = samples.filter(sample => sample[key] !== null);
    const points = known.map(sample => `${x(sample.time_ms)},${y(sample[key] || 0)}`).join(' ');

    return known.length > 0 && [
        svg('polygon', {points: `${x(known[0].time_ms)},${PLOT.bottom} ${points} ` +
            `${x(known[known.length - 1].time_ms)},${PLOT.bottom}`}),
        svg('polyline', {points}),
        marked[key] !== null &&
            svg('circle', {cx: x(marked.time_ms), cy: y(marked[key] || 0), r: 3}),
    ];
}

/** @param {string} title @param {string} unit @param {Series[]} series */
export function chart(title, unit, series) {
    const element = el('section', {'class': 'panel chart', 'aria-label': title});
    /** @type {Sample[]} */
    let samples = [];
    /** @type {number?} */
    let pickedMs = null;

    /** @param {number?} timeMs */
    function pick(timeMs) {
        pickedMs = timeMs;
        draw();
    }

    /** @param {Axes} axes @param {Sample} marked @returns {import('../lib/dom.js').Attributes} */
    const controls = (axes, marked) => ({
        onpointerleave: () => pick(null),
        onblur: () => pick(null),
        onpointermove: (/** @type {PointerEvent} */ event) => {
            const box = /** @type {Element} */ (event.currentTarget).getBoundingClientRect();
            const x = (event.clientX - box.left) * WIDTH / box.width;

            pick(axes.end - axes.span * (PLOT.right - x) / (PLOT.right - PLOT.left));
        },
        onkeydown: (/** @type {KeyboardEvent} */ event) => {
            const way = Number(event.key === 'ArrowRight') - Number(event.key === 'ArrowLeft');

            if (way)
                pick((samples[samples.indexOf(marked) + way] || marked).time_ms);
        },
    });

    function draw() {
        if (!samples.length)
            return;

        const axes = axesFor(samples, series, unit);
        /** @param {Sample} sample */
        const distance = sample => Math.abs(sample.time_ms - (pickedMs || axes.end));
        const marked =
            samples.reduce((best, each) => distance(each) < distance(best) ? each : best);
        const x = axes.x(marked.time_ms);

        update(element,
            el('header', {}, el('h2', {}, title, ' ', el('small', {}, axes.unit)),
                el('span', {class: 'muted'}, pickedMs ? clock(marked.time_ms) : 'now')),
            svg('svg', {'viewBox': `0 0 ${WIDTH} ${HEIGHT}`, 'role': 'img', 'tabindex': 0,
                'aria-label': `${title} in ${axes.unit}. The arrow keys move through time.`,
                ...controls(axes, marked)},
            grid(axes),
            series.map(([, key], index) =>
                svg('g', {class: `series series-${index}`}, curve(samples, key, axes, marked))),
            pickedMs &&
                svg('line', {class: 'cursor', x1: x, x2: x, y1: PLOT.top, y2: PLOT.bottom})),
            el('p', {class: 'legend'}, series.map(([label, key], index) =>
                el('span', {class: `series-${index}`}, label, ' ', el('b', {},
                    marked[key] === null ? NONE : brief((marked[key] || 0) / axes.divisor))))));
    }

    return {
        element,
        /** @param {Sample[]} fresh */
        show(fresh) {
            samples = fresh;
            draw();
        },
    };
}
