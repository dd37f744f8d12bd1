/* `dunlin why`: gathers what the store has on one IMSI and on the core, and prints the verdict. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "common/bus/control.h"
#include "ops/cli/ask.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/cli/members.h"
#include "ops/why/verdict.h"

struct question {
    imsi_t imsi;
    bool as_json;
};

/* `text` with `cut` characters at `at` replaced, if that is a subscriber; else 0. */
static imsi_t try_variant(struct subscribers *store, const char *text, size_t at, size_t cut,
                          const char *put)
{
    struct label variant = {""};
    struct snapshot snapshot;

    text_append(variant.text, sizeof variant.text, "%.*s%s%s", (int)at, text, put, text + at + cut);

    imsi_t imsi = imsi_parse(variant.text);

    return imsi && subscribers_load(store, imsi, &snapshot) == OUTCOME_DONE && snapshot.revision
               ? imsi
               : 0;
}

/* By a slip of the hand: leading zeros lost, two digits swapped, or one added, lost or wrong. */
static imsi_t find_near(struct subscribers *store, imsi_t imsi)
{
    struct label digits = digits_text(imsi);
    const char *text = digits.text;
    imsi_t near = try_variant(store, text, 0, 0, "00");

    for (size_t at = strlen(text); !near && at--;) {
        if (at)
            near = try_variant(store, text, at - 1, 2, (char[]){text[at], text[at - 1], 0});
        near = near ? near : try_variant(store, text, at, 1, "");
        for (char digit[] = "0"; !near && digit[0] <= '9'; digit[0]++) {
            near = try_variant(store, text, at, 1, digit);
            near = near ? near : try_variant(store, text, at + 1, 0, digit);
        }
    }
    return near;
}

static void add_frontend(struct surroundings *around, json_t *status)
{
    around->has_frontend = true;
    around->is_ready |= json_is_true(json_object_get(status, "ready"));
    around->is_overloaded |= json_is_true(json_object_get(status, "overloaded"));
    around->enbs = max_u64(around->enbs, json_integer_value(json_object_get(status, "enbs")));
    json_decref(status);
}

static const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static void find_refused_setup(struct subscribers *store, struct surroundings *around)
{
    json_t *request = json_pack("{ss}", "command", "enbs");
    json_t *answers = control_ask("frontend", request);

    ask_other_machines(store, "frontend", request, answers);
    for (size_t i = 0; i < json_array_size(answers); i++) {
        const json_t *refusal =
            json_array_get(json_object_get(json_array_get(answers, i), "refused"), 0);

        if (text_at(refusal, "reason"))
            refuse(&around->refused_setup, "the eNodeB at %s. %s",
                   cli_cell(json_object_get(refusal, "address")).text, text_at(refusal, "reason"));
    }
    json_decref(answers);
    json_decref(request);
}

static bool look_around(struct provision *provision, struct surroundings *around,
                        struct problem *problem)
{
    struct membership all;

    if (!provision_succeeded(provision, members_list(provision->store, &all), 0, problem))
        return false;
    for (const struct member *member = all.members; member < all.members + all.count; member++)
        if (member_is_frontend(member) && member_is_live(&all, member))
            add_frontend(around, member_describe(&all, member));
    membership_free(&all);
    return true;
}

static void print_event(const json_t *event)
{
    time_t seconds = json_integer_value(json_object_get(event, "time_ms")) / 1000;
    json_int_t count = json_integer_value(json_object_get(event, "count"));
    char when[32] = "";
    struct tm local;

    if (localtime_r(&seconds, &local))
        strftime(when, sizeof when, "%F %T", &local);
    printf("  %s  %s", when, text_at(event, "text"));
    if (count > 1)
        printf(" [%lld times%s]", count, count == UINT16_MAX ? " or more" : "");
    putchar('\n');
}

static void print_verdict(json_t *verdict)
{
    const json_t *events = json_object_get(verdict, "events");

    printf("%s: %s\n\n%s\n", text_at(verdict, "imsi"), text_at(verdict, "state"),
           text_at(verdict, "verdict"));
    if (text_at(verdict, "advice"))
        printf("\n%s\n", text_at(verdict, "advice"));
    if (json_array_size(events))
        puts("\nEvents, each at the last time that it happened:");
    for (size_t i = 0; i < json_array_size(events); i++)
        print_event(json_array_get(events, i));
    json_decref(verdict);
}

static bool load(struct provision *provision, imsi_t imsi, struct snapshot *snapshot,
                 struct problem *problem)
{
    return provision_succeeded(provision, subscribers_load(provision->store, imsi, snapshot), imsi,
                               problem);
}

static bool answer(struct provision *provision, const void *context, struct problem *problem)
{
    const struct question *question = context;
    struct snapshot snapshot;
    struct inquiry inquiry = {&provision->config, question->imsi, .snapshot = &snapshot};

    if (!look_around(provision, &inquiry.surroundings, problem) ||
        !load(provision, question->imsi, &snapshot, problem))
        return false;
    if (!snapshot.version && !snapshot.history.size)
        find_refused_setup(provision->store, &inquiry.surroundings);
    if (!snapshot.revision && config_runs(&provision->config, FUNCTION_HSS)) {
        inquiry.near_imsi = find_near(provision->store, question->imsi);
        /* The search has used the room that the snapshot's views were in. */
        if (!load(provision, question->imsi, &snapshot, problem))
            return false;
    }
    (question->as_json ? cli_print_json : print_verdict)(verdict_of(&inquiry));
    return true;
}

static int run(const struct cli_arguments *arguments)
{
    struct question question = {core_ue(arguments, arguments->operands[0]),
                                cli_value(arguments, "json") != NULL};

    return question.imsi ? core_with_store(arguments, answer, &question) : EXIT_USAGE;
}

const struct cli_command why_commands[] = {
    {"why", "IMSI", "Say why a phone is not served, and how to mend that", run,
     CLI_OPTIONS(CLI_JSON, CLI_CONFIG),
     "Gives the subscriber's state, a verdict, advice, and its last 16 kinds of event. It works\n"
     "for any IMSI, also one that is not a subscriber, and on any machine of a cluster. A phone\n"
     "that has gone is remembered for 24 hours, or for the configuration's history."},
    {0},
};
