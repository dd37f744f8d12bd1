/* The cluster as the map and the tables show it: each part with its health and its load. */
import {asApiError, get} from './api.js';

/**
 * @typedef {{state: string, tone: import('./widgets.js').Tone}} Health
 * @typedef {Process & Health & {key: string, cpu?: number}} Member
 * @typedef {Omit<Enb, 'mme_code'> & {key: string, mmeCodes: number[]}} Site an eNodeB
 * @typedef {Awaited<ReturnType<typeof loadCluster>>} Cluster
 */

/* A worker is replaced faster than anyone can look, so the dead one is shown for a while. */
const MOURNING_MS = 15000;

/** @type {Map<string, {worker: Member, seenMs: number}>} */
const seenWorkers = new Map();
/** @type {Map<string, any[]>} */
const lastLists = new Map();

/** @param {Partial<Process>} process @param {boolean} [isDrained] @returns {Health} */
function healthOf(process, isDrained) {
    if (process.state && process.state !== 'live')
        return {state: process.state, tone: 'bad'};
    if (!process.ready)
        return {state: 'not ready', tone: 'bad'};
    return isDrained ? {state: 'drained', tone: 'warning'} : {state: 'ready', tone: 'good'};
}

/** @param {Userplane} node @param {Process[]} processes @returns {Health} */
function userplaneHealth(node, processes) {
    const process = processes.find(each => each.pfcp_address === node.pfcp_address);

    if (node.external)
        return node.drained ? healthOf({ready: true}, true) : {state: 'external', tone: 'quiet'};
    return healthOf(process || {state: 'not running'}, node.drained);
}

/** @param {Member[]} workers */
function withTheDead(workers) {
    const now = Date.now();

    for (const [key, {worker, seenMs}] of seenWorkers) {
        if (now - seenMs > MOURNING_MS)
            seenWorkers.delete(key);
        else
            Object.assign(worker, {state: 'gone', tone: 'bad', cpu: undefined, load: undefined});
    }
    for (const worker of workers)
        seenWorkers.set(worker.key, {worker: {...worker}, seenMs: now});
    return [...seenWorkers.values()].map(seen => seen.worker);
}

/**
 * The API lists an eNodeB once for each MME that it is set up with.
 * @param {Enb[]} enbs
 */
export function sitesOf(enbs) {
    /** @type {Map<string, Site>} */
    const sites = new Map();

    for (const enb of enbs) {
        const key = `${enb.id} ${enb.address}`;
        const site = sites.get(key) || {...enb, key, connections: 0, mmeCodes: []};

        site.connections += enb.connections;
        site.mmeCodes = [...site.mmeCodes, enb.mme_code].sort((a, b) => a - b);
        sites.set(key, site);
    }
    return [...sites.values()].sort((a, b) => a.id - b.id);
}

/**
 * A list that needs the store. While that is away the last one stands, so that the map can say so.
 * @param {string} name
 */
export async function lastKnown(name) {
    try {
        lastLists.set(name, (await get(`/${name}`))[name]);
    } catch (error) {
        if (asApiError(error).status !== 503)
            throw error;
    }
    return lastLists.get(name) || [];
}

export async function loadCluster() {
    /** @type {[Status, Activity, Mme[], Userplane[]]} */
    const [status, activity, mmes, userplanes] = await Promise.all(
        [get('/status'), get('/activity'), lastKnown('mmes'), lastKnown('userplanes')]);

    /** @param {Process} process @returns {Member} */
    function member(process) {
        const key = process.host ? `${process.host}:${process.pid}` : String(process.pid);

        return {...process, ...healthOf(process), key, cpu: activity.cpu[key]};
    }

    const processes = [...status.processes, ...status.members];
    const members = processes.map(member);
    const workers = members.filter(each => each.role === 'worker');

    return {
        status,
        samples: activity.samples,
        members,
        workers: withTheDead(workers),
        mmes: mmes.sort((a, b) => a.mme_code - b.mme_code).map(mme => ({
            ...mme,
            ...healthOf(mme, mme.draining),
            cpu: activity.cpu[`${mme.host}:${mme.pid}`] || activity.cpu[mme.pid],
        })),
        userplanes: userplanes.map(node => ({...node, ...userplaneHealth(node, processes)})),
        store: healthOf({ready: workers.some(worker => worker.store) || !workers.length}),
    };
}
