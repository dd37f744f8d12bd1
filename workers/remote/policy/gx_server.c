/*
 * Gx as PCRF for another node's P-GW, and S9 as home PCRF. To the PCRF each IP-CAN session looks
 * like one of this core's P-GW, with a number that follows from its link's slot.
 */
#include "workers/remote/policy/internal.h"

COUNTER(pcrf_sessions_replaced, "Stale IP-CAN sessions that a new one of their P-GW replaced");
COUNTER(pcrf_pushes_failed, "Decisions that another node refused, or did not answer");

enum { FEATURE_LIST = 1, BEARERS_BY_UE_AND_NETWORK = 2 };
enum { RELEASE_UNSPECIFIED = 0, RELEASE_BY_SUBSCRIPTION = 1 };

static bool is_ip_can(const struct policy_link *link)
{
    return link->role == GX_SERVER || link->role == S9_SERVER;
}

static void end_session(struct step *step, struct policy_ue *ue, struct policy_link *link)
{
    gx_send(step, GX_TO_PCRF, &(struct gx_message){.type = GX_SESSION_END, .lbi = link->handle});
    link_close(step, ue, link);
}

/* A UE can have two connections to an APN only if one is for IPv4 and the other for IPv6. */
static bool replaces(const struct policy_link *link, const struct policy_link *old)
{
    bool side_by_side = (link->ipv4.size && !link->ipv6.size && !old->ipv4.size) ||
                        (link->ipv6.size && !link->ipv4.size && !old->ipv6.size);

    if (bytes_equal(link->session_id, old->session_id) && link->subsession == old->subsession)
        return true;
    if ((link->ipv4.size && ip_equal(&link->ipv4, &old->ipv4)) ||
        (link->ipv6.size && ip_equal(&link->ipv6, &old->ipv6)))
        return apn_matches(link_apn(link).name, link_apn(old).name);
    return bytes_equal(link->host, old->host) &&
           apn_matches(link_apn(link).name, link_apn(old).name) && !side_by_side;
}

/* One IP-CAN session's share of a CCR. */
struct part {
    const struct diameter_message *message;
    struct owed_answer *owed;
    struct policy_link key; /* its role and subsession */
    struct avps avps;
};

static uint32_t start(struct step *step, struct policy_ue *ue, const struct part *part)
{
    struct gx_message request = {.type = GX_SESSION_START, .from_visited = link_is_s9(&part->key)};
    struct avps apn = avp_need(part->avps, AVP_CALLED_STATION_ID);

    avp_text(apn, request.apn.name, sizeof request.apn.name);
    if (!request.apn.name[0])
        avp_refuse(apn);
    pcc_read_session_qos(part->avps, &request.qos, &request.ambr);
    pcc_read_addresses(part->avps, &request.facts.ipv4, &request.facts.ipv6);
    if (part->avps.fault->result)
        return part->avps.fault->result;

    struct policy_link *link = link_accept(step, ue, part->key.role, part->message);

    if (!link)
        return DIAMETER_RESOURCES_EXCEEDED;
    request.lbi = link->handle = (uint8_t)(GX_FIRST_FOREIGN + (link - ue->links));
    link->subsession = part->key.subsession;
    link->apn = step_keep(step, apn.bytes);
    link->ipv4 = request.facts.ipv4;
    link->ipv6 = request.facts.ipv6;
    answer_await(ue, part->owed, link);
    FOR_EACH (old, ue->links) {
        if (old != link && is_ip_can(old) && replaces(link, old)) {
            step_count(step, &pcrf_sessions_replaced);
            end_session(step, ue, old);
        }
    }
    gx_send(step, GX_TO_PCRF, &request);
    return 0;
}

