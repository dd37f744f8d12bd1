/* The processes that join the demo's core, what the user is told, and the loop that never ends. */
#include "ops/demo/keep.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "common/base/netlink.h"
#include "ops/supervisor/child.h"
#include "ops/supervisor/supervisor.h"

#define SECOND_MME "10.200.1.1"
#define SECOND_USERPLANE "10.200.1.2"
#define SECOND_USERPLANE_FILE "userplane-2.yaml"

enum { RESTART_PAUSE_MS = 5000, MAX_CONFIG_SIZE = 1 << 16 };

/* A process that `dunlin up` does not run. One that dies stays away long enough to be missed. */
struct extra {
    const char *const *words;
    pid_t pid;
    uint64_t due_ms;
};

struct keeper {
    struct sim *sim;
    struct extra extras[2];
    pid_t api; /* 0 once it has ended */
};

const char *keep_settings(const struct doorway *doorway)
{
    static char yaml[YAML_SIZE];

    snprintf(yaml, sizeof yaml,
             "api: {listen: \"127.0.0.1:%u\"}\n"
             "apns:\n"
             "  - {name: internet, ipv4: 10.45.0.0/16, dns: [10.45.0.1]}\n"
             "  - {name: ims, ipv4: 10.46.0.0/16}\n"
             "userplanes:\n"
             "  - {id: 1, pfcp_address: 127.0.0.2, address: " PRIVATE_CORE_ADDRESS ",\n"
             "     pools: [10.45.0.0/17, 10.46.0.0/17]}\n"
             "  - {id: 2, pfcp_address: 127.0.0.4, address: " SECOND_USERPLANE ",\n"
             "     pools: [10.45.128.0/17, 10.46.128.0/17]}\n"
             "pfcp_peers: [127.0.0.1, 127.0.0.3]\n"
             "fast_path: off\n"
             "drain_time: 0ms",
             doorway->port);
    return yaml;
}

static struct ip_address add_core_address(struct sim *sim, const char *text)
{
    struct ip_prefix host = {.length = 32};

    check_quietly(sim,
                  ip_parse(text, &host.address) && network_enter(sim->network.core) &&
                      netlink_add_address("lo", &host) && network_enter(sim->network.radio),
                  "the core can have the address %s", text);
    return host.address;
}

/* The core's own settings, but for the TUN device. */
static void configure_second_userplane(struct sim *sim)
{
    char yaml[YAML_SIZE] = "";
    struct problem problem;
    char *shared = text_file_read(home_path(RUNNING_CONFIG).text, MAX_CONFIG_SIZE, &problem);

    if (!shared)
        sim_fail(sim, "%s", problem.text);
    text_append(yaml, sizeof yaml, "%s\ntun_name: dunlin1\n", shared);
    free(shared);
    check_quietly(sim, home_write(SECOND_USERPLANE_FILE, bytes_of_text(yaml)),
                  "the second user plane has its configuration");
}

static void tend_extras(struct keeper *keeper)
{
    const struct sim *sim = keeper->sim;

    FOR_EACH (extra, keeper->extras) {
        if (extra->pid && waitpid(extra->pid, NULL, WNOHANG) > 0) {
            extra->pid = 0;
            extra->due_ms = monotonic_ms() + RESTART_PAUSE_MS;
        } else if (!extra->pid && monotonic_ms() >= extra->due_ms) {
            pid_t pid = spawn_dunlin(sim->network.core, NULL, extra->words, sim->core.output);

            extra->pid = pid > 0 ? pid : 0;
        }
    }
}

static void stop(pid_t pid, int signal)
{
    if (pid && kill(pid, signal) == 0)
        waitpid(pid, NULL, 0);
}

/* The state directory goes only when they have. The extras have nothing to hand over. */
static json_t *stop_processes(void *context)
{
    const struct keeper *keeper = context;

    stop(keeper->api, SIGTERM);
    FOR_EACH (extra, keeper->extras)
        stop(extra->pid, SIGKILL);
    return NULL;
}

static bool api_is_running(struct keeper *keeper)
{
    if (keeper->api && waitpid(keeper->api, NULL, WNOHANG) > 0)
        keeper->api = 0;
    return keeper->api;
}

