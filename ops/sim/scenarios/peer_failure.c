/*
 * GTP-C peers that are silent, restart or send nonsense (TS 23.007 16, 17, 20). One core is an MME
 * and an HSS. Two others are each an S-GW, a P-GW and a PCRF; the first is preferred for both
 * gateways, but its S-GW serves only tracking area 1.
 *
 *      tracking area 1:   mme --S11-- first
 *      tracking area 2:   mme --S11-- second --S5-- first
 */
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include "ops/sim/cores.h"
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/stream.h"

#define MME "10.200.0.11"
#define FIRST "10.200.0.12"
#define SECOND "10.200.0.13"

/* The MME waits for an S-GW longer than that waits for a P-GW. */
#define GTP(address, attempts)                                                       \
    "gtp: {address: " address ", peers: 10.200.0.8/29, echo: 300ms, retry: 400ms,\n" \
    "      attempts: " #attempts "}\n"

/* clang-format off */
#define THREE_CORES                                                                       \
    CORE("mme", MME) "functions: [mme, hss]\n" GTP(MME, 6)                                \
        "sgws: [{address: " FIRST ", tacs: [1]}, {address: " SECOND ", weight: 0}]\n"     \
        "pgws: [{address: " FIRST "}, {address: " SECOND ", weight: 0}]"                  \
    CORE("first", FIRST) "functions: [sgw, pgw, pcrf]\n" GTP(FIRST, 4)                    \
    CORE("second", SECOND) "functions: [sgw, pgw, pcrf]\n" GTP(SECOND, 4)                 \
        "apns: [{name: internet, ipv4: 10.46.0.0/16}]"
/* clang-format on */

enum { GTP_C_PORT = 2123 };

struct bed {
    struct sim *sim;
    struct core *mme, *first, *second;
    struct radio_ue *near, *far; /* in tracking areas 1 and 2 */
};

static void check_gateways(struct sim *sim, struct radio_ue *ue, const struct core *sgw,
                           struct core *pgw)
{
    sim_focus(sim, pgw);
    check(sim,
          ip_equal(&ue_erab(ue, EBI_FIRST)->uplink.address, &sgw->address) &&
              ip_prefix_contains(&pgw->config->apns[0].ipv4, &ue_pdn(ue, NULL)->ipv4),
          "it has the %s S-GW and the %s P-GW", sgw->name.text, pgw->name.text);
    sim_ping(sim, ue);
}

static void await_paths(struct sim *sim)
{
    await(sim, !sim_figure(sim, "frontend", "gtp_paths_down"), "every path is up");
}

static void silent_gateways(struct bed *bed)
{
    struct sim *sim = bed->sim;

    core_set_link(sim, bed->first, false);
    sim_attach(sim, bed->far);
    check_gateways(sim, bed->far, bed->second, bed->second);
    sim_attach(sim, bed->near);
    check_gateways(sim, bed->near, bed->second, bed->second);
    sim_detach(sim, bed->near);
    sim_detach(sim, bed->far);

    core_set_link(sim, bed->second, false);
    sim_attach_is_rejected(sim, bed->far, EMM_CAUSE_ESM_FAILURE);
    check(sim, bed->far->esm_cause == ESM_CAUSE_SERVICE_OUT_OF_ORDER,
          "with no gateway in reach, its ESM cause is #34, service temporarily out of order");
    core_set_link(sim, bed->first, true);
    core_set_link(sim, bed->second, true);
    await_paths(sim);
    FOR_EACH_CORE (core, sim->cores)
        core_await_empty(sim, core);
}

/* Each peer hears from it again, by a procedure and by Echo, and must see no restart in that. */
static void own_restarts(struct bed *bed)
{
    static const char *const roles[] = {"worker", "redis", "frontend", "userplane"};
    struct sim *sim = bed->sim;
    struct radio_ue *ue = bed->far;
    uint32_t attaches = ue->count.attaches;

    FOR_EACH_CORE (core, sim->cores) {
        uint32_t setups = ue->enb->count.setups + (core == bed->mme);

        for (size_t i = 0; i < ARRAY_SIZE(roles) - (core == bed->mme); i++)
            core_kill(sim, core, roles[i]);
        await_quietly(sim, ue->enb->count.setups >= setups && ue->enb->ready,
                      "its eNodeB is set up");
        sim_ping_all(sim);
        sim_settle(sim);
        sim_go_idle(sim, ue);
        page_by_packet(sim, ue);
        check(sim,
              !sim_figure(sim, "frontend", "gtp_peer_restarts") && ue->count.attaches == attaches,
              "no peer has taken that for a restart of %s", core->name.text);
    }
}

