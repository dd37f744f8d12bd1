/* IP address allocation (TS 23.401 5.3.1): the PDN type, and a lease for each of its families. */
#include "common/config/userplanes.h"
#include "common/wire/nas/pco.h"
#include "workers/outcomes/attempts.h"
#include "workers/pgw/context.h"
#include "workers/selection/userplanes.h"

COUNTER(pgw_pool_exhausted, "Sessions refused because their pool had no address");
COUNTER(pgw_sessions_displaced,
        "Sessions ended because their APN or address is configured no more");

/* 5.3.1.1 */
static enum gtp_cause choose_pdn_type(const struct apn_config *apn, uint8_t asked, uint8_t *chosen)
{
    uint8_t offered =
        (apn->ipv4.address.size ? PDN_IPV4 : 0) | (apn->ipv6.address.size ? PDN_IPV6 : 0);

    *chosen = asked & offered;
    if (!*chosen) {
        *chosen = offered;
        return GTP_PDN_TYPE_NOT_SUPPORTED;
    }
    if (*chosen == PDN_IPV4V6 && !apn->dual_stack_bearers) {
        *chosen = PDN_IPV4;
        return GTP_NEW_PDN_TYPE_SINGLE_ADDRESS;
    }
    return *chosen == asked ? GTP_ACCEPTED : GTP_NEW_PDN_TYPE_BY_PREFERENCE;
}

static bool is_in_use(const struct pgw_ue *ue, const struct lease *lease)
{
    FOR_EACH (session, ue->sessions)
        if (session->addresses.ipv4.token == lease->token ||
            session->addresses.ipv6.token == lease->token)
            return true;
    return false;
}

static bool fits(const struct lease *lease, const struct lease_request *request)
{
    return lease->prefix.length == request->length &&
           ip_prefix_contains(&request->pool, &lease->prefix.address) &&
           (!request->wanted.size || ip_prefix_contains(&lease->prefix, &request->wanted));
}

/* The lease of a session that has just ended will do, so a UE can re-attach to a full pool. */
static bool take_lease(struct step *step, const struct pgw_ue *ue,
                       const struct lease_request *request, struct lease *taken)
{
    for (size_t i = 0; i < step->leases.count; i++) {
        const struct lease *lease = &step->leases.items[i];

        if (fits(lease, request) && !is_in_use(ue, lease)) {
            *taken = *lease;
            return true;
        }
    }
    step_request_lease(step, request);
    step_note(step, LOG_WARNING, "no %s address to be had in %s",
              request->wanted.size ? "static" : "free", ip_prefix_text(&request->pool).text);
    return false;
}

enum gtp_cause pgw_assign_addresses(struct step *step, struct pgw_ue *ue,
                                    const struct apn_config *apn, const struct gtp_message *request,
                                    struct pgw_session *session, struct gtp_message *response)
{
    const struct userplane_config *node = select_pgw_u(
        step, apn, request->place.tai.tac, (struct ip_address[]){request->ipv4, request->ipv6});

    if (!node) {
        step_note(step, LOG_WARNING, "its static addresses are not in the pools of one user plane");
        blame_with(step, REASON_STATIC_ADDRESS, 0, "%s", apn->apn.name);
        return GTP_ALL_ADDRESSES_OCCUPIED;
    }

    const struct lease_request ipv4 = {userplane_pool(node, &apn->ipv4), 8 * IPV4_SIZE,
                                       request->ipv4};
    const struct lease_request ipv6 = {userplane_pool(node, &apn->ipv6), apn->ipv6_prefix_length,
                                       request->ipv6};
    enum gtp_cause cause = choose_pdn_type(apn, request->pdn_type, &session->pdn_type);
    bool has_all = true;

    response->pdn_type = session->pdn_type;
    session->node = node->id;
    if (!gtp_accepted(cause))
        return cause;
    if (session->pdn_type & PDN_IPV4)
        has_all &= take_lease(step, ue, &ipv4, &session->addresses.ipv4);
    if (session->pdn_type & PDN_IPV6)
        has_all &= take_lease(step, ue, &ipv6, &session->addresses.ipv6);
    if (!has_all) {
        step_count(step, &pgw_pool_exhausted);
        blame_with(step,
                   request->ipv4.size || request->ipv6.size ? REASON_STATIC_ADDRESS
                                                            : REASON_POOL_EXHAUSTED,
                   0, "%s", apn->apn.name);
        return GTP_ALL_ADDRESSES_OCCUPIED;
    }

    /* 5.3.1.2.4: a UE that prefers DHCPv4 gets its address from the user plane. */
    if (!pco_find(request->pco, PCO_ADDRESS_BY_DHCPV4, NULL))
        response->ipv4 = session->addresses.ipv4.prefix.address;
    /* 5.3.1.2.2: neither 0 nor the router's own, whose top octet is set. */
    if (session->pdn_type & PDN_IPV6)
        response->interface_id = step_random(step) >> 8 | 2;
    response->ipv6 = session->addresses.ipv6.prefix.address;
    return cause;
}

static bool may_stay(const struct lease *lease, struct ip_prefix pool, uint8_t length)
{
    return !lease->token || lease_is_of_pool(lease, &pool, length);
}

static bool is_still_configured(const struct config *config, const struct pgw_session *session)
{
    const struct apn_config *apn = config_find_apn(config, session->apn.name);
    const struct userplane_config *node = config_find_userplane(config, session->node);
    const struct pdn_addresses *held = &session->addresses;

    /* Sx sees to a session whose user plane has gone. */
    if (!apn || !node)
        return apn;
    return userplane_serves(node, apn) &&
           may_stay(&held->ipv4, userplane_pool(node, &apn->ipv4), 8 * IPV4_SIZE) &&
           may_stay(&held->ipv6, userplane_pool(node, &apn->ipv6), apn->ipv6_prefix_length);
}

void pgw_review(struct step *step, struct pgw_ue *ue)
{
    FOR_EACH (session, ue->sessions) {
        if (!session->node || is_still_configured(step->config, session))
            continue;
        step_note(step, LOG_INFO,
                  "must connect anew: the configuration no longer has APN %s, or its address there",
                  session->apn.name);
        step_count(step, &pgw_sessions_displaced);
        pgw_end_session(step, ue, session, GTP_REACTIVATION_REQUESTED);
    }
}
