/* Rx as PCRF (TS 29.214 5.6): AAR and STR from an application function, RAR and ASR to it. */
#include <strings.h>

#include "workers/remote/policy/internal.h"

enum { ABORT_BEARER_RELEASED = 0, RX_UPDATE_REQUEST = 1, LAST_FLOW_USAGE = FLOW_SIGNALLING - 1 };
enum { AWAIT_TERMINATION_MS = 30000 };
enum purpose { FOR_NOTICE, FOR_ABORT };

static struct bandwidth read_bandwidth(struct avps list, const struct avp *avp)
{
    struct avps value = avp_find(list, avp);

    return (struct bandwidth){avp_present(value), (uint32_t)avp_number(value)};
}

/* As the typed messages number them. */
static unsigned read_choice(struct avps value, uint64_t last)
{
    return avp_present(value) ? (unsigned)avp_number_in(value, 0, last) + 1 : 0;
}

static struct media_terms read_terms(struct avps list)
{
    struct avps type = avp_find(list, AVP_MEDIA_TYPE);

    return (struct media_terms){
        /* Text, messages and the rest are served as data is. */
        .type = avp_number(type) < MEDIA_CONTROL ? read_choice(type, MEDIA_CONTROL) : MEDIA_DATA,
        .status = read_choice(avp_find(list, AVP_FLOW_STATUS), GATE_REMOVED),
        .usage = read_choice(avp_find(list, AVP_FLOW_USAGE), LAST_FLOW_USAGE),
        .uplink = read_bandwidth(list, AVP_MAX_REQUESTED_BANDWIDTH_UL),
        .downlink = read_bandwidth(list, AVP_MAX_REQUESTED_BANDWIDTH_DL),
        .rtcp_senders = read_bandwidth(list, AVP_RS_BANDWIDTH),
        .rtcp_receivers = read_bandwidth(list, AVP_RR_BANDWIDTH),
    };
}

static enum rx_result read_flow(struct avps sub, uint32_t component, struct rx_message *request)
{
    if (request->flow_count == MAX_CALL_FLOWS)
        return RX_NOT_AUTHORISED;

    struct media_flow *flow = &request->flows[request->flow_count++];
    struct packet_filter *filter = flow->filters;

    flow->component = component;
    flow->number = (uint32_t)avp_number(avp_need(sub, AVP_FLOW_NUMBER));
    flow->terms = read_terms(sub);
    AVP_EACH (text, sub, AVP_FLOW_DESCRIPTION) {
        if (filter == flow->filters + MAX_FLOW_FILTERS)
            return RX_INVALID_SERVICE_INFORMATION;
        if (!pcc_read_directed_flow(text.bytes, filter))
            return RX_FILTER_RESTRICTIONS;
        /* It is the UE's own address, and UEs before Release 11 refuse a filter that has one. */
        filter->local = (struct ip_prefix){0};
        filter++;
    }
    return RX_ACCEPTED;
}

/* "sos" or one of its kinds, such as "sos.fire" (RFC 5031), with or without the URN's prefix. */
static bool is_emergency(struct avps urn)
{
    char text[64] = "";

    if (urn.bytes.size)
        memcpy(text, urn.bytes.data, min_u64(urn.bytes.size, sizeof text - 1));

    const char *colon = strrchr(text, ':');
    const char *service = colon ? colon + 1 : text;

    return strncasecmp(service, "sos", 3) == 0 && (!service[3] || service[3] == '.');
}

static enum rx_result read_service(struct avps list, struct rx_message *request)
{
    pcc_read_addresses(list, &request->ipv4, &request->ipv6);
    request->is_emergency = is_emergency(avp_find(list, AVP_SERVICE_URN));
    request->has_priority = avp_present(avp_find(list, AVP_MPS_IDENTIFIER));
    AVP_EACH (action, list, AVP_SPECIFIC_ACTION)
        if (avp_number(action) < 32)
            request->actions |= 1U << avp_number(action);
    AVP_EACH (media, list, AVP_MEDIA_COMPONENT_DESCRIPTION) {
        uint32_t number = (uint32_t)avp_number(avp_need(media, AVP_MEDIA_COMPONENT_NUMBER));

        if (request->component_count == MAX_CALL_FLOWS)
            return RX_NOT_AUTHORISED;
        request->components[request->component_count++] =
            (struct media_component){number, read_terms(media)};
        AVP_EACH (sub, media, AVP_MEDIA_SUB_COMPONENT) {
            enum rx_result result = read_flow(sub, number, request);

            if (result != RX_ACCEPTED)
                return result;
        }
    }
    return RX_ACCEPTED;
}

static struct policy_link *accept_call(struct step *step, struct policy_ue *ue,
                                       const struct diameter_message *request)
{
    uint8_t call = 1;

    while (call <= MAX_CALLS && link_of(ue, RX_SERVER, call))
        call++;

    struct policy_link *link = call <= MAX_CALLS ? link_accept(step, ue, RX_SERVER, request) : NULL;

    if (link)
        link->handle = call;
    return link;
}

