#include "ops/bench/stage.h"

#include <stdlib.h>

#include "common/config/notation.h"
#include "ops/sim/crowd.h"

enum { DEFAULT_UES = 1000, MOST_UES = 1000000, DEFAULT_ENBS = 4, MOST_ENBS = 1000 };

static const char *const foreign_options[] = {"imsi", "k", "opc", "plmn", "tac", "pid", NULL};
static const char *const target_options[] = {"target", "local", NULL};
static const char *const private_options[] = {"workers", "verbose", "ciphering", "integrity",
                                              "store",   "pcap",    NULL};

static bool is_among(const char *name, const char *const *names)
{
    while (*names && strcmp(*names, name) != 0)
        names++;
    return *names;
}

struct cli_arguments stage_arguments(const struct cli_arguments *arguments, bool foreign)
{
    struct cli_arguments own = *arguments;

    own.operand_count = foreign ? arguments->operand_count : 1;
    own.option_count = 0;
    for (size_t i = 0; i < arguments->option_count; i++) {
        const char *name = arguments->options[i].name;

        if (foreign ? !is_among(name, private_options)
                    : !is_among(name, foreign_options) && !is_among(name, target_options))
            own.options[own.option_count++] = arguments->options[i];
    }
    return own;
}

static void read_foreign_core(struct stage *stage, const struct cli_arguments *arguments)
{
    static const char *const needed[] = {"local", "imsi", "k", "opc"};
    const char *plmn = cli_value(arguments, "plmn");
    struct config *config = &stage->foreign_config;

    if (!cli_value(arguments, "target") || !ip_parse(arguments->operands[1], &config->address))
        exit(cli_misuse(arguments, "only --target and an IP address can follow the name"));
    FOR_EACH (option, needed)
        if (!cli_value(arguments, *option))
            exit(cli_misuse(arguments, "--target ADDRESS needs --%s", *option));
    stage->foreign_sims = sim_read_foreign_sims(arguments, stage->ues);
    if (!plmn_parse(plmn ? plmn : "001-01", &config->plmn))
        exit(cli_misuse(arguments, "--plmn must be MCC-MNC, as in 001-01"));
    config->tacs[0] = (uint16_t)sim_number_option(arguments, "tac", UINT16_MAX, 1);
}

static void read_foreign_processes(const struct cli_arguments *arguments,
                                   struct processes *processes)
{
    const char *text;
    uint64_t pid;

    for (size_t i = 0; (text = cli_nth_value(arguments, "pid", i)); i++)
        if (!number_parse(text, 1, INT32_MAX, &pid) ||
            !processes_add_foreign(processes, (pid_t)pid))
            exit(cli_misuse(arguments, "--pid %s is no process here, or one too many",
                            cli_quote(text).text));
}

/* NULL for the Redis of `dunlin up`. */
static const struct site_plan *read_store(const struct cli_arguments *arguments)
{
    static struct site_plan plan = {.frontends = 1};
    const char *store = cli_value(arguments, "store");

    if (!store)
        return NULL;
    plan.redis_cluster = strcmp(store, "cluster") == 0;
    plan.workers = (unsigned)sim_number_option(arguments, "workers", SITE_WORKERS, 2);
    if (!plan.redis_cluster && strcmp(store, "server") != 0)
        exit(cli_misuse(arguments, "--store must be server or cluster"));
    if (cli_value(arguments, "target"))
        exit(cli_misuse(arguments, "--store is for a private core, not for --target"));
    return &plan;
}

void stage_open(struct stage *stage, const struct cli_arguments *arguments, const char *name)
{
    size_t enbs = sim_number_option(arguments, "enbs", MOST_ENBS, stage->enbs ?: DEFAULT_ENBS);
    struct processes foreign_processes = {0};
    struct sim_setup setup = {
        .name = name,
        .yaml = "apns: [{name: internet, ipv4: 10.32.0.0/11, dns: [10.32.0.1]}]",
        .site = read_store(arguments),
    };

    stage->ues = sim_number_option(arguments, "ues", MOST_UES, DEFAULT_UES);
    stage->in_flight = sim_number_option(arguments, "in-flight", MOST_UES, DEFAULT_IN_FLIGHT);
    stage->is_foreign = arguments->operand_count > 1;
    if (stage->is_foreign) {
        read_foreign_core(stage, arguments);
        read_foreign_processes(arguments, &foreign_processes);
        setup.foreign = &stage->foreign_config;
    }
    for (const char *const *option = foreign_options; *option && !stage->is_foreign; option++)
        if (cli_value(arguments, *option))
            exit(cli_misuse(arguments, "--%s needs --target ADDRESS", *option));

    struct sim *sim = stage->sim = sim_open(arguments, &setup);

    if (stage->is_foreign)
        sim->processes = foreign_processes;
    while (sim->radio->enb_count < enbs)
        sim_add_enb(sim, sim->config.tacs[0]);
}

void stage_add_ues(struct stage *stage, size_t total)
{
    struct radio *radio = stage->sim->radio;

    if (!stage->is_foreign)
        sim_add_ues(stage->sim, total - radio->ue_count);
    for (size_t i = radio->ue_count; i < total; i++)
        radio_add_ue(radio->enbs[i % radio->enb_count], stage->foreign_sims.first_imsi + i,
                     &stage->foreign_sims.keys)
            ->settings.retries = false;
}
