/* `dunlin bench` */
#include <stdlib.h>

#include "ops/bench/drills.h"
#include "ops/bench/import.h"
#include "ops/bench/measure.h"
#include "ops/bench/userplane/command.h"
#include "ops/cli/commands.h"
#include "ops/sim/run.h"

enum { DEFAULT_UES = 1000, MOST_UES = 1000000, DEFAULT_ENBS = 4, MOST_ENBS = 1000 };

static const struct benchmark benchmarks[] = {
    {"attach", "Attach by IMSI, with authentication and a default bearer", "attach",
     &attach_errand},
    {"detach", "Detach of a connected UE", "detach", &detach_errand},
    {"service-request", "S1 release, then Service Request", "regain service", &service_errand},
};

/* Another vendor's core, where the user has provisioned consecutive IMSIs with one K and OPc. */
struct foreign_core {
    struct config config;
    struct foreign_sims sims;
};

static void needed(const struct cli_arguments *arguments, const char *option)
{
    if (!cli_value(arguments, option))
        exit(cli_misuse(arguments, "--target ADDRESS needs --%s", option));
}

static void read_foreign_core(const struct cli_arguments *arguments, size_t ues,
                              struct foreign_core *core)
{
    const char *plmn = cli_value(arguments, "plmn");

    if (!cli_value(arguments, "target") || !ip_parse(arguments->operands[1], &core->config.address))
        exit(cli_misuse(arguments, "only --target and an IP address can follow the name"));
    needed(arguments, "local");
    needed(arguments, "imsi");
    needed(arguments, "k");
    needed(arguments, "opc");
    core->sims = sim_read_foreign_sims(arguments, ues);
    if (!plmn_parse(plmn ? plmn : "001-01", &core->config.plmn))
        exit(cli_misuse(arguments, "--plmn must be MCC-MNC, as in 001-01"));
    core->config.tacs[0] = (uint16_t)sim_number_option(arguments, "tac", UINT16_MAX, 1);
}

static void refuse_foreign_options(const struct cli_arguments *arguments)
{
    static const char *const options[] = {"imsi", "k", "opc", "plmn", "tac"};

    FOR_EACH (option, options)
        if (cli_value(arguments, *option))
            exit(cli_misuse(arguments, "--%s needs --target ADDRESS", *option));
}

static void add_foreign_ues(struct sim *sim, const struct foreign_core *core, size_t ues)
{
    for (size_t i = 0; i < ues; i++)
        radio_add_ue(sim->radio->enbs[i % sim->radio->enb_count], core->sims.first_imsi + i,
                     &core->sims.keys)
            ->settings.retries = false;
}

static int run_benchmark(const struct cli_arguments *arguments, const struct benchmark *benchmark)
{
    static struct foreign_core foreign;
    size_t ues = sim_number_option(arguments, "ues", MOST_UES, DEFAULT_UES);
    size_t in_flight = sim_number_option(arguments, "in-flight", MOST_UES, DEFAULT_IN_FLIGHT);
    size_t enbs = sim_number_option(arguments, "enbs", MOST_ENBS, DEFAULT_ENBS);
    uint64_t linger_seconds = sim_number_option(arguments, "linger", UINT32_MAX, 0);
    struct sim_setup setup = {.name = benchmark->name,
                              .yaml = "apns: [{name: internet, ipv4: 10.32.0.0/11, "
                                      "dns: [10.32.0.1]}]"};

    if (cli_value(arguments, "seconds"))
        return cli_misuse(arguments, "%s takes no --seconds", benchmark->name);
    if (arguments->operand_count > 1) {
        read_foreign_core(arguments, ues, &foreign);
        setup.foreign = &foreign.config;
    } else {
        refuse_foreign_options(arguments);
    }

    struct sim *sim = sim_open(arguments, &setup);

    while (sim->radio->enb_count < enbs)
        sim_add_enb(sim, sim->config.tacs[0]);
    if (setup.foreign)
        add_foreign_ues(sim, &foreign, ues);
    else
        sim_add_ues(sim, ues);
    if (benchmark->errand != &attach_errand)
        crowd_succeed(sim, &attach_errand, "attach");

    json_t *figures = measure(sim, benchmark, in_flight);

    if (linger_seconds)
        sim_pause(sim, 1000 * linger_seconds);
    sim_finish(sim);
    sim_close(sim, json_incref(figures));
    if (!cli_value(arguments, "json")) {
        printf("%s: %s\n", benchmark->name, benchmark->summary);
        measure_print(figures);
    }
    json_decref(figures);
    return EXIT_SUCCESS;
}

