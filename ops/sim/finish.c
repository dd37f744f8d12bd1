/* How every simulation ends. Of a core that serves others too, only our own share can be checked.
 */
#include "common/config/userplanes.h"
#include "ops/sim/cores.h"
#include "ops/sim/crowd.h"
#include "ops/sim/run.h"
#include "store/subscribers.h"

enum { POLL_MS = 20 };

static const struct {
    const char *role;
    const char *figure;
} holdings[] = {
    {"userplane", "sessions"},   {"userplane", "tunnels"},      {"userplane", "buffered_packets"},
    {"frontend", "connections"}, {"frontend", "queued_events"},
};

static void detach_all(struct sim *sim)
{
    for (size_t i = 0; i < sim->radio->ue_count; i++) {
        struct radio_ue *ue = sim->radio->ues[i];

        ue->faults = (struct ue_faults){0};
        ue->settings.reattaches = ue->settings.retries = false;
        if (ue->out_of_coverage)
            ue_set_coverage(ue, true);
    }
    await_quietly(sim, !radio_is_busy(sim->radio), "the radio comes to rest");
    crowd_succeed(sim, &detach_errand, "detach");
    await(sim, !radio_is_busy(sim->radio), "every UE is detached");
}

static void list_leftover(struct problem *list, uint64_t count, const char *what)
{
    if (count)
        text_append(list->text, sizeof list->text, "%s%s: %ju", list->text[0] ? ", " : "", what,
                    (uintmax_t)count);
}

static void list_stored_leftovers(struct subscribers *store, struct problem *list)
{
    struct census census;

    if (subscribers_census(store, &census) != OUTCOME_DONE) {
        refuse(list, "%s", subscribers_problem(store));
        return;
    }
    list_leftover(list, census.records, "records");
    list_leftover(list, census.timers, "timers");
    list_leftover(list, census.claims, "claims");
    list_leftover(list, census.radio_capabilities, "radio capabilities");
    list_leftover(list, census.leases, "leases");
    list_leftover(list, census.aliases, "aliases");
    list_leftover(list, census.doubts, "doubts");
    list_leftover(list, census.tallies, "tallies");
    list_leftover(list, census.charges, "unwritten charges");
    list_leftover(list, census.set_aside, "records set aside");
    list_leftover(list, census.others, "other keys");
}

static bool has_role(const struct core *core, const char *role)
{
    if (strcmp(role, "userplane") == 0)
        return core->owner || config_own_userplane(core->config);
    return !core->owner;
}

static void list_core_leftovers(struct sim *sim, const struct core *core, struct problem *list)
{
    size_t before = strlen(list->text);

    if (core->store)
        list_stored_leftovers(core->store, list);
    FOR_EACH (holding, holdings)
        if (has_role(core, holding->role))
            list_leftover(list, core_figure(sim, core, holding->role, holding->figure),
                          holding->figure);
    if (strlen(list->text) > before)
        text_append(list->text, sizeof list->text, " in %s", core->name.text);
}

static bool core_is_empty(struct sim *sim, const struct core *core, struct problem *list)
{
    list->text[0] = '\0';
    list_core_leftovers(sim, core, list);
    if (list->text[0])
        sim_pause(sim, POLL_MS);
    return !list->text[0];
}

void core_await_empty(struct sim *sim, const struct core *core)
{
    struct problem leftovers;

    await_quietly(sim, core_is_empty(sim, core, &leftovers), "nothing is left, but found %s",
                  leftovers.text);
    sim_note(sim, "nothing is left in %s", core->name.text);
}

static void list_all_leftovers(struct sim *sim, struct problem *list)
{
    if (sim->cores) {
        FOR_EACH_CORE (core, sim->cores)
            list_core_leftovers(sim, core, list);
        return;
    }
    list_stored_leftovers(sim->store, list);
    FOR_EACH (holding, holdings)
        list_leftover(list, sim_figure(sim, holding->role, holding->figure), holding->figure);
}

static void list_own_leftovers(struct sim *sim, struct problem *list)
{
    struct snapshot snapshot;
    uint64_t records = 0;

    for (size_t i = 0; i < sim->radio->ue_count; i++) {
        imsi_t imsi = sim->radio->ues[i]->imsi;

        if (imsi && subscribers_load(sim->store, imsi, &snapshot) == OUTCOME_FAILED) {
            refuse(list, "%s", subscribers_problem(sim->store));
            return;
        }
        records += imsi && snapshot.version;
    }
    list_leftover(list, records, "records");
}

static bool nothing_is_left(struct sim *sim, struct problem *list)
{
    list->text[0] = '\0';
    if (sim->core_kind == CORE_PRIVATE)
        list_all_leftovers(sim, list);
    else
        list_own_leftovers(sim, list);
    if (list->text[0])
        sim_pause(sim, POLL_MS);
    return !list->text[0];
}

static void check_processes(struct sim *sim)
{
    struct processes now;

    processes_list(&now);
    for (size_t i = 0; i < sim->processes.count; i++) {
        const struct process_entry *entry = &sim->processes.entries[i];

        check_quietly(sim, processes_have(&now, entry->pid), "%s %d is still alive", entry->role,
                      entry->pid);
    }
    check(sim, now.restarts == sim->processes.restarts, "no process has died by itself");
}

void sim_finish(struct sim *sim)
{
    struct problem leftovers;

    detach_all(sim);
    if (sim->core_kind == CORE_FOREIGN)
        return;
    check_processes(sim);
    /* Another node's MME need not purge a detached UE, and until it does the HSS has a record. */
    if (!config_runs(&sim->config, FUNCTION_MME))
        sim_withdraw_subscribers(sim);
    await_quietly(sim, nothing_is_left(sim, &leftovers), "nothing is left, but found %s",
                  leftovers.text);
    sim_note(sim, sim->core_kind == CORE_PRIVATE
                      ? "nothing is left in Redis, the user plane or the frontend"
                      : "Redis holds no record of these UEs");
}
