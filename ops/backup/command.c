/* `dunlin backup` and `dunlin restore` */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "ops/backup/backup.h"
#include "ops/backup/envelope.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"

enum { MAX_PASSPHRASE_SIZE = 1 << 20, MAX_CONFIGURATION_SIZE = 1 << 20 };

struct request {
    const struct cli_arguments *arguments;
    const char *path;
    bool as_json;
    char *passphrase; /* or NULL */
    struct contents contents;
};

static bool read_request(const struct cli_arguments *arguments, struct request *request)
{
    const char *path = cli_value(arguments, "passphrase-file");
    struct problem problem = {"its first line is empty"};

    request->arguments = arguments;
    request->path = arguments->operands[0];
    request->as_json = cli_value(arguments, "json");
    request->passphrase = path ? text_file_read(path, MAX_PASSPHRASE_SIZE, &problem) : NULL;
    if (request->passphrase)
        request->passphrase[strcspn(request->passphrase, "\n")] = '\0';
    if (!path || (request->passphrase && request->passphrase[0]))
        return true;
    free(request->passphrase);
    cli_fail_as(FAILURE_INVALID, "--passphrase-file: %s", problem.text);
    return false;
}

static char *read_configuration(const struct request *request, struct problem *problem)
{
    struct path path;

    core_find_config(request->arguments, &path);

    char *text = text_file_read(path.text, MAX_CONFIGURATION_SIZE, problem);

    if (!text)
        refuse(problem, "%s: %s", path.text, problem->text);
    return text;
}

static json_t *take_notes(const struct request *request, struct remarks *remarks)
{
    json_t *notes = remarks_take(remarks);
    const json_t *note;
    size_t index;

    json_array_foreach (notes, index, note)
        if (!request->as_json)
            fprintf(stderr, "Note: %s\n", json_string_value(json_object_get(note, "text")));
    return notes;
}

static void report_backup(const struct request *request, size_t saved, json_t *notes)
{
    static const char format[] = "Saved %zu subscriber%s, the settings and the configuration.\n%s";
    const char *plural = saved == 1 ? "" : "s";
    const char *warning =
        request->passphrase
            ? "The backup is encrypted, and cannot be restored without its passphrase."
            : "The backup has every SIM's keys in the clear: guard it as you guard them, or "
              "encrypt it with --passphrase-file.";

    if (strcmp(request->path, "-") != 0) {
        cli_print_done(request->as_json,
                       json_pack("{sIsbsO}", "subscribers", (json_int_t)saved, "encrypted",
                                 request->passphrase != NULL, "notes", notes),
                       format, saved, plural, warning);
        return;
    }
    fprintf(stderr, format, saved, plural, warning);
    fputc('\n', stderr);
}

static bool back_up(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;
    char *configuration = read_configuration(request, problem);
    struct backup_report report = {0};
    struct writer body = {0};
    bool done = configuration &&
                backup_gather(provision, bytes_of_text(configuration), &body, &report, problem) &&
                (envelope_write(request->path, request->passphrase, written(&body), problem) ||
                 refuse(problem, "%s: %s", request->path, problem->text));
    json_t *notes = take_notes(request, &report.remarks);

    if (done)
        report_backup(request, report.saved, notes);
    json_decref(notes);
    free(body.data);
    free(configuration);
    return done && (!report.left_out ||
                    refuse(problem, "the backup lacks %zu of the subscribers", report.left_out));
}

static int run_backup(const struct cli_arguments *arguments)
{
    struct request request;
    bool is_stream = strcmp(arguments->operands[0], "-") == 0;

    if (is_stream && cli_value(arguments, "json"))
        return cli_misuse(arguments, "the backup and --json cannot both go to standard output");
    if (is_stream && isatty(STDOUT_FILENO))
        return cli_misuse(arguments, "a backup is not text; name a file, or use a pipe");
    if (!read_request(arguments, &request))
        return EXIT_FAILURE;

    int status = core_with_store(arguments, back_up, &request);

    free(request.passphrase);
    return status;
}

