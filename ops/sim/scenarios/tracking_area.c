/* Tracking area update (TS 23.401 5.3.3.2), and GUTI reallocation (5.3.7). */
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/stream.h"

enum { NAS_TRANSMISSIONS = 5 };

static void lose(struct radio_ue *ue, enum emm_type type, uint8_t times)
{
    ue->faults.lost.type = type;
    ue->faults.lost.times = times;
}

static void update_between_lists(struct sim *sim, struct radio_ue *ue)
{
    struct radio_enb *listed = sim_add_enb(sim, 2);
    struct radio_enb *unlisted = sim_add_enb(sim, 3);
    struct guti guti = ue->guti;

    ue_move(ue, listed);
    check(sim, ue->tai_list.count == 2 && !ue_is_busy(ue), "within its TAI list it moves freely");
    move_and_update(sim, ue, unlisted);
    check(sim, ue->tai_list.count == 1 && !guti_equal(&guti, &ue->guti),
          "it gets that area's TAI list, and a new GUTI");
    check(sim, ue_is_idle(ue) && ue->count.context_setups == 1,
          "without the active flag it is released, with no context setup");
    page_by_packet(sim, ue);
    check(sim, !sim->enb->count.pages && !listed->count.pages, "the old areas were not paged");
    sim_go_idle(sim, ue);

    guti = ue->guti;
    update_succeeds(sim, ue, TAU_PERIODIC);
    check(sim, ue->count.periodic_updates == 1 && guti_equal(&guti, &ue->guti) && ue_is_idle(ue),
          "a periodic update keeps the GUTI");
}

static void update_with_user_plane(struct sim *sim, struct radio_ue *ue)
{
    struct stream stream;

    update_succeeds(sim, ue, TAU_ACTIVE);
    check(sim, ue_is_connected(ue), "the active flag brings its bearers up");

    uint32_t releases = ue->count.releases;

    stream_open(&stream, sim, ue);
    stream_flow(&stream);
    update_succeeds(sim, ue, 0);
    stream_check(&stream);
    stream_close(&stream);
    check(sim, ue->count.releases == releases, "a connected UE's update keeps the connection");
    sim_go_idle(sim, ue);
}

static void lose_update_complete(struct sim *sim, struct radio_ue *ue)
{
    uint32_t received = ue->count.nas_received;

    lose(ue, EMM_TAU_COMPLETE, 1);
    update_succeeds(sim, ue, 0);
    check(sim, ue->count.nas_received >= received + 2,
          "when TAU Complete is lost, T3450 resends the accept");

    received = ue->count.nas_received;
    lose(ue, EMM_TAU_COMPLETE, NAS_TRANSMISSIONS);
    update_succeeds(sim, ue, 0);
    check(sim, ue->count.nas_received == received + NAS_TRANSMISSIONS && ue_is_idle(ue),
          "when all five are lost, the UE is released");
    page_by_packet(sim, ue);
    sim_go_idle(sim, ue);
}

static void update_radio_capability(struct sim *sim, struct radio_ue *ue)
{
    /* UERadioAccessCapabilityInformation that lists CDMA2000, with an empty container. */
    static const uint8_t other[] = {0x00, 0x18, 0x01, 0x40, 0x00};

    ue->settings.radio_capability = BYTES_OF(other);
    update_succeeds(sim, ue, TAU_NEW_CAPABILITY);
    sim_ping(sim, ue);
    sim_go_idle(sim, ue);
    sim_ping(sim, ue);
    check(sim, ue->count.capability_uploads == 2,
          "when the UE asks, the MME drops its radio capability, and stores the new one");
}

static void reconcile_bearers(struct sim *sim, struct radio_ue *ue)
{
    ue_connect_pdn(ue, &(struct pdn_options){.apn = "ims"});
    await(sim, ue_pdn(ue, "ims"), "the UE opens a second PDN connection");
    sim_settle(sim);
    sim_go_idle(sim, ue);
    ue_drop_bearer(ue, ue_pdn(ue, "ims")->ebi);
    update_succeeds(sim, ue, TAU_ACTIVE);
    await(sim, sim_figure(sim, "userplane", "sessions") == 1,
          "the core ends the one that the bearer status leaves out");
    sim_ping(sim, ue);

    sim_go_idle(sim, ue);
    ue_update(ue, TAU_NO_BEARERS);
    await_reject(sim, ue, EMM_CAUSE_NO_BEARER_ACTIVE, "an update with no bearer left");
    await_reattach(sim, ue, 2);
}

