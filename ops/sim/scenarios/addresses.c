/* IP address allocation (TS 23.401 5.3.1). */
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define DUAL_APN                                                           \
    "apns:\n"                                                              \
    "  - {name: internet, ipv4: 10.45.0.0/16, ipv6: '2001:db8:45::/48',\n" \
    "     mtu: 1380, dns: [10.45.0.1, '2001:db8:45::1'], pcscf: [192.0.2.10, '2001:db8::10']}\n"

static void query(struct sim *sim, struct radio_ue *ue, const struct radio_pdn *pdn,
                  enum pdn_query what)
{
    uint32_t replies = pdn->dhcp_replies;

    ue_query(ue, pdn->ebi, what);
    await(sim, pdn->dhcp_replies > replies, "the gateway answers its DHCP request");
}

static void host_pings(struct sim *sim, const struct ip_address *address)
{
    uint64_t replies = sim->host_ping_replies;

    sim_host_ping(sim, address);
    await(sim, sim->host_ping_replies > replies, "%s answers a ping from the host",
          ip_text(address).text);
}

static void mtu_holds(struct sim *sim, struct radio_ue *ue, enum pdn_type family, unsigned mtu)
{
    static const uint8_t filling[MAX_UPLINK_PAYLOAD];
    unsigned headers = family == PDN_IPV4 ? 28 : 48;
    uint32_t replies = ue->count.ping_replies;

    ue_send_ping(ue, &(struct uplink){.to = sim_gateway(sim, ue_pdn(ue, NULL), family),
                                      .payload = {filling, mtu - headers}});
    await(sim, ue->count.ping_replies > replies, "a ping of %u bytes is answered whole", mtu);
}

static void source_is_screened(struct sim *sim, struct radio_ue *ue, struct ip_address source)
{
    struct ip_address gateway =
        sim_gateway(sim, ue_pdn(ue, NULL), source.size == IPV4_SIZE ? PDN_IPV4 : PDN_IPV6);

    sim_uplink_is_dropped(sim, ue, (struct uplink){.to = gateway, .from = source},
                          "uplink_wrong_source");
}

static void ipv6(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);
    struct radio_ue *passive = sim_add_ue(sim);

    ue->settings.pdn = passive->settings.pdn = (struct pdn_options){.type = PDN_IPV6};
    passive->settings.solicits_router = false;

    const struct radio_pdn *pdn = sim_attach(sim, ue);
    struct ip_address temporary = pdn->ipv6;

    check(sim, pdn->type == PDN_IPV6 && !pdn->cause && pdn->interface_id,
          "NAS gives it an interface identifier");
    check(sim, ip_prefix_contains(&sim->config.apns[0].ipv6, &pdn->ipv6) && pdn->ipv6_mtu == 1380,
          "a Router Advertisement gives it a prefix from the pool, and the MTU");
    mtu_holds(sim, ue, PDN_IPV6, pdn->ipv6_mtu);
    temporary.octets[IPV6_SIZE - 1] ^= 0x55;
    host_pings(sim, &temporary);

    ue->bearers[pdn->ebi]->pdn->dns.count = 0;
    query(sim, ue, pdn, QUERY_DHCPV6_INFORMATION);
    check(sim, servers_are(&pdn->dns, "2001:db8:45::1") && servers_are(&pdn->pcscf, "2001:db8::10"),
          "stateless DHCPv6 gives the DNS server and the P-CSCF");
    query(sim, ue, pdn, QUERY_DHCPV6_PREFIX);
    check(sim, !pdn->delegated.length, "this APN delegates no prefix");

    const struct radio_pdn *other = sim_attach(sim, passive);

    await(sim, other->advertisements, "a UE that does not solicit gets an advertisement too");
    check(sim, !ip_prefix_contains(&(struct ip_prefix){pdn->ipv6, 64}, &other->ipv6),
          "its prefix is another");
    source_is_screened(sim, ue, other->ipv6);

    sim_set_rule(sim, ue, "video", "internet", "--qci", "7", "--filter",
                 "udp remote 2001:db8:45::/64 local-port 4000");
    sim_flow_uses(sim, ue, 4000, sim_await_bearer(sim, ue, 7));
    sim_go_idle(sim, ue);
    host_pings(sim, &pdn->ipv6);
}

static void has_type(struct sim *sim, struct radio_ue *ue, const struct radio_pdn *pdn,
                     enum pdn_type type, uint8_t cause)
{
    static const char *const names[] = {NULL, "IPv4", "IPv6", "IPv4v6"};

    check(sim, pdn->type == type && pdn->cause == cause, "%s gives it %s, with cause %u",
          pdn->apn.name, names[type], cause);
    if (type & PDN_IPV4)
        sim_ping_through(sim, ue, pdn, PDN_IPV4);
    if (type & PDN_IPV6)
        sim_ping_through(sim, ue, pdn, PDN_IPV6);
}

