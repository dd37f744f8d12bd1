/*
 * What activation, modification and deactivation have in common (TS 24.301 6.4). A bearer holds
 * one ESM request. It is signalled once the eNodeB has the UE's context, sent again on a timer,
 * and done when both the UE and the eNodeB have answered, in either order.
 */
#include "workers/mme/offload.h"

COUNTER(mme_esm_retransmissions, "ESM requests that were sent again");

static const struct {
    enum timer_id timer;
    enum s1ap_type enb_response;
    bearer_action *done;
} procedures[] = {
    [BEARER_ACTIVATING] = {T3485, S1AP_ERAB_SETUP_RESPONSE, activation_done},
    [BEARER_MODIFYING] = {T3486, S1AP_ERAB_MODIFY_RESPONSE, modification_done},
    [BEARER_DEACTIVATING] = {T3495, S1AP_ERAB_RELEASE_RESPONSE, deactivation_done},
};

void procedure_begin(struct step *step, struct mme_bearer *bearer, enum bearer_state state,
                     const struct esm_message *request)
{
    bearer->state = state;
    bearer->pti = request->pti;
    bearer->pending = (struct nas_request){.plain = esm_bytes(step, request)};
    bearer->awaits_ue = bearer->awaits_enb = false;
}

struct bytes procedure_signal(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer)
{
    bearer->awaits_ue = bearer->awaits_enb = true;
    timer_start(step, &bearer->pending.timer, procedures[bearer->state].timer);
    return nas_cipher(step, ue, bearer->pending.plain);
}

void procedure_rewind(struct mme_ue *ue, struct mme_bearer *bearer)
{
    if (bearer->state == BEARER_ACTIVATING)
        ue->erabs &= ~ebi_bit(bearer->ebi);
    bearer->awaits_ue = bearer->awaits_enb = false;
    timer_stop(&bearer->pending.timer);
}

void erabs_send(struct step *step, struct mme_ue *ue, struct s1ap_message *message)
{
    message->ue_ambr = bearers_ue_ambr(step, ue);
    message->has_ue_ambr = !bit_rates_equal(message->ue_ambr, ue->ue_ambr);
    ue->ue_ambr = message->ue_ambr;
    s1ap_send(step, ue->link.connection, message);
}

static bool is_waiting(const struct mme_bearer *bearer, enum bearer_state state)
{
    return bearer->state == state && !is_signalled(bearer);
}

bool procedures_need_ue(const struct mme_ue *ue)
{
    FOR_EACH (bearer, ue->bearers)
        if (is_waiting(bearer, BEARER_ACTIVATING) || is_waiting(bearer, BEARER_MODIFYING))
            return true;
    return false;
}

/*
 * TS 24.301 6.4.1.6 b: a new connection at the local network is not taken to the next cell. It is
 * rejected only when the handover is over, since the source eNodeB would deliver nothing.
 */
static bool stays_behind(struct mme_ue *ue, const struct mme_bearer *bearer)
{
    return bearer->interruptions && is_waiting(bearer, BEARER_ACTIVATING) &&
           is_at_local_network(pdn_of(ue, bearer->lbi));
}

/* Releases go first, since a new bearer may have an old one's EBI. */
void procedures_advance(struct step *step, struct mme_ue *ue)
{
    deactivation_of_stale_erabs(step, ue);
    FOR_EACH (bearer, ue->bearers) {
        if (is_waiting(bearer, BEARER_DEACTIVATING))
            deactivation_signal(step, ue, bearer);
        else if (is_waiting(bearer, BEARER_MODIFYING))
            modification_signal(step, ue, bearer);
        else if (stays_behind(ue, bearer))
            pdn_disconnect(step, ue, bearer->lbi, PTI_NONE, ESM_CAUSE_REGULAR_DEACTIVATION);
    }
    activations_signal(step, ue);
}

void procedure_check_done(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer)
{
    if (!is_signalled(bearer) && procedures[bearer->state].done)
        procedures[bearer->state].done(step, ue, bearer);
}

/* After a failed modification the bearer stays, on its old terms. */
static void fail(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer,
                 enum gtp_cause cause)
{
    if (bearer->state != BEARER_MODIFYING)
        bearer_drop(step, ue, bearer, cause);
    else if (cause == GTP_UE_REFUSES)
        modification_refused_by_ue(step, ue, bearer);
    else
        bearer_conclude(step, ue, bearer, cause);
}

