/*
 * Authentication, address assignment and accounting by an APN's AAA server (TS 23.401 4.4.8).
 *
 * The first two are a stage of admission. Accounting holds nothing up: it starts with the session,
 * passes on each usage report, and stops once the user plane has made its last.
 */
#include "workers/outcomes/attempts.h"
#include "workers/pgw/context.h"

COUNTER(pgw_aaa_rejections, "Sessions that an AAA server refused");
COUNTER(pgw_aaa_silences, "Sessions refused because no AAA server answered");

static const struct field session_fields[] = {
    NUMBER(1, struct aaa_session, id),
    TEXT(2, struct aaa_session, apn.name),
    VIEW(3, struct aaa_session, user),
    VIEW(4, struct aaa_session, classes),
    STRUCT(5, struct aaa_session, subscriber, subscriber_facts_schema),
    STRUCT(6, struct aaa_session, place, place_schema),
    IP(7, struct aaa_session, sgw),
    NUMBER(8, struct aaa_session, lbi),
    NUMBER(9, struct aaa_session, pdn_type),
    IP(10, struct aaa_session, ipv4),
    STRUCT(11, struct aaa_session, ipv6, ip_prefix_schema),
    NUMBER(12, struct aaa_session, charging_id),
    NUMBER(13, struct aaa_session, started_ms),
    NUMBER(14, struct aaa_session, ended_ms),
    NUMBER(15, struct aaa_session, uplink.bytes),
    NUMBER(16, struct aaa_session, uplink.packets),
    NUMBER(17, struct aaa_session, downlink.bytes),
    NUMBER(18, struct aaa_session, downlink.packets),
};
static const struct schema session_schema = SCHEMA(struct aaa_session, session_fields);

static const struct field tie_fields[] = {
    NUMBER(1, struct aaa_tie, serial),
    NUMBER(2, struct aaa_tie, asking),
    NUMBER(3, struct aaa_tie, has_news),
    NUMBER(4, struct aaa_tie, is_complete),
    STRUCT(5, struct aaa_tie, session, session_schema),
};
const struct schema aaa_tie_schema = SCHEMA(struct aaa_tie, tie_fields);

/* Once it is complete, its serial may be another session's. */
static struct aaa_tie *tie_of(const struct pgw_ue *ue, uint16_t serial)
{
    FOR_EACH (tie, ue->aaa_ties)
        if (tie->serial == serial && !tie->is_complete)
            return (struct aaa_tie *)tie;
    return NULL;
}

static const struct radius_config *radius_of(const struct step *step, const struct apn *name)
{
    const struct apn_config *apn = config_find_apn(step->config, name->name);

    return apn && apn->radius.server_count ? &apn->radius : NULL;
}

static void ask(struct step *step, struct aaa_tie *tie, enum aaa_type type,
                struct credentials credentials)
{
    aaa_send(step, RADIUS_TO_SERVER, &(struct aaa_message){type, tie->session, credentials});
    tie->asking = true;
    tie->has_news = false;
}

void pgw_aaa_begin(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    const struct radius_config *radius = radius_of(step, &session->apn);

    if (!radius) {
        pgw_admission_continue(step, ue, session);
        return;
    }

    struct gtp_message request = pgw_unpack(session->request);
    struct credentials credentials = pgw_credentials(request.pco);
    struct aaa_tie *tie = tie_of(ue, 0);

    if (!tie) {
        pgw_admission_refuse(step, ue, session, GTP_NO_RESOURCES);
        return;
    }
    *tie = (struct aaa_tie){session->serial, .session = {.id = step_random(step) | 1,
                                                         .apn = session->apn,
                                                         .user = credentials.user,
                                                         .subscriber = request.subscriber,
                                                         .place = request.place,
                                                         .sgw = session->sgw.address,
                                                         .lbi = session->lbi,
                                                         .pdn_type = request.pdn_type}};
    if (radius->authenticate)
        ask(step, tie, AAA_ACCESS_REQUEST, credentials);
    else
        pgw_admission_continue(step, ue, session);
}

/* The server's addresses take the place of the subscription's static ones. */
static void take_grant(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                       struct aaa_tie *tie, const struct aaa_session *granted)
{
    struct gtp_message request = pgw_unpack(session->request);

    if (granted->user.size)
        tie->session.user = granted->user;
    tie->session.classes = granted->classes;
    if (granted->ipv4.size)
        request.ipv4 = granted->ipv4;
    if (granted->ipv6.address.size)
        request.ipv6 = granted->ipv6.address;
    session->request = step_pack(step, &gtp_message_schema, &request);
    pgw_admission_continue(step, ue, session);
}