/* From a port of its own, in the namespace of the radio or of a core. */
static void send_datagram(struct sim *sim, int space, const struct core *to, struct bytes bytes)
{
    struct sockaddr_in peer = {.sin_family = AF_INET, .sin_port = htons(GTP_C_PORT)};
    int sender = network_socket(&sim->network, space, AF_INET, SOCK_DGRAM, 0);

    memcpy(&peer.sin_addr, to->address.octets, IPV4_SIZE);
    check_quietly(
        sim, sendto(sender, bytes.data, bytes.size, 0, (struct sockaddr *)&peer, sizeof peer) > 0,
        "a datagram can be sent to %s", to->name.text);
    close(sender);
}

#define OCTETS(...) BYTES_OF(((const uint8_t[]){__VA_ARGS__}))

static void unwelcome_messages(struct bed *bed)
{
    struct sim *sim = bed->sim;
    int peer = bed->mme->space;
    const struct {
        const char *name;
        int space;
        const char *counter;
        struct bytes bytes;
    } cases[] = {
        {"an Echo Request from a stranger", sim->network.radio, "gtp_strangers_ignored",
         OCTETS(0x40, 1, 0, 9, 0, 0, 1, 0, 3, 0, 1, 0, 99)},
        {"a datagram of three bytes", peer, "gtp_messages_ignored", OCTETS(0x48, 32, 0)},
        {"a message of an unknown type", peer, "gtp_messages_ignored",
         OCTETS(0x48, 250, 0, 8, 0, 0, 0, 1, 0, 0, 2, 0)},
        {"a response to no request", peer, "gtp_messages_ignored",
         OCTETS(0x48, 35, 0, 14, 0, 0, 0, 1, 0, 0, 3, 0, 2, 0, 2, 0, 16, 0)},
        {"a message of a later version", peer, "gtp_wrong_versions",
         OCTETS(0x60, 1, 0, 4, 0, 0, 4, 0)},
        {"a request that is cut short", peer, "gtp_wrong_lengths",
         OCTETS(0x48, 34, 0, 200, 0, 0, 0, 1, 0, 0, 5, 0)},
        {"a Create Session Request with no IMSI", peer, "gtp_requests_refused",
         OCTETS(0x48, 32, 0, 8, 0, 0, 0, 0, 0, 0, 6, 0)},
    };
    struct stream stream;

    stream_open(&stream, sim, bed->far);
    stream_flow(&stream);
    FOR_EACH (each, cases) {
        uint64_t before = core_figure(sim, bed->second, "frontend", each->counter);

        send_datagram(sim, each->space, bed->second, each->bytes);
        await(sim, core_figure(sim, bed->second, "frontend", each->counter) > before,
              "%s is counted, and not served", each->name);
    }
    stream_check(&stream);
    stream_close(&stream);
}

static void gateway_restarts(struct bed *bed, struct core *gateway)
{
    struct sim *sim = bed->sim;
    uint32_t attaches = bed->far->count.attaches;

    core_restart_empty(sim, gateway);
    await_reattach(sim, bed->far, attaches + 1);
    await(sim, sim_figure(sim, "userplane", "sessions") == 2,
          "each gateway has its new session, and nothing of the old");
    check_gateways(sim, bed->far, bed->second, bed->first);
}

static void mme_restarts(struct bed *bed)
{
    struct sim *sim = bed->sim;

    sim_attach(sim, bed->near);
    check_gateways(sim, bed->near, bed->first, bed->first);

    uint32_t setups[] = {bed->near->enb->count.setups, bed->far->enb->count.setups};

    core_restart_empty(sim, bed->mme);
    await(sim, bed->near->enb->count.setups > setups[0] && bed->far->enb->count.setups > setups[1],
          "the eNodeBs are set up again");
    core_await_empty(sim, bed->second);
    core_await_empty(sim, bed->first);
}

static void peer_failure(struct sim *sim)
{
    struct bed bed = {sim, sim_core(sim, "mme"), sim_core(sim, "first"), sim_core(sim, "second"),
                      .near = sim_add_ue(sim)};

    bed.far = sim_add_ue(sim);
    ue_move(bed.far, sim_add_enb(sim, 2));
    silent_gateways(&bed);
    sim_attach(sim, bed.far);
    check_gateways(sim, bed.far, bed.second, bed.first);
    unwelcome_messages(&bed);
    own_restarts(&bed);
    gateway_restarts(&bed, bed.first);
    gateway_restarts(&bed, bed.second);
    mme_restarts(&bed);
}

const struct scenario peer_failure_scenarios[] = {
    {"peer-failure", peer_failure,
     "Gateways and an MME that are silent, restart empty or send nonsense", THREE_CORES},
    {0},
};
