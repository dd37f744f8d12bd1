/* E-UTRAN Initial Attach (TS 23.401 5.3.2.1). */
#include "ops/sim/crowd.h"
#include "ops/sim/scenario.h"

static void attach(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);
    struct host_socket *host = sim_host_socket(sim, 0);
    const struct radio_pdn *pdn = sim_attach(sim, ue);
    struct uplink datagram = {.to = sim_gateway(sim, pdn, PDN_IPV4),
                              .from_port = 40000,
                              .to_port = host->port,
                              .payload = bytes_of_text("hello")};

    check(sim, ue->count.authentications == 1 && ue->count.security_modes == 1,
          "it was authenticated, and NAS uses EIA%u and EEA%u", ue->security.integrity,
          ue->security.ciphering);
    check(sim, ue_has_guti(ue) && ue->tai_list.count, "it has a GUTI and a TAI list");
    await(sim,
          ue->count.informations && strcmp(ue->network_name.text, sim->config.network_name) == 0,
          "EMM Information tells it the network's name");

    sim_ping(sim, ue);
    sim_host_ping(sim, &pdn->ipv4);
    await(sim, sim->host_ping_replies, "it answers a ping from the host");
    ue_send_udp(ue, &datagram);
    await(sim,
          bytes_equal(host->last_payload, datagram.payload) &&
              ip_equal(&host->last_source, &pdn->ipv4),
          "its UDP datagram reaches the host unchanged");
}

static void attach_by_guti(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    sim_attach(sim, ue);
    sim_go_idle(sim, ue);
    sim_attach(sim, ue);
    check(sim, ue->count.identifications == 0, "a known GUTI needs no Identity Request");
    sim_ping(sim, ue);

    sim_go_idle(sim, ue);
    ue->guti.mme_group++;
    ue->tai_list.count = 0; /* it comes from that pool's area, so it gives the eNodeB no S-TMSI */
    sim_attach(sim, ue);
    check(sim, ue->count.identifications == 1,
          "for another pool's GUTI, the MME asks for the IMSI");
    check(sim, ue->guti.mme_group == sim->config.mme_group, "the UE gets a GUTI of this pool");
    sim_ping(sim, ue);

    sim_go_idle(sim, ue);
    ue->guti.m_tmsi ^= 0x5a5a;
    sim_attach(sim, ue);
    check(sim, ue->count.identifications == 2, "so it does for an M-TMSI that it never gave out");
    sim_ping(sim, ue);

    sim_detach(sim, ue);
    sim_attach(sim, ue);
    sim_ping(sim, ue);
}

static void attach_combined(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    ue->settings.combined = true;
    sim_attach(sim, ue);
    if (sim->config.accept_combined_attach)
        check(sim, ue->combined && !ue->emm_cause, "the result is combined, with no cause");
    else
        check(sim, !ue->combined && ue->emm_cause == EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE,
              "the result is EPS only, with cause #18");
    sim_ping(sim, ue);
}

static void attach_reject(struct sim *sim)
{
    struct radio_ue *unknown = sim_add_unknown_ue(sim);
    struct radio_ue *other_key = sim_add_ue(sim);
    struct radio_ue *impostor = sim_add_ue(sim);
    struct radio_ue *lost = sim_add_ue(sim);

    sim_attach_is_rejected(sim, unknown, sim->config.causes.unknown_subscriber);

    other_key->faults.wrong_key = true;
    ue_attach(other_key);
    await(sim, other_key->count.authentication_rejects && !other_key->connection,
          "a SIM with another key gets Authentication Reject");

    impostor->faults.wrong_response = true;
    ue_attach(impostor);
    await(sim, impostor->count.authentication_rejects && !impostor->connection,
          "so does one that sends a false RES");

    lost->settings.pdn.apn = "no-such-apn";
    if (sim->config.unknown_apn_gets_default) {
        sim_attach(sim, lost);
        return;
    }
    sim_attach_is_rejected(sim, lost, EMM_CAUSE_ESM_FAILURE);
    check(sim, lost->esm_cause == ESM_CAUSE_UNKNOWN_APN, "its ESM cause is #27, unknown APN");
    lost->settings.pdn.apn = NULL;
    sim_attach(sim, lost);
}

