/* SGs: its stored form, its messages and timers, the alert (TS 29.118 5.3) and VLR reset (5.7). */
#include "workers/mme/sgs.h"

COUNTER(sgs_associations_distrusted, "SGs associations that a VLR turned out to have lost");

#define OWNER struct sgs_association
static const struct field fields[] = {
    BOUNDED(1, OWNER, state, SGS_ASSOCIATED),
    NUMBER(2, OWNER, mme_code),
    NUMBER(3, OWNER, lac),
    NUMBER(4, OWNER, sms_only),
    NUMBER(5, OWNER, unreliable),
    NUMBER(6, OWNER, alerts),
    NUMBER(7, OWNER, wants_reattach),
    VIEW(8, OWNER, classmark),
    STRUCT(9, OWNER, timer, timer_schema),
    NUMBER(10, OWNER, is_answered),
    NUMBER(11, OWNER, refusal),
    VIEW(12, OWNER, identity),
    BOUNDED(13, OWNER, detach, SGS_IMPLICIT_DETACH),
    NUMBER(14, OWNER, owes_detach_accept),
    VIEW(15, OWNER, page),
    BOUNDED(16, OWNER, service, SGSAP_SMS),
    NUMBER(17, OWNER, is_paged),
    NUMBER(18, OWNER, is_reported),
    BOUNDED(19, OWNER, fallback, S1AP_FALLBACK_HIGH_PRIORITY),
    STRUCT(20, OWNER, page_timer, timer_schema),
    STRUCT(21, OWNER, hold_timer, timer_schema),
    NUMBER(180, OWNER, is_emergency),
};
const struct schema sgs_association_schema = SCHEMA(OWNER, fields);

static void send_through(struct step *step, uint64_t frontend, uint64_t msc,
                         struct sgsap_message *message)
{
    uint8_t buffer[SGSAP_MAX_SIZE];
    struct writer pdu = WRITER_OF(buffer);

    message->imsi = step->subject;
    sgsap_encode(&pdu, message);
    step_note(step, pdu.failed ? LOG_ERROR : LOG_DEBUG, "%s SGsAP %s",
              pdu.failed ? "cannot encode" : "sending", sgsap_type_name(message->type));
    if (!pdu.failed)
        step_output(step, &(struct output){.kind = OUTPUT_SGS,
                                           .subject = step->subject,
                                           .connection.frontend = frontend,
                                           .argument = msc,
                                           .payload = written(&pdu)});
}

/* If the frontend that the VLR knows has gone, any other will do. */
void sgs_send(struct step *step, const struct mme_ue *ue, struct sgsap_message message)
{
    const struct config *config = step->config;
    const struct msc_config *msc = config_msc_of(config, ue->sgs.lac, step->subject);
    const struct pool_member *own = pool_find(step->pool, ue->sgs.mme_code);
    bool is_elsewhere = ue->sgs.mme_code != incarnation_mme_code(step->origin.frontend) && own &&
                        !step_frontend_is_dead(step, own->incarnation);
    uint8_t name[SGSAP_MME_NAME_SIZE];

    message.mme_name = sgsap_mme_name(config->plmn, config->mme_group, ue->sgs.mme_code, name);
    if (msc)
        send_through(step, is_elsewhere ? own->incarnation : 0, (uint64_t)(msc - config->mscs),
                     &message);
}

void sgs_answer(struct step *step, const struct event_item *event, struct sgsap_message message)
{
    send_through(step, 0, event->argument, &message);
}

bool sgs_is_own(const struct step *step, const struct mme_ue *ue, const struct event_item *event)
{
    const struct msc_config *msc = config_msc_of(step->config, ue->sgs.lac, step->subject);

    return msc && (uint64_t)(msc - step->config->mscs) == event->argument;
}

void sgs_distrust(struct step *step, struct mme_ue *ue)
{
    if (ue->sgs.state != SGS_ASSOCIATED || ue->sgs.unreliable)
        return;
    ue->sgs.unreliable = true;
    step_count(step, &sgs_associations_distrusted);
}

