/*
 * `dunlin status`: what each process here says of itself, what the supervisor knows of the rest,
 * and what those of other machines last told the store.
 */
#include <stdio.h>
#include <stdlib.h>

#include "common/bus/control.h"
#include "common/config/userplanes.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/cli/members.h"
#include "ops/node/join.h"
#include "ops/supervisor/redis.h"

enum { DETAILS_WIDTH = 40 };

static const char *const roles[] = {"supervisor", "redis",     "frontend",
                                    "worker",     "userplane", "api"};

static bool has_role(const json_t *process, const char *role)
{
    const char *own = json_string_value(json_object_get(process, "role"));

    return own && strcmp(own, role) == 0;
}

/* Redis has no control socket, and a child that is starting has none yet. */
static void add_child(json_t *answers, json_t *child)
{
    size_t index;
    json_t *answer;

    json_array_foreach (answers, index, answer)
        if (json_equal(json_object_get(answer, "pid"), json_object_get(child, "pid"))) {
            json_object_update(answer, child);
            return;
        }
    json_object_set_new(child, "ready",
                        json_boolean(has_role(child, "redis") && own_redis_answers()));
    json_array_append(answers, child);
}

static json_t *ask_processes(void)
{
    json_t *request = json_pack("{ss}", "command", "status");
    json_t *answers = control_ask(NULL, request);
    json_t *processes = json_array();
    json_t *answer;
    json_t *child;
    size_t index;
    size_t child_index;

    json_array_foreach (answers, index, answer) {
        json_array_foreach (json_object_get(answer, "children"), child_index, child)
            add_child(answers, child);
        json_object_del(answer, "children");
        if (!json_object_get(answer, "counters"))
            json_object_set_new(answer, "counters", json_object());
    }
    FOR_EACH (role, roles)
        json_array_foreach (answers, index, answer)
            if (has_role(answer, *role))
                json_array_append(processes, answer);
    json_decref(answers);
    json_decref(request);
    return processes;
}

/* NULL when there is none, or it is not valid. */
static const struct config *find_config(const struct cli_arguments *arguments)
{
    static struct config config;
    struct path path;

    return core_find_config(arguments, &path) &&
                   config_load(path.text, &config, &(struct config_error){""})
               ? &config
               : NULL;
}

/* With a Redis of its own on a Unix socket, a core has no other machines. */
static json_t *ask_store(const struct config *config)
{
    json_t *members = json_array();
    struct store_problem problem;
    struct membership all;

    if (!config || !config->redis.seed_count)
        return members;

    struct subscribers *store = subscribers_open(&config->redis, &problem);
    uint64_t home = join_home_id();

    if (!store) {
        log_warning("other machines are not shown: %s", problem.text);
        return members;
    }
    if (members_list(store, &all) != OUTCOME_DONE)
        log_warning("other machines are not shown: %s", subscribers_problem(store));
    for (const struct member *member = all.members; member < all.members + all.count; member++)
        if (member->home != home && !member->dead)
            json_array_append_new(members, member_describe(&all, member));
    membership_free(&all);
    subscribers_close(store);
    return members;
}

static bool any_is_ready(const json_t *processes, const char *role)
{
    size_t index;
    json_t *process;

    json_array_foreach (processes, index, process)
        if (has_role(process, role) && json_is_true(json_object_get(process, "ready")))
            return true;
    return false;
}

/* Puts the first few plain values that have no column of their own into "details". */
static void summarise(json_t *process, const char *const *columns)
{
    struct label details = {""};
    const char *key;
    json_t *value;

    json_object_foreach (process, key, value) {
        const char *const *column = columns;

        while (*column && strcmp(*column, key) != 0)
            column++;
        if (!*column && strlen(details.text) < DETAILS_WIDTH && !json_is_object(value) &&
            !json_is_array(value))
            text_append(details.text, sizeof details.text, "%s%s: %s", details.text[0] ? ", " : "",
                        key, cli_cell(value).text);
    }
    json_object_set_new(process, "details", json_string(details.text));
}

static void print_processes(json_t *processes, const char *const *columns)
{
    json_t *process;
    size_t index;

    json_array_foreach (processes, index, process)
        summarise(process, columns);
    cli_print_table(processes, columns);
}