static int list_benchmarks(const struct cli_arguments *arguments)
{
    json_t *rows = json_array();

    FOR_EACH (benchmark, benchmarks)
        json_array_append_new(
            rows, json_pack("{ssss}", "name", benchmark->name, "summary", benchmark->summary));
    FOR_EACH (judged, judged_drills)
        json_array_append_new(
            rows, json_pack("{ssss}", "name", judged->name, "summary", judged->summary));
    json_array_append_new(rows, json_pack("{ssss}", "name", USERPLANE_BENCHMARK, "summary",
                                          USERPLANE_BENCHMARK_SUMMARY));
    json_array_append_new(
        rows, json_pack("{ssss}", "name", IMPORT_BENCHMARK, "summary", IMPORT_BENCHMARK_SUMMARY));
    return sim_list(arguments, rows, WORDS("name", "summary"));
}

static int run_bench(const struct cli_arguments *arguments)
{
    struct suggestion suggestion = {.typed = arguments->operands[0]};

    if (!arguments->operand_count || cli_value(arguments, "list"))
        return list_benchmarks(arguments);
    if (strcmp(suggestion.typed, USERPLANE_BENCHMARK) == 0)
        return bench_userplane(arguments);
    if (strcmp(suggestion.typed, IMPORT_BENCHMARK) == 0)
        return bench_import(arguments);
    if (cli_value(arguments, "quick"))
        return cli_misuse(arguments, "--quick is only for " USERPLANE_BENCHMARK);
    suggestion_offer(&suggestion, USERPLANE_BENCHMARK);
    suggestion_offer(&suggestion, IMPORT_BENCHMARK);
    FOR_EACH (benchmark, benchmarks) {
        if (strcmp(benchmark->name, suggestion.typed) == 0)
            return run_benchmark(arguments, benchmark);
        suggestion_offer(&suggestion, benchmark->name);
    }
    FOR_EACH (judged, judged_drills) {
        if (strcmp(judged->name, suggestion.typed) == 0)
            return judged_drill_run(arguments, judged);
        suggestion_offer(&suggestion, judged->name);
    }
    return sim_refuse_name(arguments, &suggestion);
}

const struct cli_command bench_commands[] = {
    {"bench", "[NAME] [ADDRESS]", "Measure a procedure's rate, latency and CPU", run_bench,
     CLI_OPTIONS(
         CLI_FLAG("list", "Print the benchmarks' names"), CLI_JSON,
         CLI_FLAG("quick", "For userplane: only show that packets arrive"),
         CLI_VALUE("ues", "N", "How many UEs (default 1000; for import, a million)"),
         CLI_VALUE("in-flight", "N", "How many of them at a time (default 32)"),
         CLI_VALUE("enbs", "N", "How many eNodeBs (default 4)"),
         CLI_VALUE("linger", "SECONDS", "Keep the eNodeBs and UEs there this long afterwards"),
         CLI_SECONDS, CLI_PCAP, CLI_PRIVATE_CORE, CLI_TARGET,
         CLI_VALUE("imsi", "IMSI", "With an address: the first of the IMSIs"),
         CLI_VALUE("k", "HEX", "With an address: the K that they share"),
         CLI_VALUE("opc", "HEX", "With an address: their OPc"),
         CLI_VALUE("plmn", "MCC-MNC", "With an address: the network (default 001-01)"),
         CLI_VALUE("tac", "N", "With an address: the tracking area (default 1)")),
     "'dunlin bench NAME --target ADDRESS' measures the rate and latency of any vendor's MME.\n"
     "Provision --ues consecutive IMSIs there first, and give --local, --imsi, --k and --opc."},
    {0},
};
