/* What each gateway wants of the user plane, in the one form that rules.c reads. */
#include "workers/sx/internal.h"

static void begin_wish(struct sx_wish *wish, uint16_t serial, uint8_t node, enum sx_role role)
{
    memset(wish, 0, offsetof(struct sx_wish, bearers));
    wish->serial = serial;
    wish->node = node;
    wish->role = role;
}

struct sgw_ue *sx_local_sgw(const struct gateways *gateways, const struct pgw_session *session)
{
    return is_local(&session->sgw) ? &gateways->sgws[session->sgw.teid % LOCAL_SGWS] : NULL;
}

const struct sgw_bearer *sx_counterpart(const struct sgw_ue *sgw, const struct pgw_bearer *bearer)
{
    FOR_EACH (other, sgw->bearers)
        if (other->lbi == bearer->lbi && other->pgw.teid == bearer->teid)
            return other;
    return NULL;
}

/* This core's S-GW is looked at directly, since it chooses its node only after the P-GW has. */
static struct tunnel downlink_of(const struct step *step, const struct sgw_ue *sgw,
                                 const struct pgw_bearer *bearer)
{
    if (!sgw)
        return bearer->sgw;

    const struct sgw_session *access = sgw_find_session(sgw, bearer->lbi);
    const struct sgw_bearer *other = sx_counterpart(sgw, bearer);

    if (!access || !other)
        return (struct tunnel){0};
    return access->shares_node ? other->enb
                               : userplane_tunnel(step->config, access->node, other->s5_teid);
}

void sx_wish_of_pgw(const struct step *step, const struct gateways *gateways,
                    const struct pgw_session *session, struct sx_wish *wish)
{
    const struct sgw_ue *sgw = sx_local_sgw(gateways, session);
    const struct sgw_session *access = sgw ? sgw_find_session(sgw, session->lbi) : NULL;
    const struct location_watch *watch = &session->watch;

    begin_wish(wish, session->serial, session->node, SX_PGW_U);
    wish->pgw = gateways->pgw;
    wish->pdn = session;
    wish->account = pgw_account_of(gateways->pgw, session->serial);
    wish->facts = session->facts;
    wish->apn = session->apn;
    wish->addresses = session->addresses;
    if (access && access->shares_node) {
        wish->role = SX_BOTH;
        wish->notifies = access->notifies;
        wish->discards = sgw->discards;
        wish->buffering = sgw->buffering;
    }
    FOR_EACH (bearer, gateways->pgw->bearers) {
        const struct bearer_terms *terms = bearer->ebi ? &bearer->terms : &bearer->offered;

        if (bearer->lbi == session->lbi && bearer->teid && terms->qos.qci)
            wish->bearers[wish->count++] = (struct sx_bearer){
                .number = bearer->reference,
                .ebi = bearer->ebi,
                .qos = terms->qos,
                .tft = terms->tft,
                .charging_id = bearer->teid,
                .tac = watch->wanted & CHANGES_OF_TAI ? watch->place.tai.tac : 0,
                .cell = watch->wanted & CHANGES_OF_ECGI ? watch->place.ecgi.cell : 0,
                .csg = watch->csg,
                .uplink_teid = bearer->teid,
                .downlink = downlink_of(step, sgw, bearer)};
        if (bearer->lbi == session->lbi && !bearer->reference)
            wish->ambr = terms->ambr;
    }
}

void sx_wish_of_sgw(const struct sgw_ue *sgw, const struct sgw_session *session,
                    struct sx_wish *wish)
{
    begin_wish(wish, session->serial, session->node, SX_SGW_U);
    wish->notifies = session->notifies;
    wish->reports_drops = session->pause.is_enabled;
    wish->discards = sgw->discards;
    wish->buffering = sgw->buffering;
    wish->facts = session->facts;
    wish->apn = session->apn;
    wish->addresses.ipv4.prefix = (struct ip_prefix){session->ipv4, session->ipv4.size ? 32 : 0};
    wish->addresses.ipv6.prefix = (struct ip_prefix){session->ipv6, session->ipv6.size ? 64 : 0};
    FOR_EACH (bearer, sgw->bearers)
        if (bearer->lbi == session->lbi)
            wish->bearers[wish->count++] = (struct sx_bearer){.number = bearer - sgw->bearers,
                                                              .ebi = bearer->ebi,
                                                              .qos = bearer->qos,
                                                              .charging_id = bearer->charging_id,
                                                              .uplink_teid = bearer->teid,
                                                              .downlink_teid = bearer->s5_teid,
                                                              .uplink = bearer->pgw,
                                                              .downlink = bearer->enb};
}

void sx_wish_of_forwarding(const struct step *step, const struct sgw_ue *sgw, struct sx_wish *wish)
{
    begin_wish(wish, sgw->forwarding.serial, sgw->forwarding.node, SX_FORWARDING);
    FOR_EACH (detour, sgw->forwarding.detours)
        if (detour->ebi)
            wish->bearers[wish->count++] = (struct sx_bearer){
                .number = detour - sgw->forwarding.detours,
                .uplink_teid = sgw_forwarding_teid(step, sgw, detour->ebi, true),
                .downlink_teid = sgw_forwarding_teid(step, sgw, detour->ebi, false),
                .uplink = detour->uplink,
                .downlink = detour->downlink};
}

struct sx_owner sx_owner_of(const struct gateways *gateways, uint16_t serial)
{
    FOR_EACH (session, gateways->pgw->sessions)
        if (session->lbi && session->serial == serial)
            return (struct sx_owner){.pdn = session};
    for (struct sgw_ue *sgw = gateways->sgws; sgw < gateways->sgws + LOCAL_SGWS; sgw++) {
        bool has_sessions = false;

        FOR_EACH (session, sgw->sessions) {
            has_sessions |= session->lbi != 0;
            if (session->lbi && session->serial == serial)
                return (struct sx_owner){.sgw = sgw, .access = session};
        }
        if (has_sessions && sgw->forwarding.serial == serial)
            return (struct sx_owner){.sgw = sgw};
    }
    return (struct sx_owner){0};
}
