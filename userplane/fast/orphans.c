/* The sessions that an earlier daemon has left in the kernel, and what becomes of them. */
#include <bpf/bpf.h>
#include <stdlib.h>

#include "common/base/counter.h"
#include "userplane/fast/state.h"

COUNTER(fast_orphans_removed, "Sessions of an earlier process that were not established again");

enum { READ_BATCH = 4096, REMOVAL_BATCH = 4096 };

static struct footprint *orphan_of(struct fast *fast, uint64_t seid)
{
    struct footprint *footprint = footprint_of(fast, seid);

    fast->orphans += !footprint->is_orphan;
    footprint->is_orphan = true;
    return footprint;
}

static void find_entries(struct fast *fast)
{
    struct fast_key *keys = must_alloc(READ_BATCH * sizeof *keys);
    struct fast_entry *entries = must_alloc(READ_BATCH * sizeof *entries);
    uint32_t position = 0;

    for (bool more = true; more;) {
        uint32_t count = READ_BATCH;

        more = bpf_map_lookup_batch(fast->loaded.maps[ENTRIES], &position, &position, keys, entries,
                                    &count, NULL) == 0;
        for (size_t i = 0; i < count; i++) {
            footprint_add_entry(orphan_of(fast, entries[i].seid),
                                (struct placed_entry){keys[i], entries[i].filters, 0});
            fast->last_filters = (uint32_t)max_u64(fast->last_filters, entries[i].filters);
        }
    }
    free(keys);
    free(entries);
}

void orphans_find(struct fast *fast)
{
    for (uint32_t number = 1; number < fast->meters.page_count * FAST_PAGE_METERS; number++) {
        const struct ledger *ledger = ledger_at(&fast->meters, number);

        if (ledger->in_use)
            footprint_add_meter(orphan_of(fast, ledger->seid), number);
    }
    find_entries(fast);
    fast->orphans_end_ms = fast->now_ms + FAST_ORPHAN_MS;
}

static void remove_some(struct fast *fast)
{
    uint64_t seids[REMOVAL_BATCH];
    size_t count = 0;

    while (count < min_u64(REMOVAL_BATCH, fast->orphans)) {
        const struct footprint *footprint = map_next(&fast->footprints, &fast->orphan_cursor);

        if (!footprint) {
            fast->orphan_cursor = 0;
            break;
        }
        if (footprint->is_orphan)
            seids[count++] = footprint->seid;
    }
    for (size_t i = 0; i < count; i++)
        fast_remove(fast, seids[i]);
    fast_orphans_removed.value += count;
}

void orphans_expire(struct fast *fast)
{
    if (fast->now_ms >= fast->orphans_end_ms)
        remove_some(fast);
}

void fast_associate(struct fast *fast, uint32_t peer_recovery_time)
{
    if (!fast || fast->settings.peer_recovery_time == peer_recovery_time)
        return;
    while (fast->orphans)
        remove_some(fast);
    fast->settings.peer_recovery_time = peer_recovery_time;
    fast_write_settings(fast);
}

bool fast_has_orphan(const struct fast *fast, uint64_t seid)
{
    const struct footprint *footprint = fast ? map_get(&fast->footprints, seid) : NULL;

    return footprint && footprint->is_orphan;
}

void fast_recall(struct fast *fast, struct session *session)
{
    if (!fast_has_orphan(fast, session->seid))
        return;

    const struct footprint *footprint = map_get(&fast->footprints, session->seid);
    struct rules *rules = &session->rules;

    for (size_t i = 0; i < footprint->meter_count; i++) {
        struct urr urr = ledger_at(&fast->meters, footprint->meters[i])->urr;

        if (!urr.id || rules_find_urr(rules, urr.id))
            continue;
        urr.shared = usage_at(&fast->meters, footprint->meters[i]);
        urr.repeat_at_ms = 0;
        rules->urrs = must_realloc(rules->urrs, (rules->urr_count + 1) * sizeof urr);
        rules->urrs[rules->urr_count++] = urr;
    }
}
