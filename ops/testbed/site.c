/* A site's processes, and the configuration that each is given. */
#include "ops/testbed/site.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/bus/control.h"
#include "common/crypto/random.h"
#include "ops/node/secrets.h"
#include "ops/testbed/processes.h"

enum { YAML_SIZE = 8192, BUS_PORT = 7700, FIRST_FRONTEND_HOST = 11, FIRST_WORKER_HOST = 21 };

static struct machine *name_machine(struct machine *machine, enum role role, unsigned number,
                                    unsigned host)
{
    *machine = (struct machine){.role = role,
                                .number = number,
                                .address = {IPV4_SIZE, {10, 200, 0, (uint8_t)host}},
                                .space = -1};
    text_append(machine->name.text, sizeof machine->name.text, "%s", role_names[role]);
    if (number)
        text_append(machine->name.text, sizeof machine->name.text, "-%u", number);
    return machine;
}

struct site *site_new(struct private_core *core, struct network *network)
{
    struct site *site = must_alloc(sizeof *site);
    struct machine **next = site->machines;

    site->core = core;
    site->network = network;
    for (unsigned i = 0; i < SITE_FRONTENDS; i++)
        *next++ = name_machine(&site->frontends[i], ROLE_FRONTEND, i + 1, FIRST_FRONTEND_HOST + i);
    for (unsigned i = 0; i < SITE_WORKERS; i++)
        *next++ = name_machine(&site->workers[i], ROLE_WORKER, i + 1, FIRST_WORKER_HOST + i);
    *next++ = name_machine(&site->userplane, ROLE_USERPLANE, 0, 1);
    *next = name_machine(&site->store, ROLE_REDIS, 0, 3);
    return site;
}

static void make_word(char text[static 33])
{
    uint8_t random[16];

    random_bytes(random, sizeof random);
    hex_format(BYTES_OF(random), text);
}

static void write_shared_settings(struct site *site, const char *yaml)
{
    struct label userplane = ip_text(&site->userplane.address);
    char secret[33];

    make_word(secret);
    site->yaml = must_alloc(YAML_SIZE);
    text_append(site->yaml, YAML_SIZE,
                "%s\nsecret: \"%s\"\ns1u_address: %s\nuserplane_pfcp_address: %s\n"
                "pfcp_peers: [10.200.0.8/29]\nredis_password: \"%s\"\nredis:\n",
                yaml, secret, userplane.text, userplane.text, site->password);
    for (size_t i = 0; i < site->redis.seed_count; i++)
        text_append(site->yaml, YAML_SIZE, "  - \"%s\"\n", site->redis.seeds[i]);
}

/* All but the frontends use the first frontend's file as it is. */
static void settings_of(const struct site *site, const struct machine *machine,
                        char yaml[static YAML_SIZE])
{
    const struct machine *frontend = machine->role == ROLE_FRONTEND ? machine : site->frontends;
    struct label address = ip_text(&frontend->address);

    snprintf(yaml, YAML_SIZE,
             "%saddress: %s\nfrontend_pfcp_address: %s\nbus: %s:%d\nmme_code: %u\n", site->yaml,
             address.text, address.text, address.text, BUS_PORT, frontend->number);
}

/* The caller's directory is the core's first node, from which the machines get their secrets. */
static bool found_core(struct site *site, const struct config *config)
{
    struct store_problem reason;
    struct subscribers *store = subscribers_open(&config->redis, &reason);
    struct secrets secrets;

    if (!store)
        return refuse(&site->problem, "%s", reason.text);

    bool founded = home_open(&secrets) ? secrets_agree(store, config, true, &secrets, NULL,
                                                       &site->problem) == OUTCOME_DONE
                                       : refuse(&site->problem, "cannot make the core's secrets");

    subscribers_close(store);
    return founded;
}

bool site_open(struct site *site, const struct site_plan *plan, const char *yaml,
               struct config *config)
{
    char whole[YAML_SIZE];
    struct config_error error;

    make_word(site->password);
    setenv("DUNLIN_DIR", site->core->scratch.path.text, true);
    if (!site_build_network(site) || !site_open_store(site, plan->redis_cluster))
        return false;
    write_shared_settings(site, yaml);
    settings_of(site, site->frontends, whole);
    if (!config_parse("the site's configuration", whole, config, &error))
        return refuse(&site->problem, "%s", error.text);

    bool started = private_core_prepare(site->core, whole, &site->problem) &&
                   found_core(site, config) && site_start(site, &site->userplane);

    for (unsigned i = 0; started && i < plan->frontends; i++)
        started = site_start(site, &site->frontends[i]);
    for (unsigned i = 0; started && i < plan->workers; i++)
        started = site_start(site, &site->workers[i]);
    return started;
}

