/* Changes to bearers (TS 23.401 5.4.2, 5.4.3), those that a UE asks for (5.4.5), and UE-AMBR. */
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

enum { DEFAULT_EBI = EBI_FIRST };

#define set_call(sim, ue, qci, gbr, ...) \
    sim_set_rule(sim, ue, "call", "internet", "--qci", qci, "--gbr", gbr, "--filter", __VA_ARGS__)

static bool has_gbr(const struct radio_ue *ue, uint8_t ebi, const char *rates)
{
    const struct radio_erab *erab = ue_erab(ue, ebi);

    return ue->bearers[ebi] && erab && rates_are(ue->bearers[ebi]->qos.guaranteed, rates) &&
           rates_are(erab->qos.guaranteed, rates);
}

static void await_gbr(struct sim *sim, struct radio_ue *ue, uint8_t ebi, const char *rates)
{
    await(sim, has_gbr(ue, ebi, rates), "UE and eNodeB have a GBR of %s for bearer %u", rates, ebi);
    sim_settle(sim);
}

static void await_filters(struct sim *sim, struct radio_ue *ue, uint8_t ebi, unsigned count)
{
    await(sim, ue->bearers[ebi] && ue->bearers[ebi]->filter_count == count,
          "the count of its filters becomes %u", count);
    sim_settle(sim);
}

static void change_filters(struct sim *sim, struct radio_ue *ue, uint8_t ebi)
{
    set_call(sim, ue, "1", "64k", "udp local-port 4000", "--filter", "udp local-port 4001");
    await_filters(sim, ue, ebi, 2);
    sim_flow_uses(sim, ue, 4001, ebi);

    set_call(sim, ue, "1", "64k", "udp local-port 4000", "--filter", "udp local-port 4002");
    sim_flow_uses(sim, ue, 4002, ebi);
    sim_flow_uses(sim, ue, 4001, DEFAULT_EBI);

    set_call(sim, ue, "1", "64k", "udp local-port 4002");
    await_filters(sim, ue, ebi, 1);
    sim_flow_uses(sim, ue, 4000, DEFAULT_EBI);
    sim_flow_uses(sim, ue, 4002, ebi);
}

static void change_qos(struct sim *sim, struct radio_ue *ue, uint8_t ebi)
{
    set_call(sim, ue, "1", "128k/256k", "udp local-port 4002");
    await_gbr(sim, ue, ebi, "128k/256k");

    set_call(sim, ue, "2", "512k", "udp local-port 4003");
    check(sim, sim_await_bearer(sim, ue, 2) == ebi, "QCI, rates and filter change in place");
    sim_flow_uses(sim, ue, 4003, ebi);

    sim_go_idle(sim, ue);
    set_call(sim, ue, "2", "384k", "udp local-port 4000");
    await_gbr(sim, ue, ebi, "384k");
    check(sim, ue->count.pages, "the idle UE was paged for that");
    sim_flow_uses(sim, ue, 4000, ebi);
}

static void keeps_old_terms(struct sim *sim, struct radio_ue *ue, uint8_t ebi)
{
    sim_settle(sim);
    await_gbr(sim, ue, ebi, "384k");
    sim_flow_uses(sim, ue, 4000, ebi);
    sim_flow_uses(sim, ue, 4004, DEFAULT_EBI);
}

static void refuse_changes(struct sim *sim, struct radio_ue *ue, uint8_t ebi)
{
    ue->faults.fail_erabs = (uint16_t)(1U << ebi);
    set_call(sim, ue, "2", "1M", "udp local-port 4004");
    sim_await_workers(sim, "pgw_modifications_refused", 1);
    sim_note(sim, "the eNodeB refuses a change");
    ue->faults.fail_erabs = 0;
    keeps_old_terms(sim, ue, ebi);

    ue->faults.refuse_bearers = 1;
    set_call(sim, ue, "2", "2M", "udp local-port 4004");
    sim_await_workers(sim, "pgw_modifications_refused", 2);
    sim_note(sim, "the UE refuses one that the eNodeB has made");
    keeps_old_terms(sim, ue, ebi);
}

