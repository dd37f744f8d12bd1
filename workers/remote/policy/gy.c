/* Gy as client (RFC 4006 5, TS 32.299 6.4): one rating group for each PDN connection. */
#include "workers/remote/policy/internal.h"

enum { MULTIPLE_SERVICES_SUPPORTED = 1 };

#define PACKET_SERVICE_CONTEXT "32251@3gpp.org"

static void put_used(struct writer *writer, const struct gy_message *request)
{
    const struct used_units *used = &request->used;

    /* A reason that is about one kind of quota goes with the units, any other with the service. */
    AVP_GROUP (writer, AVP_USED_SERVICE_UNIT) {
        if (request->reason == GY_EXHAUSTED)
            avp_put(writer, AVP_REPORTING_REASON, request->reason);
        avp_put(writer, AVP_CC_TIME, used->seconds);
        avp_put(writer, AVP_CC_TOTAL_OCTETS, used->uplink + used->downlink);
        avp_put(writer, AVP_CC_INPUT_OCTETS, used->uplink);
        avp_put(writer, AVP_CC_OUTPUT_OCTETS, used->downlink);
    }
    if (request->reason != GY_EXHAUSTED)
        avp_put(writer, AVP_REPORTING_REASON, request->reason);
}

static void put_service(struct writer *writer, const struct step *step,
                        const struct policy_link *link, const struct gy_message *request)
{
    AVP_GROUP (writer, AVP_SERVICE_INFORMATION) {
        AVP_GROUP (writer, AVP_PS_INFORMATION) {
            avp_put_address(writer, AVP_PDP_ADDRESS, &link->ipv4);
            avp_put_address(writer, AVP_PDP_ADDRESS, &link->ipv6);
            avp_put_bytes(writer, AVP_CALLED_STATION_ID, link->apn);
            if (request->type == GY_START)
                facts_put_place(writer, step, &request->facts.place);
        }
    }
}

static bool send_request(struct step *step, struct remote_ue *ue, struct policy_link *link,
                         const struct gy_message *request)
{
    static const enum cc_request_type types[] = {
        [GY_START] = CC_INITIAL, [GY_UPDATE] = CC_UPDATE, [GY_END] = CC_TERMINATION};
    uint8_t buffer[2048];
    struct writer writer = WRITER_OF(buffer);

    link_request_begin(&writer, link, DIAMETER_CREDIT_CONTROL);
    avp_put_text(&writer, AVP_SERVICE_CONTEXT_ID, PACKET_SERVICE_CONTEXT);
    avp_put(&writer, AVP_CC_REQUEST_TYPE, types[request->type]);
    avp_put(&writer, AVP_CC_REQUEST_NUMBER, link->next_number++);
    facts_put_subscriber(&writer, step->subject, &request->facts);
    if (request->type == GY_START)
        avp_put(&writer, AVP_MULTIPLE_SERVICES_INDICATOR, MULTIPLE_SERVICES_SUPPORTED);
    if (request->type == GY_END)
        avp_put(&writer, AVP_TERMINATION_CAUSE, DIAMETER_LOGOUT);
    AVP_GROUP (&writer, AVP_MULTIPLE_SERVICES_CREDIT_CONTROL) {
        if (request->type != GY_END)
            avp_put_bytes(&writer, AVP_REQUESTED_SERVICE_UNIT, (struct bytes){0});
        if (request->type != GY_START)
            put_used(&writer, request);
        avp_put(&writer, AVP_RATING_GROUP, request->rating_group);
    }
    put_service(&writer, step, link, request);
    return link_send(step, ue, link, &writer, request->type);
}

static struct policy_link *start(struct step *step, struct policy_ue *ue,
                                 const struct gy_message *request)
{
    struct policy_link *link =
        link_start(step, ue, GY_CLIENT, request->account, step->config->diameter.ocs_realm.text);

    if (link) {
        link->apn = step_keep(step, bytes_of_text(request->apn.name));
        link->ipv4 = request->facts.ipv4;
        link->ipv6 = request->facts.ipv6;
    }
    return link;
}

void gy_take(struct step *step, struct remote_ue *ue, const struct gy_message *request)
{
    struct policy_link *link = request->type == GY_START
                                   ? start(step, &ue->policy, request)
                                   : link_of(&ue->policy, GY_CLIENT, request->account);
    /* One that is not open yet is ended when its answer comes, which an end could overtake. */
    bool sent =
        link && (link->open || request->type == GY_START) && send_request(step, ue, link, request);

    if (!sent && request->type != GY_END)
        gy_send(step, GY_TO_PGW,
                &(struct gy_message){
                    .type = GY_REFUSAL, .account = request->account, .cause = GY_UNDELIVERED});
    if (link && (request->type == GY_END || (!sent && !link->open)))
        link_close(step, &ue->policy, link);
}

