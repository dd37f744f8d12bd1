/*
 * What an SGs association is for: short messages (TS 29.118 5.11, TS 23.272 8.2) and calls by CS
 * fallback (TS 23.272 6, 7). A Paging Request (5.1) is kept as a wish: an idle UE is paged, once,
 * and as soon as it is connected the VLR gets a Service Request (5.12).
 */
#include "common/wire/bcd.h"
#include "workers/mme/priority.h"
#include "workers/mme/sgs.h"
#include "workers/mme/sharing.h"

COUNTER(sgs_pagings, "Paging Requests of a VLR that were accepted");
COUNTER(sgs_paging_refusals, "Paging Requests of a VLR that got a reject, or UE Unreachable");
COUNTER(sgs_sms_uplinks, "SMS messages that were relayed to a VLR");
COUNTER(sgs_sms_downlinks, "SMS messages that were relayed to a UE");
COUNTER(sgs_sms_dropped, "SMS messages for a UE that is idle, or has no sound SGs association");
COUNTER(sgs_fallbacks, "CS fallbacks that an eNodeB was asked for");

/* With what the VLR needs for its charging records. */
static void send_with_place(struct step *step, const struct mme_ue *ue,
                            struct sgsap_message message)
{
    uint8_t octet[1];
    struct writer zone = WRITER_OF(octet);

    bcd_time_zone_write(&zone, step->time_zone.minutes);
    message.imeisv = ue->imeisv;
    message.time_zone = written(&zone);
    message.classmark = ue->sgs.classmark;
    message.tai = ue->link.tai;
    message.ecgi = ue->link.ecgi;
    sgs_send(step, ue, message);
}

void sgs_end_page(struct mme_ue *ue)
{
    ue->sgs.page = (struct bytes){0};
    ue->sgs.service = 0;
    ue->sgs.is_paged = ue->sgs.is_reported = false;
    timer_stop(&ue->sgs.page_timer);
}

/* Whether a page would lapse before the next window of a UE in extended DRX. */
static bool outlasts_page(struct step *step, struct mme_ue *ue)
{
    return !is_connected(ue) && sleep_defers_paging(step, ue) &&
           ue->power_saving.window_timer.deadline_ms >=
               step->now_ms + step->config->timer_ms[TIMER_SGS_SERVICE];
}

/* 5.1.3.1: an SGs cause, or 0. */
static uint8_t paging_objection(struct step *step, struct mme_ue *ue, enum sgsap_service service)
{
    if (ue->sgs.state == SGS_NULL && ue->state == EMM_REGISTERED)
        return SGSAP_CAUSE_NON_EPS_DETACHED;
    if (ue->sgs.state == SGS_NULL)
        return ue->state || ue->sgs.detach ? SGSAP_CAUSE_EPS_DETACHED : SGSAP_CAUSE_IMSI_UNKNOWN;
    if (service == SGSAP_CALL && ue->sgs.sms_only)
        return SGSAP_CAUSE_REJECTED_BY_USER;
    if (ue->unreachable || sleep_is_deep(step, ue))
        return SGSAP_CAUSE_UE_UNREACHABLE;
    return outlasts_page(step, ue) ? SGSAP_CAUSE_UE_TEMPORARILY_UNREACHABLE : 0;
}

void sgs_paging_request(struct step *step, struct mme_ue *ue, const struct event_item *event,
                        const struct sgsap_message *request)
{
    enum sgsap_service service = request->service == SGSAP_SMS ? SGSAP_SMS : SGSAP_CALL;
    uint8_t cause = ue->sgs.state && !sgs_is_own(step, ue, event)
                        ? SGSAP_CAUSE_NON_EPS_DETACHED
                        : paging_objection(step, ue, service);

    step_count(step, cause ? &sgs_paging_refusals : &sgs_pagings);
    if (cause) {
        bool is_dozing = cause == SGSAP_CAUSE_UE_TEMPORARILY_UNREACHABLE;

        /* It is still paged in its window, so that a VLR that asks for an alert gets one soon. */
        ue->wants_contact |= is_dozing;
        sgs_answer(step, event,
                   (struct sgsap_message){.type = is_dozing || cause == SGSAP_CAUSE_UE_UNREACHABLE
                                                      ? SGSAP_UE_UNREACHABLE
                                                      : SGSAP_PAGING_REJECT,
                                          .cause = cause});
        return;
    }
    if (!request->lai.plmn.mnc_digits)
        sgs_distrust(step, ue);
    /* A call that is ringing goes first, and the VLR will page again for the message. */
    if (service == SGSAP_SMS && ue->sgs.service == SGSAP_CALL)
        return;
    sgs_end_page(ue);
    ue->sgs.page = step_keep(step, event->payload);
    ue->sgs.service = service;
    timer_start(step, &ue->sgs.page_timer, TIMER_SGS_SERVICE);
}