static void bearer_modification(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    sim_attach(sim, ue);
    set_call(sim, ue, "1", "64k", "udp local-port 4000");

    uint8_t ebi = sim_await_bearer(sim, ue, 1);

    change_filters(sim, ue, ebi);
    change_qos(sim, ue, ebi);
    refuse_changes(sim, ue, ebi);

    ue_ignore(ue, ESM_MODIFY_BEARER_REQUEST, 1);
    set_call(sim, ue, "2", "448k", "udp local-port 4000");
    await_gbr(sim, ue, ebi, "448k");
    check(sim, ue->count.ignored == 1, "T3486 repeated the request that the UE missed");

    sim_set_rule(sim, ue, "call", "internet", "--qci", "7", "--filter", "udp local-port 4000");
    ebi = sim_await_bearer(sim, ue, 7);
    await(sim, ue->count.deactivations == 1 && ue_bearer_count(ue) == 2,
          "from GBR to non-GBR, a new bearer replaces the old");
    sim_flow_uses(sim, ue, 4000, ebi);

    ue_ignore(ue, ESM_MODIFY_BEARER_REQUEST, 5);
    sim_set_rule(sim, ue, "call", "internet", "--qci", "7", "--filter", "udp local-port 4005");
    sim_await_no_bearer(sim, ue, ebi);
    check(sim, ue->count.ignored == 6, "that is after five requests that it did not answer");
    sim_flow_uses(sim, ue, 4005, DEFAULT_EBI);
}

static bool has_default_qos(const struct radio_ue *ue, uint8_t qci, uint8_t arp, const char *ambr)
{
    const struct radio_bearer *bearer = ue->bearers[DEFAULT_EBI];
    const struct radio_erab *erab = ue_erab(ue, DEFAULT_EBI);

    return bearer && erab && bearer->qos.qci == qci && erab->qos.qci == qci &&
           erab->qos.arp.priority == arp && rates_are(bearer->pdn->ambr, ambr) &&
           rates_are(ue->ue_ambr, ambr);
}

static void await_default_qos(struct sim *sim, struct radio_ue *ue, uint8_t qci, uint8_t arp,
                              const char *ambr)
{
    await(sim, has_default_qos(ue, qci, arp, ambr),
          "UE and eNodeB have QCI %u, ARP %u and an AMBR of %s", qci, arp, ambr);
    sim_settle(sim);
    sim_flow_uses(sim, ue, 4000, DEFAULT_EBI);
}

static void subscribed_qos(struct sim *sim)
{
    struct radio_ue *ue =
        sim_add_ue_with(sim, WORDS("--apn", "internet,qci=8,arp=7,ambr=2048k/4096k"));

    sim_attach(sim, ue);
    await_default_qos(sim, ue, 8, 7, "2048k/4096k");
    sim_set_subscriber(sim, ue, "--apn", "internet,qci=7,arp=7,ambr=2048k/4096k");
    await_default_qos(sim, ue, 7, 7, "2048k/4096k");
    sim_set_subscriber(sim, ue, "--apn", "internet,qci=7,arp=4,ambr=2048k/4096k");
    await_default_qos(sim, ue, 7, 4, "2048k/4096k");
    sim_set_subscriber(sim, ue, "--apn", "internet,qci=7,arp=4,ambr=100M/300M");
    await_default_qos(sim, ue, 7, 4, "100M/300M");

    sim_go_idle(sim, ue);
    sim_set_subscriber(sim, ue, "--apn", "internet,qci=6,arp=5,ambr=9M/12M");
    await_default_qos(sim, ue, 6, 5, "9M/12M");
    check(sim, ue->count.pages, "the idle UE was paged for that");

    sim_go_idle(sim, ue);
    ue_set_coverage(ue, false);
    sim_set_subscriber(sim, ue, "--clear", "apn");
    sim_await_workers(sim, "mme_paging_failures", 1);
    ue_set_coverage(ue, true);
    sim_come_back(sim, ue);
    await_default_qos(sim, ue, 9, 8, "1G/1G");
    check(sim, ue->count.attaches == 1, "it has attached only once");
}

static void await_ue_ambr(struct sim *sim, struct radio_ue *ue, const char *rates, const char *why)
{
    await(sim, rates_are(ue->ue_ambr, rates), "the eNodeB has a UE-AMBR of %s: %s", rates, why);
    sim_settle(sim);
}

