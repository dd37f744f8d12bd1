/*
 * The map of the cluster. Signalling runs along the top, from the eNodeBs to Redis, and packets
 * along the bottom. The links between two groups meet in one point, so their number grows with the
 * sum of the groups and not with the product.
 */
import {svg} from '../lib/dom.js';
import {clipped} from '../lib/format.js';
import {groupsOf} from './map-groups.js';

/**
 * @typedef {import('./map-groups.js').Tile} Tile
 * @typedef {import('./map-groups.js').Group} Group
 * @typedef {{x: number, y: number, width: number, height: number}} Box
 * @typedef {Group & Box & {boxes: (Tile & Box)[], columns: number}} Placed
 */

const WIDTH = 1140;
const GROUP_WIDTH = 192;
const PITCH = (WIDTH - GROUP_WIDTH) / 3;
const CARD_HEIGHT = 50;
const CHIP_HEIGHT = 28;
const GAP = 8;
const CAPTION_HEIGHT = 24;
const LANE_GAP = 56;
const LETTER_WIDTH = 7;
const TRUNK = GROUP_WIDTH + 16;

/** @param {Box} box */
const middleOf = box => box.y + box.height / 2;

/**
 * Many tiles shrink to chips, in columns.
 * @param {Group} group @param {number} mostCards
 */
function measure(group, mostCards) {
    const total = group.tiles.length;
    const columns = total <= mostCards ? 1 : 2;
    const tileHeight = columns === 1 ? CARD_HEIGHT : CHIP_HEIGHT;

    return {...group, columns, tileHeight,
        height: Math.ceil(total / columns) * (tileHeight + GAP) - GAP};
}

/**
 * @param {ReturnType<typeof measure>} group @param {number} column @param {number} middle
 * @returns {Placed}
 */
function place(group, column, middle) {
    const x = column * PITCH;
    const y = middle - group.height / 2;
    const width = (GROUP_WIDTH + GAP) / group.columns - GAP;

    return {...group, x, y, width: GROUP_WIDTH, boxes: group.tiles.map((tile, index) => ({
        ...tile, width, height: group.tileHeight,
        x: x + index % group.columns * (width + GAP),
        y: y + Math.floor(index / group.columns) * (group.tileHeight + GAP),
    }))};
}

/** @param {Tile & Box} box */
function cardFace({name, detail, tone, state}) {
    const news = (tone === 'bad' || tone === 'warning') && state;

    return [
        svg('circle', {cx: 15, cy: 18, r: 4}),
        svg('text', {class: 'name', x: 27, y: 22.5}, clipped(name, 20)),
        svg('text', {class: 'detail', x: 27, y: 38},
            clipped([news, detail].filter(Boolean).join(' · '), 25)),
    ];
}

/** @param {Tile & Box} box */
function chipFace({name, shortName, width}) {
    return [
        svg('circle', {cx: 9, cy: 14, r: 3}),
        svg('text', {class: 'detail', x: 16, y: 18},
            clipped(shortName || name, Math.floor((width - 24) / LETTER_WIDTH))),
    ];
}

/**
 * An upright bar, like a tide gauge.
 * @param {number} load @param {number} x @param {number} tileHeight
 */
function gauge(load, x, tileHeight) {
    const bottom = 0.8 * tileHeight;
    const length = 0.6 * tileHeight;

    return svg('g', {class: 'gauge'}, svg('path', {d: `M${x} ${bottom}v${-length}`}),
        svg('path', {class: 'level', d: `M${x} ${bottom}v${-length * Math.min(load, 1)}`}));
}

/** @param {Tile & Box} box */
function drawTile(box) {
    const {key, href = false, load, width, height} = box;
    const description = [box.name, box.state, box.detail].filter(Boolean).join(', ');
    const attributes = {'class': `tile ${box.tone}`, 'data-key': key, href,
        'transform': `translate(${box.x} ${box.y})`};

    return svg(href ? 'a' : 'g', attributes,
        svg('title', {}, description),
        svg('rect', {class: 'body', width, height, rx: 7}),
        height === CARD_HEIGHT ? cardFace(box) : chipFace(box),
        load !== undefined && gauge(load, width - 10, height));
}

/** @param {Placed} group */
function drawGroup({caption, x, y, boxes}) {
    return svg('g', {}, svg('text', {class: 'caption', x: x + 2, y: y - 9}, caption),
        boxes.map(drawTile));
}

