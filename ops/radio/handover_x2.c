/* X2 handover. The eNodeBs agree without a message; the core sees Path Switch (TS 36.413 8.4.4). */
#include "ops/radio/handover_private.h"

/* Every eNodeB has an MME in the same place. */
struct radio_s1 *x2_target_interface(const struct radio_connection *source,
                                     struct radio_enb *target)
{
    struct radio_s1 *s1 = &target->s1[source->s1 - source->enb->s1];

    return s1->ready && !s1->resetting ? s1 : NULL;
}

static bool copy_erab(struct radio_handover *handover, struct radio_erab *old)
{
    const struct radio_erab *new = handover_admit(
        handover, &(struct s1ap_erab){.id = old->id, .qos = old->qos, .tunnel = old->uplink});

    if (new) {
        struct s1ap_erab offer = erab_describe(new);

        erab_start_forwarding(old, &offer);
    }
    return new;
}

void x2_handover_start(struct radio_handover *handover)
{
    struct radio_connection *source = handover->source;
    struct radio_connection *target =
        connection_new(x2_target_interface(source, handover->target_enb));
    bool admitted = false;

    handover_open_target(handover, target);
    FOR_EACH (erab, source->erabs)
        admitted |= *erab && copy_erab(handover, *erab);
    if (!admitted) {
        handover->ue->handover_failure = S1AP_CAUSE_NO_RADIO_RESOURCES_IN_TARGET_CELL;
        connection_close(target);
        handover_end(handover, UE_REJECTED);
        return;
    }
    connection_copy_restrictions(target, source);
    target->trace = source->trace;
    target->reports_cells = source->reports_cells;
    target->capabilities = source->capabilities;
    if (handover->options.falsifies_capabilities)
        target->capabilities.encryption = 0;
    connection_derive_key(target, &source->keys);
    handover_execute(handover);
}

static void on_no_answer(void *owner)
{
    struct radio_handover *handover = owner;
    struct radio_connection *target = handover->target;

    handover_end(handover, UE_TIMED_OUT);
    connection_close(target);
}

void x2_handover_switch_path(struct radio_handover *handover)
{
    struct radio_connection *target = handover->target;
    struct s1ap_erab items[MAX_BEARERS];
    struct s1ap_message request = {.type = S1AP_PATH_SWITCH_REQUEST,
                                   .enb_ue_id = target->enb_ue_id,
                                   .has_enb_ue_id = true,
                                   .mme_ue_id = handover->source->mme_ue_id,
                                   .erabs.items = items,
                                   .tai = enb_tai_for(target->enb, handover->ue),
                                   .ecgi = enb_ecgi(target->enb),
                                   .csg = target->enb->csg,
                                   .local_network = target->enb->local_network,
                                   .security_capabilities = target->capabilities};

    FOR_EACH (erab, target->erabs)
        if (*erab)
            items[request.erabs.count++] = erab_describe(*erab);
    handover->stage = STAGE_SWITCHING;
    handover_wait(handover, HANDOVER_ANSWER_MS, on_no_answer);
    s1_send(target->s1, &request);
}

static struct radio_handover *switching(const struct radio_connection *connection)
{
    struct radio_handover *handover = connection->handover;

    return handover && handover->stage == STAGE_SWITCHING && handover->target == connection
               ? handover
               : NULL;
}

static void change_erabs(struct radio_connection *connection, const struct s1ap_message *answer)
{
    for (size_t i = 0; i < answer->uplink_erabs.count; i++) {
        const struct s1ap_erab *item = &answer->uplink_erabs.items[i];

        if (connection->erabs[item->id])
            erab_set_uplink(connection->erabs[item->id], item);
        else
            connection_violation(connection, VIOLATION_CONTENTS,
                                 "a new uplink for E-RAB %u, which was not switched", item->id);
    }
    for (size_t i = 0; i < answer->erabs.count; i++) {
        connection_free_erab(connection, answer->erabs.items[i].id);
        ue_lose_bearer(connection->ue, answer->erabs.items[i].id);
    }
}

void connection_on_path_switched(struct radio_connection *connection,
                                 const struct s1ap_message *message)
{
    struct radio_handover *handover = switching(connection);
    struct radio_ue *ue = connection->ue;

    if (!handover) {
        if (ue)
            ue_violation(ue, VIOLATION_UNEXPECTED,
                         "Path Switch Request Acknowledge with no request");
        return;
    }
    ue_check_next_hop(ue, message);
    connection_take_next_hop(connection, message);
    connection->csg_membership = message->csg_membership;
    if (message->has_security_capabilities && ue_check_access_security(ue, message))
        connection->capabilities = message->security_capabilities;
    if (message->has_ue_ambr)
        ue->ue_ambr = message->ue_ambr;
    connection_take_restrictions(connection, &message->restrictions);
    handover_drain(handover);
    change_erabs(connection, message);
    handover_check_drained(connection->handover);
}

void connection_on_path_switch_failure(struct radio_connection *connection,
                                       const struct s1ap_message *message)
{
    struct radio_handover *handover = switching(connection);

    if (handover) {
        handover->ue->handover_failure = message->cause;
        handover_end(handover, UE_REJECTED);
    } else if (connection->ue) {
        connection_violation(connection, VIOLATION_UNEXPECTED,
                             "Path Switch Request Failure with no request");
    }
    connection_close(connection);
}
