/* A session's meters: which rule has which, and the queue that keeps its packets in order. */
#include <bpf/bpf.h>
#include <stdlib.h>

#include "userplane/fast/state.h"

/* A daemon that is never idle gives the downlink back after this long, in order or not. */
enum { CATCH_UP_MS = 1000 };

static const uint64_t buffering = 1ULL << 63; /* in a meter's queue */

struct footprint *footprint_of(struct fast *fast, uint64_t seid)
{
    struct footprint *footprint = map_get(&fast->footprints, seid);

    if (!footprint) {
        footprint = must_alloc(sizeof *footprint);
        footprint->seid = seid;
        map_put(&fast->footprints, seid, footprint);
    }
    return footprint;
}

void footprint_add_meter(struct footprint *footprint, uint32_t number)
{
    footprint->meters =
        must_realloc(footprint->meters, (footprint->meter_count + 1) * sizeof number);
    footprint->meters[footprint->meter_count++] = number;
}

void footprint_free(struct footprint *footprint)
{
    free(footprint->entries);
    free(footprint->meters);
    free(footprint);
}

static bool holds(const struct fast_meter *meter, const void *shared)
{
    return shared == &meter->uplink || shared == meter->full_at_ns;
}

uint32_t footprint_meter(const struct fast *fast, const struct footprint *footprint,
                         const void *shared)
{
    for (size_t i = 0; i < footprint->meter_count; i++)
        if (holds(meter_at(&fast->meters, footprint->meters[i]), shared))
            return footprint->meters[i];
    return 0;
}

static const struct urr *urr_in(const struct rules *rules, const struct fast_meter *meter)
{
    for (size_t i = 0; i < rules->urr_count; i++)
        if (holds(meter, rules->urrs[i].shared))
            return &rules->urrs[i];
    return NULL;
}

static bool has_qer_in(const struct rules *rules, const struct fast_meter *meter)
{
    for (size_t i = 0; i < rules->qer_count; i++)
        if (holds(meter, rules->qers[i].shared))
            return true;
    return false;
}

/* The footprint's meter at `index`, which may be one past its last. NULL if there is no room. */
static struct fast_meter *nth_meter(struct fast *fast, struct footprint *footprint, size_t index)
{
    if (index == footprint->meter_count) {
        uint32_t number = meters_take(&fast->meters, footprint->seid);

        if (!number)
            return NULL;
        footprint_add_meter(footprint, number);
    }
    return meter_at(&fast->meters, footprint->meters[index]);
}

static bool share_urr(struct fast *fast, struct footprint *footprint, const struct rules *old,
                      const struct rules *next, struct urr *urr)
{
    for (size_t i = 0; !urr->shared; i++) {
        struct fast_meter *meter = nth_meter(fast, footprint, i);

        if (!meter)
            return false;
        if (urr_in(old, meter) || urr_in(next, meter))
            continue;
        meter->review_at_bytes = meter->stop_at_bytes = UINT64_MAX;
        urr->shared = usage_at(&fast->meters, footprint->meters[i]);
        *urr->shared = urr->counted;
    }
    return true;
}

static bool share_qer(struct fast *fast, struct footprint *footprint, const struct rules *old,
                      const struct rules *next, struct qer *qer)
{
    const struct qer *before = qer->shared ? rules_find_qer(old, qer->id) : NULL;

    for (size_t i = 0; !qer->shared; i++) {
        struct fast_meter *meter = nth_meter(fast, footprint, i);

        if (!meter)
            return false;
        if (!has_qer_in(next, meter))
            qer->shared = (uint64_t *)meter->full_at_ns;
    }
    if (!before || !bit_rates_equal(before->maximum, qer->maximum))
        memcpy(qer->shared, qer->full_at_ns, sizeof qer->full_at_ns);
    return true;
}

/* Totals that began in the daemon's own memory stay there, and so does their session. */
static bool inherit_totals(const struct rules *old, struct rules *next)
{
    bool all_shared = true;

    for (size_t i = 0; i < next->urr_count; i++) {
        const struct urr *before = rules_find_urr(old, next->urrs[i].id);

        next->urrs[i].shared = before ? before->shared : NULL;
        all_shared &= !before || before->shared;
    }
    return all_shared;
}

static bool share(struct fast *fast, struct footprint *footprint, const struct rules *old,
                  struct rules *next)
{
    bool done = nth_meter(fast, footprint, 0);

    for (size_t i = 0; done && i < next->urr_count; i++)
        done = share_urr(fast, footprint, old, next, &next->urrs[i]);
    for (size_t i = 0; done && i < next->qer_count; i++)
        done = share_qer(fast, footprint, old, next, &next->qers[i]);
    return done;
}

