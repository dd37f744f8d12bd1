/* What the S-GW does when the user plane follows, refuses or is silent. */
#include "workers/sgw/context.h"

void sgw_session_in_place(struct step *step, struct sgw_ue *ue, struct sgw_session *session)
{
    gateway_release(step, &session->held);
    if (session->must_tell_pgw)
        sgw_announce(step, ue, session);
    if (!session->awaits_pgw)
        sgw_pay_debt(step, ue, session, GTP_ACCEPTED);
}

static void confirm_release(struct step *step, struct sgw_ue *ue)
{
    if (ue->owes_release_response)
        sgw_tell_mme(step, ue, NULL,
                     &(struct gtp_message){.type = GTP_RELEASE_ACCESS_BEARERS_RESPONSE,
                                           .cause = GTP_ACCEPTED});
    ue->owes_release_response = false;
}

/* Only now may another subscriber have the TEIDs that are out of use. */
void sgw_all_in_place(struct step *step, struct sgw_ue *ue)
{
    if (!sgw_in_use(ue))
        return;
    confirm_release(step, ue);
    if (!ue->forwarding.serial)
        ue->forwarding.teid_block = 0;
    FOR_EACH (session, ue->sessions)
        if (session->lbi)
            return;
    *ue = (struct sgw_ue){.index = ue->index};
}

void sgw_session_refused(struct step *step, struct sgw_ue *ue, struct sgw_session *session)
{
    if (sgw_fail_creation(step, ue, session, GTP_SYSTEM_FAILURE))
        return;
    sgw_leave_pgw(step, ue, session);
    sgw_end_session(step, ue, session, GTP_REACTIVATION_REQUESTED);
}

/* A session that shares its node is the P-GW's to end. */
void sgw_vacate(struct step *step, struct sgw_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->node && !session->shares_node && step->drained_userplanes >> session->node & 1)
            sgw_session_refused(step, ue, session);
}

/* Sessions that are up outlast the silence: the user plane is rebuilt when it returns. */
void sgw_user_plane_silent(struct step *step, struct sgw_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->node && !sgw_fail_creation(step, ue, session, GTP_SYSTEM_FAILURE))
            sgw_pay_debt(step, ue, session, GTP_ACCEPTED);
    sgw_forwarding_settled(step, ue, GTP_SYSTEM_FAILURE);
    confirm_release(step, ue);
}
