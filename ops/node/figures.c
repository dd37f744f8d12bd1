/*
 * The page of the whole core. All of it comes from the store, where it changes with the commit, so
 * it is exact whichever processes die. It is read only when Prometheus asks.
 */
#include <stdlib.h>

#include "common/config/userplanes.h"
#include "common/metrics/metrics.h"
#include "ops/node/monitor.h"
#include "workers/engine/tallies.h"
#include "workers/outcomes/counts.h"

enum figure {
    UES,
    MME_UES,
    PLMN_UES,
    SESSIONS,
    BEARERS,
    NODE_SESSIONS,
    POOL_SIZE,
    POOL_USED,
    FIGURE_COUNT
};

static const struct family gauges[FIGURE_COUNT] = {
    [UES] = {FAMILY_GAUGE, "ues", "UEs that the MMEs know", .labels = {"state"}},
    [MME_UES] = {FAMILY_GAUGE, "mme_ues", "Registered UEs of an MME", .labels = {"mme_code"}},
    [PLMN_UES] = {FAMILY_GAUGE, "plmn_ues", "Registered UEs of an operator that shares the core",
                  .labels = {"plmn"}},
    [SESSIONS] = {FAMILY_GAUGE, "apn_sessions", "PDN connections at the P-GW", .labels = {"apn"}},
    [BEARERS] = {FAMILY_GAUGE, "apn_bearers", "Their default and dedicated bearers",
                 .labels = {"apn"}},
    [NODE_SESSIONS] = {FAMILY_GAUGE, "sx_sessions", "Sessions that a user plane is meant to have",
                       .labels = {"node"}},
    [POOL_SIZE] = {FAMILY_GAUGE, "pool_addresses", "Addresses or IPv6 prefixes that a pool has",
                   .labels = {"apn", "family", "pool"}},
    [POOL_USED] = {FAMILY_GAUGE, "pool_used_addresses", "Those that are leased or reserved",
                   .labels = {"apn", "family", "pool"}},
};

static const struct {
    const char *prefix;
    enum figure figure;
    bool is_numbered;
} tallied[] = {
    {TALLY_OF_MME, MME_UES, true},
    {TALLY_OF_PLMN, PLMN_UES, false},
    {TALLY_OF_SESSIONS, SESSIONS, false},
    {TALLY_OF_APN, BEARERS, false},
    {TALLY_OF_USERPLANE, NODE_SESSIONS, true},
};

struct fetch {
    struct family gauges[FIGURE_COUNT]; /* first, so that a series leads back here */
    struct evbuffer *page;
    unsigned awaited;
    bool failed;
};

static void arrived(struct fetch *fetch, enum store_status status)
{
    fetch->failed |= status != STORE_OK;
    if (--fetch->awaited)
        return;
    FOR_EACH (gauge, fetch->gauges) {
        metrics_write_family(fetch->page, gauge);
        family_clear(gauge);
    }
    metrics_answer_core(fetch->failed ? NULL : fetch->page);
    evbuffer_free(fetch->page);
    free(fetch);
}

static void take_tally(struct fetch *fetch, const struct tally *tally)
{
    FOR_EACH (row, tallied) {
        if (strncmp(tally->name, row->prefix, strlen(row->prefix)) != 0)
            continue;

        const char *label = tally->name + strlen(row->prefix);

        while (row->is_numbered && label[0] == '0' && label[1])
            label++;
        SERIES(fetch->gauges[row->figure], label)->value = tally->value;
    }
}

static void take_tallies(void *context, enum store_status status, const struct tally *tallies,
                         size_t count)
{
    struct fetch *fetch = context;

    for (enum ue_state state = UES_IDLE; state < UE_STATE_COUNT; state++)
        SERIES(fetch->gauges[UES], ue_state_names[state])->value =
            tallies_count_ues(tallies, count, state);
    for (size_t i = 0; i < count; i++)
        take_tally(fetch, &tallies[i]);
    arrived(fetch, status);
}

static void take_totals(void *context, enum store_status status, const struct tally *totals,
                        size_t count)
{
    struct fetch *fetch = context;

    struct family families[TOTAL_FAMILIES];

    counts_from_totals(families, totals, count);
    FOR_EACH (family, families) {
        metrics_write_family(fetch->page, family);
        family_clear(family);
    }
    arrived(fetch, status);
}

static void take_pool_use(void *context, enum store_status status, uint64_t used)
{
    struct series *series = context;

    series->value = (int64_t)used;
    arrived((struct fetch *)(series->family - POOL_USED), status);
}

static void ask_for_pool(struct fetch *fetch, struct store *store, const char *apn,
                         const struct lease_request *request)
{
    struct label pool = ip_prefix_text(&request->pool);
    const char *labels[MAX_LABELS] = {
        apn, request->pool.address.size == IPV4_SIZE ? "ipv4" : "ipv6", pool.text};

    if (!request->pool.address.size)
        return;
    family_series(&fetch->gauges[POOL_SIZE], labels)->value = (int64_t)pool_size(request);
    fetch->awaited++;
    store_pool_use(store, request, take_pool_use, family_series(&fetch->gauges[POOL_USED], labels));
}

/* A user plane with a part of an APN's pool can run out by itself. */
static void ask_for_pools(struct fetch *fetch, const struct config *config, struct store *store,
                          const struct apn_config *apn)
{
    for (size_t i = 0; i < config->userplane_count; i++) {
        const struct userplane_config *node = &config->userplanes[i];

        if (!userplane_serves(node, apn))
            continue;
        ask_for_pool(
            fetch, store, apn->apn.name,
            &(struct lease_request){userplane_pool(node, &apn->ipv4), .length = 8 * IPV4_SIZE});
        ask_for_pool(fetch, store, apn->apn.name,
                     &(struct lease_request){userplane_pool(node, &apn->ipv6),
                                             .length = apn->ipv6_prefix_length});
    }
}

void figures_fetch(const struct config *config, struct store *store)
{
    struct fetch *fetch = must_alloc(sizeof *fetch);

    memcpy(fetch->gauges, gauges, sizeof gauges);
    fetch->page = evbuffer_new();
    fetch->awaited = 2;
    store_tallies(store, take_tallies, fetch);
    store_totals(store, take_totals, fetch);
    for (size_t i = 0; i < config->apn_count; i++) {
        SERIES(fetch->gauges[SESSIONS], config->apns[i].apn.name);
        SERIES(fetch->gauges[BEARERS], config->apns[i].apn.name);
        ask_for_pools(fetch, config, store, &config->apns[i]);
    }
}
