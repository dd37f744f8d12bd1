/* The P-GW's side of Gx (TS 23.203 7.2 to 7.4), whoever the PCRF is. */
#include "workers/outcomes/attempts.h"
#include "workers/pgw/context.h"

COUNTER(pgw_sessions_released, "Connections that the PCRF ended, or had forgotten");

enum { UE_PREFIX_LENGTH = 64 };

struct session_facts pgw_facts_of(const struct step *step, const struct pgw_session *session)
{
    struct gtp_message request = pgw_unpack(session->request);
    const struct ip_prefix *ipv6 = &session->addresses.ipv6.prefix;
    struct session_facts facts = {
        .ipv4 = session->addresses.ipv4.prefix.address,
        .ipv6 = ipv6->address,
        .subscriber = request.subscriber,
        .place = request.place,
        .sgw =
            is_local(&session->sgw) ? step->config->gtp.advertised_address : session->sgw.address,
    };

    memset(facts.ipv6.octets + UE_PREFIX_LENGTH / 8, 0, IPV6_SIZE - UE_PREFIX_LENGTH / 8);
    return facts;
}

/* TS 23.401 5.3.2.1 step 14 */
void pgw_ask_pcrf(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    struct gtp_message request = pgw_unpack(session->request);
    struct gx_message start = {.type = GX_SESSION_START,
                               .lbi = session->lbi,
                               .apn = session->apn,
                               .qos = request.qos,
                               .ambr = request.ambr};

    (void)ue;
    if (step->config->diameter.identity.text[0])
        start.facts = pgw_facts_of(step, session);
    gx_send(step, GX_TO_PCRF, &start);
}

void pgw_leave_pcrf(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    struct gx_message end = {.type = GX_SESSION_END, .lbi = session->lbi};

    if (session->locating.for_pcrf)
        end.facts = (struct session_facts){.place = ue->last_place, .zone = ue->zone};
    gx_send(step, GX_TO_PCRF, &end);
}

static void take_refusal(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                         const struct gx_message *refusal)
{
    static const enum gtp_cause causes[] = {
        [GX_DENIED] = GTP_SERVICE_DENIED,
        [GX_UNKNOWN_USER] = GTP_USER_AUTHENTICATION_FAILED,
        [GX_UNAVAILABLE] = GTP_SYSTEM_FAILURE,
        [GX_FORGOTTEN] = GTP_SYSTEM_FAILURE,
    };
    enum gtp_cause cause = causes[refusal->cause];

    blame_with(step, cause == GTP_SYSTEM_FAILURE ? REASON_PCRF_UNREACHABLE : REASON_PCRF_REFUSED, 0,
               "%s", session->apn.name);
    if (refusal->answers == GX_TO_START && session->stage == STAGE_POLICY)
        pgw_admission_refuse(step, ue, session, cause);
    else if (refusal->answers == GX_TO_RESOURCE_REQUEST && session->pti)
        pgw_refuse_resources(step, session, cause);
    else if (refusal->answers == GX_TO_QOS_CHANGE)
        pgw_tell_sgw(step, session,
                     &(struct gtp_message){.type = GTP_MODIFY_BEARER_FAILURE, .cause = cause});
}

static void release(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                    enum gx_cause cause)
{
    step_count(step, &pgw_sessions_released);
    blame_with(step, cause == GX_FORGOTTEN ? REASON_PCRF_UNREACHABLE : REASON_PCRF_REFUSED, 0, "%s",
               session->apn.name);
    if (session->stage)
        pgw_admission_refuse(step, ue, session, GTP_SERVICE_DENIED);
    else
        pgw_end_session(step, ue, session, cause == GX_FORGOTTEN ? GTP_REACTIVATION_REQUESTED : 0);
}

void pgw_receive_gx(struct step *step, struct pgw_ue *ue, const struct gx_message *message)
{
    struct pgw_session *session = pgw_session_of(ue, message->lbi);

    if (!session)
        return;
    /* Only now may a bearer's request carry the UE's PTI. */
    if (message->answers == GX_TO_RESOURCE_REQUEST) {
        session->pti = session->pending_pti;
        session->pti_ebi = session->pending_ebi;
        session->pending_pti = session->pending_ebi = 0;
    }
    if (message->type == GX_REFUSAL)
        take_refusal(step, ue, session, message);
    else if (message->type == GX_RELEASE)
        release(step, ue, session, message->cause);
    else
        pgw_apply_decision(step, ue, session, message);
    if (message->type == GX_SESSION_STARTED && session->stage == STAGE_POLICY)
        pgw_admission_continue(step, ue, session);
}