static bool api_is_ready(struct keeper *keeper)
{
    uint64_t ready = 0;

    check_quietly(keeper->sim, api_is_running(keeper), "the API starts");
    return processes_figure("api", "ready", &ready) && ready;
}

static bool core_has_grown(struct sim *sim)
{
    uint64_t associations = 0;

    processes_figure("frontend", "userplanes", &associations);
    processes_list(&sim->processes);
    return associations == 4 && sim->processes.ready;
}

static void grow_core(struct keeper *keeper)
{
    struct sim *sim = keeper->sim;
    struct ip_address second_mme = add_core_address(sim, SECOND_MME);

    add_core_address(sim, SECOND_USERPLANE);
    configure_second_userplane(sim);
    tend_extras(keeper);
    await_quietly(sim, core_has_grown(sim), "both MMEs have both user planes");
    radio_link_add_mme(sim->link, &second_mme);
}

static void invite(struct sim *sim, const struct town *town)
{
    const char *link = strstr(sim_command(sim, WORDS("console")), "http");

    check_quietly(sim, link, "'dunlin console' prints a link");
    printf("\nThe core stays up, with two MMEs, two user planes and a town's phones. Its console:\n"
           "\n  %.*s\n\n"
           "In another terminal%s:\n\n"
           "  export DUNLIN_DIR=%s\n"
           "  dunlin ue list\n",
           (int)strcspn(link, "\n"), link, getenv("SUDO_USER") ? ", as root" : "",
           home_directory().text);
    printf("  dunlin trace %s   # a busy phone's call flow\n", IMSI_OF(town->regular));
    printf("  dunlin why %s     # an unknown SIM\n", IMSI_OF(town->refused[REFUSED_UNKNOWN]));
    printf("  dunlin why %s     # a wrong key\n", IMSI_OF(town->refused[REFUSED_WRONG_KEY]));
    printf("  dunlin why %s     # a barred SIM\n", IMSI_OF(town->refused[REFUSED_BARRED]));
    printf("  dunlin mme drain 2\n"
           "  kill -9 %-22d # a worker; watch the console's map\n\n"
           "Ctrl-C stops it all, and leaves nothing behind.\n",
           processes_find(&sim->processes, "worker"));
}

static void on_beat(evutil_socket_t unused, short what, void *town)
{
    (void)unused, (void)what;
    town_beat(town);
}

/*
 * Not by sim_turn, which fails when the radio finds fault with the core. Here the user may cause
 * that, as by changing a SIM's key.
 */
static void serve(struct keeper *keeper, struct town *town)
{
    struct sim *sim = keeper->sim;
    struct event *beat = event_new(sim->loop, -1, EV_PERSIST, on_beat, town);

    event_add(beat, &(struct timeval){.tv_usec = 1000L * TOWN_BEAT_MS});
    while (!sim->interrupted && private_core_is_running(&sim->core) && api_is_running(keeper)) {
        event_base_loop(sim->loop, EVLOOP_ONCE);
        tend_extras(keeper);
        if (sim->verbose)
            private_core_show_log(&sim->core, SIZE_MAX);
    }
    event_free(beat);
    if (!keeper->api)
        sim_fail(sim, "the API has ended");
}

void keep_running(struct sim *sim, const struct doorway *doorway)
{
    struct path second_file = home_path(SECOND_USERPLANE_FILE);
    struct keeper keeper = {
        sim,
        {{.words = WORDS("dunlin", "frontend", "--mme-code", "2", "--address", SECOND_MME,
                         "--pfcp-address", "127.0.0.3")},
         {.words = WORDS("dunlin", "userplane", "--node", "2", "--config", second_file.text)}},
        doorway->pid,
    };
    struct town town;

    sim->on_failure = stop_processes;
    sim->failure_context = &keeper;
    grow_core(&keeper);
    town_build(&town, sim);
    /* Only now, or the rush of attaches would dwarf all else in the charts. */
    check_quietly(sim, doorway_open(doorway), "the API starts");
    await_quietly(sim, api_is_ready(&keeper), "the API is ready");
    invite(sim, &town);
    serve(&keeper, &town);
    stop_processes(&keeper);
    sim->on_failure = NULL;
    sim->failure_context = NULL;
    putchar('\n');
}
