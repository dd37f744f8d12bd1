/* A store that dies: one Redis that is started again, and a primary of a Redis Cluster. */
#include <signal.h>

#include "ops/drill/drill.h"
#include "store/keys.h"

enum { SLOT_COUNT = 16384, SLOTS_TO_MOVE = 6, PACKETS_IN_OUTAGE = 100 };

static uint64_t talk_received(const struct drill_run *run)
{
    struct load_figures seen = load_figures(&run->load);

    return seen.talk_sent - seen.talk_lost;
}

static void endure_outage(struct drill_run *run)
{
    struct sim *sim = run->sim;

    drill_signal(run, &run->site->store, SIGKILL);

    uint64_t refusals = load_figures(&run->load).refusals;

    await(sim, load_figures(&run->load).refusals > refusals,
          "while it stays away, new requests are refused");
    check(sim, run->load.refusal_cause == EMM_CAUSE_NETWORK_FAILURE,
          "the cause is #%u, after which a UE stays attached", run->load.refusal_cause);

    uint64_t received = talk_received(run);

    await(sim, talk_received(run) >= received + PACKETS_IN_OUTAGE, "packets go on flowing");
    drill_start(run, &run->site->store);
    drill_round(run, WHOLE_SCRIPT);
    sim_note(sim, "Redis is back, and service resumes by itself");
}

static void store_restart(struct drill_run *run)
{
    unsigned kills = 0;

    for (; kills < 2 || drill_goes_on(run); kills++) {
        drill_signal(run, &run->site->store, SIGKILL);
        drill_start(run, &run->site->store);
        drill_round(run, 3);
    }
    sim_note(run->sim, "Redis is killed and restarted %u times, and then killed once more", kills);
    endure_outage(run);
}

static void require_of_cluster(struct drill_run *run, bool done)
{
    if (!done)
        sim_fail(run->sim, "%s", run->site->cluster.problem.text);
}

/* That of an actor's keys, and so never an empty one. */
static unsigned slot_of(struct drill_run *run, size_t actor)
{
    struct word key = record_key(run->load.actors[actor % run->load.count].ue->imsi);

    return key_slot(word_bytes(&key));
}

static size_t await_owner(struct drill_run *run, unsigned slot)
{
    int owner;

    await_quietly(
        run->sim,
        (sim_pause(run->sim, 50), owner = redis_cluster_owner(&run->site->cluster, slot)) >= 0,
        "slot %u has a primary", slot);
    return (size_t)owner;
}

static bool node_says(struct drill_run *run, size_t node, const char *command, const char *text)
{
    sim_pause(run->sim, 50);

    const redisReply *reply = redis_cluster_command(&run->site->cluster, node, command);

    return reply && reply->str && strstr(reply->str, text);
}

static void fail_over(struct drill_run *run, unsigned slot)
{
    size_t victim = await_owner(run, slot);

    drill_stir(run);
    redis_cluster_kill(&run->site->cluster, victim);

    size_t heir = await_owner(run, slot);

    sim_note(run->sim, "primary %zu is killed, and replica %zu is promoted", victim, heir);
    drill_round(run, WHOLE_SCRIPT);
    drill_require(run, site_restart_node(run->site, victim));
    await(run->sim, node_says(run, victim, "INFO replication", "master_link_status:up"),
          "the old primary comes back as a replica");
}

/* Each is left half moved for a while, so that the workers meet ASK as well as MOVED. */
static void move_slots(struct drill_run *run)
{
    struct redis_cluster *cluster = &run->site->cluster;

    for (size_t i = 0; i < SLOTS_TO_MOVE; i++) {
        unsigned slot = slot_of(run, run->load.count - 1 - 3 * i);
        size_t from = await_owner(run, slot);
        size_t to = from;

        for (unsigned other = 0; to == from; other += SLOT_COUNT / CLUSTER_PRIMARIES + 100)
            to = await_owner(run, other % SLOT_COUNT);
        drill_stir(run);
        require_of_cluster(run, redis_cluster_move_keys(cluster, slot, to, 1));
        sim_pause(run->sim, 100);
        require_of_cluster(run, redis_cluster_move_slot(cluster, slot, to));
    }
    drill_round(run, WHOLE_SCRIPT);
    sim_note(run->sim, "%d slots that are in use move to other primaries", SLOTS_TO_MOVE);
}

static void store_failover(struct drill_run *run)
{
    size_t turn = 0;

    do {
        fail_over(run, slot_of(run, turn++));
        move_slots(run);
    } while (drill_goes_on(run));
}

const struct drill store_drills[] = {
    {"store-restart", "SIGKILL of Redis, with a quick restart and with a long outage",
     store_restart, .site = {.frontends = 1, .workers = 2}, .promises = NO_LOST_TALK,
     .yaml = "overload: {start_delay: 4s, outage_grace: 500ms}"},
    {"store-failover", "SIGKILL of a primary of a Redis Cluster, and slots that move",
     store_failover, .site = {.frontends = 1, .workers = 2, .redis_cluster = true}},
    {0},
};