/* False if it has none. */
static bool take_reports(struct step *step, struct policy_link *link, struct avps list)
{
    struct gx_message report = {.type = GX_RULES_INACTIVE, .lbi = link->handle};

    AVP_EACH (about, list, AVP_CHARGING_RULE_REPORT) {
        if (avp_number_or(avp_find(about, AVP_PCC_RULE_STATUS), RULE_INACTIVE) != RULE_INACTIVE)
            continue;
        report.failure = avp_number(avp_find(about, AVP_RULE_FAILURE_CODE));
        AVP_EACH (name, about, AVP_CHARGING_RULE_NAME) {
            struct label own = definition_short_name(name.bytes);

            gx_rules_add_name(step, &report.remove, own.text);
            definition_keep(step, link, own.text, (struct bytes){0});
        }
    }
    if (report.remove.count)
        gx_send(step, GX_TO_PCRF, &report);
    return avp_present(avp_find(list, AVP_CHARGING_RULE_REPORT));
}

static bool has_trigger(struct avps list, uint32_t wanted)
{
    AVP_EACH (trigger, list, AVP_EVENT_TRIGGER)
        if (avp_number(trigger) == wanted)
            return true;
    return false;
}

static void take_presence(struct step *step, const struct policy_link *link, struct avps list)
{
    struct gx_message change = {.type = GX_LOCATION_CHANGE,
                                .lbi = link->handle,
                                .facts.presence = whereabouts_read_presence(list),
                                .triggers.changes = CHANGES_OF_PRESENCE};

    if (change.facts.presence.status && !list.fault->result)
        gx_send(step, GX_TO_PCRF, &change);
}

static uint32_t update(struct step *step, struct policy_ue *ue, struct policy_link *link,
                       const struct part *part)
{
    struct gx_message request = {.type = GX_QOS_CHANGE, .lbi = link->handle};

    take_reports(step, link, part->avps);
    take_presence(step, link, part->avps);
    if (has_trigger(part->avps, TRIGGER_RESOURCE_REQUEST)) {
        request.type = GX_RESOURCE_REQUEST;
        if (!resources_read(link, part->avps, &request.rule))
            return DIAMETER_ERROR_TRAFFIC_MAPPING_INFO_REJECTED;
    } else {
        pcc_read_session_qos(part->avps, &request.qos, &request.ambr);
        if (part->avps.fault->result)
            return part->avps.fault->result;
        if (!request.qos.qci && !request.ambr.uplink && !request.ambr.downlink)
            return DIAMETER_SUCCESS;
    }
    if (answer_awaiting(ue, link))
        return DIAMETER_PENDING_TRANSACTION;
    answer_await(ue, part->owed, link);
    gx_send(step, GX_TO_PCRF, &request);
    return 0;
}

/* The functions above give a result, or 0 if the PCRF is to decide. */
static void serve(struct step *step, struct policy_ue *ue, const struct part *part,
                  enum subsession_operation operation)
{
    struct policy_link *link =
        link_with_id(ue, part->key.role, part->message->session_id, part->key.subsession);
    uint32_t result = DIAMETER_SUCCESS;

    if (link && part->owed->awaited && answer_awaiting(ue, link) == part->owed)
        result = DIAMETER_PENDING_TRANSACTION; /* the request names it twice */
    else if (operation == SUBSESSION_START)
        result = start(step, ue, part);
    else if (!link)
        result = DIAMETER_UNKNOWN_SESSION_ID;
    else if (operation == SUBSESSION_END)
        end_session(step, ue, link);
    else
        result = update(step, ue, link, part);
    if (result)
        answer_add(step, part->owed, &part->key, result, (struct bytes){0});
}

static void serve_s9(struct step *step, struct policy_ue *ue, struct part *part,
                     enum cc_request_type type)
{
    bool is_known = type == CC_INITIAL;

