#include "ops/cli/import.h"

#include <stdio.h>

#include "ops/cli/core.h"
#include "ops/provision/import.h"

enum { MAX_LINES_SHOWN = 20 };

static void print_lines(const char *path, const json_t *list, size_t most)
{
    for (size_t i = 0; i < min_u64(json_array_size(list), most); i++) {
        const json_t *item = json_array_get(list, i);

        fprintf(stderr, "%s: line %lld: %s\n", path,
                json_integer_value(json_object_get(item, "line")),
                json_string_value(json_object_get(item, "text")));
    }
}

static void print_success(const struct import_report *report, bool dry_run, bool as_json)
{
    struct label skipped = {""};

    if (report->skipped)
        FIELD_APPEND(&skipped, ", %zu skipped", report->skipped);
    cli_print_done(as_json,
                   json_pack("{sIsIsIsbsssO}", "added", (json_int_t)report->added, "updated",
                             (json_int_t)report->updated, "skipped", (json_int_t)report->skipped,
                             "dry_run", dry_run, "format", report->format, "notes", report->notes),
                   "%s: %zu new, %zu updated%s", dry_run ? "Would import" : "Imported",
                   report->added, report->updated, skipped.text);
}

static void print_failure_json(const struct import_report *report, const struct problem *problem)
{
    const char *kind = cli_failure_kind() == FAILURE_UNAVAILABLE ? "unavailable" : "invalid";

    cli_print_json(json_pack("{sssssOsIsO}", "error", problem->text, "kind", kind, "faults",
                             report->faults, "fault_count", (json_int_t)report->fault_count,
                             "notes", report->notes));
}

static bool import(struct provision *provision, const void *context, struct problem *problem)
{
    const struct cli_arguments *arguments = context;
    const char *operand = arguments->operands[0];
    const char *path = strcmp(operand, "-") == 0 ? "/dev/stdin" : operand;
    bool dry_run = cli_value(arguments, "dry-run");
    bool as_json = cli_value(arguments, "json");
    struct import_report report;
    bool done = import_file(provision, path, dry_run, &report, problem);

    if (!as_json) {
        print_lines(path, report.notes, SIZE_MAX);
        print_lines(path, report.faults, MAX_LINES_SHOWN);
    }
    if (done)
        print_success(&report, dry_run, as_json);
    else if (as_json)
        print_failure_json(&report, problem);
    json_decref(report.faults);
    json_decref(report.notes);
    return done || refuse(problem, "%s: %s", path, problem->text);
}

int cli_import(const struct cli_arguments *arguments)
{
    return core_with_store(arguments, import, arguments);
}
