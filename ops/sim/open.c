/* Sets a simulation up from the command line, and takes it apart again. */
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "common/config/notation.h"
#include "common/crypto/random.h"
#include "ops/cli/core.h"
#include "ops/sim/cores.h"
#include "ops/sim/diameter_peer.h"
#include "ops/sim/run.h"
#include "ops/testbed/capture.h"

enum { DEFAULT_PATIENCE_SECONDS = 30 };

void sim_add_default(char *yaml, const char *key, const char *format, ...)
{
    char start[32];
    char value[256];
    va_list values;

    snprintf(start, sizeof start, "\n%s:", key);
    va_start(values, format);
    vsnprintf(value, sizeof value, format, values);
    va_end(values);
    if (!strstr(yaml, start))
        text_append(yaml, YAML_SIZE, "%s %s", start, value);
}

static void add_algorithm(char *yaml, const struct cli_arguments *arguments, const char *option,
                          const char *family, char first)
{
    const char *name = cli_value(arguments, option);

    if (!name)
        return;
    if (strlen(name) != 4 || strncmp(name, family, 3) != 0 || name[3] < first || name[3] > '3')
        exit(cli_misuse(arguments, "--%s must be one of %s%c to %s3", option, family, first,
                        family));
    sim_add_default(yaml, option, "[%s]", name);
}

uint64_t sim_number_option(const struct cli_arguments *arguments, const char *name, uint64_t most,
                           uint64_t fallback)
{
    const char *text = cli_value(arguments, name);
    uint64_t number = fallback;

    if (text && !number_parse(text, 1, most, &number))
        exit(cli_misuse(arguments, "--%s must be a number from 1 to %ju", name, (uintmax_t)most));
    return number;
}

static void add_defaults(const struct cli_arguments *arguments, char *yaml, unsigned workers)
{
    sim_add_default(yaml, "plmn", "001-01");
    sim_add_default(yaml, "tacs", "[1, 2, 3]");
    sim_add_default(yaml, "apns", "[{name: internet, ipv4: 10.45.0.0/16, dns: [10.45.0.1]}]");
    sim_add_default(yaml, "workers", "%u",
                    (unsigned)sim_number_option(arguments, "workers", 64, workers));
    sim_add_default(yaml, "log_level", cli_value(arguments, "verbose") ? "debug" : "info");
    add_algorithm(yaml, arguments, "ciphering", "eea", '0');
    add_algorithm(yaml, arguments, "integrity", "eia", '1');
}

/* Each has one worker, so that they start sooner; or for a drill, as many as its site would. */
static void start_several_cores(struct sim *sim, const struct cli_arguments *arguments,
                                const struct sim_setup *setup, const char *yaml)
{
    char defaults[YAML_SIZE] = "";

    add_defaults(arguments, defaults, setup->site ? setup->site->workers : 1);
    sim_start_cores(sim, yaml, defaults);
}

static void start_private_core(struct sim *sim, const struct cli_arguments *arguments,
                               const struct sim_setup *setup)
{
    char yaml[YAML_SIZE] = "";
    struct config_error error;
    struct problem problem;

    text_append(yaml, sizeof yaml, "\n%s%s", setup->yaml ? setup->yaml : "",
                sim->is_split ? split_layout : "");
    if (cli_value(arguments, "local"))
        exit(cli_misuse(arguments, "--local needs --target"));
    if (strstr(yaml, CORE_MARK)) {
        start_several_cores(sim, arguments, setup, yaml);
        return;
    }
    add_defaults(arguments, yaml, 2);
    if (!scratch_make(&sim->core.scratch, &problem))
        sim_fail(sim, "%s", problem.text);
    if (setup->site) {
        sim->site = site_new(&sim->core, &sim->network);
        if (!site_open(sim->site, setup->site, yaml, &sim->config))
            sim_fail(sim, "%s", sim->site->problem.text);
        return;
    }
    sim_add_default(yaml, "address", PRIVATE_CORE_ADDRESS);
    if (!config_parse(sim->name, yaml, &sim->config, &error))
        sim_fail(sim, "%s", error.text);
    if (!network_make_private(&sim->network, &problem) ||
        !private_core_prepare(&sim->core, yaml, &problem) ||
        !private_core_start(&sim->core, &sim->network, &problem))
        sim_fail(sim, "%s", problem.text);
}

static void find_target(struct sim *sim, const struct cli_arguments *arguments,
                        const struct sim_setup *setup)
{
    static const char *const private_options[] = {"ciphering", "integrity", "workers", "verbose",
                                                  "split"};
    const char *local = cli_value(arguments, "local");
    struct ip_address *radio = &sim->network.radio_address;
    struct problem problem;
    struct path path;

    FOR_EACH (option, private_options)
        if (cli_value(arguments, *option))
            exit(cli_misuse(arguments, "--%s is for a private core, not for --target", *option));
    if (setup->foreign) {
        sim->config = *setup->foreign;
    } else {
        processes_list(&sim->processes);
        if (!sim->processes.count || !core_find_config(arguments, &path))
            exit(core_absent());
        if (!core_load_config(&path, &sim->config))
            exit(EXIT_FAILURE);
    }
    if (setup->mme.size)
        sim->config.address = setup->mme;
    else if (!setup->foreign && !config_runs(&sim->config, FUNCTION_MME))
        exit(cli_misuse(arguments, "this core has no MME; name the one to use with --mme"));
    if (!sim->config.tacs[0])
        exit(cli_misuse(arguments, "--mme needs that MME's tacs in this core's configuration"));
    if (local && (!ip_parse(local, radio) || radio->size != sim->config.address.size))
        exit(cli_misuse(arguments, "--local must be an IP address of the core's family"));
    if (!local && !network_join_host(&sim->network, &sim->config.address, &problem))
        sim_fail(sim, "%s", problem.text);
}

