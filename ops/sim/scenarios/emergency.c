/* Emergency service (TS 23.401 4.3.12). Reloads take the core from the widest policy to none. */
#include "common/bus/subject.h"
#include "ops/sim/mobility.h"
#include "ops/sim/reloading.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define ADMIT(policy)                                                  \
    "emergency: {admit: " policy ", apn: sos, arp: 2, ambr: 10M/20M, " \
    "numbers: [{number: 112}, {number: 1188, services: [police, fire]}]}"
#define BLOCKED_MODEL "35000001"
#define EMERGENCY_PDN PDN_TO("ignored", .emergency = true)

enum { EMERGENCY_ARP = 2, FORBIDDEN_TAC = 2 };

static struct radio_ue *calling(struct radio_ue *ue)
{
    ue->settings.pdn.emergency = true;
    ue->settings.reattaches = false;
    return ue;
}

static struct radio_ue *add_caller_without_sim(struct sim *sim)
{
    struct radio_ue *ue = calling(sim_add_unknown_ue(sim));

    ue->settings.has_no_sim = true;
    return ue;
}

static struct label name_of(const struct radio_ue *caller)
{
    return digits_text(subject_of_equipment(caller->settings.imeisv));
}

static void check_bearer(struct sim *sim, struct radio_ue *ue, const struct radio_pdn *pdn)
{
    const struct radio_erab *erab = ue_erab(ue, pdn->ebi);

    check(sim,
          apn_matches(pdn->apn.name, "sos") && rates_are(pdn->ambr, "10M/20M") && erab &&
              erab->qos.qci == 5 && erab->qos.arp.priority == EMERGENCY_ARP,
          "its bearer has the emergency APN, QoS and AMBR");
    sim_ping_through(sim, ue, pdn, PDN_IPV4);
}

static void attaches(struct sim *sim, struct radio_ue *ue, bool authenticated)
{
    check_bearer(sim, ue, sim_attach(sim, ue));
    check(sim, !ue->security.integrity == !authenticated, "it has %s",
          authenticated ? "real keys" : "the null algorithms");
}

static void gets_nothing_else(struct sim *sim, struct radio_ue *caller, struct radio_ue *other)
{
    const struct radio_pdn *pdn = ue_pdn(caller, NULL);
    struct tft flows = {.operation = TFT_CREATE,
                        .count = 1,
                        .filters = {{.direction = FILTER_BOTH_WAYS, .protocol = 17}}};

    sim_uplink_is_dropped(sim, caller,
                          (struct uplink){.to = sim_gateway(sim, ue_pdn(other, NULL), PDN_IPV4)},
                          "uplink_wrong_bearer");
    sim_host_ping(sim, &pdn->ipv6);
    await(sim,
          sim_figure(sim, "userplane", "downlink_dropped_by_rule") && !caller->count.pings_answered,
          "a host that is no emergency destination cannot reach it");
    sim_pdn_is_rejected(sim, caller, PDN_TO("internet"), ESM_CAUSE_REJECTED);
    ue_allocate_resources(caller, pdn->ebi, &flows, &(struct bearer_qos){.qci = 7});
    sim_request_is_rejected(sim, caller, ESM_CAUSE_REJECTED_BY_GATEWAY, "a request for resources");
}

static void without_sim(struct sim *sim, struct radio_ue *other)
{
    struct radio_ue *caller = add_caller_without_sim(sim);

    caller->settings.pdn.type = PDN_IPV4V6;
    attaches(sim, caller, false);
    check(sim, strstr(sim_command(sim, WORDS("ue", "show", name_of(caller).text)), "with no IMSI"),
          "the operator finds it as %s", name_of(caller).text);
    check(sim,
          strstr(sim_command(sim, WORDS("ue", "list")), name_of(caller).text) &&
              !strstr(sim_command(sim, WORDS("why", name_of(caller).text)), "subscriber add"),
          "it is listed, and needs no subscription");
    gets_nothing_else(sim, caller, other);
    sim_go_idle(sim, caller);
    page_by_packet(sim, caller);
    await(sim, caller->count.pings_answered, "the emergency centre can call it back");
    attaches(sim, caller, false);
    sim_detach(sim, caller);
}

static void impostors(struct sim *sim, struct radio_ue *victim)
{
    struct radio_ue *impostor = calling(sim_add_unknown_ue(sim));
    uint32_t heard = victim->count.nas_received;

    impostor->imsi = victim->imsi;
    impostor->faults.wrong_key = true;
    sim_note(sim, "a phone claims the IMSI of a registered UE, and then its GUTI");
    attaches(sim, impostor, false);
    ue_forget_identity(impostor);
    impostor->guti = victim->guti;
    attaches(sim, impostor, false);
    sim_ping(sim, victim);
    check(sim, victim->count.nas_received == heard && !victim->count.releases,
          "the registered UE has noticed nothing");
}

