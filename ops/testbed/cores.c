#include "ops/testbed/cores.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/config/userplanes.h"
#include "ops/supervisor/child.h"

struct cores *cores_new(struct private_core *parent, struct network *network)
{
    struct cores *cores = must_alloc(sizeof *cores);

    cores->parent = parent;
    cores->network = network;
    return cores;
}

void cores_visit(const struct cores *cores, const struct core *core)
{
    setenv("DUNLIN_DIR", core ? core->home.text : cores->parent->scratch.path.text, true);
}

static struct path path_in(const struct core *core, const char *name)
{
    struct path path = core->home;

    text_append(path.text, sizeof path.text, "/%s", name);
    return path;
}

static bool build_machine(struct cores *cores, struct core *core, const char *yaml)
{
    core->home = home_path(core->name.text);
    cores_visit(cores, core);

    bool has_home = home_create() && home_write("dunlin.yaml", bytes_of_text(yaml)) &&
                    (!core->owner || symlink(path_in(core->owner, "redis.sock").text,
                                             home_path("redis.sock").text) == 0);

    cores_visit(cores, NULL);
    core->space = has_home ? network_add_host(cores->network, core->name.text, core->address) : -1;
    return core->space >= 0 || refuse(&cores->problem, "cannot make a machine for %s: %s",
                                      core->name.text, strerror(errno));
}

static struct core *add(struct cores *cores, const char *name)
{
    if (cores->count == MAX_CORES) {
        refuse(&cores->problem, "a simulation has at most %d machines", MAX_CORES);
        return NULL;
    }

    struct core *core = &cores->each[cores->count++];

    text_append(core->name.text, sizeof core->name.text, "%s", name);
    return core;
}

static bool add_userplane(struct cores *cores, const struct core *owner,
                          const struct userplane_config *node, const char *yaml)
{
    struct core *machine = add(cores, owner->name.text);

    if (!machine)
        return false;
    text_append(machine->name.text, sizeof machine->name.text, "-%u", node->id);
    machine->address = node->address;
    machine->owner = owner;
    machine->node = node->id;
    return build_machine(cores, machine, yaml);
}

bool cores_add(struct cores *cores, const char *name, const char *yaml)
{
    struct core *core = add(cores, name);
    struct config_error error;

    if (!core)
        return false;

    struct config *config = core->config = must_alloc(sizeof *config);

    if (!config_parse(name, yaml, config, &error))
        return refuse(&cores->problem, "%s", error.text);
    core->address = config->address;
    if (!build_machine(cores, core, yaml))
        return false;
    for (const struct userplane_config *node = config->userplanes;
         node < config->userplanes + config->userplane_count; node++)
        if (!node->external && node != config_own_userplane(config) &&
            !add_userplane(cores, core, node, yaml))
            return false;
    return true;
}

bool cores_start(struct cores *cores, struct core *core)
{
    struct label node = {""};

    text_append(node.text, sizeof node.text, "%u", core->node);
    setenv("DUNLIN_LOG_TAG", core->name.text, true);

    pid_t pid = spawn_dunlin(
        core->space, core->home.text,
        core->owner ? (const char *[]){"dunlin", "userplane", "--node", node.text, NULL}
                    : (const char *[]){"dunlin", "up", NULL},
        cores->parent->output);

    unsetenv("DUNLIN_LOG_TAG");
    if (pid < 0)
        return refuse(&cores->problem, "cannot start %s: %s", core->name.text, strerror(errno));
    core->pid = pid;
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

/* Its children die with it, and hold children.lock until they have. */
bool cores_destroy(struct cores *cores, struct core *core)
{
    int lock = open(path_in(core, "children.lock").text, O_RDONLY | O_CLOEXEC);

    kill(core->pid, SIGKILL);
    waitpid(core->pid, NULL, 0);
    core->pid = 0;

    bool done = flock(lock, LOCK_EX) == 0 && nftw(path_in(core, "appendonlydir").text, remove_entry,
                                                  4, FTW_DEPTH | FTW_PHYS) == 0;

    if (!done)
        refuse(&cores->problem, "cannot delete the store of %s: %s", core->name.text,
               strerror(errno));
    close(lock);
    return done;
}

bool cores_are_well(struct cores *cores)
{
    int status;

    FOR_EACH_CORE (core, cores) {
        if (core->pid && waitpid(core->pid, &status, WNOHANG) > 0) {
            core->pid = 0;
            return refuse(&cores->problem, "%s %s", core->name.text, ending_text(status).text);
        }
    }
    return true;
}

static bool stop_all(struct cores *cores, bool userplanes, struct problem *problem)
{
    bool clean = true;
    int status;

    FOR_EACH_CORE (core, cores)
        if (core->pid && (core->owner != NULL) == userplanes)
            kill(core->pid, SIGTERM);
    FOR_EACH_CORE (core, cores)
        if (core->pid && (core->owner != NULL) == userplanes &&
            waitpid(core->pid, &status, 0) > 0 && status != 0)
            clean = refuse(problem, "%s %s", core->name.text, ending_text(status).text);
    return clean;
}

bool cores_close(struct cores *cores, struct problem *problem)
{
    bool clean = stop_all(cores, true, problem);

    clean &= stop_all(cores, false, problem);
    cores_visit(cores, NULL);
    clean &= private_core_log_is_clean(problem);
    FOR_EACH_CORE (core, cores)
        free(core->config);
    free(cores);
    return clean;
}