/* Silence says nothing of the credentials, and its cause lets the UE try again. */
static void turn_away(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                      bool is_silent)
{
    struct gtp_message request = pgw_unpack(session->request);
    struct gtp_message response = pgw_unpack(session->response);

    step_count(step, is_silent ? &pgw_aaa_silences : &pgw_aaa_rejections);
    step_note(step, LOG_INFO, "the AAA server of %s %s", session->apn.name,
              is_silent ? "does not answer" : "refuses the session");
    blame_with(step, is_silent ? REASON_RADIUS_UNREACHABLE : REASON_RADIUS_REFUSED, 0, "%s",
               session->apn.name);
    response.pco = is_silent ? (struct bytes){0} : pgw_refuse_credentials(step, request.pco);
    session->response = step_pack(step, &gtp_message_schema, &response);
    pgw_admission_refuse(step, ue, session,
                         is_silent ? GTP_SYSTEM_FAILURE : GTP_USER_AUTHENTICATION_FAILED);
}

void pgw_receive_aaa(struct step *step, struct pgw_ue *ue, const struct aaa_message *answer)
{
    FOR_EACH (tie, ue->aaa_ties) {
        if (!tie->asking || tie->session.id != answer->session.id)
            continue;

        struct pgw_session *session = pgw_session_of(ue, tie->session.lbi);

        tie->asking = false;
        if (tie->session.started_ms || !session)
            return;
        if (answer->type == AAA_ACCEPTED)
            take_grant(step, ue, session, tie, &answer->session);
        else
            turn_away(step, ue, session, answer->type == AAA_SILENT);
    }
}

void pgw_aaa_start(struct step *step, struct pgw_ue *ue, const struct pgw_session *session,
                   uint32_t charging_id)
{
    struct aaa_tie *tie = tie_of(ue, session->serial);

    if (!tie)
        return;

    const struct radius_config *radius = radius_of(step, &session->apn);

    if (!radius || !radius->account) {
        *tie = (struct aaa_tie){0};
        return;
    }
    tie->session.pdn_type = session->pdn_type;
    tie->session.ipv4 = session->addresses.ipv4.prefix.address;
    tie->session.ipv6 = session->addresses.ipv6.prefix;
    tie->session.charging_id = charging_id;
    tie->session.started_ms = step->now_ms;
    ask(step, tie, AAA_START, (struct credentials){0});
}

void pgw_aaa_end(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    struct aaa_tie *tie = tie_of(ue, session->serial);

    if (tie && tie->session.started_ms)
        tie->session.ended_ms = step->now_ms;
    else if (tie)
        *tie = (struct aaa_tie){0};
}

bool pgw_is_accounted(const struct pgw_ue *ue, uint16_t serial)
{
    return tie_of(ue, serial);
}

void pgw_account_usage(struct pgw_ue *ue, uint16_t serial, const struct pfcp_usage *usage)
{
    struct aaa_tie *tie = tie_of(ue, serial);

    if (!tie)
        return;
    tie->session.uplink.bytes += usage->uplink.bytes;
    tie->session.uplink.packets += usage->uplink.packets;
    tie->session.downlink.bytes += usage->downlink.bytes;
    tie->session.downlink.packets += usage->downlink.packets;
    tie->has_news = true;
}

void pgw_aaa_all_in_place(struct step *step, struct pgw_ue *ue)
{
    FOR_EACH (tie, ue->aaa_ties)
        tie->is_complete = tie->session.ended_ms != 0;
    pgw_aaa_advance(step, ue);
}

void pgw_aaa_advance(struct step *step, struct pgw_ue *ue)
{
    FOR_EACH (tie, ue->aaa_ties) {
        if (tie->asking)
            continue;
        if (tie->is_complete) {
            ask(step, tie, AAA_STOP, (struct credentials){0});
            *tie = (struct aaa_tie){0};
        } else if (tie->has_news && !tie->session.ended_ms) {
            ask(step, tie, AAA_INTERIM, (struct credentials){0});
        }
    }
}

bool pgw_aaa_in_use(const struct pgw_ue *ue)
{
    FOR_EACH (tie, ue->aaa_ties)
        if (tie->serial)
            return true;
    return false;
}
