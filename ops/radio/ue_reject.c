/*
 * What a UE does about an EMM cause (TS 24.301 5.5.1.2.5, 5.5.2.3.2, 5.5.3.2.5, 5.6.1.5). A cause
 * that has no row for the procedure is an abnormal case, which counts as one failed attempt.
 */
#include "ops/radio/ue_private.h"

enum {
    ATTACH = 1 << UE_ATTACH,
    DETACH = 1 << UE_DETACH,
    UPDATE = 1 << UE_TRACKING_AREA_UPDATE,
    SERVICE = 1 << UE_SERVICE_REQUEST,
    ANY = ATTACH | DETACH | UPDATE | SERVICE,
};

enum {
    FORGET = 1,   /* deregister, and delete the GUTI, the TAI list and the key */
    REATTACH = 2, /* deregister, and attach again: with LIMIT, in another tracking area */
    LIMIT = 4,
    FORGET_EQUIVALENTS = 8,
};

static const struct reaction {
    uint8_t cause;
    uint8_t procedures;
    uint8_t actions;
} reactions[] = {
    {EMM_CAUSE_ILLEGAL_UE, ANY, FORGET | LIMIT | FORGET_EQUIVALENTS},
    {EMM_CAUSE_ILLEGAL_ME, ANY, FORGET | LIMIT | FORGET_EQUIVALENTS},
    {EMM_CAUSE_EPS_NOT_ALLOWED, ANY, FORGET | LIMIT},
    {EMM_CAUSE_EPS_AND_NON_EPS_NOT_ALLOWED, ANY, FORGET | LIMIT | FORGET_EQUIVALENTS},
    {EMM_CAUSE_IDENTITY_NOT_DERIVED, UPDATE | SERVICE, FORGET | REATTACH},
    {EMM_CAUSE_IMPLICITLY_DETACHED, UPDATE | SERVICE, REATTACH},
    {EMM_CAUSE_PLMN_NOT_ALLOWED, ANY, FORGET | LIMIT | FORGET_EQUIVALENTS},
    {EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED, ANY, FORGET | LIMIT | REATTACH},
    {EMM_CAUSE_ROAMING_NOT_ALLOWED_IN_TRACKING_AREA, ATTACH | DETACH,
     FORGET | LIMIT | REATTACH | FORGET_EQUIVALENTS},
    {EMM_CAUSE_ROAMING_NOT_ALLOWED_IN_TRACKING_AREA, UPDATE, LIMIT | FORGET_EQUIVALENTS},
    {EMM_CAUSE_ROAMING_NOT_ALLOWED_IN_TRACKING_AREA, SERVICE, LIMIT},
    {EMM_CAUSE_EPS_NOT_ALLOWED_IN_PLMN, ATTACH | DETACH | UPDATE,
     FORGET | LIMIT | FORGET_EQUIVALENTS},
    {EMM_CAUSE_NO_SUITABLE_CELLS, ATTACH | DETACH, FORGET | LIMIT | REATTACH},
    {EMM_CAUSE_NO_SUITABLE_CELLS, UPDATE | SERVICE, LIMIT},
    {EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG, ATTACH | DETACH, LIMIT | REATTACH},
    {EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG, UPDATE | SERVICE, LIMIT},
    {EMM_CAUSE_SERVICE_OPTION_NOT_AUTHORIZED, ATTACH | UPDATE | SERVICE,
     FORGET | LIMIT | FORGET_EQUIVALENTS},
    {EMM_CAUSE_NO_BEARER_ACTIVE, UPDATE | SERVICE, REATTACH},
    {EMM_CAUSE_SEVERE_NETWORK_FAILURE, ATTACH | UPDATE | SERVICE,
     FORGET | LIMIT | FORGET_EQUIVALENTS},
};

static void act(struct radio_ue *ue, unsigned actions)
{
    ue_cancel_retry(ue);
    ue_forgo_service(ue);
    if (actions & REATTACH)
        ue_lose_registration(ue);
    else if (actions & FORGET)
        ue_deregister(ue);
    if (actions & FORGET)
        ue_forget_identity(ue);
    if (actions & FORGET_EQUIVALENTS)
        ue->equivalent_plmns.count = 0;
    ue->limited_service = actions & LIMIT;
    if (ue->registered)
        ue_wish(ue, WISH_UPDATE); /* once it has found another tracking area */
}

static const struct reaction *find_reaction(enum ue_procedure procedure, uint8_t cause)
{
    FOR_EACH (reaction, reactions)
        if (reaction->cause == cause && reaction->procedures >> procedure & 1)
            return reaction;
    return NULL;
}

