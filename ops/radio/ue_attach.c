/* Attach (TS 24.301 5.5.1). ue_reject.c has its rejects. */
#include "ops/radio/ue_private.h"

void ue_attach(struct radio_ue *ue)
{
    ue_end(ue, UE_ABORTED);
    ue_deregister(ue);
    ue_abandon_connection(ue);
    ue_cancel_retry(ue);
    ue->limited_service = false;
    ue_wish(ue, WISH_ATTACH);
    ue_advance(ue);
}

void ue_start_attach(struct radio_ue *ue)
{
    uint8_t capability[MAX_UE_NETWORK_CAPABILITY];
    struct emm_message request = {
        .type = EMM_ATTACH_REQUEST,
        .attach_type = ue->settings.pdn.emergency ? ATTACH_EMERGENCY
                       : ue->settings.combined    ? ATTACH_COMBINED
                                                  : ATTACH_EPS,
        .imsi = ue_has_guti(ue) ? 0 : ue_sim_imsi(ue),
        .imei = ue_has_guti(ue) || ue_sim_imsi(ue) ? 0 : ue_imei(ue),
        .additional_update_type = ue->settings.sms_only ? ADDITIONAL_UPDATE_SMS_ONLY : 0,
        .esm = ue_open_attach_transaction(ue),
    };

    ue->private->wishes = 0;
    ue->count.attach_requests++;
    ue_describe(ue, &request, capability);
    ue_begin(ue, UE_ATTACH);
    ue_send_request(ue, &request);
}

/* 5.5.1.2.6 */
void ue_attach_failed(struct radio_ue *ue)
{
    ue_deregister(ue);
    if (!ue_retry(ue, WISH_ATTACH)) {
        ue_forget_identity(ue);
        ue->equivalent_plmns.count = 0;
    }
}

static void send_complete(struct radio_ue *ue, uint8_t ebi)
{
    uint8_t buffer[16];
    struct writer esm = WRITER_OF(buffer);

    esm_encode(&esm, &(struct esm_message){.type = ESM_ACTIVATE_DEFAULT_BEARER_ACCEPT, .ebi = ebi});
    ue_send_emm(ue, &(struct emm_message){.type = EMM_ATTACH_COMPLETE, .esm = written(&esm)});
}

void ue_on_attach_accept(struct radio_ue *ue, const struct emm_message *message)
{
    struct esm_message bearer;

    if (!esm_decode(message->esm, NAS_DOWNLINK, &bearer) ||
        bearer.type != ESM_ACTIVATE_DEFAULT_BEARER_REQUEST) {
        ue_violation(ue, VIOLATION_UNDECODABLE, "Attach Accept with no default bearer request");
        return;
    }
    if (ue->procedure != UE_ATTACH) {
        if (ue_pdn_of_default_bearer(ue, bearer.ebi))
            send_complete(ue, bearer.ebi); /* a retransmission */
        return;
    }
    ue_register(ue, message);
    ue->combined = message->attach_result == ATTACHED_COMBINED;
    if (ue->combined ? !ue->settings.combined : ue->settings.combined && !message->cause)
        ue_violation(ue, VIOLATION_CONTENTS, "Attach Accept %s",
                     ue->combined ? "is combined unasked" : "is for EPS only, with no cause");
    if (ue_take_default_bearer(ue, &bearer)) {
        /* 5.5.1.2.6 j */
        ue_end(ue, UE_ABORTED);
        ue_start_detach(ue);
        return;
    }
    send_complete(ue, bearer.ebi);
    ue->count.attaches++;
    ue_end(ue, UE_SUCCEEDED);
}