/* Nobody knows which filters the UE has now, so a dedicated bearer cannot stay. */
static void abandon(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer,
                    enum gtp_cause cause)
{
    if (is_default(bearer))
        fail(step, ue, bearer, cause);
    else
        bearer_drop(step, ue, bearer, cause);
}

/* The bearer that awaits this answer from the UE. */
static struct mme_bearer *asked_bearer(struct mme_ue *ue, const struct esm_message *answer)
{
    struct mme_bearer *bearer = bearer_of(ue, answer->ebi);
    enum bearer_state state = BEARER_ACTIVATING;

    if (answer->type == ESM_MODIFY_BEARER_ACCEPT || answer->type == ESM_MODIFY_BEARER_REJECT)
        state = BEARER_MODIFYING;
    else if (answer->type == ESM_DEACTIVATE_BEARER_ACCEPT)
        state = BEARER_DEACTIVATING;
    return bearer && bearer->awaits_ue && bearer->state == state ? bearer : NULL;
}

void procedure_accepted(struct step *step, struct mme_ue *ue, const struct esm_message *accept)
{
    struct mme_bearer *bearer = asked_bearer(ue, accept);

    if (!bearer)
        return;
    bearer->awaits_ue = false;
    procedure_check_done(step, ue, bearer);
}

void procedure_rejected(struct step *step, struct mme_ue *ue, const struct esm_message *reject)
{
    struct mme_bearer *bearer = asked_bearer(ue, reject);

    if (!bearer)
        return;
    step_note(step, LOG_INFO, "%s for bearer %u: %s", esm_type_name(reject->type), bearer->ebi,
              esm_cause_name(reject->cause));
    blame(step, REASON_UE_REFUSED_BEARER, ESM_CAUSES | reject->cause);
    attempt_fail(step, slot_of_bearer(bearer->ebi));
    if (reject->cause == ESM_CAUSE_INVALID_EBI)
        bearer_drop(step, ue, bearer, GTP_UE_REFUSES);
    else
        fail(step, ue, bearer, GTP_UE_REFUSES);
}

/* 6.7 */
void procedure_status(struct step *step, struct mme_ue *ue, const struct esm_message *status)
{
    struct mme_bearer *bearer = bearer_of(ue, status->ebi);

    step_note(step, LOG_INFO, "ESM Status for bearer %u: %s", status->ebi,
              esm_cause_name(status->cause));
    blame(step, REASON_UE_REFUSED_BEARER, ESM_CAUSES | status->cause);
    if (bearer && status->cause == ESM_CAUSE_INVALID_EBI)
        bearer_drop(step, ue, bearer, GTP_UE_REFUSES);
    else if (bearer && bearer->awaits_ue &&
             (status->cause == ESM_CAUSE_INVALID_PTI ||
              status->cause == ESM_CAUSE_UNKNOWN_MESSAGE_TYPE))
        fail(step, ue, bearer, GTP_UE_REFUSES);
}

static struct mme_bearer *awaiting(struct mme_ue *ue, const struct s1ap_message *response,
                                   const struct s1ap_erab *erab)
{
    struct mme_bearer *bearer = bearer_of(ue, erab->id);

    if (!bearer || !bearer->awaits_enb || procedures[bearer->state].enb_response != response->type)
        return NULL;
    return bearer;
}

static bool is_handing_over(enum s1ap_cause cause)
{
    return cause == S1AP_CAUSE_X2_HANDOVER_TRIGGERED ||
           cause == S1AP_CAUSE_S1_INTRA_SYSTEM_HANDOVER_TRIGGERED;
}

/* The eNodeB passed nothing on, so a UE that asked for this is still waiting. */
static void reject_transaction(struct step *step, struct mme_ue *ue,
                               const struct mme_bearer *bearer)
{
    if (is_default(bearer))
        esm_send(step, ue,
                 &(struct esm_message){.type = ESM_PDN_CONNECTIVITY_REJECT,
                                       .pti = bearer->pti,
                                       .cause = ESM_CAUSE_INSUFFICIENT_RESOURCES});
    else
        resources_reject(step, ue, bearer->pti, ESM_CAUSE_INSUFFICIENT_RESOURCES);
}

/* TS 23.401 5.5.1.1.1: it is tried again when the handover is over, or should be. */
static bool waits_for_handover(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer,
                               enum s1ap_cause cause)
{
    if (!is_handing_over(cause) || ++bearer->interruptions >= NAS_ATTEMPTS)
        return false;
    procedure_rewind(ue, bearer);
    timer_start(step, &ue->pause_timer, TIMER_OLD_RESOURCES);
    return true;
}