bool ue_react_to_detach_cause(struct radio_ue *ue, uint8_t cause)
{
    const struct reaction *reaction = find_reaction(UE_DETACH, cause);

    if (reaction)
        act(ue, reaction->actions);
    return reaction;
}

static void on_retry_timer(void *owner)
{
    struct radio_ue *ue = owner;

    if (ue->private->backing_off)
        ue_cancel_retry(ue);
    ue_wake(ue);
}

void ue_cancel_retry(struct radio_ue *ue)
{
    ue->private->attempts = 0;
    ue->private->backing_off = false;
    ue_stop_timer(ue, &ue->private->retry_timer);
}

void ue_back_off(struct radio_ue *ue, unsigned wish, uint32_t seconds)
{
    if (!ue->settings.retries || seconds == NAS_TIMER_DEACTIVATED)
        return;
    ue->private->backing_off = true;
    ue_start_timer(ue, &ue->private->retry_timer, seconds * UINT64_C(1000), on_retry_timer);
    ue_wish(ue, wish);
}

bool ue_retry(struct radio_ue *ue, unsigned wish)
{
    if (++ue->private->attempts >= MAX_ATTEMPTS) {
        ue->private->attempts = 0;
        ue_back_off(ue, wish, ue->t3402);
        return false;
    }
    if (ue->settings.retries) {
        ue_start_timer(ue, &ue->private->retry_timer, ue->enb->radio->t3411_ms, on_retry_timer);
        ue_wish(ue, wish);
    }
    return true;
}

static void note_esm_cause(struct radio_ue *ue, struct bytes container)
{
    struct esm_message reject;

    if (!esm_decode(container, NAS_DOWNLINK, &reject) ||
        reject.type != ESM_PDN_CONNECTIVITY_REJECT) {
        ue_violation(ue, VIOLATION_UNDECODABLE, "Attach Reject with no PDN Connectivity Reject");
        return;
    }
    ue->esm_cause = reject.cause;
    ue_follow_t3396(ue, &reject);
}

/* Trying again would not help. */
static bool is_protocol_error(uint8_t cause)
{
    return (cause >= EMM_CAUSE_SEMANTICALLY_INCORRECT && cause <= EMM_CAUSE_UNKNOWN_MESSAGE_TYPE) ||
           cause == EMM_CAUSE_UNKNOWN_ELEMENT || cause == EMM_CAUSE_PROTOCOL_ERROR;
}

static void wait_out_congestion(struct radio_ue *ue, uint32_t t3346)
{
    unsigned wish = ue->procedure == UE_ATTACH                 ? WISH_ATTACH
                    : ue->procedure == UE_TRACKING_AREA_UPDATE ? WISH_UPDATE
                                                               : 0;

    ue_end(ue, UE_REJECTED);
    ue_forgo_service(ue);
    if (!ue->registered)
        ue_deregister(ue);
    ue_cancel_retry(ue);
    ue_start_t3346(ue, t3346);
    if (ue->settings.retries)
        ue_wish(ue, wish);
}

void ue_on_reject(struct radio_ue *ue, const struct emm_message *message)
{
    enum ue_procedure procedure = ue->procedure;

    ue->emm_cause = message->cause;
    ue->count.rejects++;
    if (message->esm.size)
        note_esm_cause(ue, message->esm);
    if (message->t3402)
        ue->t3402 = message->t3402;
    /* 5.3.1.2.1: a refused CS fallback does not start T3440. */
    if (message->cause != EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE)
        ue_await_release(ue);
    if (message->cause == EMM_CAUSE_CONGESTION && message->t3346 &&
        message->t3346 != NAS_TIMER_DEACTIVATED) {
        wait_out_congestion(ue, message->t3346);
        return;
    }
    if (procedure != UE_SERVICE_REQUEST && is_protocol_error(message->cause))
        ue->private->attempts = MAX_ATTEMPTS;

    const struct reaction *reaction = find_reaction(procedure, message->cause);

    if (reaction) {
        ue_end(ue, UE_REJECTED);
        act(ue, reaction->actions);
    } else {
        ue_fail(ue, UE_REJECTED);
    }
}

/* 5.4.2.5 */
void ue_on_authentication_reject(struct radio_ue *ue, const struct emm_message *message)
{
    (void)message;
    ue->count.authentication_rejects++;
    ue_end(ue, UE_REJECTED);
    act(ue, FORGET | LIMIT);
}
