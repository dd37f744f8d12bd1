/* S1-based handover (TS 23.401 5.5.1.2.2, 5.5.1.2.3), as the target MME. */
#include "workers/mme/csg.h"
#include "workers/mme/location_reporting.h"
#include "workers/mme/mobility.h"
#include "workers/mme/offload.h"
#include "workers/mme/sharing.h"

COUNTER(mme_s1_handovers, "S1 handovers that ended at an eNodeB of this core");

/* Step 4 */
void target_begin(struct step *step, struct mme_ue *ue)
{
    struct handover *handover = &ue->handover;

    handover->stage = HANDOVER_CREATING;
    handover->leaves_sgw = sgw_must_change(step, ue, handover->target.tai);
    timer_start(step, &handover->timer, TIMER_HANDOVER);
    if (handover->leaves_sgw)
        sgw_change_begin(step, ue, (struct place){.tai = handover->target.tai}, false);
}

/* 4.3.11. An emergency call goes on with any operator. */
static bool admits(const struct step *step, const struct s10_message *request)
{
    for (size_t i = 0; i < request->context->pdn_count; i++)
        if (config_is_emergency_apn(step->config, request->context->pdns[i].apn.name))
            return true;
    return sharing_admits(step, request->target.tai.plmn);
}

/* Step 3 */
void target_relocation_request(struct step *step, struct mme_ue *ue,
                               const struct s10_message *request)
{
    const struct s10_context *context = request->context;

    if (!context || !context->has_next_hop ||
        !config_serves_tai(step->config, request->target.tai) || !admits(step, request)) {
        s10_answer(step, request, GTP_RELOCATION_FAILURE);
        return;
    }
    relocation_make_room(step, ue, &context->sgw);
    if (!context_import_security(step, context, ue) ||
        !context_import_sessions(step, context, ue)) {
        bearers_forget_all(ue);
        s10_answer(step, request, GTP_RELOCATION_FAILURE);
        return;
    }
    outcomes_supersede(step, ue);
    attempt_begin(step, PROCEDURE_S1_HANDOVER);
    ue->state = EMM_ARRIVING;
    ue->erabs = bearers_known_to_ue(ue);
    ue->handover = (struct handover){.peer = request->from,
                                     .target.tai = request->target.tai,
                                     .target.csg = csg_of_relocation(ue, request),
                                     .enb = request->target.enb,
                                     .cause = request->has_radio_cause
                                                  ? request->radio_cause
                                                  : S1AP_CAUSE_HANDOVER_DESIRABLE_FOR_RADIO_REASON,
                                     .container = step_keep(step, request->container),
                                     .indirect = !request->direct_forwarding};
    target_begin(step, ue);
}

/* The source may have made a modification that the UE has yet to accept. */
static struct bearer_qos qos_at_enb(const struct mme_bearer *bearer)
{
    return bearer->next_qos.qci && bearer->awaits_ue && !bearer->awaits_enb ? bearer->next_qos
                                                                            : bearer->qos;
}

static size_t list_erabs(struct mme_ue *ue, struct s1ap_erab *erabs)
{
    size_t count = 0;

    FOR_EACH (bearer, ue->bearers) {
        struct tunnel uplink = ue->handover.leaves_sgw
                                   ? ue->sgw_change.uplinks[bearer - ue->bearers].tunnel
                                   : bearer->sgw;

        if (bearer->ebi && ue->erabs & ebi_bit(bearer->ebi) && uplink.address.size &&
            !(bearer->state == BEARER_ACTIVATING && bearer->awaits_enb) &&
            !pdn_is_closing(ue, bearer->lbi))
            erabs[count++] =
                (struct s1ap_erab){.id = bearer->ebi, .qos = qos_at_enb(bearer), .tunnel = uplink};
    }
    return count;
}

