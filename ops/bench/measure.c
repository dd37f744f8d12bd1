/*
 * The rate and the latencies are as the UEs see them. The cost is read from the kernel, before the
 * first UE starts and after the core has come to rest, so it includes the work that follows a UE's
 * last message. The simulator's own CPU is not the core's, and stands apart.
 */
#include "ops/bench/measure.h"

#include <unistd.h>

struct usage {
    uint64_t cpu_ns[MAX_PROCESSES];
    uint64_t resident_bytes;
    uint64_t own_cpu_ns;
};

static struct usage usage_now(const struct processes *processes)
{
    struct usage usage = {.own_cpu_ns = process_cpu_ns(getpid())};

    for (size_t i = 0; i < processes->count; i++) {
        usage.cpu_ns[i] = process_cpu_ns(processes->entries[i].pid);
        usage.resident_bytes += process_resident_bytes(processes->entries[i].pid);
    }
    return usage;
}

static double number_at(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static void add_to(json_t *object, const char *key, double amount)
{
    json_object_set_new(object, key, json_real(number_at(object, key) + amount));
}

static void add_costs(json_t *figures, const struct sim *sim, const struct usage *before,
                      const struct usage *after)
{
    double count = number_at(figures, "ues");
    json_t *by_role = json_object();

    for (size_t i = 0; i < sim->processes.count; i++) {
        double cpu_us = (double)(after->cpu_ns[i] - before->cpu_ns[i]) / 1000 / count;

        add_to(figures, "cpu_us", cpu_us);
        add_to(by_role, sim->processes.entries[i].role, cpu_us);
    }
    json_object_set_new(figures, "cpu_us_by_role", by_role);
}

json_t *measure(struct sim *sim, const struct benchmark *benchmark, size_t in_flight)
{
    struct crowd crowd;

    sim_settle(sim);

    struct usage before = usage_now(&sim->processes);

    crowd_run(&crowd, sim, benchmark->errand, in_flight);
    crowd_check(&crowd, benchmark->verb);
    check_quietly(sim, crowd.succeeded == sim->radio->ue_count, "every UE took part");
    sim_settle(sim);

    struct usage after = usage_now(&sim->processes);
    double count = (double)crowd.succeeded;
    double seconds = (double)(crowd.ended_us - crowd.started_us) / 1e6;
    json_t *figures = json_pack(
        "{sI sI sI sf sf s{sf sf sf sf} sf}", "ues", (json_int_t)crowd.succeeded, "enbs",
        (json_int_t)sim->radio->enb_count, "in_flight", (json_int_t)in_flight, "seconds", seconds,
        "per_second", count / seconds, "latency_ms", "p50", crowd_percentile_ms(&crowd, 50), "p90",
        crowd_percentile_ms(&crowd, 90), "p99", crowd_percentile_ms(&crowd, 99), "max",
        crowd_percentile_ms(&crowd, 100), "simulator_cpu_us",
        (double)(after.own_cpu_ns - before.own_cpu_ns) / 1000 / count);

    crowd_free(&crowd);
    if (sim->core_kind == CORE_FOREIGN)
        return figures;
    add_costs(figures, sim, &before, &after);
    if (benchmark->errand == &attach_errand)
        add_to(figures, "memory_bytes_per_ue",
               ((double)after.resident_bytes - (double)before.resident_bytes) / count);
    return figures;
}

void measure_print(const json_t *figures)
{
    const json_t *latency = json_object_get(figures, "latency_ms");
    json_t *by_role = json_object_get(figures, "cpu_us_by_role");
    const char *role;
    json_t *value;

    printf("  load       %.0f UEs on %.0f eNodeBs, %.0f at a time\n", number_at(figures, "ues"),
           number_at(figures, "enbs"), number_at(figures, "in_flight"));
    printf("  rate       %.0f a second, over %.2f s\n", number_at(figures, "per_second"),
           number_at(figures, "seconds"));
    printf("  latency    p50 %.1f ms, p90 %.1f ms, p99 %.1f ms, max %.1f ms\n",
           number_at(latency, "p50"), number_at(latency, "p90"), number_at(latency, "p99"),
           number_at(latency, "max"));
    if (by_role)
        printf("  core CPU   %.0f us each%s\n", number_at(figures, "cpu_us"),
               json_object_get(by_role, "redis") ? "" : ", without Redis, which runs elsewhere");
    json_object_foreach (by_role, role, value)
        printf("    %-10s %6.0f\n", role, json_number_value(value));
    if (json_object_get(figures, "memory_bytes_per_ue"))
        printf("  memory     %.1f KB more resident for each UE\n",
               number_at(figures, "memory_bytes_per_ue") / 1000);
    printf("  simulator  %.0f us of CPU each, not counted above\n",
           number_at(figures, "simulator_cpu_us"));
}
