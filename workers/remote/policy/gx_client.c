/*
 * Gx as P-GW, and S9 as visited PCRF. The two differ in their wrapping: all of a visitor's IP-CAN
 * sessions are subsessions of one S9 session, which begins with the first and ends with the last.
 */
#include "workers/remote/policy/internal.h"

COUNTER(gx_sessions_refused, "IP-CAN sessions that another node's PCRF refused");
COUNTER(gx_requests_failed, "Requests that another node's PCRF answered badly, or not at all");

enum { FEATURE_LIST = 1, NETWORK_REQUEST_SUPPORTED = 1 };
/* Some PCRFs answer a report by installing the rule again, which would go on for ever. */
enum { MAX_REINSTALLS = 2 };
/* The purpose of a request is an enum gx_answers, or this. */
enum { FOR_ENDING = UINT8_MAX };

static void tell(struct step *step, enum link_role role, const struct gx_message *message)
{
    gx_send(step, role == S9_CLIENT ? S9_TO_VISITED : GX_TO_PGW, message);
}

static void tell_refusal(struct step *step, enum link_role role, uint8_t lbi,
                         enum gx_answers answers, enum gx_cause cause)
{
    if (answers)
        tell(step, role,
             &(struct gx_message){
                 .type = GX_REFUSAL, .lbi = lbi, .answers = answers, .cause = cause});
}

static struct policy_link *sibling_of(struct policy_ue *ue, const struct policy_link *link)
{
    FOR_EACH (other, ue->links)
        if (other != link && other->role == link->role &&
            bytes_equal(other->session_id, link->session_id))
            return other;
    return NULL;
}

static uint32_t take_number(struct policy_ue *ue, struct policy_link *link)
{
    const struct policy_link *sibling = sibling_of(ue, link);
    uint32_t number = (uint32_t)max_u64(link->next_number, sibling ? sibling->next_number : 0);

    FOR_EACH (other, ue->links)
        if (other->role == link->role && bytes_equal(other->session_id, link->session_id))
            other->next_number = number + 1;
    return number;
}

struct request {
    enum subsession_operation operation;
    uint8_t purpose;
    const struct session_facts *facts; /* at the start */
    struct bytes avps;                 /* those about the IP-CAN session */
};

static void put_access(struct writer *writer, const struct step *step,
                       const struct session_facts *facts)
{
    AVP_GROUP (writer, AVP_SUPPORTED_FEATURES) {
        avp_put(writer, AVP_VENDOR_ID, VENDOR_3GPP);
        avp_put(writer, AVP_FEATURE_LIST_ID, FEATURE_LIST);
        avp_put(writer, AVP_FEATURE_LIST, GX_FEATURES);
    }
    avp_put(writer, AVP_IP_CAN_TYPE, IP_CAN_EPS);
    avp_put(writer, AVP_RAT_TYPE, RAT_TYPE_EUTRAN);
    facts_put_place(writer, step, &facts->place);
}

static bool send_request(struct step *step, struct remote_ue *ue, struct policy_link *link,
                         const struct request *request)
{
    uint8_t buffer[MAX_POLICY_MESSAGE];
    struct writer writer = WRITER_OF(buffer);
    uint32_t number = take_number(&ue->policy, link);
    bool is_last = request->operation == SUBSESSION_END && !sibling_of(&ue->policy, link);
    size_t subsession = 0;

    link_request_begin(&writer, link, DIAMETER_CREDIT_CONTROL);
    avp_put(&writer, AVP_CC_REQUEST_TYPE,
            !number   ? CC_INITIAL
            : is_last ? CC_TERMINATION
                      : CC_UPDATE);
    avp_put(&writer, AVP_CC_REQUEST_NUMBER, number);
    facts_put_subscriber(&writer, step->subject,
                         request->facts ? request->facts : &(struct session_facts){0});
    if (!number && request->facts)
        put_access(&writer, step, request->facts);
    if (is_last)
        avp_put(&writer, AVP_TERMINATION_CAUSE, DIAMETER_LOGOUT);
    if (link_is_s9(link)) {
        subsession = avp_begin(&writer, AVP_SUBSESSION_ENFORCEMENT_INFO);
        avp_put(&writer, AVP_SUBSESSION_ID, link->subsession);
        avp_put(&writer, AVP_SUBSESSION_OPERATION, request->operation);
    }
    avp_put_bytes(&writer, AVP_CALLED_STATION_ID, link->apn);
    write_bytes(&writer, request->avps);
    if (subsession)
        avp_end(&writer, subsession);
    return link_send(step, ue, link, &writer, request->purpose);
}

