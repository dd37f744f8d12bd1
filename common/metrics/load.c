#include "common/metrics/load.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "common/base/counter.h"
#include "common/metrics/family.h"

static struct ue_counts core_ues;
static bool speaks_for_core;

struct usage usage_of(pid_t pid)
{
    struct usage usage = {0};
    struct timespec time;
    clockid_t clock;
    char text[128];

    if (clock_getcpuclockid(pid, &clock) == 0 && clock_gettime(clock, &time) == 0)
        usage.cpu_seconds = (double)time.tv_sec + (double)time.tv_nsec / 1e9;
    snprintf(text, sizeof text, "/proc/%d/statm", pid);

    FILE *file = fopen(text, "re");

    if (!file)
        return usage;
    if (fgets(text, sizeof text, file)) {
        uint64_t page = (uint64_t)getpagesize();
        char *rest;

        usage.virtual_bytes = strtoull(text, &rest, 10) * page;
        usage.resident_bytes = strtoull(rest, NULL, 10) * page;
    }
    fclose(file);
    return usage;
}

json_t *load_of_process(pid_t pid)
{
    struct usage usage = usage_of(pid);

    return json_pack("{sf sI}", "cpu_seconds", usage.cpu_seconds, "memory_bytes",
                     (json_int_t)usage.resident_bytes);
}

struct sum {
    json_int_t value;
    json_int_t duration_ms;
};

/* Over the series of one procedure or, with NULL, of all. A histogram's value is its count. */
static struct sum sum_of(const char *name, const char *procedure)
{
    const struct family *family = family_find(name);
    struct sum sum = {0};

    for (const struct series *each = family ? family->series : NULL; each; each = each->next) {
        if (procedure && strcmp(each->labels[0], procedure) != 0)
            continue;
        sum.value += each->value;
        sum.duration_ms += (json_int_t)each->durations.sum_ms;
        FOR_EACH (bucket, each->durations.buckets)
            sum.value += (json_int_t)*bucket;
    }
    return sum;
}

static json_t *describe_procedures(void)
{
    struct sum latency = sum_of("procedure_duration", "attach");
    json_int_t ended =
        sum_of("procedure_successes", NULL).value + sum_of("procedure_failures", NULL).value;

    return json_pack("{sI sI sI sI sI}",                                              //
                     "attaches", sum_of("procedure_successes", "attach").value,       //
                     "attach_failures", sum_of("procedure_failures", "attach").value, //
                     "procedures", ended,                                             //
                     "latency_sum_ms", latency.duration_ms,                           //
                     "latency_count", latency.value);
}

static void add_counter(json_t *load, const char *name)
{
    const struct counter *counter = counter_find(name);

    if (counter)
        json_object_set_new(load, name, json_integer((json_int_t)counter->value));
}

json_t *load_describe(const char *role)
{
    json_t *load = load_of_process(getpid());

    if (strcmp(role, "worker") == 0)
        json_object_update_new(load, describe_procedures());
    if (strcmp(role, "userplane") == 0) {
        add_counter(load, "uplink_bytes");
        add_counter(load, "downlink_bytes");
    }
    if (speaks_for_core)
        json_object_update_new(load,
                               json_pack("{sI sI}", "connected", (json_int_t)core_ues.connected,
                                         "idle", (json_int_t)core_ues.idle));
    return load;
}

void load_set_ues(const struct ue_counts *ues)
{
    speaks_for_core = ues;
    if (ues)
        core_ues = *ues;
}
