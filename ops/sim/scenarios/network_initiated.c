/* What the network begins: re-authentication (TS 23.401 5.3.10), detach (5.3.8.3, 5.3.8.4). */
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/stream.h"

enum { NAS_TRANSMISSIONS = 5 };

static void await_new_keys(struct sim *sim, struct radio_ue *ue, const char *how)
{
    struct nas_security old = ue->security;

    command_ue(sim, "authenticate", ue);
    await(sim,
          ue->security.ksi != old.ksi && ue_is_connected(ue) &&
              !bytes_equal(BYTES_OF(old.kasme), BYTES_OF(ue->security.kasme)),
          "%s", how);
    sim_settle(sim);
}

static void reauthentication(struct sim *sim)
{
    struct radio_ue *ue = add_connected_ue(sim);
    struct stream stream;

    stream_open(&stream, sim, ue);
    stream_flow(&stream);
    await_new_keys(sim, ue, "a connected UE gets new keys");
    ue->sqn += 1 << 20;
    await_new_keys(sim, ue, "so does one whose SIM is ahead");
    check(sim, ue->count.resynchronisations == 1, "that took one resynchronisation");
    ue_ignore(ue, EMM_AUTHENTICATION_REQUEST, 1);
    ue_ignore(ue, EMM_SECURITY_MODE_COMMAND, 1);
    await_new_keys(sim, ue, "T3460 resends the challenge and the command that it misses");
    stream_check(&stream);
    stream_close(&stream);
    check(sim, !ue->count.releases, "it has kept its connection throughout");

    sim_go_idle(sim, ue);
    await_new_keys(sim, ue, "an idle UE is paged, and gets new keys before its bearers");
    sim_ping(sim, ue);

    ue_ignore(ue, EMM_AUTHENTICATION_REQUEST, NAS_TRANSMISSIONS);
    command_ue(sim, "authenticate", ue);
    await(sim, ue_is_idle(ue) && ue->count.ignored == 2 + NAS_TRANSMISSIONS,
          "after five challenges with no answer, the UE is released");
    page_by_packet(sim, ue);

    ue->faults.wrong_response = true;
    command_ue(sim, "authenticate", ue);
    await(sim, ue->count.authentication_rejects && !ue->connection,
          "a false RES gets Authentication Reject");
    await_purge(sim, ue);
}

static void await_detach(struct sim *sim, struct radio_ue *ue, const char *how)
{
    await(sim,
          ue->count.network_detaches && !ue->connection && ue->release_cause == S1AP_CAUSE_DETACH,
          "%s", how);
    await_purge(sim, ue);
}

static void mme_detach(struct sim *sim)
{
    struct radio_ue *connected = add_connected_ue(sim);
    struct radio_ue *idle = add_idle_ue(sim);
    struct radio_ue *returning = add_connected_ue(sim);
    struct radio_ue *deaf = add_connected_ue(sim);
    struct radio_ue *absent = add_idle_ue(sim);

    ue_ignore(deaf, EMM_NETWORK_DETACH_REQUEST, UINT8_MAX);
    command_ue(sim, "detach", deaf);
    ue_set_coverage(absent, false);
    command_ue(sim, "detach", absent);

    command_ue(sim, "detach", connected);
    await_detach(sim, connected, "a connected UE is detached and released");
    command_ue(sim, "detach", idle);
    await_detach(sim, idle, "an idle UE is paged, detached and released");
    check(sim, sim_try_command(sim, WORDS("ue", "detach", IMSI_OF(idle))) == 1,
          "the command refuses a UE that is not attached");
    sim_command(sim, WORDS("ue", "detach", IMSI_OF(returning), "--reattach"));
    await_reattach(sim, returning, 2);

    await(sim, !deaf->connection && deaf->count.ignored == NAS_TRANSMISSIONS,
          "T3422 sends a Detach Request five times, and then the MME releases the UE");
    await_purge(sim, deaf);
    await_purge(sim, absent);
    await(sim, sim_figure(sim, "userplane", "sessions") == 1,
          "only the UE that attached again has a session");

    ue_set_coverage(absent, true);
    ue_request_service(absent);
    await_reject(sim, absent, EMM_CAUSE_IDENTITY_NOT_DERIVED,
                 "the Service Request of a UE that was never told");
    await_reattach(sim, absent, 2);
    sim_attach(sim, deaf);
}

static void remove_subscriber(struct sim *sim, const struct radio_ue *ue)
{
    sim_command(sim, WORDS("subscriber", "remove", IMSI_OF(ue)));
}

static void hss_detach(struct sim *sim)
{
    struct radio_ue *bystander = add_connected_ue(sim);
    struct radio_ue *connected = add_connected_ue(sim);
    struct radio_ue *idle = add_idle_ue(sim);
    struct radio_ue *paged = add_idle_ue(sim);
    struct radio_ue *absent = add_idle_ue(sim);
    uint8_t cause = sim->config.causes.unknown_subscriber;

    page_in_vain(sim, absent);
    remove_subscriber(sim, absent);
    page_in_vain(sim, paged);
    remove_subscriber(sim, paged);
    await(sim, !sim_figure(sim, "userplane", "buffered_packets"),
          "both subscribers are removed during paging, and their packets are discarded");
    paged->faults.ignore_pages = 0;
    ue_request_service(paged);
    await_detach(sim, paged, "the one that answers at last is detached");
    check_quietly(sim, !paged->count.packets_received, "it gets no packet");

    sim_ping(sim, connected);
    remove_subscriber(sim, connected);
    await_detach(sim, connected, "a connected UE is detached when its subscriber is removed");
    remove_subscriber(sim, idle);
    await_detach(sim, idle, "an idle one is paged for that");
    check(sim,
          connected->emm_cause == cause && idle->emm_cause == cause && paged->emm_cause == cause,
          "each was given cause #%u", cause);
    sim_attach_is_rejected(sim, connected, cause);

    await_purge(sim, absent);
    await(sim, sim_figure(sim, "userplane", "sessions") == 1, "only the bystander has a session");
    sim_ping(sim, bystander);
    ue_forget_identity(absent);
}

const struct scenario network_initiated_scenarios[] = {
    {"reauthentication", reauthentication, "New keys for a registered UE, and its failures",
     "timers: {t3460: 500ms}"},
    {"mme-detach", mme_detach, "The operator detaches connected, idle, deaf and absent UEs",
     "timers: {t3422: 500ms, t3413: 1s}"},
    {"hss-detach", hss_detach, "Removing a subscriber detaches its UE at once",
     "paging_attempts: 5\ntimers: {t3413: 1s}"},
    {0},
};
