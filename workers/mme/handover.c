/*
 * What all handovers have in common (TS 23.401 5.5.1). Until the UE has arrived, all that concerns
 * the target lies in `ue->handover` and `ue->sgw_change`, so a handover is undone by dropping
 * those.
 */
#include "workers/mme/emergency.h"
#include "workers/mme/location_reporting.h"
#include "workers/mme/mobility.h"
#include "workers/mme/offload.h"
#include "workers/mme/sharing.h"

static struct moving_bearer *slot_of(struct mme_ue *ue, unsigned ebi)
{
    if (ebi < EBI_FIRST || ebi > EBI_LAST)
        return NULL;
    ue->handover.bearers[ebi - EBI_FIRST].ebi = (uint8_t)ebi;
    return &ue->handover.bearers[ebi - EBI_FIRST];
}

bool handover_note_admitted(struct mme_ue *ue, const struct s1ap_message *message)
{
    bool has_default = false;

    for (size_t i = 0; i < message->erabs.count; i++) {
        const struct s1ap_erab *erab = &message->erabs.items[i];
        const struct mme_bearer *bearer = bearer_of(ue, erab->id);
        struct moving_bearer *slot = slot_of(ue, erab->id);

        ue->handover.admitted |= ebi_bit(erab->id);
        if (!slot)
            continue;
        slot->enb = erab->tunnel;
        slot->forward_downlink = erab->downlink_forwarding;
        slot->forward_uplink = erab->uplink_forwarding;
        has_default |= bearer && is_default(bearer) && ue->erabs & ebi_bit(erab->id) &&
                       !pdn_is_closing(ue, erab->id);
    }
    return has_default;
}

/* What the source has not answered is signalled again, at the target. */
static void move_bearer(struct mme_ue *ue, struct mme_bearer *bearer)
{
    bool is_admitted = ue->handover.admitted & ue->erabs & ebi_bit(bearer->ebi);

    bearer->enb =
        is_admitted ? ue->handover.bearers[bearer->ebi - EBI_FIRST].enb : (struct tunnel){0};
    if (bearer->awaits_enb && bearer->state == BEARER_ACTIVATING && is_admitted)
        bearer->awaits_enb = false;
    else if (bearer->awaits_enb)
        procedure_rewind(ue, bearer);
}

void handover_arrive(struct step *step, struct mme_ue *ue, const struct link *link)
{
    struct link arrived = *link;
    uint16_t was_activating = 0;

    arrived.priority = ue->link.priority;
    sharing_arrive(step, ue, link->tai.plmn);
    /* 4.3.12.3: no restriction has held it back, and it makes no update within its TAI list. */
    ue->profile_changed |= ue->located && emergency_in_use(ue) && !ue->emergency.attached;
    if (vets_own_connection(ue))
        ue->vetting.link = arrived;
    ue->link = arrived;
    ue->csg = (struct csg_watch){0};
    timer_stop(&ue->pause_timer);
    rebalancing_arrive(ue);
    offload_moved(ue);
    locating_change_enb(ue, true);
    tracing_change_enb(ue, true);
    FOR_EACH (bearer, ue->bearers) {
        if (bearer->state == BEARER_ACTIVATING && bearer->awaits_enb)
            was_activating |= ebi_bit(bearer->ebi);
        if (bearer->ebi)
            move_bearer(ue, bearer);
    }
    ue->handover.refused = ue->erabs & ~ue->handover.admitted;
    ue->erabs &= ue->handover.admitted;
    ue->stale_erabs = ue->handover.admitted & ~ue->erabs;
    FOR_EACH (bearer, ue->bearers)
        if (bearer->ebi && was_activating & ue->erabs & ebi_bit(bearer->ebi))
            procedure_check_done(step, ue, bearer);
}

/* 5.5.1.1.2 step 2. The UE has dropped them, with their radio bearers. */
void handover_drop_refused(struct step *step, struct mme_ue *ue)
{
    FOR_EACH (bearer, ue->bearers)
        if (bearer->ebi && is_default(bearer) && ue->handover.refused & ebi_bit(bearer->ebi))
            bearer_drop(step, ue, bearer, GTP_NO_RESOURCES);
    FOR_EACH (bearer, ue->bearers)
        if (bearer->ebi && ue->handover.refused & ebi_bit(bearer->ebi))
            bearer_drop(step, ue, bearer, GTP_NO_RESOURCES);
}

struct gtp_bearers handover_detours(struct step *step, const struct mme_ue *ue)
{
    struct gtp_bearers detours = gtp_bearers_new(step);

    FOR_EACH (slot, ue->handover.bearers)
        if (slot->ebi)
            detours.items[detours.count++] =
                (struct gtp_bearer){.ebi = slot->ebi,
                                    .forward_downlink = slot->forward_downlink,
                                    .forward_uplink = slot->forward_uplink};
    return detours;
}

void handover_take_detours(struct mme_ue *ue, struct gtp_bearers detours)
{
    FOR_EACH (slot, ue->handover.bearers)
        slot->forward_downlink = slot->forward_uplink = (struct tunnel){0};
    for (const struct gtp_bearer *item = detours.items;
         detours.count && item < detours.items + detours.count; item++) {
        struct moving_bearer *slot = slot_of(ue, item->ebi);

        if (slot) {
            slot->forward_downlink = item->forward_downlink;
            slot->forward_uplink = item->forward_uplink;
        }
    }
}

