/*
 * S1 handover (TS 36.413 8.4.1 to 8.4.3, 8.4.5 to 8.4.7). No two source-to-target containers under
 * way are alike, so the target finds the handover by its container, and only if that is unchanged.
 */
#include "common/wire/s1ap/containers.h"
#include "ops/radio/handover_private.h"

enum { UNKNOWN_ENB_ID = 0xfffff, MAX_RRC_SIZE = 32 };

static uint64_t digest(struct bytes container)
{
    uint64_t sum = 1;

    for (size_t i = 0; i < container.size; i++)
        sum = hash_u64(sum + container.data[i]);
    return sum;
}

static struct radio_handover *in_stage(const struct radio_connection *connection,
                                       enum handover_stage stage)
{
    return connection->handover && connection->handover->stage == stage ? connection->handover
                                                                        : NULL;
}

/* The source */

static void on_cancel_ended(void *owner)
{
    struct radio_handover *handover = owner;

    handover_end(handover, handover->cancel_outcome);
}

void s1_handover_cancel(struct radio_handover *handover, enum s1ap_cause cause,
                        enum ue_outcome outcome)
{
    handover->stage = STAGE_CANCELLING;
    handover->cancel_outcome = outcome;
    handover_stay(handover);
    handover_wait(handover, HANDOVER_ANSWER_MS, on_cancel_ended);
    connection_send(handover->source,
                    &(struct s1ap_message){.type = S1AP_HANDOVER_CANCEL, .cause = cause});
}

static void cancel(struct radio_handover *handover)
{
    s1_handover_cancel(handover, S1AP_CAUSE_HANDOVER_CANCELLED, UE_ABORTED);
}

static void on_no_answer(void *handover)
{
    s1_handover_cancel(handover, S1AP_CAUSE_TS1_RELOC_PREP_EXPIRY, UE_TIMED_OUT);
}

static void write_request(const struct radio_handover *handover, struct writer *container)
{
    const struct radio_connection *source = handover->source;
    uint8_t buffer[MAX_RRC_SIZE];
    struct writer rrc = WRITER_OF(buffer);

    rrc_write_handover_preparation(&rrc, enb_physical_cell(source->enb),
                                   (uint16_t)radio_random(handover->radio));
    s1ap_write_source_to_target(
        container, written(&rrc),
        handover->options.forwarding == FORWARD_NOTHING ? 0 : connection_erab_set(source),
        enb_ecgi(source->enb), enb_ecgi(handover->target_enb));
}

void s1_handover_start(struct radio_handover *handover)
{
    uint8_t buffer[MAX_CONTAINER_SIZE];
    struct writer container;
    struct s1ap_message required = {.type = S1AP_HANDOVER_REQUIRED,
                                    .cause = S1AP_CAUSE_HANDOVER_DESIRABLE_FOR_RADIO_REASON,
                                    .target = {enb_as_target(handover->target_enb).enb,
                                               enb_tai_for(handover->target_enb, handover->ue)},
                                    .csg = handover->target_enb->csg,
                                    .direct_forwarding =
                                        handover->options.forwarding == FORWARD_DIRECTLY};

    do {
        container = WRITER_OF(buffer);
        write_request(handover, &container);
        handover->request_digest = digest(written(&container));
    } while (map_get(&handover->radio->handovers, handover->request_digest));
    map_put(&handover->radio->handovers, handover->request_digest, handover);
    required.container = written(&container);
    if (handover->options.names_unknown_target)
        required.target.enb.id = UNKNOWN_ENB_ID;
    handover_wait(handover, HANDOVER_ANSWER_MS, on_no_answer);
    connection_send(handover->source, &required);
    if (handover->options.cancel == CANCEL_AT_ONCE)
        cancel(handover);
}

static void send_status(struct radio_handover *handover)
{
    uint8_t buffer[MAX_CONTAINER_SIZE];
    struct writer container = WRITER_OF(buffer);
    struct s1ap_pdcp_status items[MAX_BEARERS];
    size_t count = 0;

    FOR_EACH (bearer, handover->ue->bearers)
        if (*bearer && handover->target->erabs[(*bearer)->ebi])
            items[count++] =
                (struct s1ap_pdcp_status){(*bearer)->ebi, (uint32_t)(*bearer)->packets_sent,
                                          (uint32_t)(*bearer)->packets_received};
    if (!count)
        return;
    s1ap_write_status(&container, items, count);
    handover->status_digest = digest(written(&container));
    handover->awaits_status = true;
    connection_send(handover->source, &(struct s1ap_message){.type = S1AP_ENB_STATUS_TRANSFER,
                                                             .container = written(&container)});
}

static void start_forwarding(struct radio_handover *handover, const struct s1ap_message *command)
{
    for (size_t i = 0; i < command->erabs.count; i++) {
        const struct s1ap_erab *item = &command->erabs.items[i];

        if (!handover->target->erabs[item->id] || handover->options.forwarding == FORWARD_NOTHING)
            ue_violation(handover->ue, VIOLATION_CONTENTS,
                         "forwarding for E-RAB %u, which the target has not offered", item->id);
        else if (handover->source->erabs[item->id])
            erab_start_forwarding(handover->source->erabs[item->id], item);
    }
}

/* One that crosses Handover Cancel is ignored (8.4.1.3). */
void connection_on_handover_command(struct radio_connection *connection,
                                    const struct s1ap_message *message)
{
    struct radio_handover *handover = in_stage(connection, STAGE_PREPARING);

    if (!handover)
        return;

    bool is_intact = digest(message->container) == handover->command_digest;

    if (!is_intact)
        connection_violation(connection, VIOLATION_CONTENTS,
                             "Handover Command without the target's container");
    if (!is_intact || !handover->target || connection->release_cause || handover->options.cancel) {
        cancel(handover);
        return;
    }
    start_forwarding(handover, message);
    handover_execute(handover);
    if (!handover->options.omits_status)
        send_status(handover);
}