static void send_end(struct step *step, struct remote_ue *ue, struct policy_link *link,
                     const struct session_facts *facts)
{
    uint8_t buffer[128];
    struct writer avps = WRITER_OF(buffer);

    if (facts && (facts->place.tai.plmn.mnc_digits || facts->place.ecgi.plmn.mnc_digits))
        whereabouts_write(&avps, step, facts);
    send_request(step, ue, link,
                 &(struct request){SUBSESSION_END, FOR_ENDING, .avps = written(&avps)});
}

static bool send_update(struct step *step, struct remote_ue *ue, struct policy_link *link,
                        const struct writer *avps, enum gx_answers answers)
{
    return !avps->failed && send_request(step, ue, link,
                                         &(struct request){.operation = SUBSESSION_CHANGE,
                                                           .purpose = answers,
                                                           .avps = written(avps)});
}

/* The wire has no "as the APN has it". */
static void put_subscribed(struct writer *writer, const struct step *step,
                           const struct policy_link *link, const struct gx_message *request)
{
    const struct apn_config *apn = config_find_apn(step->config, link_apn(link).name);
    struct bearer_qos qos = request->qos;
    struct bit_rates ambr = request->ambr;

    if (apn && request->lbi < GX_FIRST_FOREIGN) {
        qos.qci = qos.qci ? qos.qci : apn->qos.qci;
        qos.arp = qos.arp.priority ? qos.arp : apn->qos.arp;
        ambr.uplink = ambr.uplink ? ambr.uplink : apn->ambr.uplink;
        ambr.downlink = ambr.downlink ? ambr.downlink : apn->ambr.downlink;
    }
    pcc_put_session_qos(writer, &qos, ambr);
}

static void join_s9_session(struct policy_ue *ue, struct policy_link *link)
{
    FOR_EACH (other, ue->links) {
        if (other != link && other->role == S9_CLIENT) {
            link->session_id = other->session_id;
            link->host = other->host;
            link->next_number = other->next_number;
        }
    }
    link->subsession = link->next_number + 1;
}

static bool start(struct step *step, struct remote_ue *ue, enum link_role role,
                  const struct gx_message *request)
{
    const struct partner_config *home = config_home_of(step->config, step->subject);
    const struct domain_name *realm =
        role == S9_CLIENT && home ? &home->realm : &step->config->diameter.pcrf_realm;
    struct policy_link *link = link_start(step, &ue->policy, role, request->lbi, realm->text);
    uint8_t buffer[512];
    struct writer avps = WRITER_OF(buffer);

    if (!link)
        return false;
    if (role == S9_CLIENT)
        join_s9_session(&ue->policy, link);
    link->apn = step_keep(step, bytes_of_text(request->apn.name));
    link->ipv4 = request->facts.ipv4;
    link->ipv6 = request->facts.ipv6;
    avp_put(&avps, AVP_NETWORK_REQUEST_SUPPORT, NETWORK_REQUEST_SUPPORTED);
    pcc_put_addresses(&avps, &link->ipv4, &link->ipv6);
    put_subscribed(&avps, step, link, request);
    avp_put_address(&avps, AVP_AN_GW_ADDRESS, &request->facts.sgw);
    if (send_request(
            step, ue, link,
            &(struct request){SUBSESSION_START, GX_TO_START, &request->facts, written(&avps)}))
        return true;
    link_close(step, &ue->policy, link);
    return false;
}

static void put_reports(struct step *step, struct writer *writer, struct policy_link *link,
                        const struct gx_message *report)
{
    for (size_t i = 0; i < report->remove.count; i++) {
        const char *name = report->remove.items[i]->name;
        struct avps definition = {definition_of(link, name), &(struct avp_fault){0}, NULL};

        if (avp_present(definition))
            report_write(writer, AVP_CHARGING_RULE_NAME,
                         avp_find(definition, AVP_CHARGING_RULE_NAME).bytes, RULE_INACTIVE,
                         report->failure);
        definition_keep(step, link, name, (struct bytes){0});
    }
}