static void ue_ambr(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "*", "--ue-ambr", "40M/70M"));

    sim_attach(sim, ue);
    await_ue_ambr(sim, ue, "10M/50M", "the one APN-AMBR");

    const struct radio_pdn *office = sim_connect_pdn(sim, ue, PDN_TO("office"));

    await_ue_ambr(sim, ue, "30M/70M", "the sum uplink, and the subscribed limit downlink");
    sim_set_subscriber(sim, ue, "--ue-ambr", "15M/200M");
    await_ue_ambr(sim, ue, "15M/80M", "the other way round");
    sim_disconnect_pdn(sim, ue, office);
    await_ue_ambr(sim, ue, "10M/50M", "the one APN-AMBR");

    enb_release_erab(ue, sim_connect_pdn(sim, ue, PDN_TO("office"))->ebi,
                     S1AP_CAUSE_RADIO_RESOURCES_NOT_AVAILABLE);
    await_ue_ambr(sim, ue, "10M/50M", "the eNodeB has released the second PDN connection");

    sim_go_idle(sim, ue);
    sim_set_subscriber(sim, ue, "--ue-ambr", "1M/2M");
    sim_come_back(sim, ue);
    await_ue_ambr(sim, ue, "1M/2M", "a limit that was set while it was idle");
    check(sim, !ue->count.pages, "it was not paged for that");
}

static struct tft flow(enum tft_operation operation, uint8_t id, uint16_t port)
{
    return (struct tft){.operation = operation,
                        .count = 1,
                        .filters = {{.id = id,
                                     .direction = FILTER_BOTH_WAYS,
                                     .precedence = (uint8_t)port,
                                     .protocol = IPPROTO_UDP,
                                     .local_ports = {port, port}}}};
}

static struct bearer_qos voice(uint64_t rate)
{
    return (struct bearer_qos){.qci = 1, .guaranteed = {rate, rate}, .maximum = {rate, rate}};
}

static void allocate(struct radio_ue *ue, uint8_t ebi, struct tft flows, struct bearer_qos qos)
{
    ue_allocate_resources(ue, ebi, &flows, &qos);
}

static void modify(struct radio_ue *ue, uint8_t ebi, struct tft flows)
{
    ue_modify_resources(ue, ebi, &flows, NULL);
}

static uint8_t filter_id(const struct radio_ue *ue, uint8_t ebi, uint16_t port)
{
    const struct radio_bearer *bearer = ue->bearers[ebi];

    for (size_t i = 0; bearer && i < bearer->filter_count; i++)
        if (bearer->filters[i].local_ports.low == port)
            return bearer->filters[i].id;
    return MAX_FILTERS;
}

static void ask_for_rate(struct radio_ue *ue, uint8_t ebi, struct bearer_qos qos)
{
    struct tft same = {.operation = TFT_NO_OPERATION,
                       .named_filters = (uint16_t)(1U << ue->bearers[ebi]->filters[0].id)};

    ue_modify_resources(ue, ebi, &same, &qos);
}

static void own_resources(struct sim *sim, struct radio_ue *ue)
{
    allocate(ue, DEFAULT_EBI, flow(TFT_CREATE, 1, 4000), voice(64000));
    sim_request_succeeds(sim, ue, "a request for 64 kbit/s");

    uint8_t ebi = sim_await_bearer(sim, ue, 1);

    sim_flow_uses(sim, ue, 4000, ebi);
    ue->faults.fail_erabs = (uint16_t)(1U << ebi);
    ask_for_rate(ue, ebi, voice(192000));
    sim_request_is_rejected(sim, ue, ESM_CAUSE_INSUFFICIENT_RESOURCES,
                            "a rate that the eNodeB refuses");
    ue->faults.fail_erabs = 0;
    ask_for_rate(ue, ebi, voice(128000));
    sim_request_succeeds(sim, ue, "a request for 128 kbit/s");
    ask_for_rate(ue, ebi, voice(512000));
    sim_request_is_rejected(sim, ue, ESM_CAUSE_REJECTED_BY_GATEWAY, "a rate over the limit");
    await_gbr(sim, ue, ebi, "128k");

    modify(ue, ebi, flow(TFT_ADD_FILTERS, 5, 4001));
    sim_request_succeeds(sim, ue, "a request to add a filter");
    sim_flow_uses(sim, ue, 4001, ebi);
    modify(ue, ebi, flow(TFT_REPLACE_FILTERS, filter_id(ue, ebi, 4001), 4002));
    sim_request_succeeds(sim, ue, "a request to replace it");
    sim_flow_uses(sim, ue, 4002, ebi);
    sim_flow_uses(sim, ue, 4001, DEFAULT_EBI);
    modify(ue, ebi, flow(TFT_DELETE_FILTERS, filter_id(ue, ebi, 4000), 0));
    sim_request_succeeds(sim, ue, "a request to delete the first");
    sim_flow_uses(sim, ue, 4000, DEFAULT_EBI);

    sim_go_idle(sim, ue);
    modify(ue, ebi, flow(TFT_DELETE_FILTERS, filter_id(ue, ebi, 4002), 0));
    sim_request_succeeds(sim, ue, "a request from idle mode to delete the last");
    sim_await_no_bearer(sim, ue, ebi);
    sim_flow_uses(sim, ue, 4002, DEFAULT_EBI);
}

