/* What a UE asks for with its first PDN connection (TS 24.301 6.6.1, TS 24.008 10.5.6.3). */
#include "ops/sim/scenario.h"

static bool has_servers_of(const struct radio_pdn *pdn, const struct apn_config *apn)
{
    bool same = pdn->dns.count == apn->dns.count;

    for (size_t i = 0; same && i < apn->dns.count; i++)
        same = ip_equal(&pdn->dns.addresses[i], &apn->dns.addresses[i]);
    return same;
}

static void esm_information(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "corporate"));
    struct radio_ue *silent = sim_add_ue(sim);

    ue->settings.pdn.apn = "Corporate";
    ue->settings.pdn.information_transfer = true;

    const struct radio_pdn *pdn = sim_attach(sim, ue);

    check(sim, apn_matches(pdn->apn.name, "corporate") && has_servers_of(pdn, &sim->config.apns[1]),
          "the APN and the PCO that it held back until security was on are honoured");
    sim_ping(sim, ue);

    silent->settings.pdn.information_transfer = true;
    ue_ignore(silent, ESM_INFORMATION_REQUEST, UINT8_MAX);
    sim_attach_is_rejected(sim, silent, EMM_CAUSE_ESM_FAILURE);
    check(sim,
          silent->count.ignored == 3 && silent->esm_cause == ESM_CAUSE_INFORMATION_NOT_RECEIVED,
          "it had ignored three ESM Information Requests, and its ESM cause is #53");
}

static const struct radio_pdn *attach_asking(struct sim *sim, struct radio_ue *ue,
                                             struct pdn_options options)
{
    if (ue->registered)
        sim_detach(sim, ue);
    ue->settings.pdn = options;
    return sim_attach(sim, ue);
}

static void pco(struct sim *sim)
{
    struct radio_ue *ue =
        sim_add_ue_with(sim, WORDS("--apn", "two", "--apn", "one", "--apn", "none"));
    const struct radio_pdn *pdn;

    for (size_t i = 0; i < sim->config.apn_count; i++) {
        const struct apn_config *apn = &sim->config.apns[i];
        const char *name = apn->apn.name;

        pdn = attach_asking(sim, ue, (struct pdn_options){.apn = name, .asks = ASK_DNS | ASK_MTU});
        check(sim, has_servers_of(pdn, apn) && pdn->ipv4_mtu == apn->mtu,
              "containers give it an MTU of %u, and DNS servers: %zu", apn->mtu, apn->dns.count);
        pdn = attach_asking(sim, ue, (struct pdn_options){.apn = name, .asks = ASK_IPCP});
        check(sim, has_servers_of(pdn, apn), "IPCP gives it the same servers");
    }

    pdn = attach_asking(sim, ue, (struct pdn_options){.asks = ASK_PAP | ASK_UNKNOWN | ASK_DNS});
    check(sim, pdn->answered == (ASK_PAP | ASK_DNS),
          "PAP is acknowledged, and an unknown container is ignored");
    pdn = attach_asking(sim, ue, (struct pdn_options){.asks = ASK_CHAP});
    check(sim, pdn->answered == ASK_CHAP, "CHAP is acknowledged");
    pdn = attach_asking(sim, ue, (struct pdn_options){.asks = ASK_DNS, .extended_pco = true});
    check(sim, pdn->extended_pco && has_servers_of(pdn, &sim->config.apns[0]),
          "an extended PCO is answered in that form");
    sim_ping(sim, ue);
}

const struct scenario option_scenarios[] = {
    {"esm-information", esm_information, "The APN and the PCO are held back until security is on",
     "timers: {t3489: 300ms}\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16},"
     "       {name: corporate, ipv4: 10.46.0.0/16, dns: [10.46.0.53]}]"},
    {"pco", pco, "DNS, IPCP, PAP, CHAP and the MTU, with two, one and no DNS servers",
     "apns: [{name: two, ipv4: 10.45.0.0/16, dns: [192.0.2.1, 192.0.2.2]},"
     "       {name: one, ipv4: 10.46.0.0/16, dns: [192.0.2.3], mtu: 1358},"
     "       {name: none, ipv4: 10.47.0.0/16}]"},
    {0},
};
