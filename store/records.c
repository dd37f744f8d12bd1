#include "store/records.h"

#include <inttypes.h>
#include <stdlib.h>

#include "store/client.h"
#include "store/keys.h"

enum {
    VERSION_SIZE = 8,
    CLAIM_SIZE = 5,
    TALLY_SIZE = sizeof(struct tally) + 16 /* with its number as text */
};
enum load_element {
    LOADED_SUBJECT,
    LOADED_RECORD,
    LOADED_SUBSCRIPTION,
    LOADED_RADIO,
    LOADED_HISTORY,
    LOADED_COUNT
};

_Static_assert(MAX_CLAIMS <= sizeof((struct word){0}).data / CLAIM_SIZE, "claims fit one word");

static struct word claims_word(const struct claims *claims)
{
    struct word word = {.size = CLAIM_SIZE * claims->count};
    struct writer writer = WRITER_OF(word.data);

    for (size_t i = 0; i < claims->count; i++) {
        write_u8(&writer, claims->items[i].kind);
        write_u32(&writer, claims->items[i].value);
    }
    return word;
}

static void take_record(struct snapshot *snapshot, struct bytes value)
{
    struct reader reader = reader_of(value);

    snapshot->version = read_u64(&reader);
    snapshot->record = read_rest(&reader);
    if (!snapshot->version || !snapshot->record.size) {
        snapshot->version = DAMAGED;
        snapshot->record = UNREADABLE;
    }
}

static void finish_load(const struct call *call, enum store_status status, redisReply *reply)
{
    struct snapshot snapshot = {.epoch = call->epoch};

    if (reply && reply->elements == LOADED_COUNT) {
        redisReply **loaded = reply->element;

        snapshot.subject = decimal_value(reply_bytes(loaded[LOADED_SUBJECT]));
        if (loaded[LOADED_RECORD]->type != REDIS_REPLY_NIL)
            take_record(&snapshot, reply_bytes(loaded[LOADED_RECORD]));
        if (loaded[LOADED_SUBSCRIPTION]->type != REDIS_REPLY_NIL)
            snapshot_take_subscription(&snapshot, reply_bytes(loaded[LOADED_SUBSCRIPTION]));
        snapshot.radio_capability = reply_bytes(loaded[LOADED_RADIO]);
        snapshot.history = reply_bytes(loaded[LOADED_HISTORY]);
    } else {
        status = STORE_UNAVAILABLE;
    }
    call->done.snapshot(call->context, status, &snapshot);
}

/* The claim that leads to a subject's owner, if it needs one. */
static struct claims claim_of(subject_t subject)
{
    if (subject_is_m_tmsi(subject))
        return (struct claims){1, {{CLAIM_M_TMSI, subject_m_tmsi(subject)}}};
    if (subject_is_teid(subject))
        return (struct claims){1, {{CLAIM_TEID_BLOCK, subject_teid_block(subject)}}};
    return (struct claims){0};
}

void store_load(struct store *store, subject_t subject, snapshot_done *done, void *context)
{
    struct call call = {finish_load, {.snapshot = done}, .context = context};
    struct word key = record_key(subject);
    struct claims claims = claim_of(subject);
    struct word claim = claims_word(&claims);
    struct bytes words[] = {FUNCTION("load"), word_bytes(&key), word_bytes(&claim)};

    store_call(store, &call, words, ARRAY_SIZE(words) - !claims.count);
}

static void finish_change(const struct call *call, enum store_status status, redisReply *reply)
{
    call->done.plain(call->context, reply && !reply->integer ? STORE_CONFLICT : status);
}

/* What the subscription must begin with. A record's own version vouches for the revision. */
static struct word seen_subscription_word(const struct commit *commit)
{
    struct word word = {0};
    struct writer writer = WRITER_OF(word.data);

    if (!commit->seen->version || commit->sets_sqn)
        write_u64(&writer, commit->seen->revision);
    if (commit->sets_sqn)
        write_sqn_state(&writer, commit->seen->sqn);
    word.size = writer.size;
    return word;
}

static struct word sqn_word(const struct commit *commit)
{
    struct word word = {0};
    struct writer writer = WRITER_OF(word.data);

    if (commit->sets_sqn)
        write_sqn_state(&writer, commit->sqn);
    word.size = writer.size;
    return word;
}

static struct word wake_word(const struct commit *commit)
{
    if (!commit->sets_wake)
        return (struct word){0};
    return commit->wake_ms ? decimal_word(commit->wake_ms) : (struct word){3, "inf"};
}

static struct bytes record_value(struct writer *room, const struct commit *commit)
{
    if (commit->record.size)
        write_u64(room, commit->version);
    write_bytes(room, commit->record);
    return written(room);
}

static struct bytes tallies_value(struct writer *room, const struct commit *commit)
{
    size_t start = room->size;