static void while_attached(struct sim *sim, struct radio_ue *ue)
{
    check(sim, ue->emergency_bearers, "a normal UE is told of emergency bearer services");
    sim_pdn_is_rejected(sim, ue, PDN_TO("sos"), ESM_CAUSE_SERVICE_NOT_SUBSCRIBED);
    check_bearer(sim, ue, sim_connect_pdn(sim, ue, EMERGENCY_PDN));
    sim_pdn_is_rejected(sim, ue, EMERGENCY_PDN, ESM_CAUSE_MULTIPLE_PDNS_FOR_APN);
}

static void check_confined(struct sim *sim, struct radio_ue *ue, const char *how)
{
    await(sim, !ue_pdn(ue, "internet") && ue_pdn(ue, "sos") && !ue->count.network_detaches,
          "%s, it keeps the emergency connection alone", how);
    sim_ping(sim, ue);
}

static void restrictions(struct sim *sim, struct radio_ue *withdrawn)
{
    struct radio_ue *wanderer = sim_add_ue_with(sim, WORDS("--forbidden-tacs", "2"));

    sim_command(sim, WORDS("subscriber", "remove", IMSI_OF(withdrawn)));
    check_confined(sim, withdrawn, "without its subscription");
    sim_attach(sim, wanderer);
    sim_connect_pdn(sim, wanderer, EMERGENCY_PDN);
    sim_go_idle(sim, wanderer);
    move_and_update(sim, wanderer, sim_add_enb(sim, FORBIDDEN_TAC));
    check_confined(sim, wanderer, "in a forbidden area");
}

static void narrower_policies(struct sim *sim, struct radio_ue *normal)
{
    struct radio_ue *barred = calling(sim_add_ue_with(sim, WORDS("--barred")));

    sim_reload(sim, WORDS(ADMIT("imsi")));
    sim_attach_is_rejected(sim, add_caller_without_sim(sim), EMM_CAUSE_IMEI_NOT_ACCEPTED);
    attaches(sim, calling(sim_add_unknown_ue(sim)), false);

    sim_reload(sim, WORDS(ADMIT("authenticated")));
    sim_attach_is_rejected(sim, calling(sim_add_unknown_ue(sim)),
                           EMM_CAUSE_EPS_AND_NON_EPS_NOT_ALLOWED);
    barred->settings.imeisv = digits_parse(BLOCKED_MODEL "00000107", 16, 16);
    attaches(sim, barred, true);

    sim_reload(sim, WORDS(ADMIT("valid")));
    sim_attach_is_rejected(sim, barred, EMM_CAUSE_NO_SUITABLE_CELLS);
    attaches(sim, calling(normal), true);

    sim_reload(sim, WORDS(ADMIT("none")));
    sim_attach_is_rejected(sim, normal, EMM_CAUSE_NO_SUITABLE_CELLS);
    normal->settings.pdn.emergency = false;
    sim_attach(sim, normal);
    check(sim, !normal->emergency_bearers, "with the service off, UEs are told of none");
    sim_pdn_is_rejected(sim, normal, EMERGENCY_PDN, ESM_CAUSE_SERVICE_NOT_SUPPORTED);
}

static void emergency(struct sim *sim)
{
    struct radio_ue *silent = add_caller_without_sim(sim);

    sim_attach(sim, silent);
    sim_go_idle(sim, silent);
    sim_reload(sim, WORDS("timers: {t3412: 54m}"));

    struct radio_ue *normal = add_connected_ue(sim);
    struct radio_ue *withdrawn = add_connected_ue(sim);

    without_sim(sim, normal);
    impostors(sim, normal);
    while_attached(sim, withdrawn);
    restrictions(sim, withdrawn);
    narrower_policies(sim, normal);
    sim_await_workers(sim, "mme_implicit_detaches", 1);
    check(sim, sim_try_command(sim, WORDS("ue", "show", name_of(silent).text)),
          "the caller who stayed idle for T3412 has been detached");
}

const struct scenario emergency_scenarios[] = {
    {"emergency", emergency, "Emergency attach under each policy, and the emergency PDN connection",
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, "
     "{name: sos, ipv4: 10.47.0.0/24, ipv6: '2001:db8:47::/48', pcscf: [10.47.0.1]}]\n"
     "eir: {check: list, blocked: ['" BLOCKED_MODEL "']}\n"
     "timers: {t3412: 2s}\n" ADMIT("all")},
    {0},
};
