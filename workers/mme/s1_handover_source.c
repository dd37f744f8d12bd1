/*
 * S1-based handover (TS 23.401 5.5.1.2.2 to 5.5.1.2.4), as the source MME. Where the MME is not
 * relocated, it calls s1_handover_target.c in place of the messages of S10.
 */
#include "workers/mme/csg.h"
#include "workers/mme/emergency.h"
#include "workers/mme/offload.h"
#include "workers/mme/relay.h"
#include "workers/mme/sharing.h"
#include "workers/selection/nodes.h"

COUNTER(mme_s1_handover_failures, "S1 handovers that were refused, or timed out");
COUNTER(mme_s1_handover_cancellations, "S1 handovers that their source eNodeB cancelled");

/* The target's NAS COUNT starts this far ahead, past whatever the source may still send. */
enum { COUNTS_KEPT_BACK = 16 };

static void refuse(struct step *step, struct mme_ue *ue, enum s1ap_cause cause)
{
    step_note(step, LOG_INFO, "handover failed: %s", s1ap_cause_text(cause).text);
    blame(step, REASON_HANDOVER_REFUSED, cause);
    step_count(step, &mme_s1_handover_failures);
    s1ap_send(step, ue->link.connection,
              &(struct s1ap_message){.type = S1AP_HANDOVER_PREPARATION_FAILURE, .cause = cause});
}

void handover_fail(struct step *step, struct mme_ue *ue, enum s1ap_cause cause)
{
    enum handover_stage stage = ue->handover.stage;

    if (!stage)
        return;
    if (cause != S1AP_CAUSE_DETACH)
        blame(step,
              cause == S1AP_CAUSE_HANDOVER_CANCELLED ? REASON_HANDOVER_CANCELLED
                                                     : REASON_HANDOVER_REFUSED,
              cause);
    if (stage == HANDOVER_EXECUTING)
        step_count(step, &mme_s1_handover_failures);
    else if (ue->state == EMM_ARRIVING)
        s10_send(step, &(struct s10_message){.type = S10_FORWARD_RELOCATION_RESPONSE,
                                             .cause = GTP_RELOCATION_FAILURE,
                                             .to = ue->handover.peer,
                                             .has_radio_cause = true,
                                             .radio_cause = cause});
    else if (stage != HANDOVER_OFFERED && stage != HANDOVER_SWITCHING)
        refuse(step, ue, cause);
    handover_abort(step, ue, cause);
}

/* Step 3. False when no MME is left to ask. */
static bool ask_other_mme(struct step *step, struct mme_ue *ue)
{
    struct handover *handover = &ue->handover;
    struct candidates mmes = select_mmes(step, handover->target.tai);

    if (handover->choice >= mmes.count)
        return false;

    struct s10_context *context = context_export(step, ue);

    context->security.downlink_count += COUNTS_KEPT_BACK;
    handover->stage = HANDOVER_ASKING;
    handover->peer = (struct tunnel){.address = mmes.addresses[handover->choice]};
    handover->token = (uint8_t)step_random(step) | 1;
    timer_start(step, &handover->timer, TIMER_HANDOVER);
    s10_send(step,
             &(struct s10_message){.type = S10_FORWARD_RELOCATION_REQUEST,
                                   .reference = (uint8_t)handover->token,
                                   .to = handover->peer,
                                   .imsi = step->subject,
                                   .context = context,
                                   .target = {handover->enb, handover->target.tai},
                                   .csg = handover->target.csg,
                                   .csg_membership = csg_handover_status(handover->target.csg),
                                   .container = handover->container,
                                   .has_radio_cause = true,
                                   .radio_cause = handover->cause,
                                   .direct_forwarding = !handover->indirect});
    return true;
}

/* The MM context carries one KASME, so the eNodeB's keys must come from the one that NAS uses. */
static bool can_change_mme(const struct mme_ue *ue)
{
    return !vets_own_connection(ue) && !ue->security.is_null &&
           (!ue->access_keys.exist ||
            bytes_equal(BYTES_OF(ue->access_keys.kasme), BYTES_OF(ue->security.kasme)));
}

