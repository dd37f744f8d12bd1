/* A pool of MMEs that loses a member, grows, shrinks and moves its UEs. */
#include <signal.h>
#include <stdlib.h>

#include "ops/drill/drill.h"

enum { SHARE_TOLERANCE = 5 };

#define MOVE_RATE "400"

static size_t count_on(const struct drill_run *run, unsigned mme_code, bool residents_only)
{
    size_t count = 0;

    for (size_t i = 0; i < run->load.count; i++) {
        const struct actor *actor = &run->load.actors[i];

        count += actor->ue->registered && actor->ue->guti.mme_code == mme_code &&
                 (actor->is_resident || !residents_only);
    }
    return count;
}

/* Which of the two has more is a matter of chance. */
static struct machine *busier_frontend(const struct drill_run *run)
{
    return &run->site->frontends[count_on(run, 2, true) > count_on(run, 1, true)];
}

static void frontend_kill(struct drill_run *run)
{
    do {
        struct machine *victim = busier_frontend(run);
        size_t orphans = count_on(run, victim->number, true);

        drill_signal(run, victim, SIGKILL);
        sim_note(run->sim, "%s is killed, with %zu residents", victim->name.text, orphans);
        drill_round(run, WHOLE_SCRIPT);
        await(run->sim, !count_on(run, victim->number, true),
              "they go on through the other MME, which gives them its own GUTIs");
        drill_start(run, victim);
        sim_note(run->sim, "it starts again, and the eNodeBs set S1 up");
        drill_round(run, 2);
    } while (drill_goes_on(run));
}

static void restart(struct drill_run *run, struct machine *machine)
{
    drill_signal(run, machine, SIGTERM);
    drill_start(run, machine);
    drill_round(run, 2);
    sim_note(run->sim, "%s is restarted", machine->name.text);
}

static void grow_and_shrink(struct drill_run *run)
{
    struct machine *workers = run->site->workers;

    for (size_t i = 1; i < SITE_WORKERS; i++)
        drill_require(run, site_start(run->site, &workers[i]));
    drill_await_ready(run);
    drill_round(run, 2);
    for (size_t i = 1; i < SITE_WORKERS; i++)
        await_quietly(run->sim, machine_figure(&workers[i], "worker_events"), "%s takes a share",
                      workers[i].name.text);
    sim_note(run->sim, "three more workers join, and each takes a share");
    for (size_t i = 0; i < SITE_WORKERS - 1; i++) {
        drill_signal(run, &workers[i], SIGTERM);
        drill_round(run, 1);
    }
    sim_note(run->sim, "the first three leave");
}

static void scale(struct drill_run *run)
{
    struct site *site = run->site;

    do {
        grow_and_shrink(run);
        drill_start(run, &site->workers[0]);
        drill_signal(run, &site->workers[SITE_WORKERS - 1], SIGTERM);
        sim_note(run->sim, "a new worker replaces the last");
        restart(run, &site->frontends[0]);
        restart(run, &site->frontends[1]);
        restart(run, &site->userplane);
        restart(run, &site->store);
    } while (drill_goes_on(run));
}

static bool enbs_know_weight(const struct drill_run *run, unsigned mme_code, unsigned weight)
{
    for (size_t i = 0; i < run->sim->radio->enb_count; i++) {
        const struct radio_s1 *s1 = enb_find_mme(run->sim->radio->enbs[i], (uint8_t)mme_code);

        if (!s1 || s1->capacity != weight)
            return false;
    }
    return true;
}

static void set_weight(struct drill_run *run, unsigned mme_code, unsigned weight)
{
    char code_text[4];
    char weight_text[4];

    snprintf(code_text, sizeof code_text, "%u", mme_code % 256);
    snprintf(weight_text, sizeof weight_text, "%u", weight % 256);
    sim_command(run->sim, WORDS("mme", "set", code_text, "--weight", weight_text));
    await_quietly(run->sim, enbs_know_weight(run, mme_code, weight),
                  "the eNodeBs learn that MME %u has weight %u", mme_code, weight);
}

/* By the GUTIs that the UEs hold, not by what the command says. The weights add up to 100. */
static void check_shares(struct drill_run *run, const unsigned *weights)
{
    size_t total = 0;

    for (unsigned code = 1; code <= SITE_FRONTENDS; code++)
        total += count_on(run, code, false);
    for (unsigned code = 1; code <= SITE_FRONTENDS; code++) {
        int share = total ? (int)((100 * count_on(run, code, false) + total / 2) / total) : 0;

        check(run->sim, abs(share - (int)weights[code - 1]) <= SHARE_TOLERANCE,
              "MME %u, of weight %u, has %d%% of the UEs: within %d points", code,
              weights[code - 1], share, SHARE_TOLERANCE);
    }
}

static bool is_empty(struct drill_run *run, const struct machine *frontend)
{
    return !count_on(run, frontend->number, false) && !machine_figure(frontend, "connections");
}

static void rebalance(struct drill_run *run)
{
    static const unsigned weights[SITE_FRONTENDS] = {50, 30, 20};
    struct machine *frontends = run->site->frontends;
    uint64_t offloads = 0;

    for (size_t i = 1; i < SITE_FRONTENDS; i++) {
        drill_require(run, site_start(run->site, &frontends[i]));
        radio_link_add_mme(run->sim->link, &frontends[i].address);
    }
    drill_await_ready(run);
    sim_note(run->sim, "two more MMEs join the pool");
    for (unsigned code = 1; code <= SITE_FRONTENDS; code++)
        set_weight(run, code, weights[code - 1]);
    do {
        drill_round(run, 1);
        sim_command(run->sim, WORDS("mme", "rebalance", "--rate", MOVE_RATE, "--json"));
        check_shares(run, weights);
        sim_command(run->sim, WORDS("mme", "drain", "1", "--rate", MOVE_RATE, "--json"));
        await(run->sim, is_empty(run, &frontends[0]), "MME 1 is drained, and has no UE left");
        sim_command(run->sim, WORDS("mme", "resume", "1"));
        await_quietly(run->sim, enbs_know_weight(run, 1, weights[0]), "it takes UEs again");
    } while (drill_goes_on(run));
    drill_round(run, 1);
    for (size_t i = 0; i < run->load.count; i++)
        offloads += run->load.actors[i].ue->count.offloads;
    drill_figure(run, "releases_for_load_balancing", offloads);
}

const struct drill pool_drills[] = {
    {"frontend-kill", "SIGKILL of one MME of a pool: its UEs go on through the other",
     frontend_kill, .site = {.frontends = 2, .workers = 2}, .promises = NO_AUTHENTICATION},
    {"scale", "From 1 worker to 4 and back, and a rolling restart of every role", scale,
     .site = {.frontends = 2, .workers = 1}, .promises = NO_FAILED_PROCEDURE},
    {"rebalance", "MMEs join and get their shares by weight, and then one is drained", rebalance,
     .site = {.frontends = 1, .workers = 2}, .promises = NO_FAILED_PROCEDURE | NO_AUTHENTICATION,
     .ues = 240},
    {0},
};