static void update(struct step *step, struct remote_ue *ue, enum link_role role,
                   const struct gx_message *request)
{
    struct policy_link *link = link_of(&ue->policy, role, request->lbi);
    enum gx_answers answers = request->type == GX_QOS_CHANGE         ? GX_TO_QOS_CHANGE
                              : request->type == GX_RESOURCE_REQUEST ? GX_TO_RESOURCE_REQUEST
                                                                     : GX_UNASKED;
    uint8_t buffer[MAX_POLICY_MESSAGE];
    struct writer avps = WRITER_OF(buffer);

    if (!link) {
        tell_refusal(step, role, request->lbi, answers, GX_FORGOTTEN);
        return;
    }
    if (answers == GX_TO_QOS_CHANGE) {
        avp_put(&avps, AVP_EVENT_TRIGGER, TRIGGER_QOS);
        avp_put(&avps, AVP_EVENT_TRIGGER, TRIGGER_DEFAULT_QOS);
        put_subscribed(&avps, step, link, request);
    } else if (answers == GX_TO_RESOURCE_REQUEST) {
        resources_write(&avps, link, &request->rule);
    } else if (request->type == GX_LOCATION_CHANGE) {
        triggers_report(&avps, step, link, request);
    } else {
        put_reports(step, &avps, link, request);
    }
    if (avps.size && !send_update(step, ue, link, &avps, answers))
        tell_refusal(step, role, request->lbi, answers, GX_UNAVAILABLE);
}

void gx_client_take(struct step *step, struct remote_ue *ue, enum link_role role,
                    const struct gx_message *request)
{
    struct policy_link *link = link_of(&ue->policy, role, request->lbi);

    if (request->type == GX_SESSION_START) {
        if (!start(step, ue, role, request))
            tell_refusal(step, role, request->lbi, GX_TO_START, GX_UNAVAILABLE);
    } else if (request->type != GX_SESSION_END) {
        update(step, ue, role, request);
    } else if (link) {
        /* One that is not open yet is ended when its answer comes, which an end could overtake. */
        if (link->open)
            send_end(step, ue, link, &request->facts);
        link_close(step, &ue->policy, link);
    }
}

static enum gx_cause cause_of(const struct outcome *outcome)
{
    if (outcome->result == DIAMETER_UNKNOWN_SESSION_ID)
        return outcome->purpose == GX_TO_START ? GX_DENIED : GX_FORGOTTEN;
    if (outcome->result == DIAMETER_USER_UNKNOWN)
        return GX_UNKNOWN_USER;
    return outcome->result == DIAMETER_AUTHORIZATION_REJECTED ||
                   outcome->result >= DIAMETER_EXPERIMENTAL(5000)
               ? GX_DENIED
               : GX_UNAVAILABLE;
}

static void fail(struct step *step, struct remote_ue *ue, const struct outcome *outcome)
{
    enum gx_cause cause = cause_of(outcome);
    struct policy_link *link = outcome->link;

    step_note(step, LOG_WARNING, "the PCRF %s (result %u)",
              outcome->result ? "refuses a request" : "gives no usable answer",
              outcome->result & ~DIAMETER_EXPERIMENTAL(0));
    if (cause == GX_UNAVAILABLE)
        step_count(step, &gx_requests_failed);
    else if (outcome->purpose == GX_TO_START)
        step_count(step, &gx_sessions_refused);
    tell_refusal(step, link->role, link->handle, outcome->purpose, cause);
    if (cause == GX_FORGOTTEN)
        tell(step, link->role,
             &(struct gx_message){.type = GX_RELEASE, .lbi = link->handle, .cause = cause});
    if (cause == GX_FORGOTTEN || outcome->purpose == GX_TO_START)
        link_close(step, &ue->policy, link);
}

/* What the PCRF says nothing about is granted as it was asked. */
static void fill_from_request(struct gx_message *decision, const struct outcome *outcome)
{
    struct avps asked = outcome->request.avps;
    struct bearer_qos qos;
    struct bit_rates ambr;

    if (outcome->role == S9_CLIENT)
        asked = avp_find(asked, AVP_SUBSESSION_ENFORCEMENT_INFO);
    pcc_read_session_qos(asked, &qos, &ambr);
    decision->qos.qci = decision->qos.qci ? decision->qos.qci : qos.qci;
    decision->qos.arp = decision->qos.arp.priority ? decision->qos.arp : qos.arp;
    decision->ambr.uplink = decision->ambr.uplink ? decision->ambr.uplink : ambr.uplink;
    decision->ambr.downlink = decision->ambr.downlink ? decision->ambr.downlink : ambr.downlink;
}

static void release_if_told(struct step *step, const struct policy_link *link, struct avps list)
{
    if (avp_present(avp_find(list, AVP_SESSION_RELEASE_CAUSE)))
        tell(step, link->role, &(struct gx_message){.type = GX_RELEASE, .lbi = link->handle});
}