static void print_gtp_peers(const json_t *processes)
{
    size_t index;
    json_t *process;

    json_array_foreach (processes, index, process) {
        const json_t *peers = json_object_get(process, "gtp_peers");

        if (!json_array_size(peers))
            continue;
        printf("\nGTP-C peers of frontend %s:\n", cli_cell(json_object_get(process, "pid")).text);
        cli_print_table(
            peers, (const char *const[]){"address", "path", "restart_counter", "restarts", NULL});
    }
}

static void print_diameter_peers(const json_t *processes)
{
    static const char *const columns[] = {"identity",     "state",   "realm",
                                          "applications", "problem", NULL};
    json_t *process;
    size_t index;

    json_array_foreach (processes, index, process) {
        json_t *peers = json_object_get(process, "diameter_peers");

        if (json_array_size(peers)) {
            printf("\nDiameter peers:\n");
            cli_print_table(peers, columns);
        }
    }
}

static void print_status(json_t *status)
{
    static const char *const columns[] = {"role", "pid", "ready", "restarts", "details", NULL};
    json_t *processes = json_object_get(status, "processes");
    json_t *members = json_object_get(status, "members");
    json_t *value;
    const char *key;

    if (!json_array_size(processes) && !json_array_size(members)) {
        printf("No core is running in %s. Start one with 'dunlin up'.%s\n", home_directory().text,
               core_sudo_hint());
        return;
    }
    if (json_array_size(processes))
        print_processes(processes, columns);
    print_diameter_peers(processes);
    if (json_array_size(members)) {
        printf("%sOn other machines:\n", json_array_size(processes) ? "\n" : "");
        print_processes(members, (const char *const[]){"role", "host", "pid", "version", "state",
                                                       "ready", "details", NULL});
    }
    print_gtp_peers(processes);
    printf("\nThe core is %s.\n",
           json_is_true(json_object_get(status, "ready")) ? "ready" : "not ready");
    json_object_foreach (json_object_get(status, "census"), key, value)
        printf("  %-20s %s\n", key, cli_cell(value).text);
}

static bool add_census(struct provision *provision, const void *context, struct problem *problem)
{
    json_t *const *status = context;
    struct census census;

    if (!provision_succeeded(provision, subscribers_census(provision->store, &census), 0, problem))
        return false;

    const struct {
        const char *name;
        uint64_t count;
    } counts[] = {
        {"subscribers", census.subscribers}, {"reservations", census.reservations},
        {"records", census.records},         {"timers", census.timers},
        {"claims", census.claims},           {"radio_capabilities", census.radio_capabilities},
        {"leases", census.leases},           {"aliases", census.aliases},
        {"doubts", census.doubts},           {"tallies", census.tallies},
        {"set_aside", census.set_aside},     {"charges", census.charges},
        {"others", census.others},           {"leftovers", census_leftovers(&census)},
    };
    json_t *object = json_object();

    FOR_EACH (row, counts)
        json_object_set_new(object, row->name, json_integer((json_int_t)row->count));
    json_object_set_new(*status, "census", object);
    return true;
}

static int run_status(const struct cli_arguments *arguments)
{
    json_t *processes = ask_processes();
    const struct config *config = find_config(arguments);
    json_t *members = ask_store(config);
    const char *const needed[] = {"frontend", "worker",
                                  !config || config_own_userplane(config) ? "userplane" : NULL};
    bool ready = true;

    FOR_EACH (role, needed)
        ready &= !*role || any_is_ready(processes, *role) || any_is_ready(members, *role);

    json_t *status = json_pack("{sososbss}", "processes", processes, "members", members, "ready",
                               ready, "version", DUNLIN_VERSION);
    bool complete = !cli_value(arguments, "census") ||
                    core_with_store(arguments, add_census, &status) == EXIT_SUCCESS;

    if (cli_value(arguments, "json"))
        cli_print_json(json_incref(status));
    else
        print_status(status);
    json_decref(status);
    return ready && complete ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct cli_command status_commands[] = {
    {"status", "", "Show the core's processes; exit 0 if it is ready to serve", run_status,
     CLI_OPTIONS(CLI_JSON, CLI_FLAG("census", "Also count what the store holds"), CLI_CONFIG),
     "The core is ready when a frontend, a worker and its user plane, if it has one, all say\n"
     "that they are, on whichever machine. The JSON also has the counters of each process here."},
    {0},
};
