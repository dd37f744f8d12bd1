/*
 * The file is read into a batch. Two passes over that build each subscriber in the same way, from
 * what the store has. The first only reserves static addresses, and gives them back if any line is
 * bad. The second writes.
 */
#include "ops/provision/import.h"

#include "ops/cli/cli.h"
#include "ops/provision/batch.h"
#include "ops/provision/progress.h"
#include "store/bulk.h"

enum { MAX_FAULTS = 1000 };

struct import {
    struct provision *provision;
    struct import_report *report;
    struct batch batch;
    struct problem *problem;
    bool stopped;
};

/* Some vendors give both, and then one proves the other. */
static bool choose_operator_key(struct draft *draft, struct problem *problem)
{
    uint8_t derived[sizeof draft->keys.opc];

    if (draft->has_k != (draft->has_op || draft->has_opc))
        return refuse(problem, "%s is missing", draft->has_k ? "opc (or op)" : "k");
    if (!draft->has_op || !draft->has_opc)
        return true;
    draft->has_op = false;
    milenage_opc(draft->keys.k, draft->op, derived);
    return memcmp(derived, draft->keys.opc, sizeof derived) == 0 ||
           refuse(problem, "opc is not the one that k and op give; leave the wrong one empty");
}

static bool build(const struct import *import, const struct fetched *fetched, struct draft *draft)
{
    *draft = (struct draft){.config = &import->provision->config, .keeps_apn_options = true};
    if (fetched->outcome == OUTCOME_DONE)
        draft->subscriber = fetched->subscriber;
    else
        draft_begin_new(draft, fetched->subscriber.imsi);
    return batch_fill(&import->batch, fetched->index, draft, import->problem) &&
           choose_operator_key(draft, import->problem) && draft_check_keys(draft, import->problem);
}

static void add_fault(const struct import *import, size_t index)
{
    const struct batch *batch = &import->batch;
    imsi_t imsi = batch->imsis[index];

    if (import->report->fault_count++ >= MAX_FAULTS)
        return;
    if (batch->names_imsis && imsi)
        refuse(import->problem, "subscriber %s: %s", digits_text(imsi).text, import->problem->text);
    json_array_append_new(import->report->faults,
                          json_pack("{sIss}", "line", (json_int_t)batch->rows[index].line, "text",
                                    import->problem->text));
}

static bool check_row(void *context, const struct fetched *fetched)
{
    static const struct subscription nothing;
    struct import *import = context;
    bool exists = fetched->outcome == OUTCOME_DONE;
    struct draft draft;

    progress_show("Checking", fetched->index, import->batch.count);
    ++*(exists ? &import->report->updated : &import->report->added);
    if (build(import, fetched, &draft) &&
        provision_reserve(import->provision, draft.subscriber.imsi,
                          exists ? &fetched->subscriber.subscription : &nothing,
                          &draft.subscriber.subscription, import->problem))
        return true;
    import->stopped = cli_failure_kind() == FAILURE_UNAVAILABLE;
    if (!import->stopped)
        add_fault(import, fetched->index);
    return !import->stopped;
}

static bool write_row(void *context, const struct fetched *fetched)
{
    struct import *import = context;
    struct provision *provision = import->provision;
    struct draft draft;

    progress_show("Writing", fetched->index, import->batch.count);
    import->stopped =
        !build(import, fetched, &draft) ||
        !draft_seal(&draft, &provision->secrets, import->problem) ||
        !provision_succeeded(provision, subscribers_put(provision->store, &draft.subscriber),
                             draft.subscriber.imsi, import->problem);
    return !import->stopped;
}

static bool make_pass(struct import *import, fetch_visitor *visit)
{
    enum outcome outcome =
        subscribers_fetch(import->provision->store, import->batch.imsis, import->batch.count,
                          FETCH_SUBSCRIPTION, visit, import);

    return !import->stopped && provision_succeeded(import->provision, outcome, 0, import->problem);
}

static bool check_rows(struct import *import)
{
    if (!make_pass(import, check_row))
        return refuse(import->problem, "nothing was imported: %s", import->problem->text);

    size_t faults = import->report->fault_count;

    return !faults ||
           refuse(import->problem, "%zu bad %s%s; nothing was imported", faults,
                  import->batch.names_imsis ? "subscriber" : "line", faults > 1 ? "s" : "");
}

static bool write_rows(struct import *import)
{
    struct provision *provision = import->provision;
    bool written = make_pass(import, write_row);
    enum outcome flushed = subscribers_flush(provision->store, NULL);

    if (!written || !provision_succeeded(provision, flushed, 0, import->problem))
        return refuse(import->problem,
                      "only a part may have been imported, so import the file again: %s",
                      import->problem->text);
    provision_settle(provision, true);
    return true;
}

bool import_file(struct provision *provision, const char *path, bool dry_run,
                 struct import_report *report, struct problem *problem)
{
    struct import import = {provision, report, {.config = &provision->config}, .problem = problem};

    *report = (struct import_report){.faults = json_array()};

    bool done = batch_read_file(&import.batch, path, problem) && check_rows(&import);

    if (done && !dry_run)
        done = write_rows(&import);
    else
        provision_settle(provision, false);
    progress_end();
    report->format = import.batch.format;
    report->skipped = import.batch.skipped;
    report->notes = remarks_take(&import.batch.remarks);
    batch_free(&import.batch);
    return done;
}
