/* What the map shows of each part of the cluster. */
import {count, counted, percent, scaled} from '../lib/format.js';

/**
 * @typedef {import('../lib/cluster.js').Site} Site
 * @typedef {{caption: string, tiles: Tile[]}} Group
 *
 * @typedef {object} Tile
 * @property {string | number} key
 * @property {string} name
 * @property {string} [shortName] for a crowded group
 * @property {string} detail
 * @property {import('../lib/widgets.js').Tone} tone
 * @property {string} [state]
 * @property {number} [load] from 0 to 1
 * @property {string} [href]
 */

const MOST_RADIO_TILES = 7;

/** @param {Site[]} sites */
const connectionsOf = sites => sites.reduce((sum, site) => sum + site.connections, 0);

/**
 * Few eNodeBs stand alone, and many by tracking area.
 * @param {Site[]} sites
 */
function gather(sites) {
    if (sites.length <= MOST_RADIO_TILES)
        return sites.map(site => ({name: site.name || `eNodeB ${site.id}`, members: [site]}));

    const areas = [...new Set(sites.map(site => site.tacs[0]))].sort((a, b) => a - b).map(tac =>
        ({name: `Tracking area ${tac}`, members: sites.filter(site => site.tacs[0] === tac)}));

    if (areas.length <= MOST_RADIO_TILES)
        return areas;

    const rest = areas.splice(MOST_RADIO_TILES - 1);

    return [...areas, {name: `${rest.length} more areas`, members: rest.flatMap(a => a.members)}];
}

/** @param {Site[]} sites @returns {Tile[]} */
function radioTiles(sites) {
    return gather(sites).map(({name, members}, key) => ({
        key, name, tone: 'good', href: '#/enbs',
        detail: sites.length > MOST_RADIO_TILES ?
            `${counted(members.length, 'eNodeB')} · ${counted(connectionsOf(members), 'UE')}` :
            `TAC ${members[0].tacs.join(', ')} · ${count(connectionsOf(members))} connected`,
        load: connectionsOf(members) / (connectionsOf(sites) || 1),
    }));
}

/** @param {string} caption @param {Tile[]} tiles @param {import('../lib/widgets.js').Tone} tone */
function group(caption, tiles, tone = 'bad') {
    return {caption, tiles: tiles.length ? tiles : [{key: '', name: 'None', detail: '', tone}]};
}

/** @param {number | undefined} cpu @param {(string | false)[]} others */
function details(cpu, ...others) {
    return [...others, cpu !== undefined && `${percent(cpu)} CPU`].filter(Boolean).join(' · ');
}

/** @param {import('../lib/cluster.js').Cluster} cluster @param {Site[]} sites */
export function groupsOf({mmes, workers, userplanes, store, samples}, sites) {
    const href = '#/cluster';
    const sessions = userplanes.reduce((sum, node) => sum + node.sessions, 0);
    const now = samples[samples.length - 1];

    return {
        enbs: group(counted(sites.length, 'eNodeB'), radioTiles(sites), 'quiet'),
        mmes: group('Frontends', mmes.map(mme => ({
            ...mme, href, key: mme.mme_code, load: mme.cpu,
            name: `MME ${mme.mme_code}`,
            detail: details(mme.cpu, mme.ready && counted(mme.connections || 0, 'UE')),
        }))),
        workers: group('Workers', workers.map(worker => ({
            ...worker, href, load: worker.cpu,
            name: `Worker ${worker.pid}`, shortName: String(worker.pid),
            detail: details(worker.cpu, worker.host || false),
        }))),
        store: group('Store', [{...store, href, key: '', name: 'Redis',
            detail: now ? `${counted(now.connected + now.idle, 'attached UE')}` : ''}]),
        userplanes: group('User planes', userplanes.map(node => ({
            ...node, href, key: node.id, load: node.sessions / (sessions || 1),
            name: `User plane ${node.id}`, shortName: `UP ${node.id}`,
            detail: counted(node.sessions, 'session'),
        })), 'quiet'),
        networks: group('', [{key: '', name: 'Data networks', tone: 'quiet',
            detail: now ? `${scaled(now.downlink_bps + now.uplink_bps, 'bit/s')} in all` : ''}]),
    };
}
