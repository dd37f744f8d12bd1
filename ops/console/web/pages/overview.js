/* The first page: whether all is well, the headline figures, the map and the charts. */
import {chart} from '../figures/chart.js';
import {clusterMap} from '../figures/map.js';
import {lastKnown, loadCluster, sitesOf} from '../lib/cluster.js';
import {el, update} from '../lib/dom.js';
import {NONE, brief, count, counted, scaleOf} from '../lib/format.js';
import {poll} from '../lib/poll.js';
import {command, pageHeading, panel} from '../lib/widgets.js';

/**
 * @typedef {import('../lib/cluster.js').Cluster} Cluster
 * @typedef {import('../lib/cluster.js').Site} Site
 */

const MINUTE_MS = 60000;
const SMOOTHING_MS = 10000;
const MOST_CONCERNS = 3;

/** @param {Cluster} cluster */
function concernsOf({mmes, workers, userplanes, store}) {
    return [
        {...store, name: 'Redis'},
        ...mmes.map(mme => ({...mme, name: `MME ${mme.mme_code}`})),
        ...userplanes.map(node => ({...node, name: `User plane ${node.id}`})),
        ...workers.map(worker => ({...worker, name: `Worker ${worker.pid}`})),
    ].filter(each => ['warning', 'bad'].includes(each.tone))
        .map(each => `${each.name} is ${each.state}. `);
}

/** @param {Cluster} cluster @param {Site[]} sites */
function summary(cluster, sites) {
    const concerns = concernsOf(cluster);
    const rest = concerns.length - MOST_CONCERNS;

    if (!cluster.status.ready || concerns.length)
        return pageHeading(cluster.status.ready ? 'The core is serving' : 'The core is not ready', [
            ...concerns.slice(0, MOST_CONCERNS), rest > 0 && `And ${rest} more. `,
            el('a', {href: '#/cluster'}, 'See the cluster')]);
    if (!sites.length)
        return pageHeading('Ready for an eNodeB', ['Give it this core’s address as its MME. ',
            command('dunlin check'), ' tells you whether this host is fit to serve it.']);
    return pageHeading('All is well', `${counted(cluster.mmes.length, 'MME')}, ` +
        `${counted(cluster.workers.length, 'worker')} and ` +
        `${counted(cluster.userplanes.length, 'user plane')} are serving ` +
        `${counted(sites.length, 'eNodeB')}.`);
}

/** @param {string} name @param {string} value @param {string} unit @param {string} note */
function figure(name, value, unit, note) {
    return el('div', {}, el('dt', {}, name),
        el('dd', {}, el('strong', {}, value), ' ', unit), el('dd', {class: 'muted'}, note));
}

/** @param {Sample[]} samples */
function headlines(samples) {
    const now = samples[samples.length - 1];

    if (!now)
        return el('dl', {class: 'headlines'}, figure('Attached UEs', NONE, '', 'Measuring…'));

    const minute = averaged(samples, now, MINUTE_MS);
    const down = scaleOf(now.downlink_bps);
    const up = scaleOf(now.uplink_bps);

    return el('dl', {class: 'headlines'},
        figure('Attached UEs', count(now.connected + now.idle), '',
            `${count(now.connected)} connected, ${count(now.idle)} idle`),
        figure('Attaches', count(60 * minute.attaches), 'a minute',
            `and ${count(60 * minute.attach_failures)} that fail`),
        figure('Mean latency', minute.latency_ms === null ? NONE : brief(minute.latency_ms), 'ms',
            `over ${counted(Math.round(60 * minute.procedures), 'procedure')} a minute`),
        figure('Downlink', brief(now.downlink_bps / down.divisor), `${down.prefix}bit/s`,
            `and ${brief(now.uplink_bps / up.divisor)} ${up.prefix}bit/s of uplink`));
}

/**
 * A small network attaches a UE now and then, which second by second is only spikes.
 * @param {Sample[]} samples @param {Sample} end @param {number} spanMs
 * @returns {Sample} the means over that time up to `end`
 */
function averaged(samples, end, spanMs) {
    const recent = samples.filter(({time_ms: time}) =>
        time <= end.time_ms && time > end.time_ms - spanMs);
    /** @param {(sample: Sample) => number} of */
    const mean = of => recent.reduce((sum, sample) => sum + of(sample), 0) / recent.length;
    const timed = mean(sample => sample.latency_ms === null ? 0 : sample.procedures);

    return {
        ...end,
        attaches: mean(sample => sample.attaches),
        attach_failures: mean(sample => sample.attach_failures),
        procedures: mean(sample => sample.procedures),
        latency_ms: timed ? mean(each => each.procedures * (each.latency_ms || 0)) / timed : null,
    };
}

/** @param {AbortSignal} signal */
export function overviewPage(signal) {
    const top = el('div');
    const charts = [
        chart('Attaches', 'a second', [['Accepted', 'attaches'], ['Failed', 'attach_failures']]),
        chart('Latency', 'ms', [['Mean of all procedures', 'latency_ms']]),
        chart('Throughput', 'bit/s', [['Down', 'downlink_bps'], ['Up', 'uplink_bps']]),
    ];

    poll(signal, () => Promise.all([loadCluster(), lastKnown('enbs')]), ([cluster, enbs]) => {
        const sites = sitesOf(enbs);
        const smooth = cluster.samples.map(each => averaged(cluster.samples, each, SMOOTHING_MS));

        update(top, summary(cluster, sites), headlines(cluster.samples),
            panel('Cluster', el('span', {class: 'muted'}, 'Bars show CPU, or a share of the UEs'),
                clusterMap(cluster, sites)));
        charts.forEach(each => each.show(smooth));
    });
    return [top, el('div', {class: 'charts'}, charts.map(each => each.element))];
}
