/* Numbers, rates and times as people read them. */

export const NONE = '–';

const PREFIXES = ['', 'k', 'M', 'G', 'T'];

/** @param {number} value */
export function count(value) {
    return Math.round(value).toLocaleString('en');
}

/**
 * Three significant digits.
 * @param {number} value
 */
export function brief(value) {
    return value >= 100 ? count(value) : String(Number(value.toFixed(value >= 10 ? 1 : 2)));
}

/** @param {number} value @param {string} noun */
export function counted(value, noun) {
    return `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
}

/**
 * The SI prefix that suits a value.
 * @param {number} value
 */
export function scaleOf(value) {
    const power = Math.min(Math.floor(Math.log10(Math.max(value, 1)) / 3), PREFIXES.length - 1);

    return {divisor: 1000 ** power, prefix: PREFIXES[power]};
}

/** @param {number} value @param {string} unit */
export function scaled(value, unit) {
    const {divisor, prefix} = scaleOf(value);

    return `${brief(value / divisor)} ${prefix}${unit}`;
}

/** @param {Rates?} pair */
export function rates(pair) {
    return pair && `↑ ${scaled(pair.uplink, 'bit/s')}  ↓ ${scaled(pair.downlink, 'bit/s')}`;
}

/**
 * As the command line takes them, exactly: 10M/50M.
 * @param {Rates} pair
 */
export function ratesOption(pair) {
    return [pair.uplink, pair.downlink].map(rate => String(rate)
        .replace(/0{9}$/, 'G').replace(/0{6}$/, 'M').replace(/0{3}$/, 'k')).join('/');
}

/** @param {number} share */
export function percent(share) {
    return `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`;
}

/**
 * The local time of day.
 * @param {number} timeMs
 */
export function clock(timeMs) {
    return new Date(timeMs).toLocaleTimeString('en-GB');
}

/**
 * With the date, unless that is today.
 * @param {number} timeMs
 */
export function moment(timeMs) {
    const date = new Date(timeMs);

    return date.toDateString() === new Date().toDateString() ? clock(timeMs) :
        `${date.toLocaleDateString('en-GB', {day: 'numeric', month: 'short'})} ${clock(timeMs)}`;
}

/**
 * The core's messages are written to follow "dunlin: ".
 * @param {string} text
 */
export function sentence(text) {
    return text.replace(/^[a-z](?=[a-z]* )/, first => first.toUpperCase())
        .replace(/([^.?!])$/, '$1.');
}

/**
 * For SVG, which cannot cut text short by itself.
 * @param {string} text @param {number} most
 */
export function clipped(text, most) {
    const letters = [...text];

    return letters.length > most ? `${letters.slice(0, most - 1).join('')}…` : text;
}
