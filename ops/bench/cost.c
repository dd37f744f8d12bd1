/*
 * One life of all the UEs: a few attach alone and the rest in a crowd, all go idle and return,
 * nothing happens for a while, and all detach. A foreign core goes first, in a child process,
 * since a private core takes the simulator into namespaces that it cannot leave.
 */
#include "ops/bench/cost.h"

#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ops/bench/measure.h"
#include "ops/bench/stage.h"

enum { MOST_LONE_ATTACHES = 101, LONE_PAUSE_MS = 20, DEFAULT_IDLE_SECONDS = 10 };

static const struct {
    const char *name;
    const char *title;
    const char *phase, *figure;
} rows[] = {
    {"attach_cpu_us", "CPU per attach, us", "attach", "cpu_us"},
    {"service_request_cpu_us", "CPU per release and service request, us", "service_request",
     "cpu_us"},
    {"detach_cpu_us", "CPU per detach, us", "detach", "cpu_us"},
    {"lone_attach_ms", "One attach on an idle core, ms", "lone_attach", "median_ms"},
    {"memory_bytes_per_ue", "Memory per attached UE, bytes", "attach", "memory_bytes_per_ue"},
    {"idle_cpu_percent", "Idle, percent of one processor", "idle", "cpu_percent"},
};

/* They also warm the core up, so that what it does only once is not put down to the crowd. */
static json_t *attach_alone(struct stage *stage)
{
    size_t count = min_u64(MOST_LONE_ATTACHES, stage->ues / 2);
    uint64_t latencies_us[MOST_LONE_ATTACHES];
    struct crowd crowd;

    for (size_t i = 0; i < count; i++) {
        stage_add_ues(stage, i + 1);
        sim_pause(stage->sim, LONE_PAUSE_MS);
        crowd_run(&crowd, stage->sim, &attach_errand, 1);
        crowd_check(&crowd, "attach");
        latencies_us[i] = crowd.latencies_us[0];
        crowd_free(&crowd);
    }
    crowd = (struct crowd){.latencies_us = latencies_us, .succeeded = count};
    return json_pack("{sI sf}", "ues", (json_int_t)count, "median_ms",
                     crowd_percentile_ms(&crowd, 50));
}

/* A long run that fails still reports what it has measured. */
static json_t *phases_so_far(void *phases)
{
    return json_pack("{so}", "phases", phases);
}

/* Leaves the simulation for the caller to close. */
static json_t *live_one_life(struct stage *stage, const struct cli_arguments *arguments)
{
    uint64_t idle_seconds = sim_number_option(arguments, "seconds", 3600, DEFAULT_IDLE_SECONDS);

    if (sim_number_option(arguments, "ues", UINT32_MAX, 2) < 2)
        exit(cli_misuse(arguments, "cost needs at least two UEs"));
    stage_open(stage, arguments, "cost");

    struct sim *sim = stage->sim;
    json_t *phases = json_pack("{so}", "lone_attach", attach_alone(stage));
    size_t crowd_size = stage->ues - sim->radio->ue_count;

    sim->on_failure = phases_so_far;
    sim->failure_context = phases;
    stage_add_ues(stage, stage->ues);
    json_object_set_new(phases, "attach",
                        measure(sim, &attach_benchmark, crowd_size, stage->in_flight));
    json_object_set_new(phases, "service_request",
                        measure(sim, &service_benchmark, stage->ues, stage->in_flight));
    json_object_set_new(phases, "idle", measure_idle(sim, 1000 * idle_seconds));
    json_object_set_new(phases, "detach",
                        measure(sim, &detach_benchmark, stage->ues, stage->in_flight));
    sim_finish(sim);
    return phases;
}

/* Exits as the child did, unless that was a success. */
static json_t *measure_foreign_core(struct stage *stage, const struct cli_arguments *arguments)
{
    struct cli_arguments own = stage_arguments(arguments, true);
    int ends[2];
    int status;

    if (!cli_value(arguments, "pid"))
        exit(cli_misuse(arguments, "cost with an address needs a --pid for each of its processes"));

    pid_t child = pipe(ends) == 0 ? fork() : -1;

    if (child < 0)
        exit(cli_fail("cannot start a process to measure the other core"));
    if (child == 0) {
        json_t *phases = live_one_life(stage, &own);

        json_dumpfd(phases, ends[1], 0);
        stage->sim->json = false;
        sim_close(stage->sim, phases);
        exit(EXIT_SUCCESS);
    }
    close(ends[1]);

    json_t *phases = json_loadfd(ends[0], 0, NULL);

    close(ends[0]);
    if (waitpid(child, &status, 0) < 0 || !WIFEXITED(status))
        exit(cli_fail("the process that measured the other core was killed"));
    if (WEXITSTATUS(status))
        exit(WEXITSTATUS(status));
    return phases;
}

static json_t *summarise(json_t *phases)
{
    json_t *summary = json_object();

    FOR_EACH (row, rows)
        json_object_set(summary, row->name,
                        json_object_get(json_object_get(phases, row->phase), row->figure));
    json_object_set_new(summary, "phases", phases);
    return summary;
}

static json_t *ratios_of(const json_t *other, const json_t *ours)
{
    json_t *ratios = json_object();

    FOR_EACH (row, rows)
        if (figure_at(ours, row->name) > 0)
            json_object_set_new(
                ratios, row->name,
                json_real(figure_at(other, row->name) / figure_at(ours, row->name)));
    return ratios;
}

static void print_costs(const struct stage *stage, const json_t *result)
{
    const json_t *ours = json_object_get(result, "dunlin");
    const json_t *other = json_object_get(result, "other");
    const json_t *phases = json_object_get(ours, "phases");

    printf("cost: %zu UEs on %.0f eNodeBs, %zu at a time\n", stage->ues,
           figure_at(json_object_get(phases, "attach"), "enbs"), stage->in_flight);
    printf("  %-40s %9s%s\n", "", "Dunlin", other ? "     Other     Ratio" : "");
    FOR_EACH (row, rows) {
        printf("  %-40s %9.1f", row->title, figure_at(ours, row->name));
        if (other)
            printf(" %9.1f %9.1f", figure_at(other, row->name),
                   figure_at(json_object_get(result, "ratios"), row->name));
        printf("\n");
        if (strstr(row->figure, "cpu") || strstr(row->figure, "memory"))
            measure_print_roles(json_object_get(phases, row->phase), row->figure, 38);
    }
}

int bench_cost(const struct cli_arguments *arguments)
{
    static struct stage stage;
    bool compares = arguments->operand_count > 1;
    struct cli_arguments own = compares ? stage_arguments(arguments, false) : *arguments;

    if (cli_value(arguments, "linger"))
        return cli_misuse(arguments, "cost takes no --linger");

    json_t *other = compares ? summarise(measure_foreign_core(&stage, arguments)) : NULL;
    json_t *ours = summarise(live_one_life(&stage, &own));
    json_t *result = json_pack("{so so* so*}", "dunlin", ours, "other", other, "ratios",
                               other ? ratios_of(other, ours) : NULL);

    sim_close(stage.sim, json_incref(result));
    if (!cli_value(arguments, "json"))
        print_costs(&stage, result);
    json_decref(result);
    return EXIT_SUCCESS;
}
