/* Multimedia Priority Service (TS 23.401 4.3.18), with the HSS in a core of its own. */
#include "ops/sim/cores.h"
#include "ops/sim/diameter_peer.h"
#include "ops/sim/mobility.h"
#include "ops/sim/msc.h"
#include "ops/sim/policy_messages.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

/* clang-format off */
#define CORE_AND_HSS                                                                         \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}, "                                          \
        "{name: small, ipv4: 10.46.0.0/16, max_bearers: 1}]"                                 \
    CORE("core", "10.200.0.1") "functions: [mme, sgw, pgw, pcrf]\n"                          \
        "priority: {arp: 3, verify_access: true, verify_calls: true}\n"                      \
        "timers: {t3413: 60s}\n"                                                             \
        "mscs: [{address: 10.200.0.2, location_areas: [{lac: 101, tacs: [1]}]}]\n"           \
        DIAMETER("core", PEER("hss", "10.200.0.11") "{identity: pcscf.example.org}")         \
    CORE("hss", "10.200.0.11") "functions: [hss]\n"                                          \
        DIAMETER("hss", PEER("core", "10.200.0.1"))
/* clang-format on */

enum { ORDINARY_ARP = 8, PRIORITY_ARP = 3, HIGHER_ARP = 2, VOICE_PORT = 50000, ALARM_PORT = 4000 };
enum { EMLPP_LEVEL_0 = 5, NOT_AUTHORISED = DIAMETER_EXPERIMENTAL(5063) };

struct cast {
    struct sim *sim;
    struct radio_ue *officer; /* with a subscription */
    struct radio_ue *citizen;
    struct diameter_peer *pcscf;
};

static struct msc msc;

static void await_arp(struct sim *sim, struct radio_ue *ue, uint8_t ebi, uint8_t arp,
                      const char *what)
{
    await(sim, ue_erab(ue, ebi) && ue_erab(ue, ebi)->qos.arp.priority == arp, "%s has ARP %u", what,
          arp);
    sim_settle(sim);
}

static uint32_t tell_pcrf(const struct cast *cast, struct radio_ue *ue, uint32_t command)
{
    const struct ip_address *address = &ue_pdn(ue, NULL)->ipv4;
    struct writer *request = script_request(DIAMETER_APP_RX, command, bytes_of_text("pcscf;mps"),
                                            cast->sim->config.diameter.realm.text);

    if (command == DIAMETER_AA) {
        avp_put_address(request, AVP_FRAMED_IP_ADDRESS, address);
        avp_put_text(request, AVP_MPS_IDENTIFIER, "NGN GETS");
        script_put_media(
            request, &(struct script_media){1, GATE_OPEN, SDP_AUDIO, 40000, VOICE_PORT}, address);
    }
    return diameter_result(sim_diameter_ask(cast->sim, cast->pcscf, diameter_end(request)));
}

static void call(const struct cast *cast)
{
    struct sim *sim = cast->sim;
    struct radio_ue *ue = cast->officer;

    check(sim, tell_pcrf(cast, cast->citizen, DIAMETER_AA) == NOT_AUTHORISED,
          "a priority call of a UE with no subscription is refused");
    await_arp(sim, ue, EBI_FIRST, ORDINARY_ARP, "before its call, a subscriber's default bearer");
    sim_go_idle(sim, ue);
    check(sim, tell_pcrf(cast, ue, DIAMETER_AA) == DIAMETER_SUCCESS, "its call is accepted");

    uint8_t voice = sim_await_bearer(sim, ue, 1);

    check(sim, ue->paging_priority == PRIORITY_ARP, "it was paged with priority");
    await_arp(sim, ue, voice, PRIORITY_ARP, "the voice bearer");
    await_arp(sim, ue, EBI_FIRST, PRIORITY_ARP, "the default bearer");
    check(sim, tell_pcrf(cast, ue, DIAMETER_SESSION_TERMINATION) == DIAMETER_SUCCESS, "it ends");
    sim_await_no_bearer(sim, ue, voice);
    await_arp(sim, ue, EBI_FIRST, ORDINARY_ARP, "the default bearer");
}

static void invoke(const struct cast *cast)
{
    struct sim *sim = cast->sim;
    struct radio_ue *ue = cast->officer;
    const struct core *pcrf = sim_core(sim, "core");

    core_command(sim, pcrf, WORDS("subscriber", "set", IMSI_OF(ue), "--mps", "eps,cs,invoked"));
    await_arp(sim, ue, EBI_FIRST, PRIORITY_ARP, "once the service is invoked, it");
    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
    check(sim, ue->paging_priority == PRIORITY_ARP, "that page had priority");
    check(sim, sim_try_command(sim, WORDS("subscriber", "set", IMSI_OF(ue), "--mps", "invoked")),
          "the service cannot be invoked without a subscription");
}

