/* Several PDN connections (TS 23.401 5.10), and the choice of their APNs. */
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define TWO_APNS \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: office, ipv4: 10.46.0.0/16}]\n"

static void connect_and_disconnect(struct sim *sim, struct radio_ue *ue)
{
    const struct radio_pdn *internet = sim_attach(sim, ue);
    const struct radio_pdn *office = sim_connect_pdn(sim, ue, PDN_TO("office"));

    check(sim, ip_prefix_contains(&sim->config.apns[1].ipv4, &office->ipv4),
          "its address is from that APN's pool");
    sim_flow_uses(sim, ue, 4000, internet->ebi);
    sim_flow_uses(sim, ue, 4000, office->ebi);
    sim_uplink_is_dropped(sim, ue,
                          (struct uplink){.to = sim_gateway(sim, office, PDN_IPV4),
                                          .pdn = office->ebi,
                                          .forced_ebi = internet->ebi},
                          "uplink_wrong_source");

    sim_go_idle(sim, ue);
    sim_downlink_uses(sim, ue, 4001, office->ebi);
    check(sim, ue->count.pages && ue_bearer_count(ue) == 2, "both have outlasted idle mode");
    sim_flow_uses(sim, ue, 4001, internet->ebi);

    sim_disconnect_pdn(sim, ue, internet);
    sim_flow_uses(sim, ue, 4002, office->ebi);
    ue_disconnect_pdn(ue, office->ebi);
    sim_request_is_rejected(sim, ue, ESM_CAUSE_LAST_PDN_DISCONNECTION, "leaving the last PDN");
    ue_disconnect_pdn(ue, EBI_LAST);
    sim_request_is_rejected(sim, ue, ESM_CAUSE_INVALID_EBI, "leaving a PDN that it does not have");

    sim_go_idle(sim, ue);
    sim_flow_uses(sim, ue, 4003, sim_connect_pdn(sim, ue, PDN_TO(NULL))->ebi);
    sim_go_idle(sim, ue);
    sim_disconnect_pdn(sim, ue, office);
}

static void await_sessions(struct sim *sim, uint64_t count)
{
    await(sim, sim_figure(sim, "userplane", "sessions") == count,
          "the user plane is back at %ju sessions", (uintmax_t)count);
}

static void refusals(struct sim *sim, struct radio_ue *ue)
{
    sim_pdn_is_rejected(sim, ue, PDN_TO("internet"), ESM_CAUSE_MULTIPLE_PDNS_FOR_APN);
    sim_pdn_is_rejected(sim, ue, PDN_TO("nowhere"), ESM_CAUSE_UNKNOWN_APN);
    sim_pdn_is_rejected(sim, ue, PDN_TO("a"), ESM_CAUSE_SERVICE_NOT_SUBSCRIBED);

    ue->faults.fail_erabs = 1 << (EBI_FIRST + 1);
    sim_pdn_is_rejected(sim, ue, PDN_TO("office"), ESM_CAUSE_INSUFFICIENT_RESOURCES);
    ue->faults.fail_erabs = 0;
    await_sessions(sim, 1);

    ue->faults.refuse_bearers = 1;
    ue_connect_pdn(ue, PDN_TO("office"));
    await(sim, !ue->faults.refuse_bearers, "the UE refuses the default bearer that it asked for");
    sim_await_no_bearer(sim, ue, EBI_FIRST + 1);
    await_sessions(sim, 1);
    sim_flow_uses(sim, ue, 4004, EBI_FIRST);
}

static void t3485(struct sim *sim, struct radio_ue *ue)
{
    ue_ignore(ue, ESM_ACTIVATE_DEFAULT_BEARER_REQUEST, 1);

    const struct radio_pdn *office = sim_connect_pdn(sim, ue, PDN_TO("office"));

    check(sim, ue->count.ignored == 1, "T3485 repeated the request that the UE missed");
    sim_flow_uses(sim, ue, 4005, office->ebi);
    sim_disconnect_pdn(sim, ue, office);

    ue_ignore(ue, ESM_ACTIVATE_DEFAULT_BEARER_REQUEST, 5);
    ue_connect_pdn(ue, PDN_TO("office"));
    await(sim, ue->count.ignored == 6, "a UE that does not answer gets it five times");
    await(sim, !ue_erab(ue, EBI_FIRST + 1), "then the MME gives up, and releases the E-RAB");
    await(sim, ue_pdn(ue, "office"), "when the UE asks again, it is served");
    sim_flow_uses(sim, ue, 4006, ue_pdn(ue, "office")->ebi);
}

