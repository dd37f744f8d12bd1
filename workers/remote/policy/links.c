/* The table of links, and the requests that are sent on them. */
#include "workers/remote/policy/internal.h"

enum { MAX_SESSION_ID = 512, MAX_DOMAIN_NAME = 255 };

static const struct field link_fields[] = {
    BOUNDED(1, struct policy_link, role, GY_CLIENT),
    NUMBER(2, struct policy_link, handle),
    VIEW(3, struct policy_link, session_id),
    NUMBER(4, struct policy_link, subsession),
    VIEW(5, struct policy_link, host),
    VIEW(6, struct policy_link, realm),
    NUMBER(7, struct policy_link, open),
    NUMBER(8, struct policy_link, next_number),
    VIEW(9, struct policy_link, apn),
    IP(10, struct policy_link, ipv4),
    IP(11, struct policy_link, ipv6),
    VIEW(12, struct policy_link, definitions),
    NUMBER(13, struct policy_link, qos_digest),
    NUMBER(14, struct policy_link, reinstalls),
    NUMBER(15, struct policy_link, expires_ms),
    NUMBER(180, struct policy_link, triggers),
};
static const struct schema link_schema = SCHEMA(struct policy_link, link_fields);

static const struct field owed_fields[] = {
    VIEW(1, struct owed_answer, stub),       NUMBER(2, struct owed_answer, argument),
    NUMBER(3, struct owed_answer, frontend), NUMBER(4, struct owed_answer, awaited),
    NUMBER(5, struct owed_answer, result),   VIEW(6, struct owed_answer, avps),
};
static const struct schema owed_schema = SCHEMA(struct owed_answer, owed_fields);

static const struct field ue_fields[] = {
    SLOTS(1, struct policy_ue, links, link_schema),
    SLOTS(2, struct policy_ue, owed, owed_schema),
};
const struct schema policy_ue_schema = SCHEMA(struct policy_ue, ue_fields);

struct policy_link *link_of(struct policy_ue *ue, enum link_role role, uint8_t handle)
{
    FOR_EACH (link, ue->links)
        if (link->role == role && link->handle == handle)
            return link;
    return NULL;
}

struct policy_link *link_with_id(struct policy_ue *ue, enum link_role role, struct bytes session_id,
                                 uint32_t subsession)
{
    FOR_EACH (link, ue->links)
        if (link->role == role && link->subsession == subsession &&
            bytes_equal(link->session_id, session_id))
            return link;
    return NULL;
}

struct apn link_apn(const struct policy_link *link)
{
    struct apn apn = {0};

    write_bytes(&(struct writer){.data = (uint8_t *)apn.name, .capacity = sizeof apn.name - 1},
                link->apn);
    return apn;
}

struct policy_link *link_start(struct step *step, struct policy_ue *ue, enum link_role role,
                               uint8_t handle, const char *realm)
{
    struct policy_link *link = link_of(ue, 0, 0);
    struct session_id id = session_id_make(step->identifiers, step->config->diameter.identity.text,
                                           step->subject, (uint32_t)step_random(step));

    if (link)
        *link = (struct policy_link){.role = role,
                                     .handle = handle,
                                     .session_id = step_keep(step, bytes_of_text(id.text)),
                                     .realm = step_keep(step, bytes_of_text(realm))};
    return link;
}

struct policy_link *link_accept(struct step *step, struct policy_ue *ue, enum link_role role,
                                const struct diameter_message *request)
{
    struct policy_link *link = link_of(ue, 0, 0);

    if (link) {
        *link =
            (struct policy_link){.role = role, .session_id = step_keep(step, request->session_id)};
        link_learn_peer(step, link, request);
    }
    return link;
}

void link_learn_peer(struct step *step, struct policy_link *link,
                     const struct diameter_message *message)
{
    struct bytes host = avp_find(message->avps, AVP_ORIGIN_HOST).bytes;
    struct bytes realm = avp_find(message->avps, AVP_ORIGIN_REALM).bytes;

    if (host.size && host.size <= MAX_DOMAIN_NAME && realm.size && realm.size <= MAX_DOMAIN_NAME) {
        link->host = step_keep(step, host);
        link->realm = step_keep(step, realm);
    }
}