/** @param {number} x1 @param {number} y1 @param {number} x2 @param {number} y2 */
function bend(x1, y1, x2, y2) {
    return `M${x1} ${y1}C${(x1 + x2) / 2} ${y1} ${(x1 + x2) / 2} ${y2} ${x2} ${y2}`;
}

/**
 * A link from each row of a group to a point on one side of it.
 * @param {Placed} group @param {number} x @param {number} y
 */
function fan(group, x, y) {
    const edge = x > group.x ? group.x + group.width : group.x;

    return group.boxes.filter((_, index) => index % group.columns === 0).map(box => svg('path', {
        class: group.columns === 1 ? box.tone : 'good',
        d: bend(edge, middleOf(box), x, y),
    }));
}

/** @param {string} name @param {number} x @param {number} y */
function junction(name, x, y) {
    const width = 14 + 6.6 * name.length;

    return svg('g', {class: 'junction'},
        svg('rect', {x: x - width / 2, y: y - 9, width, height: 18, rx: 9}),
        svg('text', {x, y: y + 3.5}, name));
}

/** @param {string} name @param {Placed} from @param {Placed} to */
function bundle(name, from, to, className = 'signalling') {
    const x = (from.x + from.width + to.x) / 2;
    const y = middleOf(to);

    return svg('g', {class: `links ${className}`}, fan(from, x, y), fan(to, x, y),
        junction(name, x, y));
}

/**
 * The eNodeBs hang on one trunk, since two fans would cross. Each lane branches off it.
 * @param {Placed} enbs @param {Placed} mmes @param {Placed} userplanes
 */
function backhaul(enbs, mmes, userplanes) {
    const heights = [...enbs.boxes, mmes, userplanes].map(middleOf);
    const x = (TRUNK + PITCH) / 2 - 6;
    /** @param {string} name @param {Placed} to @param {string} className */
    const branch = (name, to, className) => svg('g', {class: `links ${className}`},
        svg('path', {d: `M${TRUNK} ${middleOf(to)}H${x}`}), fan(to, x, middleOf(to)),
        junction(name, x, middleOf(to)));

    return [
        svg('g', {class: 'links'},
            svg('path', {d: `M${TRUNK} ${Math.min(...heights)}V${Math.max(...heights)}`}),
            enbs.boxes.map(box => svg('path', {d: `M${GROUP_WIDTH} ${middleOf(box)}H${TRUNK}`}))),
        branch('S1', mmes, 'signalling'),
        branch('S1-U', userplanes, 'packets'),
    ];
}

/** @param {Placed} mmes @param {Placed} userplanes */
function controlLink(mmes, userplanes) {
    const x = mmes.x + mmes.width - 36;
    const top = mmes.y + mmes.height;

    return svg('g', {class: 'links signalling'},
        svg('path', {d: `M${x} ${top}V${userplanes.y}`}),
        junction('PFCP', x, (top + userplanes.y) / 2));
}

/**
 * @param {import('../lib/cluster.js').Cluster} cluster
 * @param {import('../lib/cluster.js').Site[]} sites
 */
export function clusterMap(cluster, sites) {
    const groups = groupsOf(cluster, sites);
    const radio = measure(groups.enbs, Infinity);
    const upper = [groups.mmes, groups.workers, groups.store].map(group => measure(group, 4));
    const lower = [groups.userplanes, groups.networks].map(group => measure(group, 3));
    const [upperHeight, lowerHeight] =
        [upper, lower].map(lane => Math.max(...lane.map(group => group.height)));
    const height = Math.max(radio.height, upperHeight + LANE_GAP + lowerHeight);
    const enbs = place(radio, 0, height / 2);
    const [mmes, workers, store] =
        upper.map((group, index) => place(group, index + 1, upperHeight / 2));
    const [userplanes, networks] =
        lower.map((group, index) => place(group, 2 * index + 1, height - lowerHeight / 2));

    return svg('svg', {'class': 'map', 'role': 'group', 'aria-label': 'Map of the cluster',
        'viewBox': `-2 ${-CAPTION_HEIGHT} ${WIDTH + 4} ${height + CAPTION_HEIGHT + 2}`},
    backhaul(enbs, mmes, userplanes), bundle('SGi', userplanes, networks, 'packets'),
    bundle('bus', mmes, workers), bundle('store', workers, store),
    controlLink(mmes, userplanes),
    [enbs, mmes, workers, store, userplanes, networks].map(drawGroup));
}