static void three_digit_mnc(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    sim_attach(sim, ue);
    check(sim,
          plmn_equal(ue->guti.plmn, sim->config.plmn) &&
              tai_equal(ue->tai_list.tais[0], sim->enb->tai),
          "its GUTI and TAI list are of PLMN %s", plmn_text(sim->config.plmn).text);
    sim_go_idle(sim, ue);
    sim_ping(sim, ue);
}

static void retransmission(struct sim *sim)
{
    static const enum emm_type guarded[] = {EMM_AUTHENTICATION_REQUEST, EMM_SECURITY_MODE_COMMAND,
                                            EMM_ATTACH_ACCEPT};
    struct radio_ue *deaf = sim_add_ue(sim);

    FOR_EACH (type, guarded) {
        struct radio_ue *ue = sim_add_ue(sim);

        ue_ignore(ue, *type, 1);
        sim_attach(sim, ue);
        check(sim, ue->count.ignored == 1 && ue->count.context_setups == 1,
              "the %s that it missed came again, with no second context setup",
              emm_type_name(*type));
        sim_ping(sim, ue);
    }

    ue_ignore(deaf, EMM_ATTACH_ACCEPT, UINT8_MAX);
    ue_attach(deaf);
    await(sim, deaf->release_cause, "the MME releases a UE that never answers Attach Accept");
    check(sim, deaf->count.ignored == 5, "it had sent that message five times");
}

static void full_pool(struct sim *sim)
{
    enum { ADDRESSES = 253 };
    bool taken[UINT8_MAX + 1] = {[0] = true, [1] = true, [UINT8_MAX] = true};

    sim_add_ues(sim, ADDRESSES);
    crowd_succeed(sim, &attach_errand, "attach");
    for (size_t i = 0; i < ADDRESSES; i++) {
        const struct ip_address *address = &ue_pdn(sim->radio->ues[i], NULL)->ipv4;

        check_quietly(sim,
                      ip_prefix_contains(&sim->config.apns[0].ipv4, address) &&
                          !taken[address->octets[3]],
                      "%s was free", ip_text(address).text);
        taken[address->octets[3]] = true;
    }
    sim_note(sim, "%d UEs attach, each with an address of its own", ADDRESSES);
    sim_ping_all(sim);

    struct radio_ue *late = sim_add_ue(sim);
    struct radio_ue *leaver = sim->radio->ues[ADDRESSES / 2];
    struct ip_address freed = ue_pdn(leaver, NULL)->ipv4;

    sim_attach_is_rejected(sim, late, EMM_CAUSE_ESM_FAILURE);
    check(sim, late->esm_cause == ESM_CAUSE_INSUFFICIENT_RESOURCES,
          "its ESM cause is #26, insufficient resources");
    sim_detach(sim, leaver);
    sim_settle(sim);
    check(sim, ip_equal(&sim_attach(sim, late)->ipv4, &freed), "that is the address just freed");
    sim_ping(sim, late);
}

const struct scenario attach_scenarios[] = {
    {"attach", attach, "Attach by IMSI, and traffic in both directions", NULL},
    {"attach-guti", attach_by_guti, "Attach by a known GUTI, and by unknown ones", NULL},
    {"attach-combined", attach_combined, "A combined attach, answered as the core is configured",
     NULL},
    {"attach-combined-accepted", attach_combined, "A combined attach, accepted with no MSC",
     "accept_combined_attach: true"},
    {"attach-reject", attach_reject, "An unknown IMSI, a wrong key and an unknown APN", NULL},
    {"three-digit-mnc", three_digit_mnc, "Attach and service in PLMN 311-280", "plmn: 311-280"},
    {"retransmission", retransmission, "T3460 and T3450 resend what a UE misses, then give up",
     "timers: {t3450: 250ms, t3460: 250ms}"},
    {"full-pool", full_pool, "All 253 addresses of a /24, and a UE too many",
     "apns: [{name: internet, ipv4: 10.45.0.0/24}]"},
    {0},
};
