/*
 * UE contexts (TS 36.413 8.3.1, 8.3.4) and their E-RABs (8.2). The eNodeB answers the MME first and
 * then hands the UE the NAS PDUs of the E-RABs that succeeded, so the NAS answers follow its own.
 */
#include "ops/radio/internal.h"

/* S1AP_CAUSE_NONE, or why not. */
typedef enum s1ap_cause erab_action(struct radio_connection *connection,
                                    const struct s1ap_erab *item);

static enum s1ap_cause admit(struct radio_connection *connection, const struct s1ap_erab *item)
{
    const struct bearer_qos *qos = &item->qos;

    if (qos->guaranteed.uplink > qos->maximum.uplink ||
        qos->guaranteed.downlink > qos->maximum.downlink) {
        connection_violation(connection, VIOLATION_CONTENTS,
                             "E-RAB %u is guaranteed more than its maximum rate", item->id);
        return S1AP_CAUSE_INVALID_QOS_COMBINATION;
    }
    if (connection->leaving) /* 8.4.1.2 */
        return connection->leaving;
    if (!connection->ue)
        return S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST;
    if (connection->ue->faults.fail_erabs >> item->id & 1)
        return S1AP_CAUSE_RADIO_RESOURCES_NOT_AVAILABLE;
    return S1AP_CAUSE_NONE;
}

static enum s1ap_cause set_up(struct radio_connection *connection, const struct s1ap_erab *item)
{
    enum s1ap_cause cause = admit(connection, item);

    if (cause)
        return cause;
    if (connection->erabs[item->id])
        return S1AP_CAUSE_MULTIPLE_ERAB_ID_INSTANCES;
    connection_add_erab(connection, item);
    return S1AP_CAUSE_NONE;
}

static enum s1ap_cause add(struct radio_connection *connection, const struct s1ap_erab *item)
{
    return connection->has_context ? set_up(connection, item)
                                   : S1AP_CAUSE_NOT_COMPATIBLE_WITH_STATE;
}

static enum s1ap_cause modify(struct radio_connection *connection, const struct s1ap_erab *item)
{
    struct radio_erab *erab = connection->erabs[item->id];
    enum s1ap_cause cause = erab ? admit(connection, item) : S1AP_CAUSE_UNKNOWN_ERAB_ID;

    if (erab && !cause && item->tunnel.address.size)
        erab_set_uplink(erab, item);
    else if (erab && !cause)
        erab->qos = item->qos;
    return cause;
}

static enum s1ap_cause release(struct radio_connection *connection, const struct s1ap_erab *item)
{
    if (connection->leaving)
        return connection->leaving;
    if (!connection->erabs[item->id])
        return S1AP_CAUSE_UNKNOWN_ERAB_ID;
    connection_free_erab(connection, item->id);
    return S1AP_CAUSE_NONE;
}

bool connection_check_erab_id(struct radio_connection *connection,
                              const struct s1ap_message *request, uint8_t id, unsigned *seen)
{
    bool is_valid = id >= EBI_FIRST && !(*seen >> id & 1);

    if (!is_valid)
        connection_violation(connection, VIOLATION_CONTENTS,
                             "%s with E-RAB %u, which is reserved or repeated",
                             s1ap_type_name(request->type), id);
    *seen |= 1U << id;
    return is_valid;
}

static void apply(struct radio_connection *connection, const struct s1ap_message *request,
                  erab_action *action, struct erab_results *results)
{
    const char *name = s1ap_type_name(request->type);
    unsigned seen = 0;

    results->done_count = results->failed_count = 0;
    if (!request->erabs.count)
        connection_violation(connection, VIOLATION_CONTENTS, "%s with no E-RAB", name);
    if (request->has_ue_ambr && connection->ue)
        connection->ue->ue_ambr = request->ue_ambr;
    for (size_t i = 0; i < request->erabs.count; i++) {
        struct s1ap_erab item = request->erabs.items[i];

        if (!connection_check_erab_id(connection, request, item.id, &seen))
            continue;
        item.cause = action(connection, &item);
        /* 8.2.2.2: with Transport Information, the NAS-PDU is ignored. */
        if (request->type == S1AP_ERAB_MODIFY_REQUEST && item.tunnel.address.size)
            item.nas = (struct bytes){0};
        item.also_ipv6.size = 0;
        if (connection->erabs[item.id])
            item.tunnel =
                (struct tunnel){connection->enb->radio->address, connection->erabs[item.id]->teid};
        if (item.cause)
            results->failed[results->failed_count++] = item;
        else
            results->done[results->done_count++] = item;
    }
}

static void respond(struct radio_connection *connection, enum s1ap_type type,
                    const struct erab_results *results)
{
    connection_send(connection, &(struct s1ap_message){
                                    .type = type,
                                    .erabs = {results->done, results->done_count},
                                    .failed_erabs = {results->failed, results->failed_count}});
}

static void deliver_nas(struct radio_connection *connection, const struct erab_results *results)
{
    for (size_t i = 0; i < results->done_count; i++)
        if (connection->ue && results->done[i].nas.size)
            ue_receive_nas(connection->ue, results->done[i].nas);
}