static void dual_stack(struct sim *sim)
{
    static const struct {
        const char *subscribed;
        enum pdn_type type;
        uint8_t cause;
    } narrow[] = {
        {"internet,type=ipv4", PDN_IPV4, ESM_CAUSE_IPV4_ONLY},
        {"internet,type=ipv6", PDN_IPV6, ESM_CAUSE_IPV6_ONLY},
    };
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "*"));

    ue->settings.pdn.type = PDN_IPV4V6;
    has_type(sim, ue, sim_attach(sim, ue), PDN_IPV4V6, 0);
    check(sim, servers_are(&ue_pdn(ue, NULL)->dns, "10.45.0.1 2001:db8:45::1"),
          "it has a DNS server of each family");
    sim_pdn_is_rejected(sim, ue, PDN_TO("internet", PDN_IPV6), ESM_CAUSE_MULTIPLE_PDNS_FOR_APN);

    sim_pdn_is_rejected(sim, ue, PDN_TO("four", PDN_IPV6), ESM_CAUSE_IPV4_ONLY);
    sim_pdn_is_rejected(sim, ue, PDN_TO("six", PDN_IPV4), ESM_CAUSE_IPV6_ONLY);
    has_type(sim, ue, sim_connect_pdn(sim, ue, PDN_TO("four", PDN_IPV4V6)), PDN_IPV4,
             ESM_CAUSE_IPV4_ONLY);
    has_type(sim, ue, sim_connect_pdn(sim, ue, PDN_TO("six", PDN_IPV4V6)), PDN_IPV6,
             ESM_CAUSE_IPV6_ONLY);
    has_type(sim, ue, sim_connect_pdn(sim, ue, PDN_TO("single", PDN_IPV4V6)), PDN_IPV4,
             ESM_CAUSE_SINGLE_ADDRESS_ONLY);
    has_type(sim, ue, sim_connect_pdn(sim, ue, PDN_TO("single", PDN_IPV6)), PDN_IPV6, 0);

    FOR_EACH (row, narrow) {
        ue = sim_add_ue_with(sim, WORDS("--apn", row->subscribed));
        ue->settings.pdn.type = PDN_IPV4V6 ^ row->type;
        sim_attach_is_rejected(sim, ue, EMM_CAUSE_ESM_FAILURE);
        check(sim, ue->esm_cause == row->cause, "the unsubscribed family gets #%u", row->cause);
        ue->settings.pdn.type = PDN_IPV4V6;
        has_type(sim, ue, sim_attach(sim, ue), row->type, row->cause);
        sim_pdn_is_rejected(sim, ue, PDN_TO("internet", PDN_IPV4V6 ^ row->type), row->cause);
    }
}

static bool has_addresses(const struct radio_pdn *pdn, const char *ipv4, const char *ipv6)
{
    struct ip_prefix prefix;

    return pdn && address_is(&pdn->ipv4, ipv4) && ip_prefix_parse(ipv6, &prefix) &&
           ip_prefix_contains(&prefix, &pdn->ipv6);
}

/* The pools hold five addresses and three prefixes. */
static void static_address(struct sim *sim)
{
    static const char *const first = "internet,ipv4=10.45.0.2,ipv6=2001:db8:45:1::";
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", first, "--apn", "office"));
    struct radio_ue *others[5];

    FOR_EACH (other, others)
        *other = sim_add_ue(sim);
    for (size_t i = 0; i < 4; i++)
        check(sim, !address_is(&sim_attach(sim, others[i])->ipv4, "10.45.0.2"),
              "that is not the reserved address");
    sim_attach_is_rejected(sim, others[4], EMM_CAUSE_ESM_FAILURE);
    check(sim,
          sim_try_command(sim, WORDS("subscriber", "set", IMSI_OF(others[4]), "--apn", first)) == 1,
          "no other subscriber can be given it");

    ue->settings.pdn.type = PDN_IPV4V6;
    for (int round = 0; round < 2; round++) {
        check(sim, has_addresses(sim_attach(sim, ue), "10.45.0.2", "2001:db8:45:1::/64"),
              "it has its static address and prefix");
        has_type(sim, ue, ue_pdn(ue, NULL), PDN_IPV4V6, 0);
        sim_go_idle(sim, ue);
    }
    for (size_t i = 0; i < 4; i++)
        sim_detach(sim, others[i]);
    sim_come_back(sim, ue);

    sim_set_subscriber(sim, ue, "--apn", "internet,ipv4=10.45.0.6,ipv6=2001:db8:45:3::", "--apn",
                       "office");
    await(sim, has_addresses(ue_pdn(ue, NULL), "10.45.0.6", "2001:db8:45:3::/64"),
          "when they change, it is told to attach again, and gets the new ones");
    sim_settle(sim);
    has_type(sim, ue, ue_pdn(ue, NULL), PDN_IPV4V6, 0);

    sim_connect_pdn(sim, ue, PDN_TO("office"));
    sim_set_subscriber(sim, ue, "--apn", first, "--apn", "office");
    await(sim, !ue_pdn(ue, "internet") && ue->esm_cause == ESM_CAUSE_REACTIVATION_REQUESTED,
          "with a second PDN connection it stays attached, and gets cause #39");
    sim_settle(sim);
    check(sim,
          has_addresses(sim_connect_pdn(sim, ue, PDN_TO("internet", PDN_IPV4V6)), "10.45.0.2",
                        "2001:db8:45:1::/64"),
          "it has the first ones again");
    has_type(sim, ue, ue_pdn(ue, "internet"), PDN_IPV4V6, 0);
    sim_set_subscriber(sim, others[4], "--apn", "internet,ipv4=10.45.0.6");
    check(sim, address_is(&sim_attach(sim, others[4])->ipv4, "10.45.0.6"),
          "the address that it left can be another's");
}

