#include "ops/bench/userplane/command.h"

#include <stdlib.h>

#include "ops/bench/userplane/traffic.h"

static const size_t sizes[] = {64, 1400};
static const char *const directions[SIDES] = {[RADIO] = "up", [INTERNET] = "down"};

/* Each is compared with the first two. */
static const struct contender {
    const char *name;
    enum course course;
    const char *fast_path; /* NULL for no user plane */
} contenders[] = {
    {"harness", COURSE_HARNESS, NULL},   {"kernel", COURSE_ROUTED, NULL},
    {"socket", COURSE_TUNNELLED, "off"}, {"tc", COURSE_TUNNELLED, "tc"},
    {"xdp", COURSE_TUNNELLED, "xdp"},
};

struct run {
    struct bed bed;
    size_t most_sessions;
    uint64_t duration_ms;
    double cpu_us[COURSE_TUNNELLED + 1][SIDES][ARRAY_SIZE(sizes)]; /* the latest of each course */
    json_t *rows;
    json_t *skipped;
};

static bool measure_row(struct run *run, const struct contender *contender, enum side from,
                        size_t size_index)
{
    struct traffic traffic = {contender->course, from, sizes[size_index], run->most_sessions,
                              run->duration_ms};
    struct throughput got;

    if (!traffic_run(&run->bed, &traffic, &got))
        return false;
    run->cpu_us[contender->course][from][size_index] = got.machine_cpu_us;

    double rate = (double)got.arrived / got.seconds;
    json_t *row =
        json_pack("{ss ss sI sI sI sI sf sf sf sf sf}", "path", contender->name, "direction",
                  directions[from], "bytes", (json_int_t)traffic.size, "sessions",
                  (json_int_t)run->bed.sessions, "sent", (json_int_t)got.sent, "arrived",
                  (json_int_t)got.arrived, "packets_per_second", rate, "gbit_per_second",
                  rate * (double)traffic.size * 8 / 1e9, "cpu_us", got.machine_cpu_us, "net_cpu_us",
                  got.machine_cpu_us - run->cpu_us[COURSE_HARNESS][from][size_index], "own_cpu_us",
                  got.own_cpu_us);

    if (contender->course != COURSE_HARNESS)
        json_object_set_new(
            row, "times_kernel",
            json_real(got.machine_cpu_us / run->cpu_us[COURSE_ROUTED][from][size_index]));
    json_array_append_new(run->rows, row);
    return true;
}

static bool measure_rows(struct run *run, const struct contender *contender)
{
    for (enum side from = 0; from < SIDES; from++)
        for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
            if (!measure_row(run, contender, from, i))
                return false;
    return true;
}

static bool measure_contender(struct run *run, const struct contender *contender)
{
    struct bed *bed = &run->bed;
    bool runs = false;

    if (!contender->fast_path)
        return measure_rows(run, contender);
    if (!bed_start(bed, contender->fast_path, &runs))
        return false;
    if (!runs) {
        json_object_set_new(run->skipped, contender->name, json_string(bed->problem.text));
        return bed_stop(bed);
    }
    return bed_establish(bed, 1) && measure_rows(run, contender) &&
           bed_establish(bed, run->most_sessions) && measure_rows(run, contender) && bed_stop(bed);
}

static double figure(const json_t *row, const char *name)
{
    return json_number_value(json_object_get(row, name));
}

static void print_rows(const struct run *run)
{
    const char *name;
    json_t *value;
    size_t index;

    printf("%s: %s\n\n", USERPLANE_BENCHMARK, USERPLANE_BENCHMARK_SUMMARY);
    printf("path     way   bytes  sessions  packets/s  Gbit/s  lost  CPU µs  net µs  own µs"
           "  × kernel\n");
    json_array_foreach (run->rows, index, value) {
        printf("%-8s %-5s %5.0f %9.0f %10.0f %7.2f %5.0f %7.2f %7.2f %7.2f",
               json_string_value(json_object_get(value, "path")),
               json_string_value(json_object_get(value, "direction")), figure(value, "bytes"),
               figure(value, "sessions"), figure(value, "packets_per_second"),
               figure(value, "gbit_per_second"), figure(value, "sent") - figure(value, "arrived"),
               figure(value, "cpu_us"), figure(value, "net_cpu_us"), figure(value, "own_cpu_us"));
        if (json_object_get(value, "times_kernel"))
            printf(" %9.2f", figure(value, "times_kernel"));
        putchar('\n');
    }
    json_object_foreach (run->skipped, name, value)
        printf("%-8s not measured: %s\n", name, json_string_value(value));
    printf("\nCPU is the whole machine's for a packet, and net is that less the harness: the\n"
           "generator and the sink. Own counts only this process and the user plane, so on a\n"
           "machine that is otherwise idle it is close to CPU.\n");
}

int bench_userplane(const struct cli_arguments *arguments)
{
    bool quick = cli_value(arguments, "quick");

    if (arguments->operand_count > 1 ||
        arguments->option_count > (size_t)quick + (cli_value(arguments, "json") != NULL))
        return cli_misuse(arguments, USERPLANE_BENCHMARK " takes only --quick and --json");

    struct run run = {.most_sessions = quick ? 1000 : 100000,
                      .duration_ms = quick ? 50 : 1250,
                      .rows = json_array(),
                      .skipped = json_object()};
    bool passed = bed_open(&run.bed);

    FOR_EACH (contender, contenders)
        passed = passed && measure_contender(&run, contender);
    if (!passed) {
        private_core_show_log(&run.bed.core, 20);
        cli_fail("%s", run.bed.problem.text);
    }
    bed_close(&run.bed);
    if (cli_value(arguments, "json"))
        cli_print_json(json_pack("{ss sb sO sO}", "name", USERPLANE_BENCHMARK, "passed", passed,
                                 "rows", run.rows, "skipped", run.skipped));
    else if (passed)
        print_rows(&run);
    json_decref(run.rows);
    json_decref(run.skipped);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
