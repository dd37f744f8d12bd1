/* X2-based handover, without and with S-GW relocation (TS 23.401 5.5.1.1.2, 5.5.1.1.3). */
#include "workers/mme/csg.h"
#include "workers/mme/offload.h"
#include "workers/mme/relay.h"

COUNTER(mme_x2_handovers, "Path switches that were acknowledged");
COUNTER(mme_x2_handover_failures, "Path switches that failed");
COUNTER(mme_capability_mismatches, "Path switches that named other algorithms than the UE's own");

static void refuse(struct step *step, struct connection connection, enum s1ap_cause cause)
{
    step_note(step, LOG_INFO, "path switch failed: %s", s1ap_cause_text(cause).text);
    step_count(step, &mme_x2_handover_failures);
    blame(step, REASON_HANDOVER_REFUSED, cause);
    s1ap_send(step, connection,
              &(struct s1ap_message){.type = S1AP_PATH_SWITCH_REQUEST_FAILURE, .cause = cause});
}

/* TS 33.401 7.2.4.2.2: a source eNodeB may have tried to bid the algorithms down. */
static bool has_other_capabilities(struct step *step, const struct mme_ue *ue,
                                   const struct s1ap_message *request)
{
    struct s1ap_security_capabilities stored = context_capabilities(ue);

    if (stored.encryption == request->security_capabilities.encryption &&
        stored.integrity == request->security_capabilities.integrity)
        return false;
    step_note(step, LOG_WARNING, "its new eNodeB has other security capabilities than its own");
    step_count(step, &mme_capability_mismatches);
    return true;
}

/* Steps 1 and 2 */
void path_switch_request(struct step *step, struct mme_ue *ue, const struct event_item *event,
                         const struct s1ap_message *request)
{
    struct connection source = {event->connection.frontend, (uint32_t)event->argument, 0};
    struct link target = {.connection = event->connection,
                          .tai = request->tai,
                          .ecgi = request->ecgi,
                          .csg = csg_checked(step, ue, request->csg),
                          .local = offload_offer(step, request)};

    if (!connection_equal(source, ue->link.connection) || ue->state != EMM_REGISTERED ||
        ue->access != ACCESS_UP || awaits_path_switch(ue) || ue->handover.source_is_gone) {
        refuse(step, target.connection, S1AP_CAUSE_UNKNOWN_MME_UE_ID);
        attempt_refuse(step, PROCEDURE_X2_HANDOVER);
        return;
    }
    handover_abort(step, ue, S1AP_CAUSE_HANDOVER_CANCELLED);
    outcomes_supersede(step, ue);
    attempt_begin(step, PROCEDURE_X2_HANDOVER);
    if (lipa_refuses_handover(step, ue) || !handover_note_admitted(ue, request)) {
        blame(step, REASON_ENB_REFUSED_BEARER, 0);
        ue->handover = (struct handover){0};
        refuse(step, target.connection, S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
        s1_release(step, ue, S1AP_CAUSE_DETACH);
        detach_begin(step, ue, DETACH_REATTACH_REQUIRED, 0, NO_REASON);
        return;
    }
    step_output(step, &(struct output){.kind = OUTPUT_FORGET,
                                       .subject = step->subject,
                                       .connection = ue->link.connection});
    ue->handover.stage = HANDOVER_SWITCHING;
    ue->handover.corrects_capabilities = has_other_capabilities(step, ue, request);
    handover_arrive(step, ue, &target);
    ue->handover.former_sgw = ue->sgw;
    if (csg_refuses(step, ue, target.csg) || relay_refuses_handover(step, ue))
        path_switch_fail(step, ue);
    else if (!ue->sgw_change.stage && sgw_must_change(step, ue, target.tai))
        sgw_change_begin(step, ue, place_of(&target), true);
}

static void acknowledge(struct step *step, struct mme_ue *ue, bool has_new_sgw)
{
    struct s1ap_erab uplinks[MAX_BEARERS];
    struct s1ap_erab released[EBI_LAST + 1];
    struct s1ap_message ack = {.type = S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE,
                               .uplink_erabs = {uplinks, 0},
                               .csg_membership = csg_status(ue->link.csg),
                               .erabs = {released, 0}};

    for (unsigned ebi = 0; ebi <= EBI_LAST; ebi++) {
        const struct mme_bearer *bearer = bearer_of(ue, ebi);

        if (ue->stale_erabs & ebi_bit(ebi))
            released[ack.erabs.count++] =
                (struct s1ap_erab){.id = ebi, .cause = S1AP_CAUSE_NORMAL_RELEASE};
        else if (bearer && has_new_sgw && ue->erabs & ebi_bit(ebi))
            uplinks[ack.uplink_erabs.count++] =
                (struct s1ap_erab){.id = ebi, .tunnel = bearer->sgw};
    }
    ue->stale_erabs = 0;
    access_keys_switch_path(ue);
    ack.next_hop = BYTES_OF(ue->access_keys.next_hop);
    ack.next_hop_count = ue->access_keys.chaining_count;
    if (ue->handover.corrects_capabilities) {
        ack.has_security_capabilities = true;
        ack.security_capabilities = context_capabilities(ue);
    }
    /* Always given: a change may have reached the source after it had passed the context on. */
    ue->ue_ambr = (struct bit_rates){0};
    erabs_send(step, ue, &ack);
    step_count(step, &mme_x2_handovers);
    outcome_in_cell(step, ue, PROCEDURE_X2_HANDOVER);
}

/* Step 2 where the S-GW stays, or no other would take the UE; then step 6. */
void path_switch_advance(struct step *step, struct mme_ue *ue)
{
    bool has_new_sgw = !same_node(&ue->handover.former_sgw, &ue->sgw);

    if (!has_new_sgw && !ue->handover.has_modified) {
        ue->handover.has_modified = true;
        bearers_switch(step, ue, false);
        if (ue->modifying)
            return;
    }
    handover_drop_refused(step, ue);
    if (pdn_count(ue)) {
        acknowledge(step, ue, has_new_sgw);
        ue->handover = (struct handover){0};
    } else {
        path_switch_fail(step, ue);
    }
}

/* That ends the connection. */
void path_switch_fail(struct step *step, struct mme_ue *ue)
{
    handover_abort(step, ue, S1AP_CAUSE_HANDOVER_CANCELLED);
    refuse(step, ue->link.connection, S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
    mme_lose_connection(step, ue, ue->link.connection);
}