    FOR_EACH (link, ue->links) {
        if (link->role == S9_SERVER && bytes_equal(link->session_id, part->message->session_id)) {
            is_known = true;
            if (type == CC_TERMINATION)
                end_session(step, ue, link);
        }
    }
    /* A session whose only subsession was refused may be given another. */
    AVP_EACH (info, part->message->avps, AVP_SUBSESSION_ENFORCEMENT_INFO) {
        enum subsession_operation operation =
            avp_number_or(avp_find(info, AVP_SUBSESSION_OPERATION), SUBSESSION_CHANGE);

        is_known |= operation == SUBSESSION_START;
        part->key.subsession = avp_number(avp_find(info, AVP_SUBSESSION_ID));
        part->avps = (struct avps){.bytes = info.bytes, .fault = &(struct avp_fault){0}};
        if (type != CC_TERMINATION && is_known)
            serve(step, ue, part, operation);
    }
    if (!is_known)
        part->owed->result = DIAMETER_UNKNOWN_SESSION_ID;
}

static void offer_features(struct step *step, struct owed_answer *owed, struct avps request)
{
    uint8_t buffer[128];
    struct writer avps = WRITER_OF(buffer);

    AVP_EACH (features, request, AVP_SUPPORTED_FEATURES) {
        if (avps.size || avp_number(avp_find(features, AVP_FEATURE_LIST_ID)) != FEATURE_LIST)
            continue;
        AVP_GROUP (&avps, AVP_SUPPORTED_FEATURES) {
            avp_put(&avps, AVP_VENDOR_ID, VENDOR_3GPP);
            avp_put(&avps, AVP_FEATURE_LIST_ID, FEATURE_LIST);
            avp_put(&avps, AVP_FEATURE_LIST,
                    avp_number(avp_find(features, AVP_FEATURE_LIST)) & GX_FEATURES);
        }
    }
    owed->avps = step_keep(step, written(&avps));
}

void gx_server_receive(struct step *step, struct remote_ue *ue, struct incoming *request)
{
    static const enum subsession_operation operations[] = {[CC_INITIAL] = SUBSESSION_START,
                                                           [CC_UPDATE] = SUBSESSION_CHANGE,
                                                           [CC_TERMINATION] = SUBSESSION_END};
    struct avps avps = request->message.avps;
    bool is_s9 = request->message.application == DIAMETER_APP_S9;
    enum cc_request_type type =
        avp_number_in(avp_need(avps, AVP_CC_REQUEST_TYPE), CC_INITIAL, CC_TERMINATION);
    struct part part = {&request->message, .key.role = is_s9 ? S9_SERVER : GX_SERVER, .avps = avps};

    avp_number(avp_need(avps, AVP_CC_REQUEST_NUMBER));
    AVP_EACH (info, avps, AVP_SUBSESSION_ENFORCEMENT_INFO)
        avp_number(avp_need(info, AVP_SUBSESSION_ID));
    if (answer_fault(step, request))
        return;
    part.owed = answer_later(step, &ue->policy, request);
    if (!part.owed)
        return;
    offer_features(step, part.owed, avps);
    if (is_s9)
        serve_s9(step, &ue->policy, &part, type);
    else
        serve(step, &ue->policy, &part, operations[type]);
    if (!part.owed->awaited && answer_fault(step, request))
        *part.owed = (struct owed_answer){0};
    else
        answer_release(step, part.owed);
}

static uint32_t result_of(const struct gx_message *refusal)
{
    if (refusal->cause == GX_DENIED)
        return refusal->answers == GX_TO_START ? DIAMETER_AUTHORIZATION_REJECTED
                                               : DIAMETER_ERROR_BEARER_NOT_AUTHORIZED;
    if (refusal->cause == GX_UNKNOWN_USER)
        return DIAMETER_USER_UNKNOWN;
    return refusal->cause == GX_FORGOTTEN ? DIAMETER_UNKNOWN_SESSION_ID : DIAMETER_UNABLE_TO_COMPLY;
}

/* What a RAR that came to nothing has not installed; or, if it was to, it has ended nothing. */
static void push_failed(struct step *step, struct policy_ue *ue, struct policy_link *link,
                        struct avps pushed)
{
    struct gx_message report = {
        .type = GX_RULES_INACTIVE, .lbi = link->handle, .failure = RULE_GATEWAY_MALFUNCTION};

