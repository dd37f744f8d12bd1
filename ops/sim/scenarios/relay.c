/*
 * Relay nodes (TS 23.401 4.3.20). Home is a whole core that serves none, and has the HSS and the
 * ordinary gateways. Rural is an MME that does. Donor stands for the gateways in a donor eNodeB.
 */
#include "ops/sim/cores.h"
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define HOME "10.200.0.1"
#define RURAL "10.200.0.11"
#define DONOR "10.200.0.12"

/* clang-format off */
#define THREE_CORES                                                                       \
    "sgws: [{address: " HOME "}]\npgws: [{address: " HOME "}]"                            \
    CORE("home", HOME) "tacs: [1]\ngtp: {address: " HOME ", peers: [" RURAL "]}\n"        \
        DIAMETER("home", PEER("rural", RURAL))                                            \
    CORE("rural", RURAL) "functions: mme\ntacs: [2]\nmme_code: 2\nrelay_nodes: true\n"    \
        DIAMETER("rural", PEER("home", HOME))                                             \
    CORE("donor", DONOR) "functions: [sgw, pgw, pcrf]\n"                                  \
        "gtp: {address: " DONOR ", peers: [" RURAL "]}\n"                                 \
        "apns: [{name: internet, ipv4: 10.99.0.0/24, "                                    \
            "rules: [{name: s1, qci: 5, filters: [udp local-port 36412]}]}]"
/* clang-format on */

static struct radio_ue *as_relay(struct radio_ue *ue, struct radio_enb *enb)
{
    ue->settings.is_relay = true;
    ue->settings.reattaches = false;
    ue_forget_identity(ue);
    ue_move(ue, enb);
    return ue;
}

static void is_refused(struct sim *sim, struct radio_ue *ue, uint8_t cause, const char *words)
{
    sim_attach_is_rejected(sim, ue, cause);
    check(sim, strstr(sim_command(sim, WORDS("why", IMSI_OF(ue))), words), "why says: %s", words);
}

static void preconfigures(struct sim *sim, struct radio_ue *node, struct radio_enb *donor)
{
    ue_move(node, donor);
    check(sim, address_is(&ue_erab(node, sim_attach(sim, node)->ebi)->uplink.address, HOME),
          "for preconfiguration it has the ordinary gateways");
    sim_ping(sim, node);
    sim_detach(sim, node);
}

static void operates(struct sim *sim, struct radio_ue *node, struct radio_enb *donor)
{
    node->settings.pdn.apn = "ignored";
    sim_focus(sim, sim_core(sim, "donor"));
    check(sim,
          address_is(&ue_erab(node, sim_attach(sim, as_relay(node, donor))->ebi)->uplink.address,
                     DONOR),
          "as a relay node it has the gateways in its donor");
    sim_await_bearer(sim, node, 5);
    sim_ping(sim, node);
    check(sim, strstr(sim_command(sim, WORDS("ue", "show", IMSI_OF(node))), DONOR),
          "the operator sees its donor");
    sim_go_idle(sim, node);
    page_by_packet(sim, node);
}

static void stays_with_donor(struct sim *sim, struct radio_ue *node, struct radio_enb *other)
{
    struct radio_enb *donor = node->enb;

    sim_start_handover(sim, node, other, BY_S1());
    await(sim, !node->handover && node->handover_outcome == UE_REJECTED, "it is not handed over");
    sim_go_idle(sim, node);
    ip_parse(HOME, &other->gateway);
    ue_move(node, other);
    ue_request_service(node);
    await_reject(sim, node, EMM_CAUSE_IMPLICITLY_DETACHED, "its request at another donor");
    sim_attach(sim, as_relay(node, donor));
}

static void relay(struct sim *sim)
{
    struct core *rural = sim_core(sim, "rural");
    struct radio_enb *donor = sim_add_enb_of(sim, rural, 2);
    struct radio_enb *plain = sim_add_enb_of(sim, rural, 2);
    struct radio_ue *node = sim_add_ue_with(sim, WORDS("--relay"));
    struct radio_ue *phone = sim_add_ue(sim);

    check(sim, donor->s1->supports_relays && !sim->enb->s1->supports_relays,
          "only the MME that serves relay nodes says so");
    ip_parse(DONOR, &donor->gateway);
    is_refused(sim, as_relay(sim_add_ue_with(sim, WORDS("--relay")), sim->enb),
               EMM_CAUSE_EPS_NOT_ALLOWED_IN_PLMN, "the core serves none");
    sim_focus(sim, rural);
    preconfigures(sim, node, donor);
    is_refused(sim, as_relay(phone, donor), EMM_CAUSE_EPS_NOT_ALLOWED_IN_PLMN,
               "does not let it act as a relay node");
    is_refused(sim, as_relay(node, plain), EMM_CAUSE_NETWORK_FAILURE, "named no gateway");
    operates(sim, node, donor);
    stays_with_donor(sim, node, plain);
    sim_set_subscriber(sim, node, "--clear", "relay");
    await(sim, !node->registered && node->emm_cause == EMM_CAUSE_EPS_NOT_ALLOWED_IN_PLMN,
          "when its permission is withdrawn, it is detached");
    core_await_empty(sim, sim_core(sim, "donor"));
}

const struct scenario relay_scenarios[] = {
    {"relay", relay, "A relay node's two attaches, the gateway in its donor, and its refusals",
     THREE_CORES},
    {0},
};
