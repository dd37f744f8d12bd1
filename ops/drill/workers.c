/* Workers that die, and workers that only seem to. */
#include <signal.h>

#include "ops/drill/drill.h"
#include "store/members.h"

enum { SINGLE_KILLS = 2 };

/* At most so many in each core. Their supervisors replace them. */
static void kill_running_workers(struct drill_run *run, size_t most)
{
    struct processes before;
    struct processes now;
    size_t killed = 0;

    processes_list(&before);
    check_quietly(run->sim,
                  processes_find(&before, "supervisor") && processes_find(&before, "worker"),
                  "the core's workers run under dunlin up, which replaces them");
    drill_stir(run);
    for (size_t i = 0, in_core = 0; i < before.count; i++) {
        if (i && before.entries[i].home != before.entries[i - 1].home)
            in_core = 0;
        if (strcmp(before.entries[i].role, "worker") == 0 && in_core++ < most)
            killed += kill(before.entries[i].pid, SIGKILL) == 0;
    }
    await_quietly(run->sim,
                  (processes_list(&now), now.ready && now.restarts == before.restarts + killed),
                  "the workers are replaced, and nothing else is");
    drill_round(run, 2);
}

static void kill_one(struct drill_run *run, unsigned turn)
{
    struct machine *victim = &run->site->workers[turn % 2];

    drill_signal(run, victim, SIGKILL);
    drill_round(run, 2);
    drill_start(run, victim);
}

static void kill_both(struct drill_run *run)
{
    struct machine *workers = run->site->workers;

    drill_stir(run);
    site_stop(&workers[0], SIGKILL);
    site_stop(&workers[1], SIGKILL);
    await_quietly(run->sim, !workers[0].pid && !workers[1].pid, "the workers end");
    drill_require(run, site_start(run->site, &workers[0]));
    drill_start(run, &workers[1]);
    drill_round(run, 2);
}

static void worker_kill(struct drill_run *run)
{
    uint64_t stall_ms = 0;
    unsigned cycles = 0;

    for (; cycles < 2 || drill_goes_on(run); cycles++) {
        run->load.recent_stall_ms = 0;
        for (unsigned turn = 0; turn < SINGLE_KILLS; turn++) {
            if (run->site)
                kill_one(run, turn);
            else
                kill_running_workers(run, 1);
        }
        stall_ms = max_u64(stall_ms, run->load.recent_stall_ms);
        if (run->site)
            kill_both(run);
        else
            kill_running_workers(run, SIZE_MAX);
    }
    sim_note(run->sim, "one worker is killed %u times, and all of them %u times",
             cycles * SINGLE_KILLS, cycles);
    drill_figure(run, "longest_stall_with_one_alive_ms", stall_ms);
    drill_figure(run, "events_given_to_another_worker",
                 sim_figure(run->sim, "frontend", "events_recalled"));
}

static bool is_member(struct drill_run *run, const struct machine *machine)
{
    struct membership all;
    bool found = false;

    check_quietly(run->sim, members_list(run->sim->store, &all) == OUTCOME_DONE,
                  "the store lists the members");
    for (size_t i = 0; i < all.count; i++)
        found |= all.members[i].pid == (uint32_t)machine->pid;
    membership_free(&all);
    return found;
}

/* Meanwhile every record moves on, so all that the absent worker holds goes stale. */
static void go_on_without(struct drill_run *run, const struct machine *absent, const char *state)
{
    uint64_t deadline = monotonic_ms() + run->sim->patience_ms;

    do {
        drill_round(run, 2);
        check_quietly(run->sim, monotonic_ms() < deadline, "%s is evicted", absent->name.text);
    } while (is_member(run, absent));
    sim_note(run->sim, "%s is %s until the core evicts it, and the UEs are served meanwhile",
             absent->name.text, state);
}

static void take_back(struct drill_run *run, const struct machine *worker)
{
    drill_await_ready(run);

    uint64_t commits = machine_figure(worker, "worker_commits");

    drill_round(run, 3);
    await(run->sim, machine_figure(worker, "worker_commits") > commits && is_member(run, worker),
          "it comes back, and serves again");
}

static void worker_freeze(struct drill_run *run)
{
    struct machine *workers = run->site->workers;

    do {
        drill_signal(run, &workers[0], SIGSTOP);
        go_on_without(run, &workers[0], "stopped");
        drill_signal(run, &workers[0], SIGCONT);
        take_back(run, &workers[0]);

        drill_stir(run);
        drill_require(run, site_set_link(run->site, &workers[1], false));
        go_on_without(run, &workers[1], "cut off");
        drill_require(run, site_set_link(run->site, &workers[1], true));
        take_back(run, &workers[1]);
    } while (drill_goes_on(run));
}

const struct drill worker_drills[] = {
    {"worker-kill", "SIGKILL of one worker, and of all, again and again", worker_kill,
     .site = {.frontends = 1, .workers = 2},
     .promises = NO_FAILED_PROCEDURE | NO_AUTHENTICATION | NO_LOST_PACKET, .suits_target = true,
     .hands_over = true},
    {"worker-freeze", "A worker is stopped, another is cut off, and each comes back later",
     worker_freeze, .site = {.frontends = 1, .workers = 2},
     .promises = NO_FAILED_PROCEDURE | NO_AUTHENTICATION | NO_LOST_PACKET},
    {0},
};
