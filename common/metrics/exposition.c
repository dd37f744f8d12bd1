/*
 * One binary holds the counters of every role, so each belongs to whichever roles run the code of
 * its folder. The numbers and flags of a status become gauges, and its texts the labels of one.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/base/counter.h"
#include "common/base/histogram.h"
#include "common/base/text.h"
#include "common/metrics/metrics.h"

static bool is_in(const char *file, const char *const *folders)
{
    size_t root = strlen(__FILE__) - strlen("common/metrics/exposition.c");

    if (strncmp(file, __FILE__, root) != 0)
        return false;
    while (*folders && strncmp(file + root, *folders, strlen(*folders)) != 0)
        folders++;
    return *folders;
}

static void write_escaped(struct evbuffer *out, const char *text, const char *special)
{
    for (; *text; text++) {
        if (strchr(special, *text))
            evbuffer_add(out, "\\", 1);
        evbuffer_add(out, *text == '\n' ? "n" : text, 1);
    }
}

static void write_heading(struct evbuffer *out, const char *name, const char *type,
                          const char *help)
{
    evbuffer_add_printf(out, "# HELP %s ", name);
    write_escaped(out, help, "\\\n");
    evbuffer_add_printf(out, "\n# TYPE %s %s\n", name, type);
}

static void write_single(struct evbuffer *out, const char *name, const char *type, const char *help,
                         double value)
{
    write_heading(out, name, type, help);
    evbuffer_add_printf(out, "%s %.15g\n", name, value);
}

static struct label name_of(const char *stem, const char *ending)
{
    struct label name = {""};

    text_append(name.text, sizeof name.text, "dunlin_%s_%s", stem, ending);
    return name;
}

static void write_histogram(struct evbuffer *out, const struct histogram *histogram)
{
    struct label name = name_of(histogram->name, "seconds");
    uint64_t count = 0;

    write_heading(out, name.text, "histogram", histogram->help);
    for (unsigned bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++) {
        char bound[16] = "+Inf";

        if (bucket < HISTOGRAM_BUCKETS - 1)
            snprintf(bound, sizeof bound, "%g", (1U << bucket) / 1e3);
        count += histogram->buckets[bucket];
        evbuffer_add_printf(out, "%s_bucket{le=\"%s\"} %" PRIu64 "\n", name.text, bound, count);
    }
    evbuffer_add_printf(out, "%s_sum %.3f\n%s_count %" PRIu64 "\n", name.text,
                        (double)histogram->sum_ms / 1e3, name.text, count);
}

static void write_gauge(struct evbuffer *out, const char *role, const char *key,
                        const json_t *figure)
{
    struct label name = name_of(role, key);
    struct label help = {""};
    char *unit = strrchr(name.text, '_');
    double value = json_is_true(figure) ? 1 : json_number_value(figure);

    if (strcmp(unit, "_ms") == 0) {
        *unit = '\0';
        text_append(name.text, sizeof name.text, "_seconds");
        value /= 1e3;
    }
    text_append(help.text, sizeof help.text, "The %s's \"%s\" in dunlin status", role, key);
    write_single(out, name.text, "gauge", help.text, value);
}

static void write_status(struct evbuffer *out, const char *role, json_t *status)
{
    const char *key;
    json_t *value;

    write_single(out, "dunlin_ready", "gauge", "Whether the process is ready to serve",
                 json_is_true(json_object_get(status, "ready")));
    json_object_foreach (status, key, value)
        if ((json_is_number(value) || json_is_boolean(value)) && strcmp(key, "ready") != 0)
            write_gauge(out, role, key, value);
    write_heading(out, "dunlin_info", "gauge", "The version, and the texts in dunlin status");
    evbuffer_add_printf(out, "dunlin_info{version=\"" DUNLIN_VERSION "\"");
    json_object_foreach (status, key, value) {
        if (!json_is_string(value) || strcmp(key, "version") == 0)
            continue;
        evbuffer_add_printf(out, ",%s=\"", key);
        write_escaped(out, json_string_value(value), "\\\n\"");
        evbuffer_add(out, "\"", 1);
    }
    evbuffer_add_printf(out, "} 1\n");
}

static double seconds_of(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

static void write_resources(struct evbuffer *out)
{
    FILE *file = fopen("/proc/self/statm", "re");
    char line[128];
    struct rusage usage;

    if (getrusage(RUSAGE_SELF, &usage) == 0)
        write_single(out, "process_cpu_seconds_total", "counter", "User and system CPU time",
                     seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime));
    if (!file)
        return;
    if (fgets(line, sizeof line, file)) {
        char *rest;
        double page = getpagesize();

        write_single(out, "process_virtual_memory_bytes", "gauge", "Virtual memory",
                     strtod(line, &rest) * page);
        write_single(out, "process_resident_memory_bytes", "gauge", "Resident memory",
                     strtod(rest, NULL) * page);
    }
    fclose(file);
}

void metrics_write(struct evbuffer *out, const char *role, const char *const *folders,
                   json_t *status)
{
    write_status(out, role, status);
    for (const struct counter *counter = counters_first(); counter; counter = counter->next)
        if (is_in(counter->file, folders))
            write_single(out, name_of(counter->name, "total").text, "counter", counter->help,
                         (double)counter->value);
    for (const struct histogram *each = histograms_first(); each; each = each->next)
        if (is_in(each->file, folders))
            write_histogram(out, each);
    write_resources(out);
}