bool handover_ask_for_detours(struct step *step, struct mme_ue *ue, const struct tunnel *sgw)
{
    struct gtp_bearers all = handover_detours(step, ue);
    struct gtp_message request = {.type = GTP_CREATE_FORWARDING_REQUEST,
                                  .to = *sgw,
                                  .relocates = ue->handover.stage == HANDOVER_SOURCE_DETOURS &&
                                               ue->handover.leaves_sgw,
                                  .bearers = {all.items, 0}};

    for (size_t i = 0; ue->handover.indirect && i < all.count; i++)
        if (all.items[i].forward_downlink.address.size || all.items[i].forward_uplink.address.size)
            request.bearers.items[request.bearers.count++] = all.items[i];
    if (request.bearers.count)
        gtp_send(step, S11_TO_SGW, &request);
    return request.bearers.count > 0;
}

/* 5.5.1.2.2 steps 6a and 8a. Where the S-GW refuses, the handover goes on with no forwarding. */
void handover_detours_made(struct step *step, struct mme_ue *ue, const struct gtp_message *response)
{
    struct handover *handover = &ue->handover;
    bool at_target = handover->stage == HANDOVER_TARGET_DETOURS;

    if ((!at_target && handover->stage != HANDOVER_SOURCE_DETOURS) ||
        !same_node(&response->from, at_target ? &ue->sgw_change.sgw : &ue->sgw))
        return;
    handover_take_detours(ue, gtp_accepted(response->cause) ? response->bearers
                                                            : (struct gtp_bearers){0});
    if (at_target)
        target_prepared(step, ue);
    else
        source_command(step, ue);
}

static void delete_detours(struct step *step, const struct tunnel *sgw)
{
    gtp_send(step, S11_TO_SGW,
             &(struct gtp_message){.type = GTP_DELETE_FORWARDING_REQUEST, .to = *sgw});
}

static void finish_switching(struct step *step, struct mme_ue *ue)
{
    handover_drop_refused(step, ue);
    ue->handover = (struct handover){0};
}

/* 5.5.1.2.3 and 5.5.2.5 */
void handover_abort(struct step *step, struct mme_ue *ue, enum s1ap_cause cause)
{
    if (!ue->handover.stage)
        return;

    struct handover handover = ue->handover;

    if (handover.stage == HANDOVER_SWITCHING) {
        finish_switching(step, ue);
        return;
    }
    ue->handover = (struct handover){0};
    if (handover.target.connection.frontend)
        s1ap_send_release(step, handover.target.connection, cause);
    if (handover.has_source_detours)
        delete_detours(step, &ue->sgw);
    if (handover.has_target_detours)
        delete_detours(step, &ue->sgw_change.sgw);
    if (!ue->sgw_change.switches_path)
        sgw_change_abort(step, ue);
    if (ue->state == EMM_ARRIVING) {
        bearers_forget_all(ue);
        ue->state = EMM_DEREGISTERED;
    } else if (!is_local(&handover.peer) && handover.stage != HANDOVER_OFFERED) {
        s10_send(step, &(struct s10_message){.type = S10_RELOCATION_CANCEL_REQUEST,
                                             .to = handover.peer,
                                             .imsi = step->subject});
    }
    if (handover.source_is_gone)
        mme_lose_connection(step, ue, ue->link.connection);
}

void moves_abort(struct step *step, struct mme_ue *ue)
{
    if (awaits_path_switch(ue))
        path_switch_fail(step, ue);
    handover_fail(step, ue, S1AP_CAUSE_DETACH);
    sgw_change_abort(step, ue);
    ue->tau_stage = NO_TAU;
    ue->tau_request = (struct bytes){0};
}

bool handover_survives_loss(struct step *step, struct mme_ue *ue, struct connection connection)
{
    struct handover *handover = &ue->handover;

    if (connection_equal(connection, ue->leftovers.connection))
        ue->leftovers.connection = (struct connection){0};
    if (connection_equal(connection, handover->target.connection)) {
        handover->target.connection = (struct connection){0};
        handover_fail(step, ue, S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
    }
    /* The UE has its command, and may be at the target already. */
    if (handover->stage == HANDOVER_EXECUTING && connection_equal(connection, ue->link.connection))
        handover->source_is_gone = true;
    return handover->source_is_gone && connection_equal(connection, ue->link.connection);
}

void handover_advance(struct step *step, struct mme_ue *ue)
{
    if (ue->sgw_change.stage == SGW_CREATING)
        return;
    if (ue->handover.stage == HANDOVER_CREATING)
        target_request(step, ue);
    if (ue->handover.stage != HANDOVER_SWITCHING || ue->modifying)
        return;
    if (ue->handover.is_acknowledged)
        finish_switching(step, ue);
    else
        path_switch_advance(step, ue);
}

void handover_expire(struct step *step, struct mme_ue *ue)
{
    step_note(step, LOG_INFO, "the move to another eNodeB or MME has timed out");
    blame(step, REASON_HANDOVER_TIMEOUT, 0);
    handover_fail(step, ue, S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
}
