/* Which session's turn it is, and whom to tell once it is in place. */
#include "workers/outcomes/attempts.h"
#include "workers/sx/internal.h"

void sx_tell_refusal(struct step *step, const struct gateways *gateways, uint16_t serial)
{
    struct sx_owner owner = sx_owner_of(gateways, serial);

    blame(step, REASON_NO_USER_PLANE, 0);
    if (owner.pdn)
        pgw_end_session(step, gateways->pgw, owner.pdn, GTP_REACTIVATION_REQUESTED);
    else if (owner.access)
        sgw_session_refused(step, owner.sgw, owner.access);
    else if (owner.sgw)
        sgw_forwarding_settled(step, owner.sgw, GTP_SYSTEM_FAILURE);
}

static enum progress fulfil(struct step *step, struct sx_ue *ue, const struct gateways *gateways,
                            const struct sx_wish *wish)
{
    if (config_find_userplane(step->config, wish->node))
        return sx_install(step, ue, wish);
    sx_tell_refusal(step, gateways, wish->serial);
    return NODE_IS_DOWN;
}

/* Which PDN connections of each S-GW are not in place: bit n is LBI n. */
struct laggards {
    uint16_t of_sgw[LOCAL_SGWS];
    uint16_t of_pgw;
};

static enum progress advance_sgw(struct step *step, struct sx_ue *ue,
                                 const struct gateways *gateways, struct sgw_ue *sgw,
                                 uint16_t *laggards)
{
    enum progress all = IN_PLACE;
    struct sx_wish wish;

    FOR_EACH (session, sgw->sessions) {
        if (all == REQUESTED || !session->node || session->shares_node)
            continue;
        sx_wish_of_sgw(sgw, session, &wish);

        enum progress progress = fulfil(step, ue, gateways, &wish);

        *laggards |= progress == IN_PLACE ? 0 : ebi_bit(session->lbi);
        all = max_u64(all, progress);
    }
    if (all == REQUESTED || !sgw->forwarding.serial ||
        !sx_owner_of(gateways, sgw->forwarding.serial).sgw)
        return all;
    sx_wish_of_forwarding(step, sgw, &wish);

    enum progress progress = fulfil(step, ue, gateways, &wish);

    if (progress == IN_PLACE)
        sgw_forwarding_settled(step, sgw, GTP_ACCEPTED);
    return max_u64(all, progress);
}

static enum progress advance_pgw(struct step *step, struct sx_ue *ue,
                                 const struct gateways *gateways, uint16_t *laggards)
{
    enum progress all = IN_PLACE;
    struct sx_wish wish;

    FOR_EACH (session, gateways->pgw->sessions) {
        if (all == REQUESTED || !session->lbi || session->stage)
            continue;
        sx_wish_of_pgw(step, gateways, session, &wish);

        enum progress progress = fulfil(step, ue, gateways, &wish);

        if (progress == IN_PLACE)
            pgw_session_in_place(step, gateways->pgw, session);
        else
            *laggards |= ebi_bit(session->lbi);
        all = max_u64(all, progress);
    }
    return all;
}

static void tell_sgws(struct step *step, const struct gateways *gateways,
                      const struct laggards *laggards)
{
    for (struct sgw_ue *sgw = gateways->sgws; sgw < gateways->sgws + LOCAL_SGWS; sgw++) {
        FOR_EACH (session, sgw->sessions) {
            uint16_t behind =
                laggards->of_sgw[sgw->index] | (is_local(&session->pgw) ? laggards->of_pgw : 0);

            if (session->node && !(behind & ebi_bit(session->lbi)))
                sgw_session_in_place(step, sgw, session);
        }
    }
}

static enum progress synchronise(struct step *step, struct sx_ue *ue,
                                 const struct gateways *gateways)
{
    enum progress all = IN_PLACE;
    struct laggards laggards = {0};

    /* Deletions go first, since a new session may have an old one's address. */
    FOR_EACH (session, ue->sessions) {
        if (all == REQUESTED || !session->serial)
            continue;

        struct sx_owner owner = sx_owner_of(gateways, session->serial);

        if (!owner.pdn && !owner.sgw)
            all = max_u64(all, sx_uninstall(step, ue, session));
    }
    /* Then the S-GW-U, so that its tunnels are there when the P-GW-U starts to use them. */
    for (size_t i = 0; i < LOCAL_SGWS; i++)
        if (all != REQUESTED && sgw_in_use(&gateways->sgws[i]))
            all = max_u64(all,
                          advance_sgw(step, ue, gateways, &gateways->sgws[i], &laggards.of_sgw[i]));
    if (all != REQUESTED)
        all = max_u64(all, advance_pgw(step, ue, gateways, &laggards.of_pgw));
    if (all != REQUESTED)
        tell_sgws(step, gateways, &laggards);
    return all;
}

void sx_advance(struct step *step, struct sx_ue *ue, const struct gateways *gateways)
{
    if (sx_is_waiting(step, ue))
        return;
    quotas_advance(step, ue, gateways->pgw);

    enum progress progress = synchronise(step, ue, gateways);

    quotas_advance(step, ue, gateways->pgw);
    if (progress != NODE_IS_DOWN)
        timer_stop(&ue->outage_timer);
    else if (!timer_running(&ue->outage_timer))
        timer_start(step, &ue->outage_timer, TIMER_USER_PLANE);
    if (progress != IN_PLACE || step->first_letter)
        return;
    for (size_t i = 0; i < LOCAL_SGWS; i++)
        sgw_all_in_place(step, &gateways->sgws[i]);
    pgw_all_in_place(step, gateways->pgw);
}

void sx_expire(struct step *step, struct sx_ue *ue, const struct gateways *gateways)
{
    bool is_out = timer_expires(step, &ue->outage_timer);

    if (!sx_request_expires(step, ue) && !is_out)
        return;
    blame(step, REASON_NO_USER_PLANE, 0);
    for (size_t i = 0; i < LOCAL_SGWS; i++)
        sgw_user_plane_silent(step, &gateways->sgws[i]);
    pgw_user_plane_silent(step, gateways->pgw);
}