    step_note(step, LOG_WARNING, "a decision has not reached the P-GW of %s", link_apn(link).name);
    step_count(step, &pcrf_pushes_failed);
    AVP_EACH (rule, avp_find(pushed, AVP_CHARGING_RULE_INSTALL), AVP_CHARGING_RULE_DEFINITION)
        gx_rules_add_name(step, &report.remove,
                          definition_short_name(avp_find(rule, AVP_CHARGING_RULE_NAME).bytes).text);
    if (avp_present(avp_find(pushed, AVP_SESSION_RELEASE_CAUSE)))
        end_session(step, ue, link);
    else if (report.remove.count)
        gx_send(step, GX_TO_PCRF, &report);
}

static void push(struct step *step, struct remote_ue *ue, struct policy_link *link,
                 struct bytes avps)
{
    uint8_t buffer[MAX_POLICY_MESSAGE];
    struct writer writer = WRITER_OF(buffer);

    link_request_begin(&writer, link, DIAMETER_RE_AUTH);
    avp_put(&writer, AVP_RE_AUTH_REQUEST_TYPE, AUTHORIZE_ONLY);
    if (link_is_s9(link)) {
        AVP_GROUP (&writer, AVP_SUBSESSION_DECISION_INFO) {
            avp_put(&writer, AVP_SUBSESSION_ID, link->subsession);
            write_bytes(&writer, avps);
        }
    } else {
        write_bytes(&writer, avps);
    }
    if (!link_send(step, ue, link, &writer, 0))
        push_failed(step, &ue->policy, link, (struct avps){avps, &(struct avp_fault){0}, NULL});
}

void gx_server_take(struct step *step, struct remote_ue *ue, const struct gx_message *message)
{
    struct policy_link *link = link_of(&ue->policy, GX_SERVER, message->lbi);
    uint8_t buffer[MAX_POLICY_MESSAGE];
    struct writer avps = WRITER_OF(buffer);

    if (!link)
        link = link_of(&ue->policy, S9_SERVER, message->lbi);
    if (!link)
        return;
    if (message->type == GX_REFUSAL) {
        answer_contribute(step, &ue->policy, link, result_of(message), (struct bytes){0});
        if (message->answers == GX_TO_START)
            link_close(step, &ue->policy, link);
        return;
    }
    if (message->type == GX_SESSION_STARTED)
        avp_put(&avps, AVP_BEARER_CONTROL_MODE, BEARERS_BY_UE_AND_NETWORK);
    if (message->type == GX_RELEASE)
        avp_put(&avps, AVP_SESSION_RELEASE_CAUSE,
                message->cause == GX_DENIED ? RELEASE_BY_SUBSCRIPTION : RELEASE_UNSPECIFIED);
    else
        decision_write(step, &avps, link, message);
    link->open = true;
    if (message->answers)
        answer_contribute(step, &ue->policy, link, DIAMETER_SUCCESS, written(&avps));
    else if (avps.size)
        push(step, ue, link, written(&avps));
}

void gx_server_answered(struct step *step, struct remote_ue *ue, struct outcome *outcome)
{
    struct avps part = outcome_part(outcome, AVP_SUBSESSION_ENFORCEMENT_INFO);
    struct avps pushed = outcome->request.avps;

    if (!outcome->link)
        return;
    if (outcome->role == S9_SERVER)
        pushed = avp_find(pushed, AVP_SUBSESSION_DECISION_INFO);
    if (outcome->result == DIAMETER_UNKNOWN_SESSION_ID)
        end_session(step, &ue->policy, outcome->link);
    else if (!take_reports(step, outcome->link, part) && !diameter_succeeded(outcome->result))
        push_failed(step, &ue->policy, outcome->link, pushed);
}
