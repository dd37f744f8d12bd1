#include "ops/sim/cores.h"

#include <errno.h>
#include <stdlib.h>

#include "ops/sim/run.h"
#include "store/subscribers.h"

enum { POLL_MS = 20 };

static void require(struct sim *sim, bool done)
{
    if (!done)
        sim_fail(sim, "%s", sim->cores->problem.text);
}

struct core *sim_core(struct sim *sim, const char *name)
{
    FOR_EACH_CORE (core, sim->cores)
        if (strcmp(core->name.text, name) == 0)
            return core;
    sim_fail(sim, "the scenario declares no core %s", name);
}

struct core *sim_core_of(const struct sim *sim, enum function function)
{
    return sim->focus[__builtin_ctz(function)];
}

void sim_focus(struct sim *sim, struct core *core)
{
    for (size_t bit = 0; bit < ARRAY_SIZE(sim->focus); bit++)
        if (config_runs(core->config, 1U << bit))
            sim->focus[bit] = core;
    if (config_runs(core->config, FUNCTION_MME))
        sim->config = *core->config;
    if (config_runs(core->config, FUNCTION_PGW))
        sim->network.core = core->space;
    if (config_runs(core->config, FUNCTION_HSS))
        sim_use_store(sim, core->store, &core->secrets, core->config->plmn);
}

/* The ends of PFCP differ from core to core, so that one capture can tell them apart. */
static void add_addresses(char *yaml)
{
    static const char key[] = "\naddress: ";
    const char *given = strstr(yaml, key) + strlen(key);
    struct label address = {""};

    text_append(address.text, sizeof address.text, "%.*s", (int)strcspn(given, "\n"), given);

    const char *host = strrchr(address.text, '.') + 1;

    sim_add_default(yaml, "frontend_pfcp_address", "127.0.%s.1", host);
    sim_add_default(yaml, "userplane_pfcp_address", "127.0.%s.2", host);
    sim_add_default(yaml, "gtp", "{address: %s, peers: [10.200.0.1, 10.200.0.8/29]}", address.text);
}

static void add_defaults(char *yaml, const char *defaults)
{
    char key[32];
    char value[256];

    for (const char *line = defaults; line; line = strchr(line + 1, '\n'))
        if (sscanf(line, "\n%31[^:]: %255[^\n]", key, value) == 2)
            sim_add_default(yaml, key, "%s", value);
}

void sim_start_cores(struct sim *sim, const char *yaml, const char *defaults)
{
    const char *first = strstr(yaml, CORE_MARK);
    struct problem problem;

    if (!scratch_make(&sim->core.scratch, &problem) ||
        !network_make_bridged(&sim->network, &problem) ||
        !private_core_prepare(&sim->core, "", &problem))
        sim_fail(sim, "%s", problem.text);
    sim->cores = cores_new(&sim->core, &sim->network);
    for (const char *mark = first, *next; mark; mark = next) {
        const char *name = mark + strlen(CORE_MARK);
        const char *own = strchr(name, '\n');
        struct label label = {""};
        char whole[YAML_SIZE] = "";

        next = strstr(own, CORE_MARK);
        text_append(label.text, sizeof label.text, "%.*s", (int)(own - name), name);
        text_append(whole, sizeof whole, "%.*s%.*s", (int)(first - yaml), yaml,
                    next ? (int)(next - own) : (int)strlen(own), own);
        add_addresses(whole);
        add_defaults(whole, defaults);
        require(sim, cores_add(sim->cores, label.text, whole));
    }
    FOR_EACH_CORE (core, sim->cores)
        if (!core->owner)
            require(sim, cores_start(sim->cores, core));
}

static bool figure_of(const struct core *core, const char *role, const char *name, uint64_t *sum)
{
    return processes_figure_in(&core->home, role, name, sum);
}

uint64_t core_figure(struct sim *sim, const struct core *core, const char *role, const char *name)
{
    uint64_t sum;

    await_quietly(sim, figure_of(core, role, name, &sum), "the %s of %s reports %s", role,
                  core->name.text, name);
    return sum;
}

static bool reaches(struct sim *sim, const struct core *core, const char *role, const char *name,
                    uint64_t least)
{
    uint64_t sum = 0;

    if (!least || (figure_of(core, role, name, &sum) && sum >= least))
        return true;
    sim_pause(sim, POLL_MS);
    return false;
}

static void await_start(struct sim *sim, struct core *core)
{
    await_quietly(sim, reaches(sim, core, core->owner ? "userplane" : "supervisor", "ready", 1),
                  "%s is ready", core->name.text);
    if (core->owner)
        return;
    cores_visit(sim->cores, core);
    core->store = sim_connect_store(sim, core->config, &core->secrets);
    cores_visit(sim->cores, NULL);
}

static bool all_are_ready(struct sim *sim)
{
    processes_list(&sim->processes);
    return sim->processes.ready;
}

/* One with no address is scripted, and connects later. */
static size_t peers_to_call(const struct diameter_config *diameter)
{
    size_t count = 0;

    for (size_t i = 0; i < diameter->peer_count; i++)
        count += diameter->peers[i].address.size != 0;
    return count;
}

static void await_peers(struct sim *sim)
{
    await_quietly(sim, all_are_ready(sim), "all the cores are ready");
    FOR_EACH_CORE (core, sim->cores)
        if (!core->owner)
            await_quietly(sim,
                          reaches(sim, core, "frontend", "diameter_open_peers",
                                  peers_to_call(&core->config->diameter)),
                          "%s is connected to its Diameter peers", core->name.text);
}

/* A further user plane follows its owner in the list, and needs the owner's store. */
void sim_await_cores(struct sim *sim)
{
    FOR_EACH_CORE (core, sim->cores) {
        if (core->owner)
            require(sim, cores_start(sim->cores, core));
        await_start(sim, core);
        processes_watch(&core->home);
    }
    await_peers(sim);
    for (size_t i = sim->cores->count; i--;)
        if (!sim->cores->each[i].owner)
            sim_focus(sim, &sim->cores->each[i]);
}

struct radio_enb *sim_add_enb_of(struct sim *sim, struct core *core, uint16_t tac)
{
    struct radio_enb *enb = sim_new_enb(sim, (struct tai){core->config->plmn, tac});

    enb->own_mme = core->address;
    await(sim, enb->ready, "eNodeB %u is set up with %s, in tracking area %u", enb->id,
          core->name.text, tac);
    return enb;
}

bool core_has_record(struct sim *sim, const struct core *core, const struct radio_ue *ue)
{
    struct snapshot snapshot;

    if (subscribers_load(core->store, ue->imsi, &snapshot) == OUTCOME_FAILED)
        sim_fail(sim, "%s", subscribers_problem(core->store));
    return snapshot.version != 0;
}

void core_restart_empty(struct sim *sim, struct core *core)
{
    bool has_focus = sim->store == core->store;

    subscribers_close(core->store);
    core->store = NULL;
    require(sim, cores_destroy(sim->cores, core) && cores_start(sim->cores, core));
    await_start(sim, core);
    if (has_focus)
        sim->store = core->store;
    await_peers(sim);
    sim_note(sim, "%s is killed, and starts again with an empty store", core->name.text);
}

void core_set_link(struct sim *sim, const struct core *core, bool whole)
{
    if (!network_set_link(&sim->network, core->name.text, whole))
        sim_fail(sim, "cannot change the link of %s: %s", core->name.text, strerror(errno));
    sim_note(sim, "%s is %s", core->name.text, whole ? "in reach again" : "cut off");
}
