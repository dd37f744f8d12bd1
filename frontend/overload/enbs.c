/*
 * Overload Start and Stop (TS 36.413 8.7.6, 8.7.7). The reduction follows what the frontend still
 * has to refuse, and aims to leave a little of that, so that the window is always filled. While no
 * ordinary request need be held back, every eNodeB is asked to refuse delay-tolerant access only.
 */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(overload_starts_sent, "Overload Starts sent to eNodeBs");
COUNTER(overload_stops_sent, "Overload Stops sent to eNodeBs");

enum {
    PLAN_MS = 1000,
    MOST_REDUCTION = 95,
    TOLERATED_REFUSALS = 30, /* per cent */
    WANTED_REFUSALS = 20,
};

static unsigned next_reduction(const struct restriction *restriction)
{
    uint64_t passing = 100 - restriction->reduction;
    uint64_t refusals = restriction->refused * 100 / max_u64(restriction->offered, 1);

    if (!restriction->refused)
        passing = passing * 3 / 2;
    else if (refusals > TOLERATED_REFUSALS)
        passing = max_u64(passing * (100 - refusals) / (100 - WANTED_REFUSALS), passing * 2 / 3);
    return (unsigned)min_u64(100 - min_u64(passing, 100), MOST_REDUCTION);
}

static void plan(struct frontend *frontend)
{
    struct restriction *restriction = &frontend->overload.restriction;

    if (!frontend->overload.load.overloaded) {
        *restriction = (struct restriction){.enbs = restriction->enbs,
                                            .plan_at = frontend->now + PLAN_MS / 4,
                                            .lottery = hash_u64(frontend->header.frontend) ^
                                                       hash_u64(frontend->now)};
    } else if (frontend->now >= restriction->plan_at) {
        restriction->reduction = next_reduction(restriction);
        restriction->offered = restriction->refused = 0;
        restriction->plan_at = frontend->now + PLAN_MS;
    }
}

struct overload_order restriction_order(const struct frontend *frontend)
{
    const struct overload *overload = &frontend->overload;

    if (overload->override.mode == OVERLOAD_ON || !overload->load.overloaded)
        return overload->override.order;
    if (!overload->restriction.reduction)
        return (struct overload_order){S1AP_OVERLOAD_REJECT_DELAY_TOLERANT, 100};
    return (struct overload_order){S1AP_OVERLOAD_REJECT_SIGNALLING,
                                   (uint8_t)overload->restriction.reduction};
}

/* An Overload Start with no percentage asks for all (8.7.6.2). */
static void tell(struct frontend *frontend, struct s1_peer *peer, struct overload_order order)
{
    if (order.percent == peer->overload.percent &&
        (!order.percent || order.action == peer->overload.action))
        return;
    peer->overload = order;
    (order.percent ? &overload_starts_sent : &overload_stops_sent)->value++;
    s1_peer_send(
        frontend, peer,
        &(struct s1ap_message){.type = order.percent ? S1AP_OVERLOAD_START : S1AP_OVERLOAD_STOP,
                               .overload_action = order.action,
                               .load_reduction = order.percent % 100});
}

/* A small reduction falls on a random few, each of which refuses about half (TS 23.401 4.3.7.4.1).
 */
static void announce(struct frontend *frontend, struct overload_order order)
{
    struct restriction *restriction = &frontend->overload.restriction;
    size_t left = frontend->s1.enbs.count;
    size_t wanted = frontend->overload.override.mode == OVERLOAD_ON
                        ? left
                        : min_u64(left, (left * order.percent * 2 + 99) / 100);
    struct s1_peer *peer;

    if (wanted)
        order.percent = (uint8_t)(order.percent * left / wanted);
    restriction->enbs = wanted;
    TAILQ_FOREACH (peer, &frontend->s1.enbs.list, link) {
        uint64_t lot = (uint32_t)hash_u64(restriction->lottery + peer->id.id);
        bool chosen = (lot * left-- >> 32) < wanted;

        wanted -= chosen;
        tell(frontend, peer, chosen ? order : (struct overload_order){0});
    }
}

void restriction_review(struct frontend *frontend)
{
    plan(frontend);

    struct overload_order order = restriction_order(frontend);

    if (order.percent || frontend->overload.restriction.enbs)
        announce(frontend, order);
}
