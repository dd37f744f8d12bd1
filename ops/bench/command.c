/* `dunlin bench` */
#include <stdlib.h>

#include "ops/bench/cost.h"
#include "ops/bench/drills.h"
#include "ops/bench/import.h"
#include "ops/bench/measure.h"
#include "ops/bench/stage.h"
#include "ops/bench/storms.h"
#include "ops/bench/userplane/command.h"
#include "ops/cli/commands.h"

static const struct benchmark *const benchmarks[] = {&attach_benchmark, &detach_benchmark,
                                                     &service_benchmark};

/* Those with a course of their own. */
static const struct {
    const char *name;
    const char *summary;
    int (*run)(const struct cli_arguments *arguments);
} others[] = {
    {USERPLANE_BENCHMARK, USERPLANE_BENCHMARK_SUMMARY, bench_userplane},
    {IMPORT_BENCHMARK, IMPORT_BENCHMARK_SUMMARY, bench_import},
    {"cost", "CPU, memory and delay of the common procedures, beside another core", bench_cost},
    {"storms", "How long other UEs wait while a crowd is audited, lost and paged", bench_storms},
};

static int run_benchmark(const struct cli_arguments *arguments, const struct benchmark *benchmark)
{
    static struct stage stage;
    uint64_t linger_seconds = sim_number_option(arguments, "linger", UINT32_MAX, 0);

    if (cli_value(arguments, "seconds"))
        return cli_misuse(arguments, "%s takes no --seconds", benchmark->name);
    stage_open(&stage, arguments, benchmark->name);
    stage_add_ues(&stage, stage.ues);

    struct sim *sim = stage.sim;

    if (benchmark != &attach_benchmark)
        crowd_succeed(sim, &attach_errand, "attach");

    json_t *figures = measure(sim, benchmark, stage.ues, stage.in_flight);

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

static void add_row(json_t *rows, const char *name, const char *summary)
{
    json_array_append_new(rows, json_pack("{ssss}", "name", name, "summary", summary));
}

static int list_benchmarks(const struct cli_arguments *arguments)
{
    json_t *rows = json_array();

    FOR_EACH (benchmark, benchmarks)
        add_row(rows, (*benchmark)->name, (*benchmark)->summary);
    FOR_EACH (judged, judged_drills)
        add_row(rows, judged->name, judged->summary);
    FOR_EACH (other, others)
        add_row(rows, other->name, other->summary);
    return sim_list(arguments, rows, WORDS("name", "summary"));
}

static int run_bench(const struct cli_arguments *arguments)
{
    struct suggestion suggestion = {.typed = arguments->operands[0]};

    if (!arguments->operand_count || cli_value(arguments, "list"))
        return list_benchmarks(arguments);
    if (cli_value(arguments, "quick") && strcmp(suggestion.typed, USERPLANE_BENCHMARK) != 0)
        return cli_misuse(arguments, "--quick is only for " USERPLANE_BENCHMARK);
    FOR_EACH (other, others) {
        if (strcmp(other->name, suggestion.typed) == 0)
            return other->run(arguments);
        suggestion_offer(&suggestion, other->name);
    }
    FOR_EACH (benchmark, benchmarks) {
        if (strcmp((*benchmark)->name, suggestion.typed) == 0)
            return run_benchmark(arguments, *benchmark);
        suggestion_offer(&suggestion, (*benchmark)->name);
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
         CLI_VALUE("seconds", "N", "How long a drill keeps up its faults, or cost stays idle"),
         CLI_VALUE("store", "KIND", "Redis on another machine: one server, or a cluster"), CLI_PCAP,
         CLI_PRIVATE_CORE, CLI_TARGET,
         CLI_VALUE("imsi", "IMSI", "With an address: the first of the IMSIs"),
         CLI_VALUE("k", "HEX", "With an address: the K that they share"),
         CLI_VALUE("opc", "HEX", "With an address: their OPc"),
         CLI_VALUE("plmn", "MCC-MNC", "With an address: the network (default 001-01)"),
         CLI_VALUE("tac", "N", "With an address: the tracking area (default 1)"),
         CLI_VALUES("pid", "PID", "With an address: a process whose CPU and memory count")),
     "'dunlin bench NAME --target ADDRESS' measures the rate and latency of any vendor's MME.\n"
     "Provision --ues consecutive IMSIs there first, and give --local, --imsi, --k and --opc.\n"
     "With an address and --pid, cost measures that core and then a private Dunlin."},
    {0},
};