static void update_queue(struct fast *fast, uint32_t number, const struct rules *rules)
{
    __u64 *queue = &meter_at(&fast->meters, number)->queue;

    for (size_t i = 0; i < rules->far_count; i++) {
        if (rules->fars[i].action & PFCP_BUFFER) {
            __atomic_store_n(queue, buffering | 1, __ATOMIC_SEQ_CST);
            return;
        }
    }
    if (!__atomic_and_fetch(queue, ~buffering, __ATOMIC_SEQ_CST))
        return;
    fast->stragglers =
        must_realloc(fast->stragglers, (fast->straggler_count + 1) * sizeof *fast->stragglers);
    fast->stragglers[fast->straggler_count++] =
        (struct straggler){.meter = number, .deadline_ms = fast->now_ms + CATCH_UP_MS};
}

void fast_install(struct fast *fast, const struct session *session, struct rules *next,
                  bool replaces)
{
    if (!fast)
        return;

    struct footprint *footprint = footprint_of(fast, session->seid);
    bool shared = (!replaces || inherit_totals(&session->rules, next)) &&
                  share(fast, footprint, &session->rules, next);

    if (shared)
        update_queue(fast, footprint->meters[0], next);
    entries_replace(fast, footprint, shared ? next : &(struct rules){0});
    fast->orphans -= footprint->is_orphan;
    footprint->is_orphan = false;
}

void fast_refresh(struct fast *fast, const struct session *session)
{
    struct footprint *footprint = fast ? map_get(&fast->footprints, session->seid) : NULL;

    if (footprint && footprint->entry_count)
        entries_replace(fast, footprint, &session->rules);
}

void fast_keep(struct fast *fast, const struct session *session)
{
    const struct footprint *footprint = fast ? map_get(&fast->footprints, session->seid) : NULL;

    for (size_t i = 0; footprint && i < footprint->meter_count; i++) {
        struct fast_meter *meter = meter_at(&fast->meters, footprint->meters[i]);
        const struct urr *urr = urr_in(&session->rules, meter);

        ledger_at(&fast->meters, footprint->meters[i])->urr = urr ? *urr : (struct urr){0};
        meter->review_at_bytes = urr ? urr->review_at_bytes : UINT64_MAX;
        meter->stop_at_bytes = urr ? urr_stop_at_bytes(urr) : UINT64_MAX;
    }
}

void fast_remove(struct fast *fast, uint64_t seid)
{
    struct footprint *footprint = fast ? map_remove(&fast->footprints, seid) : NULL;

    if (!footprint)
        return;
    entries_replace(fast, footprint, &(struct rules){0});
    for (size_t i = 0; i < footprint->meter_count; i++)
        meters_release(&fast->meters, footprint->meters[i]);
    fast->orphans -= footprint->is_orphan;
    footprint_free(footprint);
}

bool fast_next_review(struct fast *fast, uint64_t *seid)
{
    uint32_t number;

    if (!fast || bpf_map_lookup_and_delete_elem(fast->loaded.maps[REVIEWS], NULL, &number) != 0)
        return false;
    *seid = ledger_at(&fast->meters, number)->seid;
    return true;
}

/* The exchange fails if a packet has joined the queue since it was read. */
static bool has_caught_up(struct fast *fast, struct straggler *straggler, bool idle,
                          uint64_t now_ms)
{
    uint64_t *queue = (uint64_t *)&meter_at(&fast->meters, straggler->meter)->queue;

    if (!straggler->queue || straggler->queue & buffering)
        return true;
    if (now_ms >= straggler->deadline_ms) {
        __atomic_store_n(queue, 0, __ATOMIC_SEQ_CST);
        return true;
    }
    return idle && __atomic_compare_exchange_n(queue, &straggler->queue, 0, false, __ATOMIC_SEQ_CST,
                                               __ATOMIC_SEQ_CST);
}

bool fast_catch_up(struct fast *fast, bool (*is_idle)(void *context), void *context,
                   uint64_t now_ms)
{
    if (!fast || !fast->straggler_count)
        return false;

    struct straggler *end = fast->stragglers + fast->straggler_count;

    for (struct straggler *one = fast->stragglers; one < end; one++)
        one->queue = __atomic_load_n(&meter_at(&fast->meters, one->meter)->queue, __ATOMIC_SEQ_CST);

    bool idle = is_idle(context);

    fast->straggler_count = 0;
    for (struct straggler *one = fast->stragglers; one < end; one++)
        if (!has_caught_up(fast, one, idle, now_ms))
            fast->stragglers[fast->straggler_count++] = *one;
    return fast->straggler_count;
}