static void update_unverified(struct sim *sim, struct radio_ue *ue)
{
    struct ip_address address = ue_pdn(ue, NULL)->ipv4;
    struct ue_counters before = ue->count;

    sim_go_idle(sim, ue);
    ue->security.integrity_key[0] ^= 1;
    update_succeeds(sim, ue, TAU_ACTIVE);
    check(sim,
          ue->count.authentications == before.authentications + 1 &&
              ue->count.attaches == before.attaches && ip_equal(&address, &ue_pdn(ue, NULL)->ipv4),
          "a failed MAC leads to authentication, and the UE keeps its session");
    sim_ping(sim, ue);

    sim_go_idle(sim, ue);
    ue->guti.m_tmsi ^= 0x5a5a;
    ue_update(ue, 0);
    await_reject(sim, ue, EMM_CAUSE_IDENTITY_NOT_DERIVED, "an update with an unknown GUTI");
    await_reattach(sim, ue, before.attaches + 1);
}

static void update_combined(struct sim *sim, struct radio_ue *ue)
{
    ue->settings.combined = true;
    ue->emm_cause = 0;
    update_succeeds(sim, ue, 0);
    if (sim->config.accept_combined_attach)
        check(sim, ue->combined && !ue->emm_cause, "a combined update is accepted as such");
    else
        check(sim, !ue->combined && ue->emm_cause == EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE,
              "a combined update is accepted for EPS only, with cause #18");
}

static void tau(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "ims"));

    sim_attach(sim, ue);
    sim_go_idle(sim, ue);
    update_between_lists(sim, ue);
    update_with_user_plane(sim, ue);
    lose_update_complete(sim, ue);
    update_radio_capability(sim, ue);
    reconcile_bearers(sim, ue);
    update_unverified(sim, ue);
    update_combined(sim, ue);
}

static void tau_combined(struct sim *sim)
{
    struct radio_ue *ue = add_idle_ue(sim);
    struct guti guti = ue->guti;

    update_combined(sim, ue);
    move_and_update(sim, ue, sim_add_enb(sim, 2));
    check(sim, ue->combined && guti_equal(&guti, &ue->guti),
          "it stays combined in another area, and keeps its GUTI");
    page_by_packet(sim, ue);
}

static void await_new_guti(struct sim *sim, struct radio_ue *ue, const char *how)
{
    struct guti old = ue->guti;

    command_ue(sim, "new-guti", ue);
    await(sim, !guti_equal(&old, &ue->guti), "%s", how);
    sim_settle(sim);
}

static void guti_is_void(struct sim *sim, struct radio_ue *ue, const struct guti *guti)
{
    struct radio_ue *thief = radio_add_stranger(sim->enb);
    struct nas_security keys = ue->security;
    uint8_t buffer[NAS_SECURITY_OVERHEAD];
    struct writer request = WRITER_OF(buffer);

    nas_make_service_request(&keys, &request);
    stranger_send(thief, written(&request), guti);
    await(sim, thief->emm_cause == EMM_CAUSE_IDENTITY_NOT_DERIVED && !thief->connection,
          "the old GUTI finds nobody, even with the right keys");
}

static void guti_reallocation(struct sim *sim)
{
    struct radio_ue *ue = add_connected_ue(sim);
    struct guti first = ue->guti;

    await_new_guti(sim, ue, "a connected UE gets a new GUTI");
    guti_is_void(sim, ue, &first);
    sim_go_idle(sim, ue);
    await_new_guti(sim, ue, "an idle UE is paged, and gets one");

    uint32_t commands = ue->count.guti_reallocations;

    lose(ue, EMM_GUTI_REALLOCATION_COMPLETE, 1);
    await_new_guti(sim, ue, "it takes another, but its Complete is lost");
    await(sim, ue->count.guti_reallocations >= commands + 2, "T3450 resends the command");
    sim_settle(sim);

    struct guti unconfirmed = ue->guti;

    lose(ue, EMM_GUTI_REALLOCATION_COMPLETE, UINT8_MAX);
    await_new_guti(sim, ue, "it takes another, and goes idle before the MME knows");
    sim_go_idle(sim, ue);
    lose(ue, 0, 0);
    page_by_packet(sim, ue);
    guti_is_void(sim, ue, &unconfirmed);

    unconfirmed = ue->guti;
    ue_ignore(ue, EMM_GUTI_REALLOCATION_COMMAND, NAS_TRANSMISSIONS);
    command_ue(sim, "new-guti", ue);
    await(sim, ue->count.ignored == NAS_TRANSMISSIONS, "it misses a command five times");
    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
    await(sim, !guti_equal(&unconfirmed, &ue->guti),
          "it has answered under the old GUTI, so the reallocation is repeated");
}

const struct scenario tracking_area_scenarios[] = {
    {"tau", tau, "Tracking area updates of every kind, and their rejects",
     "tai_lists: [[1, 2]]\nnew_guti_at_tau: true\ntimers: {t3450: 500ms}\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]"},
    {"tau-combined-accepted", tau_combined, "A combined update, accepted with no MSC",
     "accept_combined_attach: true"},
    {"guti-reallocation", guti_reallocation, "A new GUTI, and both GUTIs while that is in doubt",
     "timers: {t3450: 500ms}"},
    {0},
};