static void end_call(struct step *step, struct policy_ue *ue, struct policy_link *link)
{
    if (link->handle)
        rx_send(step, RX_TO_PCRF, &(struct rx_message){.type = RX_END, .call = link->handle});
    link_close(step, ue, link);
}

void rx_receive_authorisation(struct step *step, struct remote_ue *ue, struct incoming *request)
{
    const struct diameter_message *message = &request->message;
    struct policy_link *link = link_with_id(&ue->policy, RX_SERVER, message->session_id, 0);
    struct rx_message typed = {.type = RX_AUTHORISE};
    enum rx_result result = read_service(message->avps, &typed);
    bool is_update = avp_number(avp_find(message->avps, AVP_RX_REQUEST_TYPE)) == RX_UPDATE_REQUEST;

    if (answer_fault(step, request))
        return;
    if (!link && is_update) {
        answer_now(step, request, DIAMETER_UNKNOWN_SESSION_ID, (struct bytes){0});
        return;
    }
    if (link && !link->handle)
        result = RX_NO_IP_CAN_SESSION;
    if (!link && result == RX_ACCEPTED)
        link = accept_call(step, &ue->policy, message);
    if (!link || result != RX_ACCEPTED) {
        answer_now(step, request, DIAMETER_EXPERIMENTAL(result ? result : RX_NOT_AUTHORISED),
                   (struct bytes){0});
        return;
    }

    struct owed_answer *owed = answer_later(step, &ue->policy, request);

    if (owed) {
        answer_await(&ue->policy, owed, link);
        typed.call = link->handle;
        rx_send(step, RX_TO_PCRF, &typed);
    } else if (!link->open) {
        link_close(step, &ue->policy, link);
    }
}

void rx_receive_termination(struct step *step, struct remote_ue *ue, struct incoming *request)
{
    struct policy_link *link = link_with_id(&ue->policy, RX_SERVER, request->message.session_id, 0);

    answer_now(step, request, link ? DIAMETER_SUCCESS : DIAMETER_UNKNOWN_SESSION_ID,
               (struct bytes){0});
    if (link)
        end_call(step, &ue->policy, link);
}

static void send_answer(struct step *step, struct policy_ue *ue, struct policy_link *link,
                        enum rx_result result)
{
    uint8_t buffer[64];
    struct writer avps = WRITER_OF(buffer);

    if (result == RX_ACCEPTED) {
        avp_put(&avps, AVP_IP_CAN_TYPE, IP_CAN_EPS);
        avp_put(&avps, AVP_RAT_TYPE, RAT_TYPE_EUTRAN);
        link->open = true;
    }
    answer_contribute(step, ue, link, result ? DIAMETER_EXPERIMENTAL(result) : DIAMETER_SUCCESS,
                      written(&avps));
    if (!link->open)
        link_close(step, ue, link);
}

static void send_notice(struct step *step, struct remote_ue *ue, const struct policy_link *link,
                        const struct rx_message *notice)
{
    uint8_t buffer[4096];
    struct writer writer = WRITER_OF(buffer);

    link_request_begin(&writer, link, DIAMETER_RE_AUTH);
    avp_put(&writer, AVP_RE_AUTH_REQUEST_TYPE, AUTHORIZE_ONLY);
    avp_put(&writer, AVP_SPECIFIC_ACTION, (unsigned)__builtin_ctz(notice->actions));
    for (size_t i = 0; i < notice->flow_count; i++) {
        AVP_GROUP (&writer, AVP_FLOWS) {
            avp_put(&writer, AVP_MEDIA_COMPONENT_NUMBER, notice->flows[i].component);
            avp_put(&writer, AVP_FLOW_NUMBER, notice->flows[i].number);
        }
    }
    link_send(step, ue, link, &writer, FOR_NOTICE);
}

/* The link stays a while with no call, so that the STR that follows gets its success. */
static void send_abort(struct step *step, struct remote_ue *ue, struct policy_link *link)
{
    uint8_t buffer[2048];
    struct writer writer = WRITER_OF(buffer);

    link_request_begin(&writer, link, DIAMETER_ABORT_SESSION);
    avp_put(&writer, AVP_ABORT_CAUSE, ABORT_BEARER_RELEASED);
    link_send(step, ue, link, &writer, FOR_ABORT);
    link->handle = 0;
    link->expires_ms = step->now_ms + AWAIT_TERMINATION_MS;
}

void rx_take(struct step *step, struct remote_ue *ue, const struct rx_message *message)
{
    struct policy_link *link = link_of(&ue->policy, RX_SERVER, message->call);

    if (link && message->type == RX_ANSWER)
        send_answer(step, &ue->policy, link, message->result);
    else if (link && message->type == RX_NOTIFY)
        send_notice(step, ue, link, message);
    else if (link)
        send_abort(step, ue, link);
}

void rx_answered(struct step *step, struct remote_ue *ue, struct outcome *outcome)
{
    if (outcome->link && (outcome->result == DIAMETER_UNKNOWN_SESSION_ID ||
                          (outcome->purpose == FOR_ABORT && !diameter_succeeded(outcome->result))))
        end_call(step, &ue->policy, outcome->link);
}