/* T3413 is a minute, so only the second notification can be what pages again. */
static void page_again(const struct cast *cast)
{
    struct sim *sim = cast->sim;
    struct radio_ue *ue = cast->citizen;
    struct ip_address address = ue_pdn(ue, NULL)->ipv4;

    sim_set_rule(sim, ue, "alarm", "internet", "--qci", "6", "--arp", "2", "--filter",
                 "udp local-port 4000");
    sim_await_bearer(sim, ue, 6);
    sim_settle(sim);
    sim_go_idle(sim, ue);
    ue->faults.ignore_pages = 1;
    sim_host_ping(sim, &address);
    await(sim, ue->count.pages == 1 && !ue->paging_priority,
          "ordinary data pages with no priority, and the UE misses that");
    host_send(sim_host_socket(sim, 0), &address, ALARM_PORT, bytes_of_text("alarm"));
    await(sim, ue_is_connected(ue) && ue->paging_priority == HIGHER_ARP,
          "data on a priority bearer pages again at once, with its priority");
    sim_settle(sim);
}

static void congestion(const struct cast *cast)
{
    struct sim *sim = cast->sim;
    struct radio_ue *impostor = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "small"));

    sim_connect_pdn(sim, cast->citizen, PDN_TO("small"));
    impostor->settings.access_class = ACCESS_HIGH_PRIORITY;
    sim_attach(sim, impostor);
    sim_note(sim, "the APN is full, and a UE claims high priority access with no subscription");
    sim_pdn_is_rejected(sim, impostor, PDN_TO("small"), ESM_CAUSE_INSUFFICIENT_RESOURCES);
    sim_note(sim, "a subscriber asks");
    sim_connect_pdn(sim, cast->officer, PDN_TO("small"));
}

static void await_fallback(struct sim *sim, struct radio_ue *ue, enum s1ap_cs_fallback fallback,
                           const char *what)
{
    await(sim, ue->cs.fallback == fallback && ue_is_idle(ue), "%s", what);
    ue->cs.fallback = S1AP_NO_FALLBACK;
    sim_settle(sim);
}

static void fall_back(const struct cast *cast)
{
    struct sim *sim = cast->sim;
    struct radio_ue *ue = cast->citizen;

    ue_request_fallback(cast->officer);
    await_fallback(sim, cast->officer, S1AP_FALLBACK_HIGH_PRIORITY,
                   "a subscriber's CS call falls back with high priority");
    ue_request_fallback(ue);
    await_fallback(sim, ue, S1AP_FALLBACK_REQUIRED, "another's does not");
    msc_send(&msc, (struct sgsap_message){.type = SGSAP_PAGING_REQUEST,
                                          .imsi = ue->imsi,
                                          .service = SGSAP_CALL,
                                          .lai = ue->cs.lai,
                                          .emlpp = EMLPP_LEVEL_0});
    await_fallback(sim, ue, S1AP_FALLBACK_HIGH_PRIORITY, "unless it is called with eMLPP priority");
    check(sim, ue->paging_priority == 3, "level 0 is paged with the third priority");
}

static void overload(const struct cast *cast)
{
    struct sim *sim = cast->sim;

    sim->radio->enbs_ignore_overload = true;
    sim_command(sim, WORDS("mme", "overload", "on", "--action", "reject-signalling"));
    await_quietly(sim, sim->enb->overloaded, "the eNodeB gets Overload Start");
    ue_request_service(cast->citizen);
    await_reject(sim, cast->citizen, EMM_CAUSE_CONGESTION, "under overload, an ordinary request");
    ue_request_service(cast->officer);
    await(sim, ue_is_connected(cast->officer), "a subscriber is served, whatever cause it gives");
    sim_command(sim, WORDS("mme", "overload", "auto"));
    await_quietly(sim, !sim->enb->overloaded, "the eNodeB gets Overload Stop");
    page_by_packet(sim, cast->citizen);
}

static struct radio_ue *add_phone(struct sim *sim, const char *mps)
{
    struct radio_ue *ue =
        sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "small", "--mps", mps));

    ue->settings.combined = true;
    sim_attach(sim, ue);
    return ue;
}

static void priority(struct sim *sim)
{
    struct cast cast = {sim, .pcscf = sim_diameter_peer(sim, "pcscf.example.org", DIAMETER_APP_RX)};

    msc_open(&msc, sim);
    await(sim, msc.association && sim_figure(sim, "frontend", "sgs_associations_opened"),
          "the MME connects to the MSC");
    cast.officer = add_phone(sim, "eps,cs");
    cast.citizen = add_phone(sim, "");
    call(&cast);
    invoke(&cast);
    page_again(&cast);
    congestion(&cast);
    fall_back(&cast);
    overload(&cast);
    sim_detach(sim, cast.officer);
    sim_detach(sim, cast.citizen);
    sim_settle(sim);
    msc_close(&msc);
}

const struct scenario priority_scenarios[] = {
    {"priority", priority, "Priority calls, bearers, paging and CS fallback, and their refusals",
     CORE_AND_HSS},
    {0},
};