static uint32_t rating_group_of(const struct diameter_message *request)
{
    return (uint32_t)avp_number(
        avp_find(avp_find(request->avps, AVP_MULTIPLE_SERVICES_CREDIT_CONTROL), AVP_RATING_GROUP));
}

/* An OCS that knows nothing of multiple services puts its grant in the command itself. */
static struct avps service_of(const struct outcome *outcome)
{
    uint32_t group = rating_group_of(&outcome->request);

    AVP_EACH (service, outcome->answer.avps, AVP_MULTIPLE_SERVICES_CREDIT_CONTROL)
        if (avp_number_or(avp_find(service, AVP_RATING_GROUP), group) == group)
            return service;
    return outcome->answer.avps;
}

static struct granted_units read_grant(struct avps service)
{
    struct avps units = avp_find(service, AVP_GRANTED_SERVICE_UNIT);
    struct avps total = avp_find(units, AVP_CC_TOTAL_OCTETS);
    struct avps input = avp_find(units, AVP_CC_INPUT_OCTETS);
    struct avps output = avp_find(units, AVP_CC_OUTPUT_OCTETS);
    struct avps time = avp_find(units, AVP_CC_TIME);
    uint64_t both = min_u64(avp_number(input), INT64_MAX) + min_u64(avp_number(output), INT64_MAX);

    return (struct granted_units){
        .has_volume = avp_present(total) || avp_present(input) || avp_present(output),
        .volume = avp_number_or(total, both),
        .has_time = avp_present(time),
        .seconds = (uint32_t)avp_number(time),
        .validity_seconds = (uint32_t)avp_number(avp_find(service, AVP_VALIDITY_TIME)),
        .is_final = avp_present(avp_find(service, AVP_FINAL_UNIT_INDICATION)),
    };
}

static struct gy_message read_answer(const struct outcome *outcome)
{
    struct avps service = service_of(outcome);
    struct gy_message answer = {.type = GY_REFUSAL, .grant = read_grant(service)};
    uint32_t result = outcome->result;

    if (diameter_succeeded(result))
        result = (uint32_t)avp_number_or(avp_find(service, AVP_RESULT_CODE), result);
    if (!outcome->result || outcome->answer.fault.result)
        answer.cause = GY_SILENT;
    else if (outcome->answer.flags & DIAMETER_FLAG_ERROR)
        answer.cause = GY_UNDELIVERED;
    else if (result == DIAMETER_CREDIT_CONTROL_NOT_APPLICABLE)
        answer.cause = GY_NOT_APPLICABLE;
    else if (diameter_succeeded(result))
        answer.type = GY_GRANT;
    return answer;
}

void gy_answered(struct step *step, struct remote_ue *ue, struct outcome *outcome)
{
    struct policy_link *link = outcome->link;
    struct gy_message answer = read_answer(outcome);

    if (outcome->purpose == GY_END)
        return;
    if (link) {
        answer.account = link->handle;
        gy_send(step, GY_TO_PGW, &answer);
    }
    if (link && answer.type == GY_GRANT) {
        link->open = true;
        link_learn_peer(step, link, &outcome->answer);
    }
    if (outcome->purpose != GY_START || (link && link->open))
        return;
    if (link)
        link_close(step, &ue->policy, link);
    /* The OCS has, or may yet make, a session that the P-GW has not. */
    if (!outcome->result || diameter_succeeded(outcome->result)) {
        struct policy_link orphan = link_of_outcome(outcome);

        orphan.apn = avp_find(avp_find(avp_find(outcome->request.avps, AVP_SERVICE_INFORMATION),
                                       AVP_PS_INFORMATION),
                              AVP_CALLED_STATION_ID)
                         .bytes;
        send_request(step, ue, &orphan,
                     &(struct gy_message){.type = GY_END,
                                          .reason = GY_FINAL,
                                          .rating_group = rating_group_of(&outcome->request)});
    }
}

void gy_receive(struct step *step, struct remote_ue *ue, struct incoming *request)
{
    const struct policy_link *link =
        link_with_id(&ue->policy, GY_CLIENT, request->message.session_id, 0);
    bool aborts = request->message.command == DIAMETER_ABORT_SESSION;

    if (!link) {
        answer_now(step, request, DIAMETER_UNKNOWN_SESSION_ID, (struct bytes){0});
        return;
    }
    /* RFC 4006 5.5: limited, because an update is still to follow. */
    answer_now(step, request, aborts ? DIAMETER_SUCCESS : DIAMETER_LIMITED_SUCCESS,
               (struct bytes){0});
    gy_send(
        step, GY_TO_PGW,
        &(struct gy_message){.type = aborts ? GY_ABORT : GY_REAUTHORISE, .account = link->handle});
}
