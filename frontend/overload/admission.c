/*
 * Whether an Initial UE Message gets a connection (TS 24.301 5.3.9). A refusal is a NAS reject and
 * a release command, and leaves nothing behind: no context, no event, no allocation.
 */
#include "common/base/counter.h"
#include "common/crypto/nas_security.h"
#include "common/wire/nas/emm.h"
#include "frontend/state.h"

COUNTER(overload_low_priority_shed, "Low-priority requests not served because of overload");
COUNTER(overload_ordinary_shed, "Mobile-originated requests not served because of overload");
COUNTER(overload_back_offs, "Shed requests that a worker was to reject, with a protected T3346");
COUNTER(overload_rejects, "Shed requests that the frontend rejected");
COUNTER(overload_drops, "Shed requests that got no answer, because the frontend was behind");
COUNTER(outage_rejects, "Requests rejected for want of a worker or of the store");

struct request {
    enum access_class class;
    enum emm_type reject; /* 0 when it has none */
    bool is_detach;
};

static enum access_class class_of_cause(enum s1ap_rrc_cause cause)
{
    switch (cause) {
    case S1AP_RRC_EMERGENCY:
    case S1AP_RRC_HIGH_PRIORITY_ACCESS:
    case S1AP_RRC_MT_ACCESS:
    case S1AP_RRC_MO_EXCEPTION_DATA:
        return ACCESS_ESSENTIAL;
    case S1AP_RRC_DELAY_TOLERANT_ACCESS:
        return ACCESS_LOW_PRIORITY;
    case S1AP_RRC_MO_DATA:
    case S1AP_RRC_MO_VOICE_CALL:
        return ACCESS_DATA;
    default:
        return ACCESS_SIGNALLING;
    }
}

static bool is_essential(const struct emm_message *nas)
{
    return nas->type == EMM_DETACH_REQUEST || nas->attach_type == ATTACH_EMERGENCY ||
           nas->service_type == SERVICE_TERMINATING_CSFB ||
           nas->service_type == SERVICE_EMERGENCY_CSFB;
}

static struct request request_of(const struct s1ap_message *message)
{
    struct request request = {.class = class_of_cause(message->rrc_cause)};
    struct nas_envelope envelope = nas_peek(message->nas);
    struct emm_message nas;

    if (envelope.header == SECURITY_HEADER_SERVICE_REQUEST)
        request.reject = EMM_SERVICE_REJECT;
    if (request.reject || !emm_decode(envelope.plain, NAS_UPLINK, &nas))
        return request;
    request.is_detach = nas.type == EMM_DETACH_REQUEST;
    request.reject = nas.type == EMM_ATTACH_REQUEST             ? EMM_ATTACH_REJECT
                     : nas.type == EMM_TAU_REQUEST              ? EMM_TAU_REJECT
                     : nas.type == EMM_EXTENDED_SERVICE_REQUEST ? EMM_SERVICE_REJECT
                                                                : 0;
    if (is_essential(&nas))
        request.class = ACCESS_ESSENTIAL;
    else if (nas.low_priority && request.class != ACCESS_ESSENTIAL)
        request.class = ACCESS_LOW_PRIORITY;
    return request;
}

static void send_reject(struct frontend *frontend, struct s1_peer *peer,
                        struct connection connection, const struct emm_message *reject)
{
    uint8_t buffer[16];
    struct writer writer = WRITER_OF(buffer);

    if (!reject->type)
        return;
    emm_encode(&writer, reject);
    s1_peer_send(frontend, peer,
                 &(struct s1ap_message){.type = S1AP_DOWNLINK_NAS_TRANSPORT,
                                        .mme_ue_id = connection.mme_ue_id,
                                        .has_enb_ue_id = true,
                                        .enb_ue_id = connection.enb_ue_id,
                                        .nas = written(&writer)});
}

/* #17 is an abnormal case to the UE, which stays registered and tries again (5.5.3.2.6, 5.6.1.6).
 */
static void reject_for_outage(struct frontend *frontend, struct s1_peer *peer,
                              struct connection connection, struct request request)
{
    outage_rejects.value++;
    send_reject(frontend, peer, connection,
                &(struct emm_message){.type = request.reject, .cause = EMM_CAUSE_NETWORK_FAILURE});
}

