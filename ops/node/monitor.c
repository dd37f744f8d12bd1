/*
 * Every member lists the others for Prometheus, and all come to the same list. One of them speaks
 * for the whole core, so that no figure of the core is counted twice: the first live frontend, or
 * else a worker.
 */
#include "ops/node/monitor.h"

#include <stdlib.h>

#include "common/base/clock.h"
#include "common/config/cluster.h"
#include "common/metrics/load.h"
#include "common/metrics/metrics.h"
#include "common/metrics/targets.h"
#include "workers/engine/tallies.h"

GAUGE_FAMILY(store_up, "Whether the last heartbeat of this process reached the store", NULL);
HISTOGRAM(store_round_trip, "From sending a heartbeat to the store to its answer");

enum { COUNT_EVERY_MS = 900 };

struct monitor {
    const struct config *config;
    struct store *store;
    const struct member *self;
    uint64_t beat_at;
    uint64_t digest; /* of the members that were last listed */
    bool speaks;
    bool is_counting;
    uint64_t count_at;
};

static void fetch_figures(void *context)
{
    const struct monitor *monitor = context;

    figures_fetch(monitor->config, monitor->store);
}

struct monitor *monitor_open(const struct config *config, struct store *store,
                             const struct member *self)
{
    struct monitor *monitor = must_alloc(sizeof *monitor);

    *monitor = (struct monitor){config, store, .self = self};
    SERIES(store_up, NULL)->value = 0;
    if (strcmp(self->role, "userplane") != 0) /* which knows only its own pools */
        metrics_on_core_scrape(fetch_figures, monitor);
    return monitor;
}

void monitor_close(struct monitor *monitor)
{
    metrics_on_core_scrape(NULL, NULL);
    targets_set_members(NULL);
    free(monitor);
}

void monitor_describe(struct monitor *monitor, struct member *self, json_t *status)
{
    json_object_set_new(status, "load", load_describe(self->role));
    endpoint_parse(metrics_own_address().text, &self->metrics);
    endpoint_parse(targets_find_neighbour("supervisor").text, &self->supervisor_metrics);
    monitor->beat_at = monotonic_ms();
}

/* Whoever asks this machine cannot reach the loopback of another. */
static bool is_in_reach(const struct monitor *monitor, const struct member *member)
{
    return !member->dead && member->metrics.port &&
           (endpoint_is_exposed(&member->metrics) ||
            strcmp(member->host, monitor->self->host) == 0);
}

static json_t *list_targets(const struct monitor *monitor, const struct membership *all)
{
    json_t *groups = json_array();
    const struct member *speaker = NULL;

    for (const struct member *member = all->members; member < all->members + all->count; member++) {
        if (!is_in_reach(monitor, member))
            continue;
        if (member->supervisor_metrics.port)
            targets_add(groups, endpoint_text(&member->supervisor_metrics).text, "supervisor",
                        member->host);
        targets_add(groups, endpoint_text(&member->metrics).text, member->role, member->host);
        if (!speaker && (member_is_frontend(member) || strcmp(member->role, "worker") == 0))
            speaker = member;
    }
    if (speaker)
        targets_add_core(groups, endpoint_text(&speaker->metrics).text);
    return groups;
}

static void follow_members(struct monitor *monitor, const struct membership *all)
{
    uint64_t digest = 0;

    for (const struct member *member = all->members; member < all->members + all->count; member++)
        if (!member->dead)
            digest += hash_u64(hash_u64(member->id) + member->metrics.port);
    if (digest != monitor->digest)
        targets_set_members(list_targets(monitor, all));
    monitor->digest = digest;
}

static void counted(void *context, enum store_status status, const struct tally *tallies,
                    size_t count)
{
    struct monitor *monitor = context;

    monitor->is_counting = false;
    if (status == STORE_OK && monitor->speaks)
        load_set_ues(&(struct ue_counts){tallies_count_ues(tallies, count, UES_CONNECTED),
                                         tallies_count_ues(tallies, count, UES_IDLE)});
}

static void count_ues(struct monitor *monitor, const struct membership *all, uint64_t now_ms)
{
    const struct member *first = all->members;
    const struct member *end = first + all->count;

    while (first < end && !(member_is_frontend(first) && member_is_live(all, first)))
        first++;
    monitor->speaks = first < end && first->id == monitor->self->id;
    if (!monitor->speaks) {
        load_set_ues(NULL);
    } else if (!monitor->is_counting && now_ms >= monitor->count_at) {
        monitor->is_counting = true;
        monitor->count_at = now_ms + COUNT_EVERY_MS;
        store_tallies(monitor->store, counted, monitor);
    }
}

void monitor_look(struct monitor *monitor, const struct membership *all)
{
    uint64_t now_ms = monotonic_ms();

    SERIES(store_up, NULL)->value = all != NULL;
    if (!all)
        return;
    histogram_add(&store_round_trip, now_ms - monitor->beat_at);
    follow_members(monitor, all);
    count_ues(monitor, all, now_ms);
}
