/*
 * Random faults on every role (faults.h). The drill is also the machines' supervisor: it starts
 * whatever it has killed, and any frontend that the core has evicted. Between bouts the core must
 * become whole, and its memory is weighed (trend.h). After each deck every UE must be served.
 */
#include <signal.h>

#include "ops/drill/drill.h"
#include "ops/drill/faults.h"
#include "ops/drill/trend.h"
#include "store/members.h"

enum {
    LONGEST_FAULT_MS = 2 * MEMBER_SILENCE_MS,
    FAULTS_IN_SHORT_RUN = 8, /* no fault takes more than this part of a run */
    PATIENCE_MS = 120000,    /* a UE may lose several attempts, and waits up to 25 s after each */
    MUST_WEIGH_MS = 5 * TREND_LEAST_MS,
    POLL_MS = 25,
};

struct target {
    struct machine *machine;
    bool is_held_down;
    struct trend memory;
};

struct chaos {
    struct drill_run *run;
    struct target targets[CHAOS_FRONTENDS + CHAOS_WORKERS + 2];
    uint64_t harms[HARM_COUNT], evictions;
    struct growth longest_life[ROLE_COUNT];
};

static struct target *target_of(struct chaos *chaos, const struct fault *fault)
{
    struct target *target = chaos->targets;

    while (target->machine->role != fault->role)
        target++;
    return target + fault->index;
}

static void end_life(struct chaos *chaos, struct target *target)
{
    struct growth growth = trend_end(&target->memory);
    struct growth *longest = &chaos->longest_life[target->machine->role];

    check_quietly(chaos->run->sim, growth_is_flat(&growth),
                  "memory stays flat, but that of %s grows from %ju to %ju KB",
                  target->machine->name.text, (uintmax_t)growth.early_bytes / 1024,
                  (uintmax_t)growth.late_bytes / 1024);
    if (growth.watched_ms > longest->watched_ms)
        *longest = growth;
}

/* Redis loads its data again, so its trend goes on across its deaths. */
static void weigh(struct chaos *chaos)
{
    FOR_EACH (target, chaos->targets) {
        const struct machine *machine = target->machine;
        uint64_t bytes = machine->role == ROLE_REDIS ? site_store_memory(chaos->run->site)
                                                     : process_resident_bytes(machine->pid);

        if (bytes)
            trend_add(&target->memory, monotonic_ms(), bytes);
    }
}

static void report_memory(struct chaos *chaos, enum role role)
{
    struct drill_run *run = chaos->run;
    const struct growth *life = &chaos->longest_life[role];

    check_quietly(run->sim, life->watched_ms || run->duration_ms < MUST_WEIGH_MS,
                  "a %s lives long enough to show a leak", role_names[role]);
    if (!life->watched_ms) {
        sim_note(run->sim, "no %s has lived long enough to show a leak", role_names[role]);
        return;
    }
    sim_note(run->sim, "the memory of a %s stays flat for %ju s", role_names[role],
             (uintmax_t)life->watched_ms / 1000);
    drill_figure_of(run, role_names[role], "early_memory_kb", life->early_bytes / 1024);
    drill_figure_of(run, role_names[role], "late_memory_kb", life->late_bytes / 1024);
}

static void supervise(struct chaos *chaos)
{
    FOR_EACH (target, chaos->targets) {
        struct machine *machine = target->machine;

        if (machine->pid || target->is_held_down)
            continue;
        chaos->evictions += !machine->awaited_signal;
        if (machine->role != ROLE_REDIS)
            end_life(chaos, target);
        drill_require(chaos->run, site_start(chaos->run->site, machine));
    }
}

static void turn_until(struct chaos *chaos, uint64_t end_ms)
{
    do
        supervise(chaos);
    while (sim_turn(chaos->run->sim, end_ms));
}

static void set_fault(struct chaos *chaos, const struct fault *fault, bool is_on)
{
    struct drill_run *run = chaos->run;
    struct target *target = target_of(chaos, fault);
    struct machine *machine = target->machine;

    if (is_on)
        drill_stir(run);
    if (fault->harm == HARM_KILL) {
        target->is_held_down = is_on;
        if (is_on)
            site_stop(machine, SIGKILL);
        return;
    }
    machine->may_be_evicted = machine->role == ROLE_FRONTEND;
    if (fault->harm == HARM_CUT)
        drill_require(run, site_set_link(run->site, machine, !is_on));
    else if (machine->pid)
        kill(machine->pid, is_on ? SIGSTOP : SIGCONT);
}

static void announce(struct chaos *chaos, const struct bout *bout)
{
    static const char *const harms[HARM_COUNT] = {"dead", "frozen", "cut off"};
    struct problem list = {""};

    for (const struct fault *fault = bout->faults; fault < bout->faults + bout->count; fault++) {
        chaos->harms[fault->harm]++;
        text_append(list.text, sizeof list.text, "%s%s is %s for %ju ms", list.text[0] ? ", " : "",
                    target_of(chaos, fault)->machine->name.text, harms[fault->harm],
                    (uintmax_t)(fault->end_ms - fault->start_ms));
    }
    sim_note(chaos->run->sim, "at %ju s: %s",
             (uintmax_t)(monotonic_ms() - chaos->run->started_ms) / 1000, list.text);
    fflush(stdout);
}