static void too_many(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "*"));
    static const char *const names[] = {"office", "a", "b", "c", "d", "e", "f"};

    sim_attach(sim, ue);
    FOR_EACH (name, names)
        sim_connect_pdn(sim, ue, PDN_TO(*name));
    sim_pdn_is_rejected(sim, ue, PDN_TO("g"), ESM_CAUSE_TOO_MANY_BEARERS);
    sim_go_idle(sim, ue);
    FOR_EACH (name, names)
        sim_ping_through(sim, ue, ue_pdn(ue, *name), PDN_IPV4);
    sim_disconnect_pdn(sim, ue, ue_pdn(ue, "a"));

    /* The pool of g has one address. */
    struct radio_ue *late = sim_add_ue_with(sim, WORDS("--apn", "*"));

    sim_ping_through(sim, ue, sim_connect_pdn(sim, ue, PDN_TO("g")), PDN_IPV4);
    sim_attach(sim, late);
    sim_pdn_is_rejected(sim, late, PDN_TO("g"), ESM_CAUSE_INSUFFICIENT_RESOURCES);
}

static void multi_pdn(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "office"));

    connect_and_disconnect(sim, ue);
    refusals(sim, ue);
    t3485(sim, ue);
    too_many(sim);
}

static void asks_and_gets(struct sim *sim, struct radio_ue *ue, const char *asked, const char *got)
{
    ue->settings.pdn.apn = asked;
    check(sim, apn_matches(got, sim_attach(sim, ue)->apn.name), "asking for %s, it gets %s",
          asked ? asked : "no APN", got);
    sim_ping(sim, ue);
    sim_detach(sim, ue);
}

static void attach_is_refused(struct sim *sim, struct radio_ue *ue, const char *apn, uint8_t cause)
{
    ue->settings.pdn.apn = apn;
    sim_attach_is_rejected(sim, ue, EMM_CAUSE_ESM_FAILURE);
    check(sim, ue->esm_cause == cause, "the ESM cause for %s is #%u", apn, cause);
}

static void apn_selection(struct sim *sim)
{
    struct radio_ue *plain = sim_add_ue(sim);
    struct radio_ue *clerk = sim_add_ue_with(sim, WORDS("--apn", "office", "--apn", "internet"));
    struct radio_ue *wild = sim_add_ue_with(sim, WORDS("--apn", "*"));

    asks_and_gets(sim, clerk, NULL, "office");
    asks_and_gets(sim, clerk, "InterNet", "internet");
    asks_and_gets(sim, clerk, "internet.mnc001.mcc001.gprs", "internet");
    clerk->settings.pdn.information_transfer = true;
    asks_and_gets(sim, clerk, "INTERNET.MNC001.MCC001.GPRS", "internet");
    asks_and_gets(sim, wild, NULL, "internet");
    asks_and_gets(sim, wild, "office", "office");
    attach_is_refused(sim, wild, "nowhere", ESM_CAUSE_UNKNOWN_APN);
    attach_is_refused(sim, plain, "office", ESM_CAUSE_SERVICE_NOT_SUBSCRIBED);

    sim_attach(sim, clerk);
    sim_pdn_is_rejected(sim, clerk, PDN_TO("Internet"), ESM_CAUSE_MULTIPLE_PDNS_FOR_APN);
    sim_connect_pdn(sim, clerk, PDN_TO("Office.mnc001.mcc001.gprs"));
    sim_set_subscriber(sim, clerk, "--apn", "internet");
    await(sim, !ue_pdn(clerk, "office"), "an APN that leaves the subscription is disconnected");
    sim_ping(sim, clerk);
}

static void apn_fallback(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "office"));

    asks_and_gets(sim, ue, "internet", "office");
    asks_and_gets(sim, ue, "nowhere", "office");
    sim_attach(sim, ue);
    sim_pdn_is_rejected(sim, ue, PDN_TO("nowhere"), ESM_CAUSE_UNKNOWN_APN);
}

