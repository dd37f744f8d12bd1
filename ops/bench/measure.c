/*
 * The rate and the latencies are as the UEs see them. The cost is read from the kernel, before the
 * first UE starts and after the core has come to rest, so it includes the work that follows a UE's
 * last message. The simulator's own CPU is not the core's, and stands apart.
 */
#include "ops/bench/measure.h"

#include <unistd.h>

/* For the work that a core puts off, such as deleting a detached UE's record. */
enum { AFTERMATH_MS = 1000 };

const struct benchmark attach_benchmark = {
    "attach", "Attach by IMSI, with authentication and a default bearer", "attach", &attach_errand};
const struct benchmark detach_benchmark = {"detach", "Detach of a connected UE", "detach",
                                           &detach_errand};
const struct benchmark service_benchmark = {"service-request", "S1 release, then Service Request",
                                            "regain service", &service_errand};

struct usage {
    uint64_t cpu_ns[MAX_PROCESSES];
    uint64_t resident_bytes[MAX_PROCESSES];
    uint64_t own_cpu_ns;
    uint64_t at_us;
};

static struct usage usage_now(struct sim *sim, const struct processes *processes)
{
    struct usage usage = {.own_cpu_ns = process_cpu_ns(getpid()), .at_us = monotonic_us()};

    for (size_t i = 0; i < processes->count; i++) {
        const struct process_entry *process = &processes->entries[i];

        usage.cpu_ns[i] = process_cpu_ns(process->pid);
        usage.resident_bytes[i] = process_resident_bytes(process->pid);
        check_quietly(sim, usage.resident_bytes[i], "%s %d is still alive", process->role,
                      process->pid);
    }
    return usage;
}

static struct processes all_processes(const struct sim *sim)
{
    struct processes all = sim->processes;

    if (sim->site)
        site_list_store(sim->site, &all);
    return all;
}

double figure_at(const json_t *figures, const char *name)
{
    return json_number_value(json_object_get(figures, name));
}

static void add_to(json_t *object, const char *key, double amount)
{
    json_object_set_new(object, key, json_real(figure_at(object, key) + amount));
}

static struct label by_role_name(const char *name)
{
    struct label whole = {""};

    text_append(whole.text, sizeof whole.text, "%s_by_role", name);
    return whole;
}

/* The growth of one measure of each process, divided: in all, and by role. */
static void add_growth(json_t *figures, const char *name, const struct processes *processes,
                       const uint64_t *before, const uint64_t *after, double divisor)
{
    if (!processes->count)
        return;

    json_t *by_role = json_object();

    for (size_t i = 0; i < processes->count; i++) {
        double part = ((double)after[i] - (double)before[i]) / divisor;

        add_to(figures, name, part);
        add_to(by_role, processes->entries[i].role, part);
    }
    json_object_set_new(figures, by_role_name(name).text, by_role);
}

json_t *measure(struct sim *sim, const struct benchmark *benchmark, size_t ues, size_t in_flight)
{
    struct processes processes = all_processes(sim);
    struct crowd crowd;

    sim_settle(sim);

    struct usage before = usage_now(sim, &processes);

    crowd_run(&crowd, sim, benchmark->errand, in_flight);
    crowd_check(&crowd, benchmark->verb);
    check_quietly(sim, crowd.succeeded == ues, "every UE took part");
    sim_settle(sim);
    if (benchmark == &detach_benchmark)
        sim_pause(sim, AFTERMATH_MS);

    struct usage after = usage_now(sim, &processes);
    double count = (double)ues;
    double seconds = (double)(crowd.ended_us - crowd.started_us) / 1e6;
    json_t *figures = json_pack(
        "{sI sI sI sf sf s{sf sf sf sf} sf}", "ues", (json_int_t)ues, "enbs",
        (json_int_t)sim->radio->enb_count, "in_flight", (json_int_t)in_flight, "seconds", seconds,
        "per_second", count / seconds, "latency_ms", "p50", crowd_percentile_ms(&crowd, 50), "p90",
        crowd_percentile_ms(&crowd, 90), "p99", crowd_percentile_ms(&crowd, 99), "max",
        crowd_percentile_ms(&crowd, 100), "simulator_cpu_us",
        (double)(after.own_cpu_ns - before.own_cpu_ns) / 1000 / count);

    crowd_free(&crowd);
    add_growth(figures, "cpu_us", &processes, before.cpu_ns, after.cpu_ns, 1000 * count);
    if (benchmark == &attach_benchmark)
        add_growth(figures, "memory_bytes_per_ue", &processes, before.resident_bytes,
                   after.resident_bytes, count);
    return figures;
}

json_t *measure_idle(struct sim *sim, uint64_t milliseconds)
{
    struct processes processes = all_processes(sim);

    sim_pause(sim, AFTERMATH_MS);

    struct usage before = usage_now(sim, &processes);

    sim_pause(sim, milliseconds);

    struct usage after = usage_now(sim, &processes);
    double elapsed_us = (double)(after.at_us - before.at_us);
    json_t *figures = json_pack("{sf}", "seconds", elapsed_us / 1e6);

    add_growth(figures, "cpu_percent", &processes, before.cpu_ns, after.cpu_ns, 10 * elapsed_us);
    return figures;
}

void measure_print_roles(const json_t *figures, const char *name, int width)
{
    const char *role;
    json_t *value;

    json_object_foreach (json_object_get(figures, by_role_name(name).text), role, value)
        printf("    %-*s %9.1f\n", width, role, json_number_value(value));
}

void measure_print(const json_t *figures)
{
    const json_t *latency = json_object_get(figures, "latency_ms");
    const json_t *by_role = json_object_get(figures, "cpu_us_by_role");

    printf("  load       %.0f UEs on %.0f eNodeBs, %.0f at a time\n", figure_at(figures, "ues"),
           figure_at(figures, "enbs"), figure_at(figures, "in_flight"));
    printf("  rate       %.0f a second, over %.2f s\n", figure_at(figures, "per_second"),
           figure_at(figures, "seconds"));
    printf("  latency    p50 %.1f ms, p90 %.1f ms, p99 %.1f ms, max %.1f ms\n",
           figure_at(latency, "p50"), figure_at(latency, "p90"), figure_at(latency, "p99"),
           figure_at(latency, "max"));
    if (by_role)
        printf("  core CPU   %.0f us each%s\n", figure_at(figures, "cpu_us"),
               json_object_get(by_role, "worker") && !json_object_get(by_role, "redis")
                   ? ", without Redis, which runs elsewhere"
                   : "");
    measure_print_roles(figures, "cpu_us", 10);
    if (json_object_get(figures, "memory_bytes_per_ue"))
        printf("  memory     %.1f KB more resident for each UE\n",
               figure_at(figures, "memory_bytes_per_ue") / 1000);
    printf("  simulator  %.0f us of CPU each, not counted above\n",
           figure_at(figures, "simulator_cpu_us"));
}