/* By the bout's own clock, so that a slow machine changes no order. */
static void inflict(struct chaos *chaos, const struct bout *bout)
{
    uint64_t began_ms = monotonic_ms();

    for (uint64_t at = 0, ended = 0; ended < bout->count; at++) {
        for (const struct fault *fault = bout->faults; fault < bout->faults + bout->count;
             fault++) {
            if (at != fault->start_ms && at != fault->end_ms)
                continue;
            turn_until(chaos, began_ms + at);
            set_fault(chaos, fault, at == fault->start_ms);
            ended += at == fault->end_ms;
        }
    }
}

/* A frontend that has posted a heartbeat since the faults ended is no longer due for eviction. */
static bool all_have_beaten(struct chaos *chaos, uint64_t *since)
{
    struct membership all;
    bool have = true;

    if (members_list(chaos->run->sim->store, &all) != OUTCOME_DONE)
        return false;
    if (!*since)
        *since = all.now;
    for (const struct machine *frontend = chaos->run->site->frontends;
         frontend->number <= CHAOS_FRONTENDS; frontend++) {
        const struct member *member = membership_find_mme(&all, (uint8_t)frontend->number);

        have &= member && !member->dead && member->pid == (uint32_t)frontend->pid &&
                (!frontend->may_be_evicted || member->heard_at > *since);
    }
    membership_free(&all);
    return have;
}

static bool is_whole(struct chaos *chaos, uint64_t *since)
{
    turn_until(chaos, monotonic_ms() + POLL_MS);
    FOR_EACH (target, chaos->targets)
        if (!target->machine->pid || target->machine->awaited_signal)
            return false;
    return site_store_answers(chaos->run->site) && all_have_beaten(chaos, since) &&
           drill_is_ready(chaos->run);
}

static void recover(struct chaos *chaos)
{
    struct drill_run *run = chaos->run;
    uint64_t since = 0;

    await_quietly(run->sim, is_whole(chaos, &since), "the core is whole again");
    FOR_EACH (target, chaos->targets)
        target->machine->may_be_evicted = false;
    load_round(&run->load, 0);
}

/* There is only one user plane, so it has the second half of the run to show a leak. */
static void spare_userplane(const struct drill_run *run, struct bout *bout)
{
    if (run->duration_ms < 2ULL * TREND_LEAST_MS ||
        monotonic_ms() < run->started_ms + run->duration_ms / 2)
        return;
    FOR_EACH (fault, bout->faults)
        if (fault->role == ROLE_USERPLANE && fault->harm == HARM_KILL)
            fault->harm = HARM_FREEZE;
}

static void find_targets(struct chaos *chaos)
{
    struct site *site = chaos->run->site;
    struct target *target = chaos->targets;

    for (size_t i = 0; i < CHAOS_FRONTENDS; i++)
        target++->machine = &site->frontends[i];
    for (size_t i = 0; i < CHAOS_WORKERS; i++)
        target++->machine = &site->workers[i];
    target++->machine = &site->userplane;
    target->machine = &site->store;
}

static void run_chaos(struct drill_run *run)
{
    static struct chaos chaos;
    struct dealer dealer = {.state = run->seed,
                            .longest_ms =
                                min_u64(LONGEST_FAULT_MS, run->duration_ms / FAULTS_IN_SHORT_RUN)};

    chaos.run = run;
    find_targets(&chaos);
    run->sim->patience_ms = max_u64(run->sim->patience_ms, PATIENCE_MS);
    sim_note(run->sim, "--seed %ju repeats these faults", (uintmax_t)run->seed);
    drill_figure(run, "seed", run->seed);
    do {
        struct bout bout = faults_deal(&dealer);

        spare_userplane(run, &bout);
        announce(&chaos, &bout);
        inflict(&chaos, &bout);
        recover(&chaos);
        sim_pause(run->sim, bout.calm_ms);
        if (bout.ends_deck)
            drill_round(run, 1);
        weigh(&chaos);
    } while (drill_goes_on(run));
    drill_round(run, WHOLE_SCRIPT);
    FOR_EACH (target, chaos.targets)
        end_life(&chaos, target);
    FOR_EACH (target, chaos.targets)
        if (target->machine->number <= 1)
            report_memory(&chaos, target->machine->role);
    drill_figure(run, "kills", chaos.harms[HARM_KILL]);
    drill_figure(run, "freezes", chaos.harms[HARM_FREEZE]);
    drill_figure(run, "cuts", chaos.harms[HARM_CUT]);
    drill_figure(run, "frontends_evicted", chaos.evictions);
}

const struct drill chaos_drills[] = {
    {"chaos", "Processes of every role are killed, frozen and cut off at random", run_chaos,
     .site = {.frontends = CHAOS_FRONTENDS, .workers = CHAOS_WORKERS},
     .yaml = "overload: {start_delay: 4s, outage_grace: 3s}", .hands_over = true,
     .weighs_memory = true, .takes_seed = true},
    {0},
};
