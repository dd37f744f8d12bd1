/*
 * A request goes to whoever has its TEID or, with TEID 0 (5.5.2), its IMSI or GUTI. Whether there
 * is such a context is for the worker to say. Under overload, new sessions are refused here.
 */
#include "common/base/counter.h"
#include "common/config/nodes.h"
#include "common/wire/gtpv2/sessions.h"
#include "frontend/state.h"

COUNTER(gtp_requests_received, "GTP-C requests given to a worker");
COUNTER(gtp_requests_refused, "GTP-C requests that the frontend itself rejected");
COUNTER(gtp_sessions_shed, "Create Session Requests rejected because of overload or an outage");
COUNTER(gtp_requests_shed, "GTP-C requests left to be sent again, because the queue was full");

/* The requests that need no TEID, and the element that they then must have. */
static const uint8_t identities[UINT8_MAX + 1] = {
    [GTPV2_CREATE_SESSION_REQUEST] = GTPV2_IE_IMSI,
    [GTPV2_CREATE_FORWARDING_REQUEST] = GTPV2_IE_IMSI,
    [GTPV2_FORWARD_RELOCATION_REQUEST] = GTPV2_IE_IMSI,
    [GTPV2_RELOCATION_CANCEL_REQUEST] = GTPV2_IE_IMSI,
    [GTPV2_IDENTIFICATION_REQUEST] = GTPV2_IE_GUTI,
    [GTPV2_CONTEXT_REQUEST] = GTPV2_IE_GUTI,
};

void gtp_refuse(struct frontend *frontend, const struct endpoint *from,
                const struct gtpv2_packet *request, struct gtpv2_cause cause)
{
    struct reader value = gtpv2_ie_find(request->body, GTPV2_IE_FTEID, 0);
    struct gtpv2_fteid sender = gtpv2_fteid_read(&value);
    uint8_t buffer[32];
    struct writer reply = WRITER_OF(buffer);

    gtp_requests_refused.value++;
    log_debug("refusing %s from %s with cause %u", gtpv2_name(request->header.type),
              ip_text(&from->address).text, cause.value);
    if (!gtpv2_reply_type(request->header.type))
        return;
    gtpv2_rejection_write(&reply, &request->header, value.failed ? 0 : sender.tunnel.teid, &cause);
    gtp_await_reply(frontend, from, request);
    gtp_reply(frontend, &(struct udp_message){*from, written(&reply)});
}

static struct gtpv2_cause fault_in(uint8_t value, uint8_t element)
{
    return (struct gtpv2_cause){.value = value, .offending_type = element};
}

/* 0 if it names nobody, and then `cause` says why. */
static subject_t subject_of_request(const struct frontend *frontend,
                                    const struct gtpv2_packet *request, struct gtpv2_cause *cause)
{
    if (request->header.teid)
        return subject_of_teid(&frontend->key, request->header.teid);

    struct reader imsi = gtpv2_ie_find(request->body, GTPV2_IE_IMSI, 0);
    struct reader guti = gtpv2_ie_find(request->body, GTPV2_IE_GUTI, 0);
    uint8_t needed = identities[request->header.type];

    *cause = fault_in(GTPV2_CONTEXT_NOT_FOUND, 0);
    if (!imsi.failed) {
        imsi_t named = gtpv2_imsi_read(&imsi);

        *cause = fault_in(GTPV2_MANDATORY_IE_INCORRECT, GTPV2_IE_IMSI);
        return imsi.failed ? 0 : named;
    }
    if (!guti.failed && needed == GTPV2_IE_GUTI) {
        struct guti named = gtpv2_guti_read(&guti);

        if (guti.failed)
            *cause = fault_in(GTPV2_MANDATORY_IE_INCORRECT, GTPV2_IE_GUTI);
        else if (config_is_own_guti(frontend->config, &named))
            return subject_of_m_tmsi(&frontend->key, named.m_tmsi);
    } else if (needed) {
        *cause = fault_in(GTPV2_CONDITIONAL_IE_MISSING, needed);
    }
    return 0;
}

/*
 * TS 29.274 7.2.1: an emergency session whose IMSI is absent or unauthenticated goes by its MEI.
 * False for any other request, and then `subject` stays.
 */
static bool is_emergency_session(const struct frontend *frontend,
                                 const struct gtpv2_packet *request, subject_t *subject)
{
    struct gtpv2_session_message session;
    struct gtpv2_cause ignored;

    if (request->header.type != GTPV2_CREATE_SESSION_REQUEST ||
        !frontend->config->emergency.apn.name[0])
        return false;
    gtpv2_session_read(request, &session, &ignored);
    if (!config_is_emergency_apn(frontend->config, session.apn.name))
        return false;
    if (!request->header.teid && (!session.imsi || session.flags & GTPV2_UNAUTHENTICATED_IMSI))
        *subject = subject_of_equipment(session.mei);
    return true;
}

/* 0 if a new session is welcome. */
static uint8_t cause_to_shed(struct frontend *frontend, subject_t subject)
{
    if (outage_affects(frontend, subject_shard(subject)))
        return GTPV2_NO_RESOURCES;
    if (dispatch_is_half_full(frontend) || !load_has_room(frontend, ACCESS_SIGNALLING))
        return GTPV2_CONGESTION;
    return 0;
}

static void raise_request(struct frontend *frontend, const struct endpoint *from,
                          const struct gtpv2_packet *request, subject_t subject)
{
    uint8_t buffer[MAX_GTP_PAYLOAD];
    struct writer payload = WRITER_OF(buffer);

    gtp_requests_received.value++;
    udp_message_write(&payload, &(struct udp_message){*from, request->whole});
    dispatch_raise(frontend,
                   &(struct event_item){.kind = EVENT_GTP_REQUEST,
                                        .subject = subject,
                                        .argument = gtp_await_reply(frontend, from, request),
                                        .payload = written(&payload)});
}

void gtp_route(struct frontend *frontend, const struct endpoint *from,
               const struct gtpv2_packet *request)
{
    struct gtpv2_cause cause = {0};
    subject_t subject = subject_of_request(frontend, request, &cause);
    bool is_emergency = is_emergency_session(frontend, request, &subject);
    uint8_t shedding =
        subject && request->header.type == GTPV2_CREATE_SESSION_REQUEST && !is_emergency
            ? cause_to_shed(frontend, subject)
            : 0;

    if (!subject) {
        gtp_refuse(frontend, from, request, cause);
    } else if (shedding) {
        gtp_sessions_shed.value++;
        gtp_refuse(frontend, from, request, fault_in(shedding, 0));
    } else if (dispatch_is_full(frontend)) {
        gtp_requests_shed.value++;
    } else {
        raise_request(frontend, from, request, subject);
    }
}
