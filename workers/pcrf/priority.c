/*
 * Multimedia Priority Service (TS 23.401 4.3.18.2, 4.3.18.3). A session has priority while one of
 * its calls has, or while the subscriber has invoked the service. Then all its bearers are raised,
 * so that neither the default bearer nor the one for signalling is lost before the media.
 */
#include "store/subscription.h"
#include "workers/pcrf/internal.h"

COUNTER(pcrf_priority_sessions, "Times that a session's bearers were raised to priority service");
COUNTER(pcrf_priority_refusals, "Priority calls that were refused for want of a subscription");

static bool subscribes_to(const struct step *step, enum mps service)
{
    struct subscription subscription;

    return subscription_read(step->stored->subscription, &subscription) &&
           subscription.mps & service;
}

bool pcrf_allows_priority(struct step *step)
{
    const struct priority_config *config = &step->config->priority;

    if (!config->arp || !config->verify_calls || subscribes_to(step, MPS_EPS))
        return true;
    step_note(step, LOG_INFO, "is refused a priority call, since it has no MPS subscription");
    step_count(step, &pcrf_priority_refusals);
    return false;
}

static bool deserves_priority(const struct step *step, const struct pcrf_ue *ue, uint8_t lbi)
{
    FOR_EACH (call, ue->calls)
        if (call->lbi == lbi && call->has_priority)
            return true;
    return subscribes_to(step, MPS_INVOKED);
}

void pcrf_judge_priority(struct step *step, const struct pcrf_ue *ue, struct pcrf_session *session)
{
    bool deserves = step->config->priority.arp && deserves_priority(step, ue, session->lbi);

    if (deserves && !session->has_priority)
        step_count(step, &pcrf_priority_sessions);
    session->has_priority = deserves;
}

struct arp pcrf_raised(const struct step *step, const struct pcrf_session *session, struct arp arp)
{
    const struct priority_config *config = &step->config->priority;

    if (!session->has_priority || !config->arp || arp.priority < config->arp)
        return arp;
    return (struct arp){.priority = config->arp, .may_preempt = config->may_preempt};
}
