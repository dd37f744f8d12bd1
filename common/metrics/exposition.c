/*
 * One binary holds the counters of every role, so each belongs to whichever roles run the code of
 * its folder. The numbers and flags of a status become gauges, and its texts the labels of one.
 */
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/base/histogram.h"
#include "common/base/text.h"
#include "common/metrics/load.h"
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

/* One byte that is not UTF-8 would make Prometheus refuse the whole scrape. */
static void write_label_value(struct evbuffer *out, const char *text)
{
    json_t *valid = json_string(text);

    write_escaped(out, valid ? text : text_printable(text).text, "\\\n\"");
    json_decref(valid);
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

/* A sample up to its value. `series` and `bound` may be NULL. */
static void write_sample_name(struct evbuffer *out, const char *name, const char *ending,
                              const struct series *series, const char *bound)
{
    char separator = '{';

    evbuffer_add_printf(out, "%s%s", name, ending);
    for (size_t i = 0; series && series->family->labels[i]; i++, separator = ',') {
        evbuffer_add_printf(out, "%c%s=\"", separator, series->family->labels[i]);
        write_label_value(out, series->labels[i]);
        evbuffer_add(out, "\"", 1);
    }
    if (bound)
        evbuffer_add_printf(out, "%cle=\"%s\"", separator, bound);
    evbuffer_add_printf(out, bound || separator == ',' ? "} " : " ");
}

static void write_durations(struct evbuffer *out, const char *name, const struct series *series,
                            const struct histogram *histogram)
{
    uint64_t count = 0;

    for (unsigned bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++) {
        char bound[16] = "+Inf";

        if (bucket < HISTOGRAM_BUCKETS - 1)
            snprintf(bound, sizeof bound, "%g", (1U << bucket) / 1e3);
        count += histogram->buckets[bucket];
        write_sample_name(out, name, "_bucket", series, bound);
        evbuffer_add_printf(out, "%" PRIu64 "\n", count);
    }
    write_sample_name(out, name, "_sum", series, NULL);
    evbuffer_add_printf(out, "%.3f\n", (double)histogram->sum_ms / 1e3);
    write_sample_name(out, name, "_count", series, NULL);
    evbuffer_add_printf(out, "%" PRIu64 "\n", count);
}

static void write_histogram(struct evbuffer *out, const struct histogram *histogram)
{
    struct label name = name_of(histogram->name, "seconds");

    write_heading(out, name.text, "histogram", histogram->help);
    write_durations(out, name.text, NULL, histogram);
}

void metrics_write_family(struct evbuffer *out, const struct family *family)
{
    static const struct {
        const char *type;
        const char *ending;
    } kinds[] = {
        [FAMILY_COUNTER] = {"counter", "_total"},
        [FAMILY_CORE_COUNTER] = {"counter", "_total"},
        [FAMILY_GAUGE] = {"gauge", ""},
        [FAMILY_HISTOGRAM] = {"histogram", "_seconds"},
    };
    struct label name = {""};

    text_append(name.text, sizeof name.text, "dunlin_%s%s", family->name,
                kinds[family->kind].ending);
    write_heading(out, name.text, kinds[family->kind].type, family->help);
    for (const struct series *series = family->series; series; series = series->next) {
        if (family->kind == FAMILY_HISTOGRAM) {
            write_durations(out, name.text, series, &series->durations);
        } else {
            write_sample_name(out, name.text, "", series, NULL);
            evbuffer_add_printf(out, "%" PRId64 "\n", series->value);
        }
    }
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
        write_label_value(out, json_string_value(value));
        evbuffer_add(out, "\"", 1);
    }
    evbuffer_add_printf(out, "} 1\n");
}

static uint64_t started_ms;

__attribute__((constructor)) static void note_start(void)
{
    started_ms = wall_ms();
}

static void write_resources(struct evbuffer *out)
{
    struct usage usage = usage_of(getpid());

    write_single(out, "process_cpu_seconds_total", "counter", "User and system CPU time",
                 usage.cpu_seconds);
    write_single(out, "process_virtual_memory_bytes", "gauge", "Virtual memory",
                 (double)usage.virtual_bytes);
    write_single(out, "process_resident_memory_bytes", "gauge", "Resident memory",
                 (double)usage.resident_bytes);
    write_single(out, "process_start_time_seconds", "gauge", "When it started, since 1970",
                 (double)started_ms / 1e3);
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
    for (const struct family *family = families_first(); family; family = family->next)
        if (is_in(family->file, folders) && family->kind != FAMILY_CORE_COUNTER)
            metrics_write_family(out, family);
    write_resources(out);
}
