/* Service Request and paging (TS 24.301 5.6.1, 5.6.2). */
#include "ops/radio/ue_private.h"

void ue_request_service(struct radio_ue *ue)
{
    if (!ue->registered)
        return;
    ue_wish(ue, WISH_SERVICE);
    ue_advance(ue);
}

static void send_extended_request(struct radio_ue *ue, uint8_t service_type)
{
    ue_send_request(
        ue, &(struct emm_message){
                .type = EMM_EXTENDED_SERVICE_REQUEST,
                .service_type = service_type,
                .accepts_call = service_type == SERVICE_TERMINATING_CSFB ? NAS_YES : NAS_UNSAID,
                .ksi = ue->security.ksi,
                .has_tmsi = true,
                .tmsi = ue->guti.m_tmsi,
                .low_priority = ue_has_low_priority(ue) && !ue->private->paged});
}

void ue_request_fallback(struct radio_ue *ue)
{
    if (!ue->registered)
        return;
    ue_begin(ue, UE_SERVICE_REQUEST);
    send_extended_request(ue, SERVICE_ORIGINATING_CSFB);
}

/* 5.6.2.3 */
void ue_answer_call(struct radio_ue *ue)
{
    if (ue->settings.declines_calls && ue->connection) {
        ue_send_emm(ue, &(struct emm_message){.type = EMM_EXTENDED_SERVICE_REQUEST,
                                              .service_type = SERVICE_TERMINATING_CSFB,
                                              .accepts_call = NAS_NO,
                                              .ksi = ue->security.ksi,
                                              .has_tmsi = true,
                                              .tmsi = ue->guti.m_tmsi});
    } else if (!ue->procedure) {
        ue_begin(ue, UE_SERVICE_REQUEST);
        send_extended_request(ue, SERVICE_TERMINATING_CSFB);
    }
}

/* 5.6.1.2.1: only the extended request has room for the low priority indicator. */
void ue_start_service_request(struct radio_ue *ue)
{
    struct ue_private *own = ue->private;

    own->wishes &= (uint8_t)~WISH_SERVICE;
    ue_begin(ue, UE_SERVICE_REQUEST);
    if (ue_has_low_priority(ue) && own->may_extend_service_request)
        send_extended_request(ue, SERVICE_PACKET);
    else
        ue_send_service_request(ue);
    own->paged = false;
}

/* 5.6.1.4.1 and 6.4.4.6: a bearer that got no radio bearer is gone. */
void ue_radio_bearers_established(struct radio_ue *ue)
{
    ue->private->exchange = EXCHANGE_SECURE;
    if (!ue->registered)
        return;
    ue_stop_timer(ue, &ue->private->release_timer);
    if (ue->procedure == UE_SERVICE_REQUEST) {
        ue->count.service_requests++;
        ue_end(ue, UE_SUCCEEDED);
    }
    ue_keep_bearers(ue, connection_erab_set(ue->connection));
}

void ue_lose_bearer(struct radio_ue *ue, uint8_t ebi)
{
    if (ue_bearer(ue, ebi))
        ue_keep_bearers(ue, (uint16_t) ~(1U << ebi));
}

/* A UE listens only at the occasions that its IMSI and its DRX give (TS 36.304 7). */
static bool is_at_its_occasion(struct radio_ue *ue, const struct s1ap_message *paging)
{
    /* digits_t has a 1 before the digits. */
    uint64_t leading_one = 1;

    while (leading_one <= ue->imsi / 10)
        leading_one *= 10;

    unsigned index = ue_sim_imsi(ue) ? (unsigned)((ue->imsi - leading_one) % 1024) : 0;

    if (paging->ue_identity_index != index) {
        ue_violation(ue, VIOLATION_PAGING, "paged with identity index %u, not %u",
                     paging->ue_identity_index, index);
        return false;
    }
    if (!paging->imsi && paging->paging_drx != ue->private->accepted_drx &&
        paging->paging_drx != ue->private->requested_drx) {
        ue_violation(ue, VIOLATION_PAGING, "paged with a DRX of %u frames, not %u",
                     paging->paging_drx, ue->private->accepted_drx);
        return false;
    }
    if (!paging->imsi && paging->edrx.cycle != ue->power_saving.edrx.cycle) {
        ue_violation(ue, VIOLATION_PAGING, "paged with an extended DRX cycle of %u ms, not %u",
                     edrx_cycle_ms(paging->edrx.cycle), edrx_cycle_ms(ue->power_saving.edrx.cycle));
        return false;
    }
    return true;
}

void ue_receive_paging(struct radio_ue *ue, const struct s1ap_message *paging, bool heard)
{
    if (!ue_is_idle(ue) || !is_at_its_occasion(ue, paging) || !heard || ue->out_of_coverage ||
        (paging->cs_domain && !ue->combined))
        return;
    ue->count.pages++;
    ue->paging_priority = paging->paging_priority;
    if (fault_strikes(&ue->faults.ignore_pages))
        return;
    ue->private->t3346_end_ms = 0;
    if (paging->cs_domain) {
        ue_answer_call(ue);
        return;
    }
    if (paging->imsi) {
        /* 5.6.2.2.2 */
        ue_lose_registration(ue);
        ue_forget_identity(ue);
        return;
    }
    ue->private->paged = true;
    ue_wish(ue, WISH_SERVICE);
}
