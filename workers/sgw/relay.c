/*
 * The S-GW's part in creating and deleting sessions (TS 23.401 5.3.2.1 steps 13 and 16, 5.3.8,
 * 5.10) and bearers (5.4): it keeps its tunnels in step, and passes each message on.
 */
#include "workers/selection/userplanes.h"
#include "workers/sgw/context.h"

static void refuse(struct step *step, enum route route, const struct gtp_message *request,
                   enum gtp_cause cause)
{
    gtp_send(step, route,
             &(struct gtp_message){.type = request->type + 1,
                                   .cause = cause,
                                   .lbi = request->lbi,
                                   .reference = request->reference});
}

static void create_session(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    struct sgw_session *session = sgw_session_add(step, ue, request->lbi);
    struct sgw_bearer *bearer = session ? sgw_bearer_add(step, ue, request->lbi, 0) : NULL;

    if (!bearer) {
        if (session)
            sgw_session_remove(ue, session);
        refuse(step, S11_TO_MME, request, GTP_NO_RESOURCES);
        return;
    }
    bearer->ebi = request->lbi;
    session->tac = request->tac;
    gtp_send(step, S5_TO_PGW, request);
}

static void bearer_created(struct sgw_ue *ue, const struct gtp_message *response)
{
    struct sgw_bearer *bearer = sgw_bearer_of(ue, response->lbi, response->reference);

    if (bearer && gtp_accepted(response->cause)) {
        bearer->ebi = response->ebi;
        bearer->enb = response->tunnel;
    } else if (bearer) {
        *bearer = (struct sgw_bearer){0};
    }
}

static void bearer_deleted(struct sgw_ue *ue, const struct gtp_message *response)
{
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == response->lbi && bearer->ebi == response->ebi)
            *bearer = (struct sgw_bearer){0};
}

void sgw_receive_s11(struct step *step, struct sgw_ue *ue, const struct gtp_message *message)
{
    struct sgw_session *session = sgw_session_of(ue, message->lbi);

    switch (message->type) {
    case GTP_CREATE_SESSION_REQUEST:
        if (session)
            sgw_session_remove(ue, session);
        create_session(step, ue, message);
        return;
    case GTP_RELEASE_ACCESS_BEARERS_REQUEST:
        sgw_release_access_bearers(ue);
        ue->owes_release_response = true;
        return;
    case GTP_DOWNLINK_DATA_NOTIFICATION_FAILURE:
        ue->discards++;
        return;
    case GTP_MODIFY_BEARER_REQUEST:
        sgw_modify_bearers(step, ue, message);
        return;
    case GTP_DELETE_SESSION_REQUEST:
        if (session)
            sgw_session_remove(ue, session);
        break;
    case GTP_CREATE_BEARER_RESPONSE:
        bearer_created(ue, message);
        break;
    case GTP_DELETE_BEARER_RESPONSE:
        bearer_deleted(ue, message);
        break;
    default:
        break;
    }
    if (session)
        gtp_send(step, S5_TO_PGW, message);
}

static void choose_user_planes(struct step *step, struct sgw_session *session, uint8_t pgw_u)
{
    const struct userplane_config *sgw_u = select_sgw_u(step, pgw_u, session->tac);

    session->pgw_u = pgw_u;
    session->sgw_u = sgw_u ? sgw_u->id : pgw_u;
}

void sgw_receive_s5(struct step *step, struct sgw_ue *ue, const struct gtp_message *message)
{
    struct sgw_session *session = sgw_session_of(ue, message->lbi);
    struct sgw_bearer *bearer = NULL;

    if (!session)
        return;
    if (message->type == GTP_CREATE_SESSION_RESPONSE) {
        if (gtp_accepted(message->cause)) {
            choose_user_planes(step, session, message->pgw_u);
            bearer = sgw_bearer_of(ue, message->lbi, 0);
        } else {
            sgw_session_remove(ue, session);
        }
    } else if (message->type == GTP_CREATE_BEARER_REQUEST) {
        bearer = sgw_bearer_add(step, ue, message->lbi, message->reference);
        if (!bearer) {
            refuse(step, S5_TO_PGW, message, GTP_NO_RESOURCES);
            return;
        }
    }
    if (bearer)
        sgw_hold(step, session, bearer, message);
    else
        gtp_send(step, S11_TO_MME, message);
}
