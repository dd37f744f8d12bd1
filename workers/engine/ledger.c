#include "workers/engine/ledger.h"

#include <stdlib.h>

#include "workers/engine/ledger_file.h"

enum { ROUND_MS = 500 };

struct ledger_shard {
    struct charge_taker taker; /* first, so that it leads back here */
    struct ledger *ledger;
    bool has_batch; /* in the store, as far as we know */
};

struct ledger {
    struct store *store;
    struct event *timer;
    struct ledger_file file;
    struct ledger_shard shards[SHARD_COUNT];
    unsigned awaited;
    bool is_written; /* all the batches are in the file, and only need deleting */
    bool saw_all;    /* no shard can have a batch that is unknown to us */
    bool has_more;
};

static void schedule(struct ledger *ledger, unsigned milliseconds)
{
    event_add(ledger->timer, &(struct timeval){.tv_usec = 1000L * milliseconds});
}

static void end_round(struct ledger *ledger)
{
    FOR_EACH (shard, ledger->shards) {
        if (shard->has_batch) {
            schedule(ledger, ROUND_MS);
            return;
        }
    }
    ledger->is_written = false;
    if (ledger->saw_all)
        ledger_file_confirm(&ledger->file);
    schedule(ledger, ledger->has_more ? 0 : ROUND_MS);
}

static void batch_deleted(void *context, enum store_status status)
{
    struct ledger_shard *shard = context;

    shard->has_batch = status != STORE_OK;
    if (--shard->ledger->awaited == 0)
        end_round(shard->ledger);
}

static void delete_batches(struct ledger *ledger)
{
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++) {
        if (ledger->shards[shard].has_batch) {
            ledger->awaited++;
            store_charges_written(ledger->store, shard, ledger->file.writer, batch_deleted,
                                  &ledger->shards[shard]);
        }
    }
    if (!ledger->awaited)
        end_round(ledger);
}

static void take_charge(struct charge_taker *taker, const struct charge *charge)
{
    ledger_file_append(&((struct ledger_shard *)taker)->ledger->file, charge);
}

static void batch_taken(struct charge_taker *taker, enum store_status status, size_t count)
{
    struct ledger_shard *shard = (struct ledger_shard *)taker;
    struct ledger *ledger = shard->ledger;

    shard->has_batch = count > 0;
    ledger->saw_all &= status == STORE_OK;
    ledger->has_more |= count == MAX_CHARGE_BATCH;
    if (--ledger->awaited)
        return;
    ledger->is_written = ledger_file_flush(&ledger->file);
    /* Not from here, where the store may be closing. */
    schedule(ledger, ledger->is_written ? 0 : ROUND_MS);
}

static void take_batches(void *context, bool any)
{
    struct ledger *ledger = context;

    ledger->saw_all = true;
    ledger->has_more = false;
    ledger->awaited = SHARD_COUNT;
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++) {
        if (any)
            store_take_charges(ledger->store, shard, ledger->file.writer,
                               &ledger->shards[shard].taker);
        else
            batch_taken(&ledger->shards[shard].taker, STORE_OK, 0);
    }
}

static void advance(evutil_socket_t unused, short what, void *context)
{
    struct ledger *ledger = context;

    (void)unused, (void)what;
    if (ledger->is_written) {
        delete_batches(ledger);
    } else if (!store_ready(ledger->store) || !ledger_file_acquire(&ledger->file)) {
        schedule(ledger, ROUND_MS);
    } else {
        store_glance_at_charges(ledger->store, ledger->file.writer, take_batches, ledger);
    }
}

struct ledger *ledger_open(struct event_base *loop, const struct config *config,
                           struct store *store)
{
    if (!config->charging.enabled)
        return NULL;

    struct ledger *ledger = must_alloc(sizeof *ledger);

    ledger->store = store;
    ledger->timer = evtimer_new(loop, advance, ledger);
    ledger->file.config = &config->charging;
    ledger->file.lock = -1;
    ledger->file.directory = home_path("charging");
    if (config->charging.directory[0])
        snprintf(ledger->file.directory.text, sizeof ledger->file.directory.text, "%s",
                 config->charging.directory);
    FOR_EACH (shard, ledger->shards)
        *shard = (struct ledger_shard){{take_charge, batch_taken}, ledger, false};
    schedule(ledger, ROUND_MS);
    return ledger;
}

void ledger_close(struct ledger *ledger)
{
    if (!ledger)
        return;
    ledger_file_release(&ledger->file);
    event_free(ledger->timer);
    free(ledger);
}