/* SIGCHLD only ends the loop's turn. */
static void on_signal(evutil_socket_t number, short what, void *context)
{
    (void)what;
    ((struct sim *)context)->interrupted |= number != SIGCHLD;
}

static void open_loop(struct sim *sim)
{
    static const int numbers[ARRAY_SIZE(sim->signals)] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE,
                                                          SIGCHLD};

    sim->loop = event_base_new();
    if (!sim->loop)
        sim_fail(sim, "cannot make an event loop");
    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        sim->signals[i] = evsignal_new(sim->loop, numbers[i], on_signal, sim);
        event_add(sim->signals[i], NULL);
    }
}

static bool core_is_ready(struct sim *sim)
{
    bool site_ready = sim->site && site_is_ready(sim->site); /* first, so that the list is whole */

    processes_list(&sim->processes);
    return sim->site ? site_ready : sim->processes.ready;
}

static void open_radio(struct sim *sim)
{
    struct radio_link_setup setup = {
        .loop = sim->loop, .mme = sim->config.address, .mme_port = sim->config.s1ap_port};
    struct sctp_error error;

    sim->radio = radio_new(random_u64(), &sim->network.radio_address);
    sim->link = radio_link_open(sim->radio, &setup, &error);
    if (!sim->link)
        sim_fail(sim, "%s", error.text);
}

static void open_capture(struct sim *sim, const char *path)
{
    struct problem problem;

    sim->capture =
        capture_open(sim->loop, path, &sim->network, sim->core_kind == CORE_PRIVATE, &problem);
    if (!sim->capture)
        sim_fail(sim, "%s", problem.text);
    for (size_t i = 0; sim->cores && i < sim->cores->count; i++)
        if (!capture_add_host(sim->capture, sim->cores->each[i].space, &problem))
            sim_fail(sim, "%s", problem.text);
}

struct sim *sim_open(const struct cli_arguments *arguments, const struct sim_setup *setup)
{
    static struct sim only;
    struct sim *sim = &only;
    const char *pcap = cli_value(arguments, "pcap");

    sim->name = setup->name;
    sim->core_kind = setup->foreign                   ? CORE_FOREIGN
                     : cli_value(arguments, "target") ? CORE_RUNNING
                                                      : CORE_PRIVATE;
    sim->json = cli_value(arguments, "json");
    sim->verbose = cli_value(arguments, "verbose");
    sim->is_split = cli_value(arguments, "split");
    sim->narrates = setup->narrates;
    sim->patience_ms =
        1000 * sim_number_option(arguments, "timeout", 3600, DEFAULT_PATIENCE_SECONDS);
    sim->checks = json_array();
    sim->started_ms = monotonic_ms();
    sim->network = (struct network){.core = -1, .radio = -1, .hub = -1};
    setvbuf(stdout, NULL, _IOLBF, 0);
    log_setup("radio", sim->verbose ? LOG_DEBUG : LOG_WARNING);

    if (sim->core_kind == CORE_PRIVATE)
        start_private_core(sim, arguments, setup);
    else
        find_target(sim, arguments, setup);
    open_loop(sim);
    if (pcap)
        open_capture(sim, pcap);
    random_bytes(&sim->keys, sizeof sim->keys);
    if (sim->cores) {
        sim_await_cores(sim);
    } else if (sim->core_kind != CORE_FOREIGN) {
        await_quietly(sim, core_is_ready(sim), "the core is ready");
        sim_open_store(sim);
    }
    if (setup->sims.first_imsi) {
        sim->last_imsi = setup->sims.first_imsi - 1;
        sim->keys = setup->sims.keys;
    }
    open_radio(sim);
    sim->enb = sim_add_enb(sim, sim->config.tacs[0]);
    return sim;
}

bool sim_dismantle(struct sim *sim, struct problem *problem)
{
    bool clean = true;

    if (sim->command && kill(sim->command, SIGKILL) == 0)
        waitpid(sim->command, NULL, 0);
    FOR_EACH (node, sim->nodes)
        if (*node && kill(*node, SIGKILL) == 0)
            waitpid(*node, NULL, 0);
    sim_remove_subscribers(sim);
    sim_close_host_sockets(sim);
    sim_close_diameter_peers(sim);
    if (sim->link)
        radio_link_close(sim->link);
    if (sim->radio)
        radio_free(sim->radio);
    if (sim->capture)
        clean = capture_close(sim->capture, problem);
    if (sim->cores)
        clean &= cores_close(sim->cores, problem);
    else if (sim->site)
        clean &= site_close(sim->site, problem);
    else if (sim->core.log)
        clean &= private_core_stop(&sim->core, problem);
    if (sim->verbose)
        private_core_show_log(&sim->core, SIZE_MAX);
    FOR_EACH (event, sim->signals)
        if (*event)
            event_free(*event);
    if (sim->loop)
        event_base_free(sim->loop);
    free(sim->output);
    return clean;
}