/* An E-RAB Setup, Modify or Release Response. */
void procedure_enb_response(struct step *step, struct mme_ue *ue,
                            const struct s1ap_message *response)
{
    if (ue->access != ACCESS_UP)
        return;
    sgw_move_confirmed(step, ue, response);
    follow_place(ue, response);
    for (size_t i = 0; i < response->erabs.count; i++) {
        const struct s1ap_erab *erab = &response->erabs.items[i];
        struct mme_bearer *bearer = awaiting(ue, response, erab);

        if (!bearer)
            continue;
        if (bearer->state == BEARER_ACTIVATING)
            bearer->enb = erab->tunnel;
        bearer->awaits_enb = false;
        procedure_check_done(step, ue, bearer);
    }
    for (size_t i = 0; i < response->failed_erabs.count; i++) {
        const struct s1ap_erab *erab = &response->failed_erabs.items[i];
        struct mme_bearer *bearer = awaiting(ue, response, erab);

        if (!bearer || waits_for_handover(step, ue, bearer, erab->cause))
            continue;
        step_note(step, LOG_INFO, "the eNodeB fails E-RAB %u: %s", erab->id,
                  s1ap_cause_text(erab->cause).text);
        blame(step, REASON_ENB_REFUSED_BEARER, erab->cause);
        if (bearer->state == BEARER_ACTIVATING)
            ue->erabs &= ~ebi_bit(bearer->ebi);
        if (bearer->pti && bearer->state != BEARER_DEACTIVATING)
            reject_transaction(step, ue, bearer);
        fail(step, ue, bearer, GTP_NO_RESOURCES);
    }
}

void procedures_expire(struct step *step, struct mme_ue *ue)
{
    FOR_EACH (bearer, ue->bearers) {
        if (!timer_expires(step, &bearer->pending.timer))
            continue;
        if (bearer->pending.timer.expiries >= NAS_ATTEMPTS) {
            step_note(step, LOG_INFO, "no answer about bearer %u", bearer->ebi);
            blame_with(step, REASON_UE_SILENT, 0, "request about its bearer");
            abandon(step, ue, bearer, GTP_UE_NOT_RESPONDING);
            continue;
        }
        /* Not before the eNodeB has the E-RAB, nor while the UE may be changing its keys. */
        if (bearer->awaits_ue && !bearer->awaits_enb && !vets_own_connection(ue)) {
            step_count(step, &mme_esm_retransmissions);
            nas_send(step, ue, bearer->pending.plain);
        }
        timer_repeat(step, &bearer->pending.timer, procedures[bearer->state].timer);
    }
}

/*
 * At its next connection the UE drops every bearer that gets no E-RAB, which settles activations
 * and deactivations. A modification is signalled again, a few times.
 */
void procedures_lose_connection(struct step *step, struct mme_ue *ue)
{
    FOR_EACH (bearer, ue->bearers) {
        bearer->enb = (struct tunnel){0};
        if (bearer->state == BEARER_MODIFYING) {
            bearer->interruptions += is_signalled(bearer);
            bearer->awaits_ue = bearer->awaits_enb = false;
            timer_stop(&bearer->pending.timer);
            if (bearer->interruptions >= NAS_ATTEMPTS)
                abandon(step, ue, bearer, GTP_UE_NOT_RESPONDING);
        } else if (bearer->state == BEARER_DEACTIVATING || is_signalled(bearer) ||
                   (bearer->state != BEARER_ACTIVE && (is_default(bearer) || bearer->pti))) {
            bearer_drop(step, ue, bearer, GTP_UNABLE_TO_PAGE_UE);
        }
    }
}

void procedures_paging_failed(struct step *step, struct mme_ue *ue, enum gtp_cause cause)
{
    FOR_EACH (bearer, ue->bearers) {
        if (bearer->interruptions)
            abandon(step, ue, bearer, cause);
        else if (bearer->state != BEARER_ACTIVE)
            fail(step, ue, bearer, cause);
    }
}

/* TS 23.401 5.5.1.2.1: before the S-GW or the MME changes, so that only active bearers move. */
void procedures_put_off(struct step *step, struct mme_ue *ue)
{
    FOR_EACH (bearer, ue->bearers) {
        if (bearer->state == BEARER_MODIFYING)
            bearer_conclude(step, ue, bearer, GTP_HANDOVER_IN_PROGRESS);
        else if (bearer->state != BEARER_ACTIVE)
            bearer_drop(step, ue, bearer,
                        bearer->state == BEARER_DEACTIVATING ? GTP_ACCEPTED
                                                             : GTP_HANDOVER_IN_PROGRESS);
    }
}