/* First this MME, then each other of the pool: an eNodeB may be connected to only some. */
static uint64_t next_frontend(const struct step *step, struct handover *handover)
{
    if (!handover->choice++)
        return handover->first_frontend = step->origin.frontend;
    for (; handover->choice - 2U < step->pool->count; handover->choice++) {
        const struct pool_member *member = &step->pool->members[handover->choice - 2];

        if (member->has_enbs && member->incarnation != handover->first_frontend &&
            !step_frontend_is_dead(step, member->incarnation))
            return member->incarnation;
    }
    return 0;
}

/* Step 5 */
void target_request(struct step *step, struct mme_ue *ue)
{
    struct handover *handover = &ue->handover;
    struct s1ap_erab erabs[MAX_BEARERS];
    struct restriction_lists lists;
    size_t count = list_erabs(ue, erabs);
    uint64_t frontend = next_frontend(step, handover);

    if (!count || !frontend) {
        handover_fail(step, ue,
                      count ? S1AP_CAUSE_UNKNOWN_TARGET_ID : S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
        return;
    }
    handover->stage = HANDOVER_REQUESTING;
    handover->token = (uint32_t)step_random(step) | 1;
    handover->ue_ambr = bearers_ue_ambr(step, ue);

    struct s1ap_message request = {.type = S1AP_HANDOVER_REQUEST,
                                   .cause = handover->cause,
                                   .ue_ambr = handover->ue_ambr,
                                   .erabs = {erabs, count},
                                   .csg = handover->target.csg,
                                   .csg_membership = csg_handover_status(handover->target.csg),
                                   .container = handover->container,
                                   .security_capabilities = context_capabilities(ue),
                                   .restrictions =
                                       context_restrictions(step, ue, handover->target.tai, &lists),
                                   .next_hop = BYTES_OF(ue->access_keys.next_hop),
                                   .next_hop_count = ue->access_keys.chaining_count,
                                   .masked_imeisv = s1ap_mask_imeisv(ue->imeisv)};

    locating_fill_handover(ue, &request);
    tracing_fill(step, ue, &request);
    s1ap_open(step, frontend, handover->enb, handover->token, &request);
}

void target_opened(struct step *step, struct mme_ue *ue, const struct event_item *event)
{
    struct handover *handover = &ue->handover;

    if (handover->stage != HANDOVER_REQUESTING || handover->token != event->argument) {
        if (event->connection.frontend)
            s1ap_send_release(step, event->connection, S1AP_CAUSE_HANDOVER_CANCELLED);
    } else if (event->connection.frontend) {
        handover->target.connection = event->connection;
    } else {
        target_request(step, ue);
    }
}

/* Steps 5a and 6 */
static void acknowledged(struct step *step, struct mme_ue *ue, const struct s1ap_message *ack)
{
    struct handover *handover = &ue->handover;

    if (!handover_note_admitted(ue, ack)) {
        handover_fail(step, ue, S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
        return;
    }
    csg_correct(&handover->target.csg, ack->csg);
    handover->container = step_keep(step, ack->container);
    handover->stage = HANDOVER_TARGET_DETOURS;
    handover->has_target_detours =
        handover->leaves_sgw && handover_ask_for_detours(step, ue, &ue->sgw_change.sgw);
    if (!handover->has_target_detours)
        target_prepared(step, ue);
}

/* Step 7 */
void target_prepared(struct step *step, struct mme_ue *ue)
{
    struct handover *handover = &ue->handover;

    if (is_local(&handover->peer)) {
        source_prepared(step, ue);
        return;
    }
    s10_send(step, &(struct s10_message){.type = S10_FORWARD_RELOCATION_RESPONSE,
                                         .cause = GTP_ACCEPTED,
                                         .to = handover->peer,
                                         .container = handover->container,
                                         .sgw_changes = handover->leaves_sgw,
                                         .bearers = handover_detours(step, ue)});
    handover->stage = HANDOVER_EXECUTING;
    handover->container = (struct bytes){0};
    timer_start(step, &handover->timer, TIMER_HANDOVER);
}

/* Step 10 */
void target_pass_status(struct step *step, struct mme_ue *ue, struct bytes container)
{
    s1ap_send(step, ue->handover.target.connection,
              &(struct s1ap_message){.type = S1AP_MME_STATUS_TRANSFER, .container = container});
}

void target_status(struct step *step, struct mme_ue *ue, const struct s10_message *notification)
{
    bool is_expected = ue->state == EMM_ARRIVING && ue->handover.stage == HANDOVER_EXECUTING;

    if (is_expected)
        target_pass_status(step, ue, notification->container);
    /* If it comes after the UE, it is of no more use. */
    s10_answer(step, notification,
               is_expected || ue->state == EMM_REGISTERED ? GTP_ACCEPTED : GTP_CONTEXT_NOT_FOUND);
}

/* Steps 13 to 15 */
static void notified(struct step *step, struct mme_ue *ue, const struct s1ap_message *notify)
{
    struct handover *handover = &ue->handover;
    struct link link = {.connection = handover->target.connection,
                        .tai = notify->tai,
                        .ecgi = notify->ecgi,
                        .csg = handover->target.csg,
                        .local = offload_offer(step, notify)};
    bool is_new_here = ue->state == EMM_ARRIVING;

    if (is_new_here)
        s10_send(step, &(struct s10_message){.type = S10_RELOCATION_COMPLETE_NOTIFICATION,
                                             .to = handover->peer});

    struct leftovers *leftovers = leftovers_begin(step, ue);

    if (!handover->source_is_gone)
        leftovers->connection = ue->link.connection;
    leftovers->detours[0] = (struct left_detours){handover->has_source_detours, ue->sgw};
    leftovers->detours[1] = (struct left_detours){handover->has_target_detours, ue->sgw_change.sgw};
    ue->access = ACCESS_UP;
    ue->wants_contact = false;
    ue->access_keys.ue_lag = ue->access_keys.enb_lag = 0;
    ue->ue_ambr = handover->ue_ambr;
    handover_arrive(step, ue, &link);
    if (handover->leaves_sgw)
        sgw_change_commit(step, ue);
    ue->state = EMM_REGISTERED;
    bearers_switch(step, ue, is_new_here && !handover->leaves_sgw);
    /* What the target refused can be released only where the gateways have switched. */
    *handover = (struct handover){
        .stage = HANDOVER_SWITCHING, .is_acknowledged = true, .refused = handover->refused};
    step_count(step, &mme_s1_handovers);
    outcome_in_cell(step, ue, PROCEDURE_S1_HANDOVER);
}

void target_receive(struct step *step, struct mme_ue *ue, const struct event_item *event,
                    const struct s1ap_message *message)
{
    struct handover *handover = &ue->handover;

    handover->target.connection = event->connection;
    if (message->type == S1AP_HANDOVER_FAILURE) {
        handover->target.connection = (struct connection){0};
        handover_fail(step, ue, message->cause);
    } else if (message->type == S1AP_UE_CONTEXT_RELEASE_REQUEST) {
        handover_fail(step, ue, S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
    } else if (message->type == S1AP_HANDOVER_REQUEST_ACKNOWLEDGE &&
               handover->stage == HANDOVER_REQUESTING) {
        acknowledged(step, ue, message);
    } else if (message->type == S1AP_HANDOVER_NOTIFY && handover->stage == HANDOVER_EXECUTING) {
        notified(step, ue, message);
    }
}

/* 5.5.2.5.2 steps 3 to 6 */
void target_cancel(struct step *step, struct mme_ue *ue, const struct s10_message *request)
{
    bool is_expected = ue->state == EMM_ARRIVING && ue->handover.stage;

    s10_answer(step, request, is_expected ? GTP_ACCEPTED : GTP_CONTEXT_NOT_FOUND);
    if (is_expected)
        handover_fail(step, ue, S1AP_CAUSE_HANDOVER_CANCELLED);
}