static pid_t spawn_role(struct site *site, struct machine *machine, const struct path *home)
{
    const char *role = role_names[machine->role];
    struct path file = {""};
    struct label socket = {""};
    char yaml[YAML_SIZE];

    settings_of(site, machine, yaml);
    text_append(file.text, sizeof file.text, "%s/dunlin.yaml", machine->name.text);
    if (!home_write(file.text, bytes_of_text(yaml)))
        return -1;

    pid_t pid = spawn_dunlin(machine->space, home->text, (const char *[]){"dunlin", role, NULL},
                             site->core->output);

    text_append(socket.text, sizeof socket.text, "%s.%d" CONTROL_SUFFIX, role, pid);
    machine->socket_link = home_path(socket.text);
    return pid;
}

bool site_start(struct site *site, struct machine *machine)
{
    struct path home = home_path(machine->name.text);

    if (!site_build_machine(site, machine))
        return false;
    mkdir(home.text, 0700);

    pid_t pid =
        machine->role == ROLE_REDIS ? site_spawn_redis(site) : spawn_role(site, machine, &home);

    if (pid < 0)
        return refuse(&site->problem, "cannot start %s: %s", machine->name.text, strerror(errno));
    machine->pid = pid;
    machine->awaited_signal = 0;
    return true;
}

/* Whoever asks a socket that is not yet listening removes its link, so this is done each time. */
static void link_socket(const struct machine *machine)
{
    struct path target = {""};

    text_append(target.text, sizeof target.text, "%s%s", machine->name.text,
                strrchr(machine->socket_link.text, '/'));
    if (symlink(target.text, machine->socket_link.text) < 0 && errno != EEXIST)
        log_warning("cannot link to the socket of %s: %s", machine->name.text, strerror(errno));
}

void site_stop(struct machine *machine, int signal)
{
    machine->awaited_signal = signal;
    if (machine->pid)
        kill(machine->pid, signal);
}

static bool reap(struct site *site, struct machine *machine)
{
    int status;

    if (!machine->pid || waitpid(machine->pid, &status, WNOHANG) <= 0)
        return true;
    machine->pid = 0;
    unlink(machine->socket_link.text);
    return machine->awaited_signal == SIGKILL || (machine->awaited_signal && status == 0) ||
           (machine->may_be_evicted && WIFEXITED(status) && WEXITSTATUS(status) == EXIT_FAILURE) ||
           refuse(&site->problem, "%s %s", machine->name.text, ending_text(status).text);
}

bool site_is_well(struct site *site)
{
    FOR_EACH (machine, site->machines)
        if (!reap(site, *machine))
            return false;
    return true;
}

uint64_t machine_figure(const struct machine *machine, const char *name)
{
    uint64_t figure = 0;
    json_t *answer;
    size_t index;

    link_socket(machine);

    json_t *answers = processes_status(role_names[machine->role]);

    json_array_foreach (answers, index, answer)
        if (json_integer_value(json_object_get(answer, "pid")) == machine->pid)
            process_figure(answer, name, &figure);
    json_decref(answers);
    return figure;
}

bool site_is_ready(struct site *site)
{
    uint64_t workers = 0;

    FOR_EACH (worker, site->workers)
        workers += worker->pid != 0;
    FOR_EACH (each, site->machines) {
        const struct machine *machine = *each;

        if (!machine->pid || machine->role == ROLE_REDIS)
            continue;
        if (!machine_figure(machine, "ready") ||
            (machine->role == ROLE_FRONTEND && machine_figure(machine, "workers") != workers))
            return false;
    }
    return true;
}

static bool stop_role(struct site *site, enum role role)
{
    enum { PATIENCE_MS = 30000, POLL_US = 5000 };
    uint64_t deadline = monotonic_ms() + PATIENCE_MS;
    bool clean = true;

    FOR_EACH (machine, site->machines) {
        if ((*machine)->role == role && (*machine)->pid) {
            kill((*machine)->pid, SIGCONT);
            site_stop(*machine, SIGTERM);
        }
    }
    FOR_EACH (machine, site->machines) {
        for (; (*machine)->role == role && (*machine)->pid; usleep(POLL_US)) {
            if (monotonic_ms() > deadline)
                kill((*machine)->pid, SIGKILL);
            clean &= reap(site, *machine);
        }
    }
    return clean;
}

bool site_close(struct site *site, struct problem *problem)
{
    bool clean = true;

    for (enum role role = 0; role < ROLE_COUNT; role++)
        clean &= stop_role(site, role);
    if (site->cluster.host)
        redis_cluster_stop(&site->cluster);
    if (!clean)
        *problem = site->problem;
    clean &= private_core_log_is_clean(problem);
    free(site->yaml);
    free(site);
    return clean;
}