/* 5.1.3.2: it is the VLR that repeats a page. */
void sgs_advance_idle(struct step *step, struct mme_ue *ue)
{
    if (!ue->sgs.service || ue->sgs.is_paged || ue->releasing.frontend ||
        sleep_defers_paging(step, ue))
        return;
    ue->sgs.is_paged = true;
    paging_once(step, ue);
}

void sgs_fill_paging(const struct step *step, const struct mme_ue *ue, struct s1ap_message *paging)
{
    paging->cs_domain = ue->sgs.service == SGSAP_CALL;
    if (paging->cs_domain && ue->sgs.unreliable)
        paging->imsi = step->subject;
}

static void report_service(struct step *step, struct mme_ue *ue)
{
    if (!ue->sgs.is_reported)
        send_with_place(
            step, ue,
            (struct sgsap_message){.type = SGSAP_SERVICE_REQUEST,
                                   .service = ue->sgs.service,
                                   .was_connected = ue->sgs.is_paged ? NAS_NO : NAS_YES});
    ue->sgs.is_reported = true;
}

/* 5.1.3.3 */
static void serve_page(struct step *step, struct mme_ue *ue)
{
    struct sgsap_message page;

    report_service(step, ue);
    timer_start(step, &ue->sgs.hold_timer, TIMER_SGS_SERVICE);
    if (ue->sgs.service == SGSAP_SMS)
        sgs_end_page(ue);
    else if (sgsap_decode(ue->sgs.page, SGSAP_FROM_VLR, &page))
        emm_send(step, ue,
                 &(struct emm_message){.type = EMM_CS_SERVICE_NOTIFICATION,
                                       .paged_by_tmsi = page.tmsi.size ? NAS_YES : NAS_NO,
                                       .call = page.call});
}

void sgs_fill_context(struct step *step, struct mme_ue *ue, struct s1ap_message *request)
{
    if (!ue->sgs.fallback)
        return;
    request->cs_fallback = ue->sgs.fallback;
    if (ue->sgs.fallback == S1AP_FALLBACK_HIGH_PRIORITY)
        request->fallback_limits = ue->sgs.is_emergency ? S1AP_UNRESTRICTED : S1AP_RESTRICTED;
    ue->sgs.is_emergency = false;
    request->registered_lai = (struct lai){sharing_registered_plmn(step->config, ue), ue->sgs.lac};
    ue->sgs.fallback = S1AP_NO_FALLBACK;
    step_count(step, &sgs_fallbacks);
}

void sgs_advance_connected(struct step *step, struct mme_ue *ue)
{
    struct sgs_association *sgs = &ue->sgs;

    if (sgs->fallback && ue->access == ACCESS_UP) {
        struct s1ap_message request = {.type = S1AP_UE_CONTEXT_MODIFICATION_REQUEST};

        sgs_fill_context(step, ue, &request);
        s1ap_send(step, ue->link.connection, &request);
    }
    if (ue->awaited || ue->access == ACCESS_REQUESTED ||
        (ue->access == ACCESS_NONE && ue->wants_access))
        return;
    if (sgs->wants_reattach || (sgs->service && sgs->unreliable))
        sgs_request_reattach(step, ue);
    else if (sgs->service && !sgs->is_reported && sgs->state == SGS_ASSOCIATED)
        serve_page(step, ue);
}