static void dhcpv4(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);
    struct radio_ue *fixed = sim_add_ue_with(sim, WORDS("--apn", "internet,ipv4=10.45.7.7"));

    ue->settings.pdn = (struct pdn_options){.asks = ASK_DHCPV4};
    fixed->settings.pdn = (struct pdn_options){.type = PDN_IPV4V6, .asks = ASK_DHCPV4};

    const struct radio_pdn *pdn = sim_attach(sim, ue);
    struct ip_address address = pdn->ipv4;

    check(sim, pdn->dhcp_replies && ip_prefix_contains(&sim->config.apns[0].ipv4, &address),
          "NAS leaves the address open, and DHCPv4 gives it");
    check(sim,
          pdn->ipv4_mtu == 1380 && servers_are(&pdn->dns, "10.45.0.1") &&
              servers_are(&pdn->pcscf, "192.0.2.10"),
          "with it come the MTU, the DNS server and the P-CSCF");
    mtu_holds(sim, ue, PDN_IPV4, pdn->ipv4_mtu);
    sim_go_idle(sim, ue);
    query(sim, ue, pdn, QUERY_DHCPV4);
    check(sim, ip_equal(&pdn->ipv4, &address), "asking again, it gets the same address");

    pdn = sim_attach(sim, fixed);
    check(sim, pdn->dhcp_replies && address_is(&pdn->ipv4, "10.45.7.7"),
          "a static address comes by DHCPv4 too");
    has_type(sim, fixed, pdn, PDN_IPV4V6, 0);
    source_is_screened(sim, ue, pdn->ipv4);
}

static void prefix_delegation(struct sim *sim)
{
    struct radio_ue *router = sim_add_ue(sim);
    struct radio_ue *neighbour = sim_add_ue(sim);

    router->settings.pdn.type = neighbour->settings.pdn.type = PDN_IPV6;

    const struct radio_pdn *pdn = sim_attach(sim, router);
    const struct radio_pdn *other = sim_attach(sim, neighbour);

    query(sim, router, pdn, QUERY_DHCPV6_PREFIX);
    check(sim, pdn->delegated.length == 56 && ip_prefix_contains(&pdn->delegated, &pdn->ipv6),
          "it is delegated %s, which holds its own /64", ip_prefix_text(&pdn->delegated).text);
    check(sim, !ip_prefix_contains(&pdn->delegated, &other->ipv6), "no other UE is in there");

    struct ip_address behind = ip_subnet(&pdn->delegated, 64, 255);

    behind.octets[IPV6_SIZE - 1] = 7;
    ue_send_ping(router, &(struct uplink){.to = sim_gateway(sim, pdn, PDN_IPV6), .from = behind});
    await(sim, router->count.ping_replies, "a ping from %s is answered", ip_text(&behind).text);
    source_is_screened(sim, neighbour, behind);
    sim_go_idle(sim, router);
    host_pings(sim, &behind);
}

const struct scenario address_scenarios[] = {
    {"ipv6", ipv6, "Router Advertisements, stateless DHCPv6 and source screening", DUAL_APN},
    {"dual-stack", dual_stack, "IPv4v6, and causes #50, #51 and #52 by subscription and by APN",
     DUAL_APN
     "  - {name: four, ipv4: 10.46.0.0/16}\n"
     "  - {name: six, ipv6: '2001:db8:47::/48'}\n"
     "  - {name: single, ipv4: 10.48.0.0/16, ipv6: '2001:db8:48::/48', dual_stack_bearers: false}"},
    {"static-address", static_address, "Static addresses: reserved, and changed while in use",
     "apns:\n"
     "  - {name: internet, ipv4: 10.45.0.0/29, ipv6: '2001:db8:45::/62'}\n"
     "  - {name: office, ipv4: 10.46.0.0/16}"},
    {"dhcpv4", dhcpv4, "An IPv4 address that is deferred to DHCP", DUAL_APN},
    {"prefix-delegation", prefix_delegation, "A /56 by DHCPv6, and traffic from behind the UE",
     "apns: [{name: internet, ipv6: '2001:db8:45::/48', ipv6_prefix_length: 56}]"},
    {0},
};
