/* Authentication, NAS security and source screening (TS 23.401 5.3.10 and 4.3.3.3). */
#include "ops/sim/scenario.h"

static void algorithms(struct sim *sim)
{
    for (unsigned integrity = 1; integrity <= 3; integrity++)
        for (unsigned ciphering = 0; ciphering <= 3; ciphering++) {
            sim_add_ues(sim, 1);

            struct radio_ue *ue = sim->radio->ues[sim->radio->ue_count - 1];

            ue->settings.integrity = (uint8_t)(0x80 >> integrity);
            ue->settings.ciphering = (uint8_t)(0x80 >> ciphering);
            sim_attach(sim, ue);
            check(sim, ue->security.integrity == integrity && ue->security.ciphering == ciphering,
                  "it offered only EIA%u and EEA%u, and got them", integrity, ciphering);
        }
    sim_ping_all(sim);

    struct radio_ue *plain = sim_add_ue(sim);
    struct radio_ue *unprotected = sim_add_ue(sim);

    sim_attach(sim, plain);
    check(sim, plain->security.integrity == 2 && plain->security.ciphering == 2,
          "it offered all, and got EIA2 and EEA2");
    unprotected->settings.integrity = 0x80;
    ue_attach(unprotected);
    await(sim, unprotected->release_cause && !unprotected->count.security_modes,
          "a UE that offers only EIA0 is turned away");
}

static void resync(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);
    uint64_t ahead = ue->sqn = UINT64_C(1) << 32;

    sim_attach(sim, ue);
    check(sim, ue->count.resynchronisations == 1 && ue->sqn > ahead,
          "one AUTS took the HSS past the SIM's sequence number");
    sim_ping(sim, ue);
    sim_detach(sim, ue);
    ue_forget_identity(ue);
    sim_attach(sim, ue);
    check(sim, ue->count.resynchronisations == 1, "the HSS has kept that number");
}

static void screening(struct sim *sim)
{
    struct radio_ue *forger = sim_add_ue(sim);
    struct radio_ue *victim = sim_add_ue(sim);
    struct host_socket *host = sim_host_socket(sim, 0);
    const struct radio_pdn *own = sim_attach(sim, forger);
    const struct ip_address forged[] = {sim_attach(sim, victim)->ipv4, {IPV4_SIZE, {192, 0, 2, 1}}};
    struct uplink datagram = {.to = sim_gateway(sim, own, PDN_IPV4),
                              .from_port = 40000,
                              .to_port = host->port,
                              .payload = bytes_of_text("hello")};
    uint64_t dropped = sim_figure(sim, "userplane", "uplink_wrong_source");

    FOR_EACH (source, forged) {
        datagram.from = *source;
        ue_send_udp(forger, &datagram);
        dropped++;
        await(sim, sim_figure(sim, "userplane", "uplink_wrong_source") >= dropped,
              "the user plane drops a packet that claims to be from %s", ip_text(source).text);
    }
    datagram.from = own->ipv4;
    ue_send_udp(forger, &datagram);
    await_quietly(sim, host->received, "a packet reaches the host");
    check(sim, host->received == 1 && ip_equal(&host->last_source, &own->ipv4),
          "only the one from the UE's own address reaches the host");
    sim_ping(sim, victim);
}

const struct scenario security_scenarios[] = {
    {"algorithms", algorithms, "Every pair of NAS integrity and ciphering algorithms",
     "integrity: [eia2, eia1, eia3]\n"
     "ciphering: [eea2, eea1, eea3, eea0]"},
    {"resync", resync, "A SIM whose sequence number is ahead of the HSS's", NULL},
    {"screening", screening, "Uplink packets with a forged source address", NULL},
    {0},
};
