/* Which plain NAS message goes where, and when (TS 24.301 4.4.4.2 and 7). */
#include "ops/radio/ue_private.h"

#define DURING(procedure) (1U << (procedure))

static void on_emm_status(struct radio_ue *ue, const struct emm_message *message)
{
    ue->emm_cause = message->cause;
    ue->count.statuses++;
}

static const struct emm_row {
    emm_handler *handle;
    enum emm_type type;
    bool may_be_plain;
    unsigned ignored; /* the procedures that win a collision with it */
} emm_rows[] = {
    {ue_on_identity_request, EMM_IDENTITY_REQUEST, true, 0},
    {ue_on_authentication_request, EMM_AUTHENTICATION_REQUEST, true, 0},
    {ue_on_authentication_reject, EMM_AUTHENTICATION_REJECT, true, 0},
    {ue_on_attach_accept, EMM_ATTACH_ACCEPT, false, DURING(UE_DETACH)},
    {ue_on_reject, EMM_ATTACH_REJECT, true, ~DURING(UE_ATTACH)},
    {ue_on_detach_accept, EMM_DETACH_ACCEPT, true, ~DURING(UE_DETACH)},
    {ue_on_network_detach, EMM_NETWORK_DETACH_REQUEST, false, 0},
    {ue_on_update_accept, EMM_TAU_ACCEPT, false, DURING(UE_DETACH)},
    {ue_on_reject, EMM_TAU_REJECT, true, ~DURING(UE_TRACKING_AREA_UPDATE)},
    {ue_on_reject, EMM_SERVICE_REJECT, true, ~DURING(UE_SERVICE_REQUEST)},
    {ue_on_guti_reallocation, EMM_GUTI_REALLOCATION_COMMAND, false,
     DURING(UE_DETACH) | DURING(UE_TRACKING_AREA_UPDATE)},
    {ue_on_information, EMM_INFORMATION, false, DURING(UE_DETACH)},
    {on_emm_status, EMM_STATUS, false, DURING(UE_DETACH)},
    {ue_on_call, EMM_CS_SERVICE_NOTIFICATION, false, DURING(UE_DETACH)},
    {ue_on_sms, EMM_DOWNLINK_NAS_TRANSPORT, false, 0},
};

static const struct {
    esm_handler *handle;
    enum esm_type type;
} esm_rows[] = {
    {ue_on_default_bearer, ESM_ACTIVATE_DEFAULT_BEARER_REQUEST},
    {ue_on_dedicated_bearer, ESM_ACTIVATE_DEDICATED_BEARER_REQUEST},
    {ue_on_modify_bearer, ESM_MODIFY_BEARER_REQUEST},
    {ue_on_deactivate_bearer, ESM_DEACTIVATE_BEARER_REQUEST},
    {ue_on_transaction_reject, ESM_PDN_CONNECTIVITY_REJECT},
    {ue_on_transaction_reject, ESM_PDN_DISCONNECT_REJECT},
    {ue_on_transaction_reject, ESM_RESOURCE_ALLOCATION_REJECT},
    {ue_on_transaction_reject, ESM_RESOURCE_MODIFICATION_REJECT},
    {ue_on_information_request, ESM_INFORMATION_REQUEST},
    {ue_on_esm_status, ESM_STATUS},
};

bool ue_ignore(struct radio_ue *ue, unsigned type, uint8_t times)
{
    FOR_EACH (slot, ue->faults.ignored)
        if (slot->type == type)
            slot->times = 0;
    FOR_EACH (slot, ue->faults.ignored) {
        if (!slot->times) {
            slot->type = (uint16_t)type;
            slot->times = times;
            return true;
        }
    }
    return false;
}

bool ue_overlooks(struct radio_ue *ue, unsigned type)
{
    ue->last_message = (uint16_t)type;
    FOR_EACH (slot, ue->faults.ignored) {
        if (slot->type == type && fault_strikes(&slot->times)) {
            ue->count.ignored++;
            return true;
        }
    }
    return false;
}

static bool accepts_plain(struct radio_ue *ue, const struct emm_row *row,
                          const struct emm_message *message)
{
    bool listed =
        row && row->may_be_plain && message->cause != EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG &&
        (message->type != EMM_IDENTITY_REQUEST || message->identity_type == IDENTITY_IMSI);

    if (!listed || ue->private->exchange == EXCHANGE_SECURE)
        ue_violation(ue, VIOLATION_UNPROTECTED, "%s without integrity protection",
                     emm_type_name(message->type));
    return listed && ue->private->exchange == EXCHANGE_OPEN;
}

static void send_emm_status(struct radio_ue *ue, uint8_t cause)
{
    ue_send_emm(ue, &(struct emm_message){.type = EMM_STATUS, .cause = cause});
}

static void dispatch_emm(struct radio_ue *ue, struct bytes plain, bool verified)
{
    struct emm_message message;
    const struct emm_row *row = NULL;

    if (!emm_decode(plain, NAS_DOWNLINK, &message)) {
        ue_violation(ue, VIOLATION_UNDECODABLE, "undecodable EMM message 0x%x", message.type);
        if (verified && message.refusal)
            send_emm_status(ue, message.refusal);
        return;
    }
    FOR_EACH (candidate, emm_rows)
        if (candidate->type == message.type)
            row = candidate;
    if ((!verified && !accepts_plain(ue, row, &message)) || ue_overlooks(ue, message.type))
        return;
    if (message.type == EMM_SECURITY_MODE_COMMAND)
        ue_violation(ue, VIOLATION_UNPROTECTED, "Security Mode Command under the wrong header");
    else if (!row)
        send_emm_status(ue, EMM_CAUSE_UNKNOWN_MESSAGE_TYPE);
    else if (!(row->ignored & DURING(ue->procedure)))
        row->handle(ue, &message);
}

static void dispatch_esm(struct radio_ue *ue, struct bytes plain)
{
    struct esm_message message;
    uint8_t cause = ESM_CAUSE_UNKNOWN_MESSAGE_TYPE;

    if (esm_decode(plain, NAS_DOWNLINK, &message)) {
        if (ue_overlooks(ue, message.type) || ue->procedure == UE_DETACH ||
            (!ue->registered && ue->procedure != UE_ATTACH))
            return;
        ue_follow_t3396(ue, &message);
        FOR_EACH (row, esm_rows) {
            if (row->type == message.type) {
                row->handle(ue, &message);
                return;
            }
        }
    } else {
        ue_violation(ue, VIOLATION_UNDECODABLE, "undecodable ESM message 0x%x", message.type);
        cause = message.refusal;
    }
    if (cause)
        ue_send_esm(
            ue, &(struct esm_message){
                    .type = ESM_STATUS, .ebi = message.ebi, .pti = message.pti, .cause = cause});
}

void ue_dispatch(struct radio_ue *ue, struct bytes plain, bool verified)
{
    ue->private->verified = verified;
    if (nas_protocol_of(plain) != NAS_PROTOCOL_ESM)
        dispatch_emm(ue, plain, verified);
    else if (verified)
        dispatch_esm(ue, plain);
    else
        ue_violation(ue, VIOLATION_UNPROTECTED, "an ESM message without integrity protection");
}
