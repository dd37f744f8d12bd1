/* The S-GW's part in TS 23.401 5.4: it keeps its tunnels in step, and passes each message on. */
#include "workers/selection/userplanes.h"
#include "workers/sgw/context.h"

/* On S11 a message may name only its bearer. */
static struct sgw_session *session_of(struct sgw_ue *ue, const struct gtp_message *message)
{
    const struct sgw_bearer *bearer = sgw_bearer_of(ue, message->ebi);

    return sgw_session_of(ue, message->lbi || !bearer ? message->lbi : bearer->lbi);
}

void sgw_relay_command(struct step *step, struct sgw_ue *ue, const struct gtp_message *command)
{
    const struct sgw_session *session = session_of(ue, command);

    if (session && !session->own_attempt)
        sgw_tell_pgw(step, ue, session, command);
    else
        gateway_answer(step, S11_TO_MME, command, GTP_CONTEXT_NOT_FOUND);
}

void sgw_relay_failure(struct step *step, struct sgw_ue *ue, const struct gtp_message *failure)
{
    struct sgw_session *session = sgw_session_of(ue, failure->lbi);
    struct sgw_bearer *bearer = sgw_bearer_of(ue, failure->ebi);

    if (!session)
        return;
    /* The MME has dropped the bearer, whatever the P-GW says. */
    if (failure->type == GTP_DELETE_BEARER_FAILURE && bearer && bearer->lbi == session->lbi &&
        bearer->ebi != bearer->lbi)
        *bearer = (struct sgw_bearer){0};
    sgw_tell_mme(step, ue, session, failure);
}

/* 5.4.1 step 3 */
void sgw_create_bearer(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    struct sgw_session *session = sgw_session_of(ue, request->lbi);
    bool is_up = session && !session->own_attempt;
    struct sgw_bearer *bearer = is_up ? sgw_bearer_add(ue, request->lbi, &request->qos) : NULL;
    struct gtp_message onward = *request;

    if (!bearer) {
        gateway_answer(step, S5_TO_PGW, request, is_up ? GTP_NO_RESOURCES : GTP_CONTEXT_NOT_FOUND);
        return;
    }
    bearer->reference = request->reference;
    bearer->charging_id = request->charging_id;
    bearer->pgw = onward.pgw_tunnel = request->tunnel;
    sgw_give_teids(step, ue, session, bearer);
    onward.tunnel = userplane_tunnel(step->config, session->node, bearer->teid);
    sgw_hold(step, ue, session, S11_TO_MME, &onward);
}

/* 5.4.2.1 step 3 */
void sgw_update_bearer(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    struct sgw_session *session = sgw_session_of(ue, request->lbi);
    struct sgw_bearer *bearer = sgw_bearer_of(ue, request->ebi);

    if (!session || !bearer || bearer->lbi != session->lbi) {
        gateway_answer(step, S5_TO_PGW, request, GTP_CONTEXT_NOT_FOUND);
        return;
    }
    bearer->next_qos = without_rates(&request->qos);
    sgw_tell_mme(step, ue, session, request);
}

/* 5.4.4.1 step 3. A whole connection is gone from the P-GW, whatever the MME would answer. */
void sgw_delete_bearer(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    struct sgw_session *session = sgw_session_of(ue, request->lbi);
    const struct sgw_bearer *bearer = sgw_bearer_of(ue, request->ebi);

    if (!session || !bearer || bearer->lbi != session->lbi) {
        gateway_answer(step, S5_TO_PGW, request, GTP_CONTEXT_NOT_FOUND);
    } else if (request->ebi == session->lbi) {
        gateway_answer(step, S5_TO_PGW, request, GTP_ACCEPTED);
        sgw_end_session(step, ue, session, request->cause);
    } else {
        sgw_tell_mme(step, ue, session, request);
    }
}

static struct sgw_bearer *asked_bearer(struct sgw_ue *ue, const struct gtp_message *response)
{
    if (response->type != GTP_CREATE_BEARER_RESPONSE)
        return sgw_bearer_of(ue, response->ebi);
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi && bearer->lbi == response->lbi && !bearer->ebi &&
            bearer->reference == response->reference)
            return bearer;
    return NULL;
}

static void bearer_created(struct step *step, struct sgw_ue *ue, const struct sgw_session *session,
                           struct sgw_bearer *bearer, struct gtp_message *response)
{
    struct sgw_bearer *former = sgw_bearer_of(ue, response->ebi);

    if (response->ebi < EBI_FIRST || response->ebi > EBI_LAST ||
        (former && former->ebi == former->lbi)) {
        response->cause = GTP_INVALID_REPLY;
        *bearer = (struct sgw_bearer){0};
        return;
    }
    /* The MME has dropped that one, and the P-GW is about to. */
    if (former)
        *former = (struct sgw_bearer){0};
    bearer->ebi = response->ebi;
    bearer->reference = 0;
    bearer->enb = response->tunnel;
    response->tunnel = userplane_tunnel(step->config, session->node, bearer->s5_teid);
}

void sgw_bearer_answered(struct step *step, struct sgw_ue *ue, const struct gtp_message *response)
{
    struct sgw_session *session = session_of(ue, response);
    struct sgw_bearer *bearer = asked_bearer(ue, response);
    struct gtp_message onward = *response;
    bool is_accepted = gtp_accepted(response->cause);

    if (!session || (response->type == GTP_DELETE_BEARER_RESPONSE && response->ebi == session->lbi))
        return;
    session->pgw_awaits_ue |= gtp_is_put_off(response->cause);
    if (!bearer || bearer->lbi != session->lbi) {
        onward.cause = GTP_CONTEXT_NOT_FOUND;
    } else if (response->type == GTP_UPDATE_BEARER_RESPONSE) {
        if (is_accepted && bearer->next_qos.qci)
            bearer->qos = bearer->next_qos;
        bearer->next_qos = (struct bearer_qos){0};
    } else if (response->type == GTP_CREATE_BEARER_RESPONSE && is_accepted) {
        bearer_created(step, ue, session, bearer, &onward);
    } else if (response->type == GTP_CREATE_BEARER_RESPONSE ||
               response->cause != GTP_HANDOVER_IN_PROGRESS) { /* only then is it asked again */
        *bearer = (struct sgw_bearer){0};
    }
    sgw_tell_pgw(step, ue, session, &onward);
}
