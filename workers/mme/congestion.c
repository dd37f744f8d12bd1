/* NAS level congestion control (TS 23.401 4.3.7.4.2), and the P-GW's back-off time (4.3.7.5). */
#include "workers/mme/emergency.h"
#include "workers/mme/priority.h"

COUNTER(mme_congestion_rejects, "Requests that an overloaded frontend had rejected with T3346");
COUNTER(mme_apn_congestion_rejects, "Requests that were rejected with T3396");
COUNTER(mme_apn_attach_rejects, "Attaches that were rejected with T3346 for a subscribed APN");

/* UEs of low priority are turned away from an APN that is this full. */
enum { LOW_PRIORITY_PERCENT = 80 };

/* 4.3.7.4.2.4. The context stays as it is, but for one timer. */
bool congestion_refuses(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink,
                        uint32_t back_off_seconds)
{
    struct emm_message reject = emm_refusal(&uplink->emm, EMM_CAUSE_CONGESTION);

    /* A UE that is being paged is wanted, whatever reason it gives for coming. */
    if (!back_off_seconds || !reject.type || reject.type == EMM_DETACH_ACCEPT ||
        (uplink->verified && (timer_running(&ue->paging_timer) || emergency_in_use(ue) ||
                              priority_is_subscribed(step, ue, MPS_OF_MME))))
        return false;
    reject.t3346 = back_off_seconds;

    struct bytes pdu = emm_bytes(step, &reject);

    if (uplink->verified) {
        pdu = nas_cipher(step, ue, pdu);
        /* It must not be taken for lost while it obeys. */
        ue->unreachable = false;
        timer_stop(&ue->reachability_timer);
        if (ue->state == EMM_REGISTERED && !is_connected(ue)) {
            reachability_advance(step, ue);
            ue->reachability_timer.deadline_ms += back_off_seconds * UINT64_C(1000);
        }
    }
    step_count(step, &mme_congestion_rejects);
    blame(step, REASON_OVERLOAD, EMM_CAUSE_CONGESTION);
    attempt_refuse(step, procedure_of_request(uplink->emm.type));
    s1ap_send_nas(step, uplink->link.connection, pdu);
    s1ap_send_release(step, uplink->link.connection, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
    return true;
}

/* 4.3.7.4.2.2. That an APN is too full for a PDN connection is for its P-GW to say. */
bool congestion_bars_apn(struct step *step, const struct mme_ue *ue, const char *apn,
                         const struct esm_message *request)
{
    const struct apn_load *load = step_apn_load(step, apn);
    bool is_low = request->low_priority || ue->link.priority == PRIORITY_LOW;

    if (!load)
        return false;

    bool bars = step->now_ms < load->backed_off_until_ms ||
                (request->type == ESM_RESOURCE_ALLOCATION_REQUEST && load->percent >= 100) ||
                (is_low && load->percent >= LOW_PRIORITY_PERCENT);

    return bars && !priority_exempts(step, ue);
}

void congestion_back_off(struct step *step, const char *apn, const struct gtp_message *refusal)
{
    struct apn_load *load = step_apn_load(step, apn);

    if (load)
        load->backed_off_until_ms = step->now_ms + refusal->back_off_ms;
}

/* At random, so that the UEs do not all come back together. */
static uint32_t back_off_from(struct step *step, uint32_t least_ms)
{
    uint32_t least = least_ms / 1000;

    return least + step_random(step) % (least + 1);
}

uint32_t congestion_t3396(struct step *step)
{
    step_count(step, &mme_apn_congestion_rejects);
    return back_off_from(step, step->config->overload.t3396_ms);
}

static bool names_apn(const struct subscription *profile, const char *apn)
{
    const struct subscribed_apn *subscribed = pdn_subscription(profile, apn);

    return subscribed && strcmp(subscribed->apn.name, WILDCARD_APN) != 0;
}

/* 4.3.7.4.2.3 */
uint32_t congestion_bars_subscriber(struct step *step, const struct mme_ue *ue,
                                    const struct esm_message *request)
{
    const struct config *config = step->config;

    if (ue->emergency.attached || ue->link.priority == PRIORITY_HIGH)
        return 0;
    for (size_t i = 0; i < config->apn_count; i++) {
        const char *apn = config->apns[i].apn.name;

        if (!config->apns[i].attach_back_off ||
            (step->apn_loads[i].percent < 100 && !congestion_bars_apn(step, ue, apn, request)) ||
            !names_apn(profile_of(step, ue), apn))
            continue;
        blame_with(step, REASON_APN_CONGESTED, EMM_CAUSE_CONGESTION, "%s", apn);
        step_count(step, &mme_apn_attach_rejects);
        return back_off_from(step, config->overload.t3346_ms);
    }
    return 0;
}