/* TS 23.060 15.4 */
static void apn_restriction(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "*"));

    sim_attach(sim, ue);
    sim_pdn_is_rejected(sim, ue, PDN_TO("private-2"), ESM_CAUSE_APN_RESTRICTION);

    const struct radio_pdn *pdn = sim_connect_pdn(sim, ue, PDN_TO("public-2"));

    sim_pdn_is_rejected(sim, ue, PDN_TO("private-1"), ESM_CAUSE_APN_RESTRICTION);
    sim_disconnect_pdn(sim, ue, pdn);
    sim_ping_through(sim, ue, sim_connect_pdn(sim, ue, PDN_TO("private-1")), PDN_IPV4);
    sim_pdn_is_rejected(sim, ue, PDN_TO("public-2"), ESM_CAUSE_APN_RESTRICTION);

    sim_detach(sim, ue);
    ue->settings.pdn.apn = "private-2";
    sim_attach(sim, ue);
    sim_pdn_is_rejected(sim, ue, PDN_TO("public-1"), ESM_CAUSE_APN_RESTRICTION);
    sim_ping(sim, ue);
}

static void ims(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "ims"));
    const struct radio_pdn *internet = sim_attach(sim, ue);
    const struct radio_pdn *pdn = sim_connect_pdn(sim, ue, PDN_TO("ims", PDN_IPV4V6, ASK_PCSCF));

    check(sim, ue->ims_voice, "the UE is told that there is IMS voice");
    check(sim, servers_are(&pdn->pcscf, "10.46.0.1 192.0.2.10 2001:db8:46::1"),
          "the PCO has the P-CSCFs of both families");
    check(sim, ue->bearers[pdn->ebi]->qos.qci == 5, "the default bearer has QCI 5");
    sim_go_idle(sim, ue);
    sim_flow_uses(sim, ue, 5060, pdn->ebi);

    for (int call = 0; call < 2; call++) {
        sim_set_rule(sim, ue, "call", "ims", "--qci", "1", "--gbr", "40k/48k", "--arp", "2",
                     "--filter", "udp remote 10.46.0.1 local-port 20000-20001");

        uint8_t voice = sim_await_bearer(sim, ue, 1);

        check(sim, ue->bearers[voice]->pdn == pdn, "it belongs to the PDN connection for IMS");
        sim_flow_uses(sim, ue, 20000, voice);
        sim_flow_uses(sim, ue, 20001, voice);
        sim_flow_uses(sim, ue, 5060, pdn->ebi);
        sim_flow_uses(sim, ue, 20000, internet->ebi);
        sim_remove_rule(sim, ue, "call");
        sim_await_no_bearer(sim, ue, voice);
        sim_flow_uses(sim, ue, 20000, pdn->ebi);
    }
}

const struct scenario pdn_scenarios[] = {
    {"multi-pdn", multi_pdn, "Further PDN connections, their end, each refusal, and T3485",
     "timers: {t3485: 500ms}\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: office, ipv4: 10.46.0.0/16},\n"
     "  {name: a, ipv4: 10.47.1.0/24}, {name: b, ipv4: 10.47.2.0/24},\n"
     "  {name: c, ipv4: 10.47.3.0/24}, {name: d, ipv4: 10.47.4.0/24},\n"
     "  {name: e, ipv4: 10.47.5.0/24}, {name: f, ipv4: 10.47.6.0/24},\n"
     "  {name: g, ipv4: 10.47.7.0/30}]"},
    {"apn-selection", apn_selection, "An APN in another form, absent, unknown, or by wildcard",
     TWO_APNS},
    {"apn-fallback", apn_fallback, "The default APN for a UE that attaches to an unusable one",
     TWO_APNS "unknown_apn_gets_default: true"},
    {"apn-restriction", apn_restriction, "APNs that may not be used together",
     "apns:\n"
     "  - {name: public-1, ipv4: 10.45.0.0/16, restriction: 1}\n"
     "  - {name: public-2, ipv4: 10.46.0.0/16, restriction: 2}\n"
     "  - {name: private-1, ipv4: 10.47.0.0/16, restriction: 3}\n"
     "  - {name: private-2, ipv4: 10.48.0.0/16, restriction: 4}"},
    {"ims", ims, "A PDN connection for IMS with its P-CSCFs, and the bearers of two calls",
     "ims_voice: true\n"
     "apns:\n"
     "  - {name: internet, ipv4: 10.45.0.0/16}\n"
     "  - {name: ims, ipv4: 10.46.0.0/16, ipv6: '2001:db8:46::/48', qci: 5,\n"
     "     pcscf: [10.46.0.1, 192.0.2.10, '2001:db8:46::1']}"},
    {0},
};