static void alert_request(struct step *step, struct mme_ue *ue, const struct event_item *event,
                          const struct sgsap_message *request)
{
    bool is_known = ue->sgs.state && sgs_is_own(step, ue, event);

    (void)request;
    ue->sgs.alerts |= is_known;
    sgs_answer(step, event,
               (struct sgsap_message){.type = is_known ? SGSAP_ALERT_ACK : SGSAP_ALERT_REJECT,
                                      .cause = SGSAP_CAUSE_IMSI_UNKNOWN});
}

void sgs_report_activity(struct step *step, struct mme_ue *ue)
{
    if (ue->sgs.alerts)
        sgs_send(step, ue, (struct sgsap_message){.type = SGSAP_UE_ACTIVITY_INDICATION});
    ue->sgs.alerts = false;
}

/* No answer will come to the last request, so the UE need not wait for one. */
static void stop_waiting(struct step *step, struct mme_ue *ue)
{
    if (ue->sgs.state == SGS_UPDATE_REQUESTED)
        sgs_update_unanswered(step, ue);
    sgs_confirm_detach(step, ue);
}

/* 7.1 */
static void status(struct step *step, struct mme_ue *ue, const struct event_item *event,
                   const struct sgsap_message *message)
{
    uint8_t refused = message->container.data[0];

    if (sgs_is_own(step, ue, event) &&
        (refused == SGSAP_LOCATION_UPDATE_REQUEST || refused == SGSAP_IMSI_DETACH_INDICATION))
        stop_waiting(step, ue);
}

void mme_receive_sgs(struct step *step, struct mme_ue *ue, const struct event_item *event)
{
    /* 5.10.3: MM Information is discarded, since the MME sends its own. */
    static sgs_handler *const handlers[] = {
        [SGSAP_PAGING_REQUEST] = sgs_paging_request,
        [SGSAP_DOWNLINK_UNITDATA] = sgs_downlink,
        [SGSAP_LOCATION_UPDATE_ACCEPT] = sgs_update_accepted,
        [SGSAP_LOCATION_UPDATE_REJECT] = sgs_update_rejected,
        [SGSAP_ALERT_REQUEST] = alert_request,
        [SGSAP_EPS_DETACH_ACK] = sgs_detach_acknowledged,
        [SGSAP_IMSI_DETACH_ACK] = sgs_detach_acknowledged,
        [SGSAP_SERVICE_ABORT_REQUEST] = sgs_abort,
        [SGSAP_RELEASE_REQUEST] = sgs_release,
        [SGSAP_STATUS] = status,
    };
    struct sgsap_message message;

    if (sgsap_decode(event->payload, SGSAP_FROM_VLR, &message)) {
        step_note(step, LOG_DEBUG, "received SGsAP %s", sgsap_type_name(message.type));
        if (message.type < ARRAY_SIZE(handlers) && handlers[message.type])
            handlers[message.type](step, ue, event, &message);
    } else if (!sgs_is_own(step, ue, event)) {
        return;
    } else if (event->kind == EVENT_VLR_RESTART) {
        sgs_distrust(step, ue);
    } else {
        stop_waiting(step, ue);
    }
}

void sgs_expire(struct step *step, struct mme_ue *ue)
{
    if (timer_expires(step, &ue->sgs.timer)) {
        if (ue->sgs.detach)
            sgs_detach_expire(step, ue);
        else
            sgs_update_unanswered(step, ue);
    }
    if (timer_expires(step, &ue->sgs.page_timer))
        sgs_end_page(ue);
    if (timer_expires(step, &ue->sgs.hold_timer))
        timer_stop(&ue->sgs.hold_timer);
}

void sgs_lose_connection(struct mme_ue *ue)
{
    ue->sgs.owes_detach_accept = ue->sgs.is_answered = false;
    ue->sgs.fallback = S1AP_NO_FALLBACK;
    timer_stop(&ue->sgs.hold_timer);
}
