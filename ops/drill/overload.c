/*
 * Five times more Service Requests than the core can serve. The radio shares this machine with the
 * core and could never offer that much, so the worker's link is slowed until the core serves about
 * a hundred a second. The background's UEs have high priority, and none of theirs may fail.
 */
#include "ops/drill/drill.h"
#include "ops/sim/crowd.h"

enum {
    FACTOR = 5,
    SLOW_LINK = 600 * 1000, /* bytes a second */
    FAST_LINK = 1000 * 1000 * 1000,
    PEAK_IN_FLIGHT = 8,
    PEAK_SAMPLE = 200,
    MOST_GROWTH_KB = 16 * 1024,
};

/* The UEs that are not the background's. Each asks for service, and is released once it has it. */
struct surge {
    struct drill_run *run;
    size_t next;
    uint64_t started, served, refused;
};

static void on_report(void *context, const struct ue_report *report)
{
    struct surge *surge = context;

    if (report->procedure != UE_SERVICE_REQUEST)
        return;
    if (report->outcome != UE_SUCCEEDED) {
        surge->refused++;
        return;
    }
    surge->served++;
    enb_release_ue(report->ue, S1AP_CAUSE_USER_INACTIVITY);
}

/* False if no UE is free. */
static bool start_one(struct surge *surge)
{
    const struct radio *radio = surge->run->sim->radio;

    for (size_t i = 0; i < radio->ue_count; i++) {
        struct radio_ue *ue = radio->ues[surge->next++ % radio->ue_count];

        if (!ue->owner && ue_is_idle(ue) && !ue_is_busy(ue) &&
            (radio->ues_ignore_back_off || !ue_t3346_left_ms(ue))) {
            surge->started++;
            ue_request_service(ue);
            return true;
        }
    }
    return false;
}

/* Requests that went out, or that an eNodeB turned away. */
static uint64_t attempts(const struct surge *surge)
{
    const struct radio *radio = surge->run->sim->radio;
    uint64_t count = surge->started;

    for (size_t i = 0; i < radio->enb_count; i++)
        count += radio->enbs[i]->count.rrc_rejects;
    return count;
}

static bool keep_in_flight(struct surge *surge, uint64_t until_started)
{
    while (surge->started < until_started &&
           surge->started - surge->served - surge->refused < PEAK_IN_FLIGHT && start_one(surge))
        continue;
    return surge->served + surge->refused < until_started;
}

/* With so few at a time, the core is always busy and never overloaded. Returns the rate. */
static uint64_t serve_calmly(struct surge *surge, uint64_t count)
{
    uint64_t start_ms = monotonic_ms();

    surge->started = surge->served = surge->refused = 0;
    await_quietly(surge->run->sim, !keep_in_flight(surge, count), "the requests are answered");
    check_quietly(surge->run->sim, !surge->refused, "no request is refused at a calm pace");
    return max_u64(1000 * surge->served / (monotonic_ms() - start_ms + 1), 1);
}

static uint64_t core_memory_kb(const struct site *site)
{
    return (process_resident_bytes(site->frontends[0].pid) +
            process_resident_bytes(site->workers[0].pid)) /
           1024;
}

static void offer(struct surge *surge, uint64_t per_second, uint64_t duration_ms)
{
    uint64_t before = attempts(surge);
    uint64_t start_ms = monotonic_ms();

    while (sim_turn(surge->run->sim, start_ms + duration_ms))
        while (attempts(surge) - before < per_second * (monotonic_ms() - start_ms) / 1000 &&
               start_one(surge))
            continue;
}

static bool has_recovered(const struct drill_run *run)
{
    const struct radio *radio = run->sim->radio;

    for (size_t i = 0; i < radio->enb_count; i++)
        if (radio->enbs[i]->overloaded)
            return false;
    for (size_t i = 0; i < radio->ue_count; i++)
        if (!radio->ues[i]->owner && ue_is_busy(radio->ues[i]))
            return false;
    return !machine_figure(run->site->frontends, "overloaded");
}

/* If other work on this machine made the peak seem low, it takes every UE to overload the core. */
static bool sheds(struct surge *surge, uint64_t starts_before)
{
    if (surge->run->sim->enb->count.overload_starts > starts_before && surge->refused)
        return true;
    while (start_one(surge))
        continue;
    return false;
}