/* 5.11.2.1 */
void sgs_uplink(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    if (!step->config->msc_count)
        return;
    if (ue->sgs.state != SGS_ASSOCIATED || ue->sgs.unreliable) {
        step_count(step, &sgs_sms_dropped);
        ue->sgs.wants_reattach = ue->sgs.state != SGS_UPDATE_REQUESTED;
        return;
    }
    step_count(step, &sgs_sms_uplinks);
    send_with_place(
        step, ue,
        (struct sgsap_message){.type = SGSAP_UPLINK_UNITDATA, .container = uplink->emm.container});
}

/* 5.11.3.2 */
void sgs_downlink(struct step *step, struct mme_ue *ue, const struct event_item *event,
                  const struct sgsap_message *unitdata)
{
    bool can_deliver = ue->sgs.state == SGS_ASSOCIATED && sgs_is_own(step, ue, event) &&
                       ue->state == EMM_REGISTERED && is_connected(ue) && !awaits_path_switch(ue);

    step_count(step, can_deliver ? &sgs_sms_downlinks : &sgs_sms_dropped);
    if (can_deliver)
        emm_send(step, ue,
                 &(struct emm_message){.type = EMM_DOWNLINK_NAS_TRANSPORT,
                                       .container = unitdata->container});
}

/* 5.11.4 */
void sgs_release(struct step *step, struct mme_ue *ue, const struct event_item *event,
                 const struct sgsap_message *request)
{
    if (ue->sgs.state != SGS_ASSOCIATED || !sgs_is_own(step, ue, event))
        return;
    if (!ue->sgs.service)
        timer_stop(&ue->sgs.hold_timer);
    if (request->cause == SGSAP_CAUSE_IMSI_UNKNOWN ||
        request->cause == SGSAP_CAUSE_NON_EPS_DETACHED) {
        sgs_distrust(step, ue);
        ue->sgs.wants_reattach = true;
    }
}

/* 5.13.3: with no page left, a UE that accepts the call is refused. */
void sgs_abort(struct step *step, struct mme_ue *ue, const struct event_item *event,
               const struct sgsap_message *request)
{
    (void)request;
    if (ue->sgs.service == SGSAP_CALL && sgs_is_own(step, ue, event))
        sgs_end_page(ue);
}

uint8_t sgs_fallback_refusal(struct step *step, const struct mme_ue *ue,
                             const struct emm_message *request)
{
    if (!step->config->msc_count) {
        blame_with(step, REASON_NOT_SUPPORTED, 0, "calls by CS fallback");
        return EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE;
    }
    if (ue->sgs.state != SGS_ASSOCIATED || ue->sgs.sms_only) {
        blame(step, REASON_NOT_REGISTERED_FOR_CALLS, 0);
        return EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE;
    }
    if (request->service_type == SERVICE_TERMINATING_CSFB && request->accepts_call != NAS_NO &&
        ue->sgs.service != SGSAP_CALL) {
        blame(step, REASON_CALL_CANCELLED, 0);
        return EMM_CAUSE_CS_SERVICE_NOT_AVAILABLE;
    }
    return 0;
}

/* TS 23.272 7.2, 7.4. False if the user declines, or if the VLR must first be told of the UE. */
static bool answer_call(struct step *step, struct mme_ue *ue, bool is_accepted)
{
    if (is_accepted && ue->sgs.unreliable)
        return false;
    if (is_accepted)
        report_service(step, ue);
    else if (ue->sgs.service == SGSAP_CALL)
        sgs_send(step, ue,
                 (struct sgsap_message){.type = SGSAP_PAGING_REJECT,
                                        .cause = SGSAP_CAUSE_REJECTED_BY_USER});
    sgs_end_page(ue);
    timer_stop(&ue->sgs.hold_timer);
    return is_accepted;
}

bool sgs_fallback_begin(struct step *step, struct mme_ue *ue, const struct emm_message *request)
{
    bool has_priority = priority_of_fallback(step, ue, request);

    if (request->service_type == SERVICE_TERMINATING_CSFB &&
        !answer_call(step, ue, request->accepts_call != NAS_NO))
        return false;
    ue->sgs.is_emergency = request->service_type == SERVICE_EMERGENCY_CSFB;
    ue->sgs.fallback =
        has_priority || ue->sgs.is_emergency ? S1AP_FALLBACK_HIGH_PRIORITY : S1AP_FALLBACK_REQUIRED;
    return true;
}