static void need_text(struct avps list, const struct avp *avp, size_t longest)
{
    struct avps value = avp_need(list, avp);

    if (!value.bytes.size || value.bytes.size > longest)
        avp_refuse(value);
}

void link_check_request(struct diameter_message *request)
{
    need_text(request->avps, AVP_SESSION_ID, MAX_SESSION_ID);
    need_text(request->avps, AVP_ORIGIN_HOST, MAX_DOMAIN_NAME);
    need_text(request->avps, AVP_ORIGIN_REALM, MAX_DOMAIN_NAME);
}

struct policy_link link_of_outcome(const struct outcome *outcome)
{
    struct avps request = outcome->request.avps;
    struct avps part = avp_find(request, AVP_SUBSESSION_ENFORCEMENT_INFO);

    return (struct policy_link){
        .role = outcome->role,
        .session_id = outcome->request.session_id,
        .subsession = outcome->subsession,
        .host = avp_find(outcome->answer.avps, AVP_ORIGIN_HOST).bytes,
        .realm = avp_find(request, AVP_DESTINATION_REALM).bytes,
        .next_number = (uint32_t)avp_number(avp_find(request, AVP_CC_REQUEST_NUMBER)) + 1,
        .apn = avp_find(avp_present(part) ? part : request, AVP_CALLED_STATION_ID).bytes,
    };
}

struct avps outcome_part(struct outcome *outcome, const struct avp *group)
{
    if ((outcome->role != S9_CLIENT && outcome->role != S9_SERVER) || !outcome->result)
        return outcome->answer.avps;
    AVP_EACH (part, outcome->answer.avps, group) {
        if (avp_number(avp_find(part, AVP_SUBSESSION_ID)) != outcome->subsession)
            continue;

        uint32_t experimental = avp_number(avp_find(part, AVP_EXPERIMENTAL_RESULT_CODE));

        outcome->result = experimental
                              ? DIAMETER_EXPERIMENTAL(experimental)
                              : avp_number_or(avp_find(part, AVP_RESULT_CODE), outcome->result);
        return part;
    }
    return (struct avps){.fault = outcome->answer.avps.fault};
}

void link_close(struct step *step, struct policy_ue *ue, struct policy_link *link)
{
    answer_contribute(step, ue, link, DIAMETER_UNKNOWN_SESSION_ID, (struct bytes){0});
    *link = (struct policy_link){0};
}

void link_request_begin(struct writer *writer, const struct policy_link *link, uint32_t command)
{
    static const uint32_t applications[] = {
        [GX_CLIENT] = DIAMETER_APP_GX, [GX_SERVER] = DIAMETER_APP_GX, [S9_CLIENT] = DIAMETER_APP_S9,
        [S9_SERVER] = DIAMETER_APP_S9, [RX_SERVER] = DIAMETER_APP_RX, [GY_CLIENT] = DIAMETER_APP_GY,
    };

    diameter_request_begin(writer, &(struct diameter_request){
                                       .application = applications[link->role],
                                       .command = command,
                                       .session_id = link->session_id,
                                       .realm = link->realm,
                                       .host = link->host,
                                   });
}

bool link_send(struct step *step, struct remote_ue *ue, const struct policy_link *link,
               struct writer *writer, uint8_t purpose)
{
    uint8_t buffer[6];
    struct writer note = WRITER_OF(buffer);
    struct bytes request = diameter_end(writer);

    write_u8(&note, link->role);
    write_u32(&note, link->subsession);
    write_u8(&note, purpose);
    return request.size && exchange_begin(step, &ue->exchanges,
                                          &(struct exchange){.owner = BY_POLICY,
                                                             .kind = OUTPUT_DIAMETER_REQUEST,
                                                             .request = request,
                                                             .note = written(&note)});
}