static void give_up_waiting(const struct radio *radio)
{
    for (size_t i = 0; i < radio->ue_count; i++) {
        struct radio_ue *ue = radio->ues[i];

        if (!ue->owner && ue_is_idle(ue)) {
            ue_set_coverage(ue, false);
            ue_set_coverage(ue, true);
        }
    }
}

static void flood(struct surge *surge, uint64_t peak, bool obedient)
{
    struct drill_run *run = surge->run;
    struct sim *sim = run->sim;
    const char *name = obedient ? "obedient" : "disobedient";
    uint64_t starts = sim->enb->count.overload_starts;
    uint64_t attempts_before = attempts(surge);
    uint64_t served = surge->served;
    uint64_t start_ms = monotonic_ms();

    sim->radio->enbs_ignore_overload = sim->radio->ues_ignore_back_off = !obedient;
    offer(surge, FACTOR * peak, run->duration_ms / 2);

    uint64_t memory_kb = core_memory_kb(run->site);

    offer(surge, FACTOR * peak, run->duration_ms - run->duration_ms / 2);

    uint64_t growth_kb = max_u64(core_memory_kb(run->site), memory_kb) - memory_kb;
    uint64_t at_peak = max_u64(peak * (monotonic_ms() - start_ms) / 1000, 1);

    drill_figure_of(run, name, "offered_percent_of_peak",
                    100 * (attempts(surge) - attempts_before) / at_peak);
    drill_figure_of(run, name, "served_percent_of_peak", 100 * (surge->served - served) / at_peak);
    drill_figure_of(run, name, "memory_growth_kb", growth_kb);
    await(sim, sheds(surge, starts),
          "flooded by %s eNodeBs and UEs, the core sends Overload Start and sheds requests", name);
    give_up_waiting(sim->radio);
    check(sim, surge->served > served, "it goes on serving the others");
    check(sim, growth_kb < MOST_GROWTH_KB, "its memory stays flat");
    await(sim, has_recovered(run), "it recovers by itself, and sends Overload Stop");
    drill_round(run, 1);
    serve_calmly(surge, PEAK_SAMPLE / 4);
}

static bool start_release(struct radio_ue *ue)
{
    return enb_release_ue(ue, S1AP_CAUSE_USER_INACTIVITY);
}

static void overload(struct drill_run *run)
{
    static const struct errand release_errand = {start_release, UE_RELEASE, NULL};
    static struct surge surge;
    struct sim *sim = run->sim;

    surge.run = run;
    sim->radio->rrc_wait = (struct wait_range){300, 600};
    sim->radio->default_back_off = (struct wait_range){300, 600};
    sim_add_ues(sim, run->ues);
    crowd_succeed(sim, &attach_errand, "attach");
    sim_settle(sim);
    crowd_succeed(sim, &release_errand, "go idle");
    load_start(
        &run->load, sim,
        &(struct load_size){.talkers = 2, .cyclers = 6, .churners = 2, .tasks_per_second = 10});
    for (size_t i = 0; i < run->load.count; i++)
        run->load.actors[i].ue->settings.access_class = ACCESS_HIGH_PRIORITY;
    run->load.on_other_report = on_report;
    run->load.context = &surge;
    await_quietly(sim, has_recovered(run), "the core is calm");
    drill_require(run, site_limit_link(run->site, run->site->workers, SLOW_LINK));

    uint64_t peak = serve_calmly(&surge, PEAK_SAMPLE);

    drill_figure(run, "peak_per_second", peak);
    sim_note(sim, "behind a slow link, the worker serves %ju requests a second", (uintmax_t)peak);
    flood(&surge, peak, true);
    flood(&surge, peak, false);
    drill_require(run, site_limit_link(run->site, run->site->workers, FAST_LINK));
}

const struct drill overload_drills[] = {
    {"overload", "Five times the load that the core can bear, from obedient radios and others",
     overload, .site = {.frontends = 1, .workers = 1},
     .promises = NO_FAILED_PROCEDURE | NO_AUTHENTICATION | NO_LOST_TALK, .ues = 600,
     .yaml = "overload: {start_after: 200ms, stop_after: 500ms, t3346: 2s, outage_grace: 10s, "
             "low_priority_arp: 15}",
     .weighs_memory = true, .starts_load = true},
    {0},
};
