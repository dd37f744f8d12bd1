/* A user plane whose daemon dies, and one whose whole machine does. */
#include <signal.h>

#include "ops/drill/drill.h"

enum {
    PACKETS_WHILE_DEAD = 10, /* of each talker, each way */
    TALKERS = 6,
    CYCLERS = 6,
    TASKS_PER_SECOND = 60,
    POLL_MS = 10,
    PROBES_PER_TURN = 32, /* few enough for every socket's buffer */
    PROBE_AGAIN_MS = 100,
};

static bool has_fast_path(struct drill_run *run)
{
    json_t *answers = processes_status("userplane");
    const json_t *status = json_array_get(answers, 0);
    const char *path = json_string_value(json_object_get(status, "fast_path"));
    const char *reason = json_string_value(json_object_get(status, "fast_path_reason"));

    check_quietly(run->sim, path && reason, "the user plane says which path it runs");

    bool is_fast = strcmp(path, "tc") == 0 || strcmp(path, "xdp") == 0;

    if (!is_fast)
        sim_note(run->sim, "there is no fast path, so only recovery is checked: %s", reason);
    json_object_set_new(run->figures, "fast_path", json_string(path));
    json_decref(answers);
    return is_fast;
}

/* All talkers send in step, and they are the first actors. */
static void await_talk(struct drill_run *run)
{
    uint32_t number = run->load.actors->downlink.sent + PACKETS_WHILE_DEAD;

    for (const struct actor *actor = run->load.actors; actor->talks; actor++)
        await_quietly(run->sim,
                      actor->downlink.highest >= number && actor->uplink.highest >= number,
                      "the packets of %s flow with no daemon", IMSI_OF(actor->ue));
}

static void userplane_restart(struct drill_run *run)
{
    struct machine *userplane = &run->site->userplane;
    bool is_fast = has_fast_path(run);
    unsigned restarts = 0;

    if (is_fast)
        run->promises |= NO_LOST_TALK;
    for (; restarts < 2 || drill_goes_on(run); restarts++) {
        drill_signal(run, userplane, restarts % 2 ? SIGTERM : SIGKILL);
        if (is_fast)
            await_talk(run);
        drill_start(run, userplane);
        drill_round(run, 2);
    }
    sim_note(run->sim, "the daemon starts again %u times, after SIGKILL and SIGTERM in turn",
             restarts);
    drill_figure(run, "restarts", restarts);
    drill_figure(run, "talkers_packets_sent", load_figures(&run->load).talk_sent);
}

static bool is_heard(const struct actor *actor)
{
    return actor->downlink.highest >= actor->round_downlink &&
           actor->uplink.highest >= actor->round_uplink;
}

static void probe_unheard(struct load *load, struct event_base *loop)
{
    size_t probed = 0;

    for (struct actor *actor = load->actors; actor < load->actors + load->count; actor++) {
        if (is_heard(actor))
            continue;
        talk_send_downlink(actor);
        if (actor->stays_connected)
            talk_send_uplink(actor);
        if (++probed % PROBES_PER_TURN == 0)
            event_base_loop(loop, EVLOOP_NONBLOCK);
    }
}

static bool carries_traffic(struct drill_run *run, uint64_t *probe_ms)
{
    if (monotonic_ms() >= *probe_ms) {
        probe_unheard(&run->load, run->sim->loop);
        *probe_ms = monotonic_ms() + PROBE_AGAIN_MS;
    }
    for (size_t i = 0; i < run->load.count; i++)
        if (!is_heard(&run->load.actors[i]))
            return false;
    return true;
}

/* Until a new packet has reached each UE, and one has come from each that stays connected. */
static void await_traffic(struct drill_run *run)
{
    struct load *load = &run->load;
    uint64_t probe_ms = 0;

    for (struct actor *actor = load->actors; actor < load->actors + load->count; actor++) {
        actor->round_downlink = actor->downlink.sent + 1;
        actor->round_uplink = actor->stays_connected ? actor->uplink.sent + 1 : 0;
    }
    await(run->sim, carries_traffic(run, &probe_ms), "all %zu sessions carry traffic", load->count);
}

static bool is_refilled(struct drill_run *run)
{
    sim_pause(run->sim, POLL_MS);
    return machine_figure(&run->site->userplane, "sessions") == run->ues;
}

static uint64_t digest_teids(const struct load *load)
{
    uint64_t digest = 0;

    for (const struct actor *actor = load->actors; actor < load->actors + load->count; actor++) {
        const struct radio_pdn *pdn = ue_pdn(actor->ue, NULL);
        const struct radio_erab *erab = pdn ? ue_erab(actor->ue, pdn->ebi) : NULL;

        if (actor->stays_connected)
            digest = hash_u64(digest + (erab ? erab->uplink.teid : 0));
    }
    return digest;
}

static void userplane_failover(struct drill_run *run)
{
    struct sim *sim = run->sim;
    struct load *load = &run->load;

    load_start(load, sim,
               &(struct load_size){.talkers = TALKERS,
                                   .listeners = run->ues - TALKERS - CYCLERS,
                                   .cyclers = CYCLERS,
                                   .tasks_per_second = TASKS_PER_SECOND});
    do
        drill_round(run, 1);
    while (drill_goes_on(run));
    await_traffic(run);

    uint64_t teids = digest_teids(load);

    drill_require(run, site_set_link(run->site, &run->site->userplane, false));
    drill_signal(run, &run->site->userplane, SIGKILL);
    drill_require(run, site_use_standby(run->site));
    talk_open(load);
    sim_note(sim, "the user plane's machine dies, and an empty standby takes its addresses");

    uint64_t started_ms = monotonic_ms();

    drill_require(run, site_start(run->site, &run->site->userplane));
    await(sim, is_refilled(run), "the standby is refilled");
    drill_figure(run, "sessions_back_ms", monotonic_ms() - started_ms);
    await_traffic(run);
    drill_figure(run, "traffic_back_ms", monotonic_ms() - started_ms);
    check(sim, digest_teids(load) == teids, "the connected UEs use the TEIDs that they had");
    check(sim, !sim->radio->gtpu.error_indications_received,
          "no Error Indication has told an eNodeB to release a bearer");
    drill_await_ready(run);
    drill_round(run, 6);
}

const struct drill userplane_drills[] = {
    {"userplane-restart", "SIGKILL and SIGTERM of the user plane's daemon, in turn",
     userplane_restart, .site = {.frontends = 1, .workers = 2}, .promises = NO_AUTHENTICATION},
    {"userplane-failover", "The user plane's machine dies, and an empty standby takes over",
     userplane_failover, .site = {.frontends = 1, .workers = 2}, .promises = NO_AUTHENTICATION,
     .seconds = 2, .starts_load = true},
    {0},
};