void connection_on_preparation_failure(struct radio_connection *connection,
                                       const struct s1ap_message *message)
{
    struct radio_handover *handover = in_stage(connection, STAGE_PREPARING);

    if (!handover)
        return;
    handover->ue->handover_failure = message->cause;
    handover_end(handover, UE_REJECTED);
}

void connection_on_cancel_acknowledge(struct radio_connection *connection,
                                      const struct s1ap_message *message)
{
    (void)message;
    connection->enb->count.cancels_acknowledged++;
    if (in_stage(connection, STAGE_CANCELLING))
        on_cancel_ended(connection->handover);
}

/* The target */

static void refuse_request(struct radio_s1 *s1, const struct s1ap_message *request,
                           enum s1ap_cause cause)
{
    s1_send(s1, &(struct s1ap_message){.type = S1AP_HANDOVER_FAILURE,
                                       .has_mme_ue_id = true,
                                       .mme_ue_id = request->mme_ue_id,
                                       .cause = cause});
}

static void admit_erabs(struct radio_handover *handover, const struct s1ap_message *request,
                        struct erab_results *results)
{
    unsigned seen = 0;

    for (size_t i = 0; i < request->erabs.count; i++) {
        const struct s1ap_erab *item = &request->erabs.items[i];

        if (!connection_check_erab_id(handover->target, request, item->id, &seen))
            continue;

        const struct radio_erab *erab = handover_admit(handover, item);

        if (erab)
            results->done[results->done_count++] = erab_describe(erab);
        else
            results->failed[results->failed_count++] = (struct s1ap_erab){
                .id = item->id, .cause = S1AP_CAUSE_RADIO_RESOURCES_NOT_AVAILABLE};
    }
}

static void acknowledge(struct radio_handover *handover, const struct erab_results *results)
{
    struct radio_connection *target = handover->target;
    uint8_t rrc_buffer[MAX_RRC_SIZE];
    uint8_t buffer[MAX_CONTAINER_SIZE];
    struct writer rrc = WRITER_OF(rrc_buffer);
    struct writer container = WRITER_OF(buffer);

    rrc_write_handover_command(&rrc, enb_physical_cell(target->enb), (uint16_t)target->enb_ue_id,
                               target->keys.count);
    s1ap_write_target_to_source(&container, written(&rrc));
    handover->command_digest = digest(written(&container));
    connection_send(target,
                    &(struct s1ap_message){.type = S1AP_HANDOVER_REQUEST_ACKNOWLEDGE,
                                           .csg = target->enb->csg,
                                           .erabs = {results->done, results->done_count},
                                           .failed_erabs = {results->failed, results->failed_count},
                                           .container = written(&container)});
}

static void take_context(struct radio_handover *handover, const struct s1ap_message *request)
{
    struct radio_connection *target = handover->target;

    if (handover->target_enb != target->enb)
        ue_violation(handover->ue, VIOLATION_UNEXPECTED,
                     "Handover Request at eNodeB %u, which is not the target", target->enb->id);
    ue_check_access_security(handover->ue, request);
    handover->ue_ambr = request->ue_ambr;
    target->capabilities = request->security_capabilities;
    target->trace = request->trace;
    target->reports_cells = request->location_request == S1AP_REPORT_CELL_CHANGES;
    target->csg_membership = request->csg_membership;
    connection_take_restrictions(target, &request->restrictions);
    connection_take_next_hop(target, request);
    connection_derive_key(target, &target->keys);
}

struct radio_connection *s1_on_handover_request(struct radio_s1 *s1,
                                                const struct s1ap_message *request)
{
    struct radio_handover *handover =
        map_get(&s1->enb->radio->handovers, digest(request->container));
    struct erab_results results = {0};

    if (!handover || handover->target) {
        refuse_request(s1, request, S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
        return NULL;
    }

    struct radio_connection *target = connection_new(s1);

    handover_open_target(handover, target);
    if (connection_adopt_mme_id(target, request->mme_ue_id))
        admit_erabs(handover, request, &results);
    else
        enb_violation(s1->enb, VIOLATION_S1AP_IDS,
                      "Handover Request with MME UE id %u, which is in use", request->mme_ue_id);
    if (!results.done_count) {
        connection_close(target);
        refuse_request(s1, request, S1AP_CAUSE_NO_RADIO_RESOURCES_IN_TARGET_CELL);
        return NULL;
    }
    take_context(handover, request);
    if (handover->options.cancel == CANCEL_UNANSWERED && handover->stage == STAGE_PREPARING)
        cancel(handover);
    else
        acknowledge(handover, &results);
    return target;
}

void connection_on_status_transfer(struct radio_connection *connection,
                                   const struct s1ap_message *message)
{
    struct radio_handover *handover = in_stage(connection, STAGE_EXECUTING);

    if (!handover)
        return;
    if (connection != handover->target || digest(message->container) != handover->status_digest)
        connection_violation(connection, VIOLATION_CONTENTS,
                             "a status that is not the source's, or not at the target");
    handover->ue->count.status_transfers++;
    handover->awaits_status = false;
    handover_try_arrival(handover);
}

void s1_handover_notify(struct radio_handover *handover)
{
    connection_send_with_location(handover->target,
                                  &(struct s1ap_message){.type = S1AP_HANDOVER_NOTIFY});
    handover_drain(handover);
}
