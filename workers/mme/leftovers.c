/*
 * What a UE has left behind is kept a little longer, for the packets that are still on their way
 * (TS 23.401 5.3.3.1 step 18, 5.5.1.1.3 step 7, 5.5.1.2.2 steps 19 to 21).
 */
#include "workers/mme/mobility.h"

struct leftovers *leftovers_begin(struct step *step, struct mme_ue *ue)
{
    leftovers_clear(step, ue);
    timer_start(step, &ue->leftovers.timer, TIMER_OLD_RESOURCES);
    return &ue->leftovers;
}

void leftovers_add_sgw(struct leftovers *leftovers, const struct mme_ue *ue)
{
    leftovers->sgw = ue->sgw;
    FOR_EACH (pdn, ue->pdns)
        if (pdn->lbi)
            leftovers->sessions |= ebi_bit(pdn->lbi);
}

void leftovers_release_connection(struct step *step, struct mme_ue *ue)
{
    if (ue->leftovers.connection.frontend)
        s1ap_send_release(step, ue->leftovers.connection, S1AP_CAUSE_SUCCESSFUL_HANDOVER);
    ue->leftovers.connection = (struct connection){0};
}

void leftovers_clear(struct step *step, struct mme_ue *ue)
{
    struct leftovers *leftovers = &ue->leftovers;

    leftovers_release_connection(step, ue);
    FOR_EACH (detours, leftovers->detours)
        if (detours->exist)
            gtp_send(
                step, S11_TO_SGW,
                &(struct gtp_message){.type = GTP_DELETE_FORWARDING_REQUEST, .to = detours->sgw});
    for (unsigned lbi = EBI_FIRST; leftovers->sessions && lbi <= EBI_LAST; lbi++)
        if (leftovers->sessions & ebi_bit(lbi))
            gtp_send(step, S11_TO_SGW,
                     &(struct gtp_message){.type = GTP_DELETE_SESSION_REQUEST,
                                           .to = leftovers->sgw,
                                           .lbi = lbi,
                                           .relocates = true});
    *leftovers = (struct leftovers){0};
}

/* The old S-GW is needed until the new one has said that the P-GW has followed. */
void leftovers_expire(struct step *step, struct mme_ue *ue)
{
    if (ue->modifying & ue->leftovers.sessions)
        timer_start(step, &ue->leftovers.timer, TIMER_OLD_RESOURCES);
    else
        leftovers_clear(step, ue);
}
