/*
 * Load re-balancing between MMEs (TS 23.401 4.3.7.3). A UE is released with "load balancing TAU
 * required" once its procedures have ended. Its eNodeB then picks an MME by weight, and that MME,
 * which reads the same record, gives it a GUTI of its own.
 */
#include "workers/mme/emergency.h"

COUNTER(mme_offloads, "UEs that were released to update at another MME");

enum {
    /* Time for buffered packets to go out through tunnels that have just been set up. */
    FLUSH_MS = 200,
    /* A UE that comes straight back has no other MME, and must not be sent round in circles. */
    REST_MS = 10000,
};

void rebalancing_request(struct mme_ue *ue)
{
    ue->wants_offload = true;
    ue->wants_contact |= !is_connected(ue);
}

void rebalancing_arrive(struct mme_ue *ue)
{
    if (ue->m_tmsi && incarnation_mme_code(ue->link.connection.frontend) != ue->mme_code) {
        ue->wants_offload = false;
        ue->wants_new_guti = true;
    }
}

static bool is_wanted(const struct step *step, const struct mme_ue *ue)
{
    uint64_t own = ue->link.connection.frontend;

    if (ue->wants_offload)
        return true;
    if (!step->origin.draining || step->origin.frontend != own ||
        step->now_ms < ue->offloaded_ms + REST_MS)
        return false;
    for (size_t i = 0; i < step->pool->count; i++) {
        const struct pool_member *other = &step->pool->members[i];

        if (other->incarnation != own && other->takes_ues && !other->dead)
            return true;
    }
    return false;
}

void rebalancing_let_packets_out(struct step *step, struct mme_ue *ue)
{
    if (!is_wanted(step, ue))
        return;
    ue->wants_offload = true;
    timer_start_ms(step, &ue->offload_timer, FLUSH_MS);
}

bool rebalancing_advance(struct step *step, struct mme_ue *ue)
{
    if (!is_wanted(step, ue) || ue->awaited || timer_running(&ue->offload_timer))
        return false;
    /* 4.3.12.7 */
    if (ue->access == ACCESS_UP && emergency_in_use(ue))
        return false;
    FOR_EACH (bearer, ue->bearers)
        if (bearer->state != BEARER_ACTIVE)
            return false;
    ue->wants_offload = false;
    ue->offloaded_ms = step->now_ms;
    step_count(step, &mme_offloads);
    s1_release(step, ue, S1AP_CAUSE_LOAD_BALANCING_TAU_REQUIRED);
    return true;
}