static enum s1ap_cause check_context_setup(struct radio_connection *connection,
                                           const struct s1ap_message *request)
{
    struct radio_ue *ue = connection->ue;

    if (connection->has_context) {
        connection_violation(connection, VIOLATION_UNEXPECTED, "a second Initial Context Setup");
        return S1AP_CAUSE_NOT_COMPATIBLE_WITH_STATE;
    }
    if (!ue)
        return S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST;
    ue->count.context_setups++;
    if (!ue->imsi || !ue_check_access_security(ue, request) ||
        fault_strikes(&ue->faults.fail_context_setups))
        return S1AP_CAUSE_FAILURE_IN_RADIO_INTERFACE_PROCEDURE;
    return S1AP_CAUSE_NONE;
}

/* 8.9 */
static void exchange_radio_capability(struct radio_ue *ue, struct bytes from_mme)
{
    struct bytes own = ue->settings.radio_capability;

    if (from_mme.size && !bytes_equal(from_mme, own))
        ue_violation(ue, VIOLATION_CAPABILITIES, "a radio capability that is not the UE's");
    if (from_mme.size || !own.size)
        return;
    ue->count.capability_uploads++;
    connection_send(ue->connection,
                    &(struct s1ap_message){.type = S1AP_UE_CAPABILITY_INFO_INDICATION,
                                           .radio_capability = own,
                                           .paging_capability = ue->settings.paging_capability});
}

void connection_on_context_setup(struct radio_connection *connection,
                                 const struct s1ap_message *message)
{
    struct erab_results results;
    enum s1ap_cause cause = check_context_setup(connection, message);

    if (!cause) {
        apply(connection, message, set_up, &results);
        if (!results.done_count)
            cause = results.failed_count ? results.failed[0].cause : S1AP_CAUSE_SEMANTIC_ERROR;
    }
    if (cause) {
        connection_send(
            connection,
            &(struct s1ap_message){.type = S1AP_INITIAL_CONTEXT_SETUP_FAILURE, .cause = cause});
        return;
    }
    connection->has_context = true;
    connection->trace = message->trace;
    connection->capabilities = message->security_capabilities;
    connection->csg_membership = message->csg_membership;
    connection_take_restrictions(connection, &message->restrictions);
    connection->ue->subscriber_profile = message->subscriber_profile;
    exchange_radio_capability(connection->ue, message->radio_capability);
    respond(connection, S1AP_INITIAL_CONTEXT_SETUP_RESPONSE, &results);
    ue_radio_bearers_established(connection->ue);
    deliver_nas(connection, &results);
    ue_fall_back(connection->ue, message);
}

void connection_on_context_modification(struct radio_connection *connection,
                                        const struct s1ap_message *message)
{
    struct radio_ue *ue = connection->ue;
    struct s1ap_message answer = {.type = S1AP_UE_CONTEXT_MODIFICATION_RESPONSE};

    if (ue && connection->has_context && !connection->leaving &&
        ue_check_access_security(ue, message)) {
        ue->count.context_modifications++;
        if (message->csg_membership)
            connection->csg_membership = message->csg_membership;
        if (message->subscriber_profile)
            ue->subscriber_profile = message->subscriber_profile;
        if (message->has_ue_ambr)
            ue->ue_ambr = message->ue_ambr;
    } else {
        answer.type = S1AP_UE_CONTEXT_MODIFICATION_FAILURE;
        answer.cause = connection->leaving ? connection->leaving
                                           : S1AP_CAUSE_FAILURE_IN_RADIO_INTERFACE_PROCEDURE;
    }
    connection_send(connection, &answer);
    if (answer.type == S1AP_UE_CONTEXT_MODIFICATION_RESPONSE)
        ue_fall_back(ue, message);
}

void connection_on_erab_setup(struct radio_connection *connection,
                              const struct s1ap_message *message)
{
    struct erab_results results;

    apply(connection, message, add, &results);
    respond(connection, S1AP_ERAB_SETUP_RESPONSE, &results);
    deliver_nas(connection, &results);
}

void connection_on_erab_modify(struct radio_connection *connection,
                               const struct s1ap_message *message)
{
    struct erab_results results;

    apply(connection, message, modify, &results);
    respond(connection, S1AP_ERAB_MODIFY_RESPONSE, &results);
    deliver_nas(connection, &results);
}

void connection_on_erab_release(struct radio_connection *connection,
                                const struct s1ap_message *message)
{
    struct erab_results results;

    apply(connection, message, release, &results);
    respond(connection, S1AP_ERAB_RELEASE_RESPONSE, &results);
    if (connection->ue && !connection->leaving && message->nas.size)
        ue_receive_nas(connection->ue, message->nas);
    for (size_t i = 0; i < results.done_count && connection->ue; i++)
        ue_lose_bearer(connection->ue, results.done[i].id);
}

bool enb_release_erab(struct radio_ue *ue, uint8_t ebi, enum s1ap_cause cause)
{
    struct s1ap_erab item = {.id = ebi, .cause = cause};

    if (!ue_erab(ue, ebi) || ue->handover)
        return false;
    connection_free_erab(ue->connection, ebi);
    connection_send(ue->connection, &(struct s1ap_message){.type = S1AP_ERAB_RELEASE_INDICATION,
                                                           .erabs = {&item, 1}});
    ue_lose_bearer(ue, ebi);
    return true;
}