    for (size_t i = 0; i < commit->tally_count; i++) {
        const struct tally *tally = &commit->tallies[i];
        bool is_total = tally->name[0] == TOTAL_MARK[0];

        write_u8(room, is_total ? KEY_TOTALS : KEY_TALLIES);
        write_bytes(room, bytes_of_text(tally->name + is_total));
        write_u8(room, 0);
        if (tally->value < 0)
            write_u8(room, '-');
        write_decimal(room, (uint64_t)imaxabs(tally->value));
        write_u8(room, 0);
    }
    return (struct bytes){room->data + start, room->size - start};
}

static struct bytes charges_value(struct writer *room, const struct commit *commit)
{
    size_t start = room->size;

    if (commit->charges.size) {
        write_u64(room, commit->usage.uplink);
        write_u64(room, commit->usage.downlink);
        write_bytes(room, commit->charges);
    }
    return (struct bytes){room->data + start, room->size - start};
}

static struct bytes history_value(struct writer *room, const struct commit *commit)
{
    size_t start = room->size;

    if (commit->sets_history) {
        write_u32(room, commit->history_ms);
        write_bytes(room, commit->history);
    }
    return (struct bytes){room->data + start, room->size - start};
}

static bool only_rewrites(const struct commit *commit)
{
    return commit->seen->version && commit->record.size && !commit->sets_sqn &&
           !commit->sets_radio_capability && !commit->take.count && !commit->give_up.count &&
           !commit->charges.size && !commit->sets_history;
}

/* A commit that waits for its doubts. */
struct gate {
    struct store *store;
    struct request *commit;
    size_t awaited;
    bool failed;
};

static void doubt_stored(void *context, enum store_status status)
{
    struct gate *gate = context;

    gate->failed |= status != STORE_OK;
    if (--gate->awaited)
        return;
    if (gate->failed)
        request_end(gate->store, gate->commit, STORE_UNAVAILABLE);
    else
        request_send(gate->store, gate->commit);
    free(gate);
}

/* One Redis keeps the order of a pipeline. In a cluster, the pools may be on another node. */
static void call_after_doubts(struct store *store, const struct commit *commit,
                              const struct call *call, const struct bytes *words, size_t count)
{
    size_t doubts = commit->doubt_count + commit->listing_count;
    struct gate *gate = NULL;

    if (doubts && store_is_cluster(store)) {
        gate = must_alloc(sizeof *gate);
        *gate = (struct gate){store, request_copy(call, words, count), doubts, false};
    }
    for (size_t i = 0; i < commit->doubt_count; i++)
        store_doubt(store, &commit->doubts[i], gate ? doubt_stored : NULL, gate);
    for (size_t i = 0; i < commit->listing_count; i++)
        store_doubt_listing(store, &commit->listings[i], gate ? doubt_stored : NULL, gate);
    if (!gate)
        store_call(store, call, words, count);
}

void store_commit(struct store *store, const struct commit *commit, store_done *done, void *context)
{
    const struct snapshot *seen = commit->seen;
    struct call call = {finish_change,        {.plain = done},     context,
                        .epoch = seen->epoch, .needs_epoch = true, .is_change = true};
    struct word key = record_key(seen->subject);
    struct word version = seen->version ? binary_word(seen->version) : (struct word){0};
    struct writer room =
        store_scratch(store, VERSION_SIZE + commit->record.size + commit->tally_count * TALLY_SIZE +
                                 sizeof commit->usage + commit->charges.size +
                                 sizeof commit->history_ms + commit->history.size);
    struct bytes value = record_value(&room, commit);
    struct bytes tallies = tallies_value(&room, commit);
    struct word wake = wake_word(commit);

    if (only_rewrites(commit)) {
        struct bytes words[] = {FUNCTION("rewrite"), word_bytes(&key), word_bytes(&version), value,
                                word_bytes(&wake),   tallies};
        size_t unused = tallies.size ? 0 : 1 + !commit->sets_wake;

        call_after_doubts(store, commit, &call, words, ARRAY_SIZE(words) - unused);
        return;
    }

    struct word subscription = seen_subscription_word(commit);
    struct word sqn = sqn_word(commit);
    struct word take = value.size ? claims_word(&commit->take) : (struct word){0};
    struct word give_up = claims_word(&commit->give_up);
    struct bytes words[] = {
        FUNCTION("commit"),
        word_bytes(&key),
        word_bytes(&version),
        value,
        word_bytes(&wake),
        word_bytes(&subscription),
        word_bytes(&sqn),
        word_bytes(&take),
        word_bytes(&give_up),
        tallies,
        charges_value(&room, commit),
        history_value(&room, commit),
        commit->radio_capability,
    };

    call_after_doubts(store, commit, &call, words,
                      ARRAY_SIZE(words) - !commit->sets_radio_capability);
}

void store_set_aside(struct store *store, subject_t subject, store_done *done, void *context)
{
    struct call call = {finish_change, {.plain = done}, .context = context};
    struct word key = record_key(subject);
    struct bytes words[] = {FUNCTION("set_aside"), word_bytes(&key)};

    store_call(store, &call, words, ARRAY_SIZE(words));
}