static void refused_resources(struct sim *sim, struct radio_ue *ue)
{
    struct tft flows = flow(TFT_CREATE, 1, 4000);
    struct tft backwards = flows;

    allocate(ue, DEFAULT_EBI, flows, voice(512000));
    sim_request_is_rejected(sim, ue, ESM_CAUSE_REJECTED_BY_GATEWAY, "a rate over the limit");
    allocate(ue, EBI_LAST, flows, voice(64000));
    sim_request_is_rejected(sim, ue, ESM_CAUSE_INVALID_EBI, "a request on an unknown PDN");
    allocate(ue, DEFAULT_EBI, (struct tft){.operation = TFT_DELETE}, voice(64000));
    sim_request_is_rejected(sim, ue, ESM_CAUSE_TFT_SEMANTIC_ERROR, "a TAD that deletes the TFT");
    backwards.filters[0].local_ports.low++;
    allocate(ue, DEFAULT_EBI, backwards, voice(64000));
    sim_request_is_rejected(sim, ue, ESM_CAUSE_FILTER_SEMANTIC_ERROR, "an empty range of ports");
    ue->faults.fail_erabs = 1 << (DEFAULT_EBI + 1);
    allocate(ue, DEFAULT_EBI, flows, voice(64000));
    sim_request_is_rejected(sim, ue, ESM_CAUSE_INSUFFICIENT_RESOURCES, "what the eNodeB refuses");
    ue->faults.fail_erabs = 0;
}

static void shared_resources(struct sim *sim, struct radio_ue *ue)
{
    set_call(sim, ue, "1", "64k", "udp local-port 4010");

    uint8_t ebi = sim_await_bearer(sim, ue, 1);

    sim_go_idle(sim, ue);
    allocate(ue, DEFAULT_EBI, flow(TFT_CREATE, 1, 4011), voice(32000));
    sim_request_succeeds(sim, ue, "a request from idle mode, for the QCI of the operator's rule");
    await_gbr(sim, ue, ebi, "96k");
    sim_flow_uses(sim, ue, 4011, ebi);
    modify(ue, ebi, flow(TFT_DELETE_FILTERS, filter_id(ue, ebi, 4010), 0));
    sim_request_is_rejected(sim, ue, ESM_CAUSE_REJECTED_BY_GATEWAY,
                            "deleting the operator's filter");
    modify(ue, ebi, flow(TFT_DELETE_FILTERS, filter_id(ue, ebi, 4011), 0));
    sim_request_succeeds(sim, ue, "deleting its own");
    await_gbr(sim, ue, ebi, "64k");
    sim_flow_uses(sim, ue, 4010, ebi);
}

static void bearer_resources(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    sim_attach(sim, ue);
    own_resources(sim, ue);
    refused_resources(sim, ue);
    shared_resources(sim, ue);
}

const struct scenario qos_scenarios[] = {
    {"bearer-modification", bearer_modification,
     "Changes of filters and of QoS, their refusal, and T3486", "timers: {t3486: 500ms}"},
    {"subscribed-qos", subscribed_qos, "A new QCI, ARP and APN-AMBR in the subscription",
     "timers: {t3413: 700ms}"},
    {"ue-ambr", ue_ambr, "The UE-AMBR as PDN connections come and go",
     "apns:\n"
     "  - {name: internet, ipv4: 10.45.0.0/16, ambr: 10M/50M}\n"
     "  - {name: office, ipv4: 10.46.0.0/16, ambr: 20M/30M}"},
    {"bearer-resources", bearer_resources, "A UE asks for, changes and releases resources",
     "apns: [{name: internet, ipv4: 10.45.0.0/16, ue_requested_gbr: 256k}]"},
    {0},
};