static enum s1ap_cause objection(struct step *step, const struct mme_ue *ue,
                                 const struct s1ap_message *required)
{
    struct tai tai = required->target.tai;

    if (required->handover_type != S1AP_INTRA_LTE || !tai.plmn.mnc_digits)
        return S1AP_CAUSE_HANDOVER_TARGET_NOT_ALLOWED;
    if (ue->state != EMM_REGISTERED || ue->access != ACCESS_UP || ue->handover.stage ||
        ue->sgw_change.stage || (!config_serves_tai(step->config, tai) && !can_change_mme(ue)))
        return S1AP_CAUSE_INTERACTION_WITH_OTHER_PROCEDURE;
    /* 4.3.5.7, 4.3.11 */
    if ((profile_forbids_tac(profile_of(step, ue), tai.tac) || !sharing_admits(step, tai.plmn)) &&
        !emergency_in_use(ue))
        return S1AP_CAUSE_HANDOVER_TARGET_NOT_ALLOWED;
    if (csg_refuses(step, ue, required->csg) || relay_refuses_handover(step, ue) ||
        lipa_refuses_handover(step, ue))
        return S1AP_CAUSE_HANDOVER_TARGET_NOT_ALLOWED;
    return S1AP_CAUSE_NONE;
}

/* Step 2 */
void handover_required(struct step *step, struct mme_ue *ue, const struct s1ap_message *required)
{
    /* The last one may still await the S-GW's answer, which this one does not depend on. */
    if (ue->handover.is_acknowledged)
        handover_abort(step, ue, S1AP_CAUSE_SUCCESSFUL_HANDOVER);

    enum s1ap_cause cause = objection(step, ue, required);
    bool stays_here = config_serves_tai(step->config, required->target.tai);

    if (!cause && !stays_here && !select_mmes(step, required->target.tai).count)
        cause = S1AP_CAUSE_UNKNOWN_TARGET_ID;
    if (cause) {
        refuse(step, ue, cause);
        attempt_refuse(step, PROCEDURE_S1_HANDOVER);
        return;
    }
    attempt_begin(step, PROCEDURE_S1_HANDOVER);
    /* Its next connection starts a new chain. */
    if (!access_keys_offer(ue, required->target.enb)) {
        refuse(step, ue, S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
        s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
        return;
    }
    leftovers_clear(step, ue);
    ue->handover = (struct handover){
        .target.tai = required->target.tai,
        .target.csg = csg_checked(step, ue, required->csg),
        .enb = required->target.enb,
        .cause = required->cause,
        .container = step_keep(step, required->container),
        .indirect = !(required->direct_forwarding && step->config->direct_forwarding),
    };
    if (stays_here) {
        target_begin(step, ue);
    } else {
        procedures_put_off(step, ue);
        ask_other_mme(step, ue);
    }
}

/* Step 7 */
void source_response(struct step *step, struct mme_ue *ue, const struct s10_message *response)
{
    struct handover *handover = &ue->handover;

    if (handover->stage != HANDOVER_ASKING || handover->token != response->reference)
        return;
    if (!gtp_accepted(response->cause)) {
        handover->choice++;
        if (response->silent && ask_other_mme(step, ue))
            return;
        handover->peer = (struct tunnel){0};
        handover_fail(step, ue,
                      response->has_radio_cause ? response->radio_cause
                                                : S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
        return;
    }
    handover->peer = response->from;
    handover->leaves_sgw = response->sgw_changes;
    handover->container = step_keep(step, response->container);
    handover_take_detours(ue, response->bearers);
    for (size_t i = 0; i < response->bearers.count; i++)
        handover->admitted |= ebi_bit(response->bearers.items[i].ebi);
    /* The list is conditional: with none, nothing is known to have been refused. */
    if (!handover->admitted)
        handover->admitted = ue->erabs;
    source_prepared(step, ue);
}

/* Step 8 */
void source_prepared(struct step *step, struct mme_ue *ue)
{
    ue->handover.stage = HANDOVER_SOURCE_DETOURS;
    ue->handover.has_source_detours = handover_ask_for_detours(step, ue, &ue->sgw);
    if (!ue->handover.has_source_detours)
        source_command(step, ue);
}

/* Step 9 */
void source_command(struct step *step, struct mme_ue *ue)
{
    struct handover *handover = &ue->handover;
    struct s1ap_erab forwarded[MAX_BEARERS];
    struct s1ap_erab released[MAX_BEARERS];
    struct s1ap_message command = {.type = S1AP_HANDOVER_COMMAND,
                                   .container = handover->container,
                                   .erabs = {forwarded, 0},
                                   .failed_erabs = {released, 0}};

    for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++) {
        const struct moving_bearer *slot = &handover->bearers[ebi - EBI_FIRST];

        if (ue->erabs & ~handover->admitted & ebi_bit(ebi))
            released[command.failed_erabs.count++] =
                (struct s1ap_erab){.id = ebi, .cause = S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET};
        else if (slot->forward_downlink.address.size || slot->forward_uplink.address.size)
            forwarded[command.erabs.count++] =
                (struct s1ap_erab){.id = ebi,
                                   .downlink_forwarding = slot->forward_downlink,
                                   .uplink_forwarding = slot->forward_uplink};
    }
    s1ap_send(step, ue->link.connection, &command);
    ue->access_keys.offered_to = 0;
    handover->stage = HANDOVER_EXECUTING;
    handover->container = (struct bytes){0};
    timer_start(step, &handover->timer, TIMER_HANDOVER);
}

/* Step 10 */
void handover_status(struct step *step, struct mme_ue *ue, const struct s1ap_message *transfer)
{
    if (ue->handover.stage != HANDOVER_EXECUTING)
        return;
    if (is_local(&ue->handover.peer))
        target_pass_status(step, ue, transfer->container);
    else
        s10_send(step, &(struct s10_message){.type = S10_FORWARD_ACCESS_CONTEXT_NOTIFICATION,
                                             .to = ue->handover.peer,
                                             .container = step_keep(step, transfer->container)});
}

/* Step 14 */
void source_completion(struct step *step, struct mme_ue *ue, const struct s10_message *notification)
{
    struct handover handover = ue->handover;

    if (handover.stage != HANDOVER_EXECUTING || ue->state != EMM_REGISTERED ||
        is_local(&handover.peer)) {
        s10_answer(step, notification, GTP_CONTEXT_NOT_FOUND);
        return;
    }
    s10_answer(step, notification, GTP_ACCEPTED);
    attempt_succeed(step, PROCEDURE_S1_HANDOVER, &(struct happening){0});
    ue->handover = (struct handover){0};

    struct leftovers *leftovers = leftovers_begin(step, ue);

    if (!handover.source_is_gone)
        leftovers->connection = ue->link.connection;
    leftovers->detours[0] = (struct left_detours){handover.has_source_detours, ue->sgw};
    ue->link = (struct link){0};
    relocation_depart(step, ue, handover.leaves_sgw);
}

/* 5.5.1.2.4. It is acknowledged even if there is nothing left to cancel. */
void handover_cancel(struct step *step, struct mme_ue *ue, const struct s1ap_message *cancel)
{
    if (ue->handover.stage && ue->handover.stage != HANDOVER_SWITCHING) {
        step_count(step, &mme_s1_handover_cancellations);
        blame(step, REASON_HANDOVER_CANCELLED, cancel->cause);
        handover_abort(step, ue, S1AP_CAUSE_HANDOVER_CANCELLED);
    }
    s1ap_send(step, ue->link.connection,
              &(struct s1ap_message){.type = S1AP_HANDOVER_CANCEL_ACKNOWLEDGE});
}