void overload_refuse_queued(struct frontend *frontend, struct parcel *event)
{
    struct s1_context *context = s1_context_find(frontend, event->item.connection);
    struct s1ap_message message;

    if (event->item.kind != EVENT_S1AP || !context || context->releasing ||
        s1ap_decode(event->item.payload, &message, &frontend->s1.scratch).status != S1AP_OK ||
        message.type != S1AP_INITIAL_UE_MESSAGE)
        return;

    struct request request = request_of(&message);

    if (request.reject) {
        reject_for_outage(frontend, context->peer, context->connection, request);
        dispatch_give_up(frontend, event);
    }
}

/* Of a percentage, an eNodeB has already taken its share, so only a total ban is enforced here. */
static bool is_banned(struct overload_order order, enum access_class class)
{
    enum access_class last = order.action == S1AP_OVERLOAD_REJECT_DELAY_TOLERANT
                                 ? ACCESS_LOW_PRIORITY
                             : order.action == S1AP_OVERLOAD_REJECT_MO_DATA ? ACCESS_DATA
                                                                            : ACCESS_SIGNALLING;

    return order.percent == 100 && class <= last;
}

static bool must_shed(struct frontend *frontend, enum access_class class)
{
    struct overload *overload = &frontend->overload;
    bool shed = is_banned(overload->override.order, class) || !load_has_room(frontend, class);

    if (class == ACCESS_LOW_PRIORITY) {
        overload_low_priority_shed.value += shed;
    } else if (class != ACCESS_ESSENTIAL) {
        overload_ordinary_shed.value += shed;
        overload->restriction.offered++;
        overload->restriction.refused += shed;
    }
    return shed;
}

static uint32_t draw_back_off_s(struct frontend *frontend)
{
    uint32_t least = frontend->config->overload.t3346_ms / 1000;
    uint64_t draw = hash_u64(frontend->header.frontend + ++frontend->overload.draws);

    return least + (uint32_t)(draw % (least + 1));
}

/*
 * A UE takes T3346 only from a protected reject, and else waits 15 to 30 minutes (5.6.1.5). That is
 * too long for one that is registered, so its unprotected reject has none (5.6.1.6, 5.5.3.2.6).
 */
static struct admission shed(struct frontend *frontend, struct s1_peer *peer,
                             struct connection connection, subject_t subject, enum emm_type reject)
{
    if (load_is_swamping(frontend)) {
        overload_drops.value++;
        return (struct admission){0};
    }

    uint32_t back_off_s = draw_back_off_s(frontend);
    bool is_registered = reject == EMM_SERVICE_REJECT || reject == EMM_TAU_REJECT;

    if (is_registered && subject_is_m_tmsi(subject) && load_take_back_off(frontend)) {
        overload_back_offs.value++;
        return (struct admission){true, back_off_s};
    }
    overload_rejects.value++;
    send_reject(frontend, peer, connection,
                &(struct emm_message){.type = reject,
                                      .cause = EMM_CAUSE_CONGESTION,
                                      .t3346 = is_registered ? 0 : back_off_s});
    s1_command_release(frontend, peer, connection, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
    return (struct admission){0};
}

struct admission overload_admit(struct frontend *frontend, const struct s1_arrival *arrival,
                                struct connection connection, subject_t subject)
{
    const struct overload *overload = &frontend->overload;
    bool out = outage_affects(frontend, subject_shard(subject));

    if (!out && !overload->load.overloaded && overload->override.mode != OVERLOAD_ON)
        return (struct admission){.admitted = true};

    struct request request = request_of(&arrival->message);

    if (out && !request.is_detach) {
        reject_for_outage(frontend, arrival->peer, connection, request);
        s1_command_release(frontend, arrival->peer, connection, S1AP_CAUSE_MISC_UNSPECIFIED);
        return (struct admission){0};
    }
    if (must_shed(frontend, request.class))
        return shed(frontend, arrival->peer, connection, subject, request.reject);
    return (struct admission){.admitted = true};
}
