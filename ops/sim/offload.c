#include "ops/sim/offload.h"

#include <netinet/in.h>

#include "ops/sim/sessions.h"

void sim_leaves_at(struct sim *sim, struct radio_ue *ue, const char *apn, struct core *gateway)
{
    const struct radio_pdn *pdn = ue_pdn(ue, apn);
    struct core *usual = sim_core_of(sim, FUNCTION_PGW);

    check(sim, pdn && ip_prefix_contains(&config_find_apn(gateway->config, apn)->ipv4, &pdn->ipv4),
          "its address for %s is from %s", apn, gateway->name.text);
    sim_focus(sim, gateway);
    sim_ping_through(sim, ue, pdn, PDN_IPV4);
    sim_focus(sim, usual);
}

void sim_has_direct_path(struct sim *sim, struct radio_ue *ue, const char *apn,
                         struct core *gateway)
{
    const struct radio_pdn *pdn = ue_pdn(ue, apn);

    check(sim, pdn && ip_equal(&ue_erab(ue, pdn->ebi)->direct.address, &gateway->address),
          "its cell has a direct path for %s", apn);
    sim_leaves_at(sim, ue, apn, gateway);
}

void sim_wander(struct sim *sim, struct radio_ue *ue, struct radio_enb *enb)
{
    sim_go_idle(sim, ue);
    ue_move(ue, enb);
}

void sim_gets_no_bearer(struct sim *sim, struct radio_ue *ue, const char *apn)
{
    struct tft flows = {.operation = TFT_CREATE,
                        .count = 1,
                        .filters = {{.direction = FILTER_BOTH_WAYS, .protocol = IPPROTO_UDP}}};

    ue_allocate_resources(ue, ue_pdn(ue, apn)->ebi, &flows, &(struct bearer_qos){.qci = 7});
    sim_request_is_rejected(sim, ue, ESM_CAUSE_BEARER_HANDLING_NOT_SUPPORTED,
                            "a request for resources");
}

void sim_why_says(struct sim *sim, const struct radio_ue *ue, const char *words)
{
    check(sim, strstr(sim_command(sim, WORDS("why", IMSI_OF(ue))), words), "dunlin why says \"%s\"",
          words);
}
