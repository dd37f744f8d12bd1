#include "ops/cli/import.h"

#include <stdio.h>
#include <stdlib.h>

#include "ops/cli/core.h"
#include "ops/provision/import.h"

enum { MAX_IMPORT_SIZE = 512 << 20, MAX_LINES_SHOWN = 20, MAX_LINES_IN_JSON = 1000 };

struct import_run {
    const char *path;
    bool dry_run;
    struct import_report report;
    json_t *faults;
    json_t *notes;
};

static void keep_note(void *context, size_t line, bool is_fault, const char *text)
{
    const struct import_run *run = context;
    json_t *list = is_fault ? run->faults : run->notes;

    if (json_array_size(list) < MAX_LINES_IN_JSON)
        json_array_append_new(list, json_pack("{sIss}", "line", (json_int_t)line, "text", text));
}

static void print_lines(const struct import_run *run, const json_t *list, size_t most)
{
    for (size_t i = 0; i < min_u64(json_array_size(list), most); i++) {
        const json_t *item = json_array_get(list, i);

        fprintf(stderr, "%s: line %lld: %s\n", run->path,
                json_integer_value(json_object_get(item, "line")),
                json_string_value(json_object_get(item, "text")));
    }
}

static void print_for_people(const struct import_run *run, bool done)
{
    print_lines(run, run->notes, MAX_LINES_IN_JSON);
    print_lines(run, run->faults, MAX_LINES_SHOWN);
    if (done)
        printf("%s: %zu new, %zu updated\n", run->dry_run ? "Would import" : "Imported",
               run->report.added, run->report.updated);
}

static void print_for_programs(const struct import_run *run, bool done,
                               const struct problem *problem)
{
    bool is_unavailable = cli_failure_kind() == FAILURE_UNAVAILABLE;

    if (done)
        cli_print_json(json_pack("{sIsIsbsO}", "added", (json_int_t)run->report.added, "updated",
                                 (json_int_t)run->report.updated, "dry_run", run->dry_run, "notes",
                                 run->notes));
    else
        cli_print_json(json_pack("{sssssOsIsO}", "error", problem->text, "kind",
                                 is_unavailable ? "unavailable" : "invalid", "faults", run->faults,
                                 "fault_count", (json_int_t)run->report.faults, "notes",
                                 run->notes));
}

static bool import(struct provision *provision, const void *context, struct problem *problem)
{
    const struct cli_arguments *arguments = context;
    const char *operand = arguments->operands[0];
    struct import_run run = {.path = strcmp(operand, "-") == 0 ? "/dev/stdin" : operand,
                             .dry_run = cli_value(arguments, "dry-run"),
                             .report = {.note = keep_note, .context = &run},
                             .faults = json_array(),
                             .notes = json_array()};
    char *text = text_file_read(run.path, MAX_IMPORT_SIZE, problem);
    bool done = text && import_csv(provision, text, run.dry_run, &run.report, problem);

    free(text);
    if (cli_value(arguments, "json"))
        print_for_programs(&run, done, problem);
    else
        print_for_people(&run, done);
    json_decref(run.faults);
    json_decref(run.notes);
    return done || refuse(problem, "%s: %s", run.path, problem->text);
}

int cli_import(const struct cli_arguments *arguments)
{
    return core_with_store(arguments, import, arguments);
}
