/* The steps that drills share. */
#include <signal.h>

#include "common/crypto/random.h"
#include "ops/drill/drill.h"

enum { POLL_MS = 25, MOST_STIR_US = 4000 };

void drill_require(struct drill_run *run, bool done)
{
    if (!done)
        sim_fail(run->sim, "%s", run->site->problem.text);
}

bool drill_goes_on(const struct drill_run *run)
{
    return monotonic_ms() < run->started_ms + run->duration_ms;
}

void drill_figure(struct drill_run *run, const char *name, uint64_t value)
{
    json_object_set_new(run->figures, name, json_integer((json_int_t)value));
}

void drill_figure_of(struct drill_run *run, const char *owner, const char *name, uint64_t value)
{
    struct label whole = {""};

    text_append(whole.text, sizeof whole.text, "%s_%s", owner, name);
    drill_figure(run, whole.text, value);
}

bool drill_is_ready(struct drill_run *run)
{
    const struct radio *radio = run->sim->radio;

    sim_pause(run->sim, POLL_MS);
    if (!site_is_ready(run->site))
        return false;
    FOR_EACH (frontend, run->site->frontends) {
        for (size_t i = 0; frontend->pid && i < radio->enb_count; i++)
            if (!enb_find_mme(radio->enbs[i], (uint8_t)frontend->number))
                return false;
        if (frontend->pid && machine_figure(frontend, "enbs") != radio->enb_count)
            return false;
    }
    return true;
}

void drill_await_ready(struct drill_run *run)
{
    await_quietly(run->sim, drill_is_ready(run),
                  "the core is whole, and every eNodeB has every MME");
}

void drill_start(struct drill_run *run, struct machine *machine)
{
    drill_require(run, site_start(run->site, machine));
    if (machine->role == ROLE_REDIS)
        await_quietly(run->sim, site_store_answers(run->site), "Redis answers");
    drill_await_ready(run);
}

void drill_stir(struct drill_run *run)
{
    uint64_t end = monotonic_us() + random_u64() % MOST_STIR_US;

    load_hurry(&run->load);
    do
        event_base_loop(run->sim->loop, EVLOOP_NONBLOCK);
    while (monotonic_us() < end);
}

void drill_signal(struct drill_run *run, struct machine *machine, int signal)
{
    drill_stir(run);
    if (signal != SIGKILL && signal != SIGTERM) {
        kill(machine->pid, signal);
        return;
    }
    site_stop(machine, signal);
    await_quietly(run->sim, !machine->pid, "%s ends", machine->name.text);
}

void drill_round(struct drill_run *run, unsigned tasks)
{
    load_round(&run->load, tasks);
    if (!run->wipes_store)
        return;
    run->wipes_store = false;
    drill_require(run, site_wipe_store(run->site));
    sim_note(run->sim, "the store is wiped");
}
