/*
 * `dunlin reload` first has every process of this machine judge its file. Only if none objects do
 * they take it: the supervisor, whose copy its children read; then the user plane, which the host
 * may still refuse something; then all the rest.
 */
#include <stdio.h>
#include <stdlib.h>

#include "common/base/clock.h"
#include "common/bus/control.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/node/reload.h"

enum { PATIENCE_MS = 20000 };

static const char *text_of(const json_t *answer, const char *key)
{
    return json_string_value(json_object_get(answer, key)) ?: "";
}

static const json_t *first_with(const json_t *answers, const char *key)
{
    const json_t *answer;
    size_t index;

    json_array_foreach (answers, index, answer)
        if (json_object_get(answer, key))
            return answer;
    return NULL;
}

/* Asks again while a process is silent, as a busy one may be. Only silence has a "ready". */
static json_t *ask(const char *role, bool only_checks, bool is_dry_run)
{
    json_t *request =
        json_pack("{ss sb sb}", "command", "reload", "check", only_checks, "dry_run", is_dry_run);
    uint64_t deadline_ms = monotonic_ms() + PATIENCE_MS;
    json_t *answers = NULL;

    do {
        json_decref(answers);
        answers = control_ask(role, request);
    } while (first_with(answers, "ready") && !first_with(answers, "refused") &&
             monotonic_ms() < deadline_ms);
    json_decref(request);
    return answers;
}

/* `outcome` says what a failure leaves. */
static bool all_agree(const json_t *answers, const char *outcome)
{
    const json_t *refusal = first_with(answers, "refused");
    const json_t *failure = first_with(answers, "error");

    if (refusal)
        cli_fail_as(FAILURE_INVALID, "%s\n%s", text_of(refusal, "refused"), outcome);
    else if (json_object_get(failure, "ready"))
        cli_fail_as(FAILURE_UNAVAILABLE, "%s %s does not answer; see 'dunlin status'.\n%s",
                    text_of(failure, "role"), cli_cell(json_object_get(failure, "pid")).text,
                    outcome);
    else if (failure)
        cli_fail_as(FAILURE_CONFLICT, "a process is of a version that cannot reload.\n%s", outcome);
    return !refusal && !failure;
}

static bool apply(const char *role, const char *outcome)
{
    json_t *answers = ask(role, false, false);
    bool done = all_agree(answers, outcome);

    json_decref(answers);
    return done;
}

static bool contains(const json_t *array, const json_t *wanted)
{
    const json_t *item;
    size_t index;

    json_array_foreach (array, index, item)
        if (json_equal(item, wanted))
            return true;
    return false;
}

/* A supervisor's children have judged its old copy, so the digest is of one that saw a change. */
static json_t *summarise(const json_t *verdicts)
{
    json_t *changes = json_array();
    const char *digest = "";
    const json_t *verdict;
    json_t *change;
    size_t index;
    size_t change_index;

    json_array_foreach (verdicts, index, verdict) {
        const json_t *own = json_object_get(verdict, "changes");

        if (!digest[0] || json_array_size(own) || !strcmp(text_of(verdict, "role"), "supervisor"))
            digest = text_of(verdict, "config");
        json_array_foreach (own, change_index, change)
            if (!contains(changes, change))
                json_array_append(changes, change);
    }
    return json_pack("{ss so sI}", "config", digest, "changes", changes, "processes",
                     (json_int_t)json_array_size(verdicts));
}

static void report(json_t *summary, bool as_json, bool only_checks)
{
    const json_t *changes = json_object_get(summary, "changes");
    size_t count = json_array_size(changes);
    const json_t *change;
    size_t index;

    json_array_foreach (changes, index, change) {
        char *text = reload_change_text(change);

        if (!as_json)
            puts(text);
        free(text);
    }
    if (!count)
        cli_print_done(as_json, summary, "No setting has changed.");
    else
        cli_print_done(as_json, summary, "%zu change%s %s on this machine.", count,
                       count == 1 ? "" : "s", only_checks ? "would be made" : "now in force");
}

static int run_reload(const struct cli_arguments *arguments)
{
    static const char untouched[] = "The old configuration stays in force.";
    bool only_checks = cli_value(arguments, "dry-run");
    json_t *verdicts = ask(NULL, true, only_checks);
    bool done = json_array_size(verdicts) && all_agree(verdicts, untouched);

    if (!json_array_size(verdicts))
        core_absent();
    if (done && !only_checks)
        done =
            apply("supervisor", untouched) && apply("userplane", untouched) &&
            apply(NULL, "Other processes have the new configuration; mend this and reload again.");
    if (done)
        report(summarise(verdicts), cli_value(arguments, "json"), only_checks);
    json_decref(verdicts);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct cli_command reload_commands[] = {
    {"reload", "", "Put the edited configuration file in force, with no restart", run_reload,
     CLI_OPTIONS(CLI_FLAG("dry-run", "Only say what would change"), CLI_JSON),
     "Each process of this machine reads again the file that it was started with, as at SIGHUP.\n"
     "APNs, pools, TACs, weights, policy, timers and the log's settings can change. A file that\n"
     "is bad, or that changes a key which needs a restart, is refused whole.\n"
     "In a cluster, run it on every machine, those with a user plane first."},
    {0},
};