/* False for nonsense. */
static bool take_decision(struct step *step, struct remote_ue *ue, const struct outcome *outcome,
                          struct avps part)
{
    struct policy_link *link = outcome->link;
    struct gx_message decision = {.type = outcome->purpose == GX_TO_START ? GX_SESSION_STARTED
                                                                          : GX_DECISION,
                                  .lbi = link->handle,
                                  .answers = outcome->purpose};
    uint8_t buffer[MAX_POLICY_MESSAGE];
    struct writer reports = WRITER_OF(buffer);

    if (!decision.answers && avp_present(avp_find(part, AVP_CHARGING_RULE_INSTALL))) {
        if (link->reinstalls == MAX_REINSTALLS)
            return true;
        link->reinstalls++;
    }
    decision_read(step, link, part, &decision, &reports);
    if (part.fault->result)
        return false;
    fill_from_request(&decision, outcome);
    link_learn_peer(step, link, &outcome->answer);
    link->open = true;
    tell(step, link->role, &decision);
    release_if_told(step, link, part);
    if (reports.size)
        send_update(step, ue, link, &reports, GX_UNASKED);
    return true;
}

void gx_client_answered(struct step *step, struct remote_ue *ue, struct outcome *outcome)
{
    struct avps part = outcome_part(outcome, AVP_SUBSESSION_DECISION_INFO);
    bool succeeded = diameter_succeeded(outcome->result);

    if (outcome->purpose == FOR_ENDING)
        return;
    if (outcome->link && succeeded) {
        if (take_decision(step, ue, outcome, part))
            return;
        outcome->result = 0;
    }
    if (outcome->link)
        fail(step, ue, outcome);
    /* The PCRF has, or may yet make, a session that the P-GW has not. */
    if (outcome->purpose == GX_TO_START && (succeeded || !outcome->result)) {
        struct policy_link orphan = link_of_outcome(outcome);

        send_end(step, ue, &orphan, NULL);
    }
}

static uint32_t take_push(struct step *step, struct policy_link *link, struct avps part,
                          struct writer *reports)
{
    if (!link)
        return DIAMETER_UNKNOWN_SESSION_ID;

    struct gx_message decision = {.type = GX_DECISION, .lbi = link->handle};
    size_t before = reports->size;

    decision_read(step, link, part, &decision, reports);
    if (part.fault->result)
        return part.fault->result;
    link->reinstalls = 0;
    tell(step, link->role, &decision);
    release_if_told(step, link, part);
    return reports->size > before ? DIAMETER_PCC_RULE_EVENT : DIAMETER_SUCCESS;
}

static uint32_t take_subsessions(struct step *step, struct policy_ue *ue,
                                 const struct diameter_message *request, struct writer *avps)
{
    uint32_t all = DIAMETER_UNKNOWN_SESSION_ID;

    FOR_EACH (link, ue->links) {
        if (link->role == S9_CLIENT && bytes_equal(link->session_id, request->session_id)) {
            release_if_told(step, link, request->avps);
            all = DIAMETER_SUCCESS;
        }
    }
    if (all != DIAMETER_SUCCESS)
        return all;
    AVP_EACH (part, request->avps, AVP_SUBSESSION_DECISION_INFO) {
        uint32_t id = avp_number(avp_need(part, AVP_SUBSESSION_ID));

        AVP_GROUP (avps, AVP_SUBSESSION_ENFORCEMENT_INFO) {
            avp_put(avps, AVP_SUBSESSION_ID, id);

            uint32_t result =
                take_push(step, link_with_id(ue, S9_CLIENT, request->session_id, id), part, avps);

            subsession_put_result(avps, result);
            all = result == DIAMETER_SUCCESS ? all : DIAMETER_ERROR_SUBSESSION;
        }
    }
    return all;
}

void gx_client_receive(struct step *step, struct remote_ue *ue, struct incoming *request)
{
    const struct diameter_message *message = &request->message;
    uint8_t buffer[MAX_POLICY_MESSAGE];
    struct writer avps = WRITER_OF(buffer);
    uint32_t result =
        message->application == DIAMETER_APP_S9
            ? take_subsessions(step, &ue->policy, message, &avps)
            : take_push(step, link_with_id(&ue->policy, GX_CLIENT, message->session_id, 0),
                        message->avps, &avps);

    if (!answer_fault(step, request))
        answer_now(step, request, result, avps.failed ? (struct bytes){0} : written(&avps));
}
