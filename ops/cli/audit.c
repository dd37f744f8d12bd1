/* `dunlin audit`: reports the discrepancies in the store that outlast several looks. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/inspect/consistency.h"

enum { MAX_SHOWN = 100 };

/* Together they outlast the doubt that a dead worker leaves about an address. */
static const unsigned pauses_ms[] = {600, 2000, 5000};

static const struct {
    const char *name;
    const char *remedy;
} kinds[DISCREPANCY_KINDS] = {
    [UNREADABLE_RECORD] = {"unreadable_record", "A worker sets it aside at the UE's next message, "
                                                "and the UE then attaches again."},
    [UNREADABLE_SUBSCRIPTION] = {"unreadable_subscription",
                                 "Remove the subscriber and add it again, or restore a backup."},
    [SET_ASIDE] = {"set_aside", "The log says why. Once you have kept a copy for a bug report, "
                                "delete the keys x:* from Redis."},
    [RECORD_MISSING] = {"record_missing", "Something has deleted keys from Redis. Make sure that "
                                          "its maxmemory-policy is noeviction."},
    [TIMER_MISSING] = {"timer_missing", "Something has deleted keys from Redis. Those UEs are "
                                        "served, but never time out."},
    [TIMER_OVERDUE] = {"timer_overdue",
                       "Timers need a frontend and a worker: see 'dunlin status'."},
    [NOT_LISTED] = {"not_listed", "Another UE may be given the same. For a static address, set it "
                                  "again; else run 'dunlin ue detach IMSI --reattach'."},
    [NOT_HELD] = {"not_held", "No UE is harmed, but no other can have it until it is deleted "
                              "from Redis."},
    [TALLY_DIFFERS] = {"tally_differs", "Metrics and limits are off by that much. A record that "
                                        "was set aside or deleted leaves its counts behind."},
    [SESSIONS_DIFFER] = {"sessions_differ", "Start the user plane, or restart it: its sessions are "
                                            "then built again from the records."},
    [STRAY_KEYS] = {"stray_keys", "Give Dunlin a Redis of its own."},
};

static bool take_looks(struct provision *provision, struct look *look, struct problem *problem)
{
    bool done = look_take(provision, look, problem);

    for (size_t i = 0; done && look->discrepancies.count && i < ARRAY_SIZE(pauses_ms); i++) {
        struct look earlier = *look;

        usleep(1000 * pauses_ms[i]);
        done = look_take(provision, look, problem);
        look_keep_lasting(look, &earlier);
        look_free(&earlier);
    }
    return done;
}

/* By kind, and a share of each, so that a flood of one does not hide another. */
static json_t *list_findings(const struct look *look)
{
    json_t *findings = json_array();

    for (enum discrepancy_kind kind = 0; kind < DISCREPANCY_KINDS; kind++) {
        const struct discrepancy *found;
        size_t cursor = 0;
        size_t shown = 0;

        while (shown < MAX_SHOWN && (found = map_next(&look->discrepancies, &cursor))) {
            if (found->kind != kind)
                continue;
            shown++;
            json_array_append_new(
                findings, json_pack("{ss ss? ss ss}", "kind", kinds[kind].name, "imsi",
                                    found->subject ? subject_text(found->subject).text : NULL,
                                    "text", found->text.text, "remedy", kinds[kind].remedy));
        }
    }
    return findings;
}

static void print_findings(const struct look *look, json_t *findings)
{
    const struct census *census = &look->census;
    const char *last_remedy = "";
    json_t *finding;
    size_t index;

    printf("Subscribers: %ju   UE records: %ju   Addresses: %ju   Identifiers: %ju\n",
           (uintmax_t)census->subscribers, (uintmax_t)census->records, (uintmax_t)census->leases,
           (uintmax_t)census->claims);
    json_array_foreach (findings, index, finding) {
        const char *imsi = json_string_value(json_object_get(finding, "imsi"));
        const char *remedy = json_string_value(json_object_get(finding, "remedy"));

        if (strcmp(remedy, last_remedy) != 0)
            printf("\n%s. %s\n", json_string_value(json_object_get(finding, "kind")), remedy);
        printf("  %s%s%s\n", imsi ? imsi : "", imsi ? ": " : "",
               json_string_value(json_object_get(finding, "text")));
        last_remedy = remedy;
    }
    if (look->discrepancies.count)
        printf("\nDiscrepancies: %zu\n", look->discrepancies.count);
    else
        puts("The audit is clean.");
}

struct audit_run {
    bool as_json;
    bool *is_clean;
};

static bool audit(struct provision *provision, const void *context, struct problem *problem)
{
    const struct audit_run *run = context;
    struct look look;
    bool done = take_looks(provision, &look, problem);
    const struct census *census = &look.census;
    json_t *findings = list_findings(&look);

    *run->is_clean = !look.discrepancies.count;
    if (done && run->as_json)
        cli_print_json(json_pack("{sb sI sI sI sI sI sO}", "clean", *run->is_clean,     //
                                 "subscribers", (json_int_t)census->subscribers,        //
                                 "records", (json_int_t)census->records,                //
                                 "addresses", (json_int_t)census->leases,               //
                                 "identifiers", (json_int_t)census->claims,             //
                                 "discrepancies", (json_int_t)look.discrepancies.count, //
                                 "findings", findings));
    else if (done)
        print_findings(&look, findings);
    json_decref(findings);
    look_free(&look);
    return done;
}

static int run_audit(const struct cli_arguments *arguments)
{
    bool is_clean = false;
    int status = core_with_store(arguments, audit,
                                 &(struct audit_run){cli_value(arguments, "json"), &is_clean});

    return status == EXIT_SUCCESS && !is_clean ? EXIT_FAILURE : status;
}

const struct cli_command audit_commands[] = {
    {"audit", "", "Check that the store agrees with itself and with the user plane", run_audit,
     CLI_OPTIONS(CLI_JSON, CLI_CONFIG),
     "Every record and subscription is held against the timers, identifiers, address pools and\n"
     "counts. It changes nothing and may run under load: it reports only what is still the same\n"
     "after 8 seconds, and at most 100 of each kind. The exit status is 1 unless it is clean."},
    {0},
};