static void report_restoration(const struct request *request, const struct restoration *result,
                               json_t *notes)
{
    const struct saved_core *core = &request->contents.core;
    time_t seconds = (time_t)(core->time_ms / 1000);
    struct tm parts = {0};
    char date[64];
    struct label others = {""};

    gmtime_r(&seconds, &parts);
    strftime(date, sizeof date, "%F %R UTC", &parts);
    if (result->others)
        FIELD_APPEND(&others, "\nSubscribers that are not in the backup: %zu %s%s.", result->others,
                     result->dry_run ? "would be " : "",
                     result->replaces ? "removed" : "kept; --replace removes them");
    cli_print_done(
        request->as_json,
        json_pack("{sIsIsIsIsbsIsssO}", "added", (json_int_t)result->added, "updated",
                  (json_int_t)result->updated, "kept",
                  (json_int_t)(result->replaces ? 0 : result->others), "removed",
                  (json_int_t)(result->replaces ? result->others : 0), "dry_run", result->dry_run,
                  "time_ms", (json_int_t)core->time_ms, "version",
                  text_printable(core->version).text, "notes", notes),
        "%s the backup of %s: %zu new, %zu updated.\n"
        "SQNs skip at least %ju authentications ahead of the backup, and none is lowered.%s",
        result->dry_run ? "Would restore" : "Restored", date, result->added, result->updated,
        (uintmax_t)result->vectors, others.text);
}

static bool restore(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;
    struct restoration result = {.dry_run = cli_value(request->arguments, "dry-run"),
                                 .replaces = cli_value(request->arguments, "replace")};
    char *configuration = read_configuration(request, problem);

    if (!configuration)
        return false;
    if (!bytes_equal(bytes_of_text(configuration), request->contents.core.configuration))
        remarks_add(&result.remarks, 0,
                    "this core's configuration is not the backup's, and stays as it is; "
                    "--print-config shows the backup's");
    free(configuration);

    bool done = backup_restore(provision, &request->contents, &result, problem);
    json_t *notes = take_notes(request, &result.remarks);

    if (done)
        report_restoration(request, &result, notes);
    json_decref(notes);
    return done;
}

static int print_configuration(const struct request *request)
{
    struct bytes text = request->contents.core.configuration;

    if (request->as_json)
        return cli_misuse(request->arguments, "--print-config prints YAML; leave out --json");
    if (text.size)
        fwrite(text.data, 1, text.size, stdout);
    return EXIT_SUCCESS;
}

static int run_restore(const struct cli_arguments *arguments)
{
    struct request request = {0};
    struct problem problem;
    struct bytes body;
    int status;

    if (!read_request(arguments, &request))
        return EXIT_FAILURE;

    void *memory = envelope_read(request.path, request.passphrase, &body, &problem);

    if (!memory || !contents_read(body, &request.contents, &problem))
        status = cli_fail_as(FAILURE_INVALID, "%s: %s. Nothing was restored.", request.path,
                             problem.text);
    else if (cli_value(arguments, "print-config"))
        status = print_configuration(&request);
    else
        status = core_with_store(arguments, restore, &request);
    contents_free(&request.contents);
    free(memory);
    free(request.passphrase);
    return status;
}

const struct cli_command backup_commands[] = {
    {"backup", "FILE", "Save the subscribers, settings and configuration", run_backup,
     CLI_OPTIONS(CLI_VALUE("passphrase-file", "FILE", "Encrypt it, with this file's first line"),
                 CLI_JSON, CLI_CONFIG),
     "The core goes on running. A FILE of - is standard output. Unless it is encrypted, a backup\n"
     "has every SIM's keys in the clear."},
    {"restore", "FILE", "Put a backup into a running core", run_restore,
     CLI_OPTIONS(CLI_FLAG("dry-run", "Check the file, and say what would change"),
                 CLI_FLAG("replace", "Also remove the subscribers and settings that it lacks"),
                 CLI_FLAG("print-config", "Only print its configuration; needs no core"),
                 CLI_VALUE("passphrase-file", "FILE", "Decrypt it, with this file's first line"),
                 CLI_JSON, CLI_CONFIG),
     "A FILE of - is standard input. A damaged file changes nothing, no SQN is lowered, and\n"
     "attached UEs stay attached. On a new machine:\n"
     "  dunlin restore FILE --print-config >dunlin.yaml\n"
     "  dunlin up --config dunlin.yaml &\n"
     "  dunlin restore FILE"},
    {0},
};
