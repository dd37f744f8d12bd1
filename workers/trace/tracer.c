#include "workers/trace/tracer.h"

#include <stdlib.h>

#include "common/base/text.h"

enum { HELD_CONNECTIONS = 256, HELD_SIZE = 4096 };

struct held {
    struct connection connection;
    struct writer entries;
    uint8_t space[HELD_SIZE];
};

struct tracer_room {
    struct tap tap;
    uint8_t batch[MAX_BATCH_SIZE];
    struct held held[HELD_CONNECTIONS];
};

static bool is_traced(const struct tracer *tracer, subject_t subject)
{
    const struct traced *traced = &tracer->watch.traced;

    for (size_t i = 0; i < traced->count; i++)
        if (traced->imsis[i] == subject)
            return true;
    return false;
}

struct tap *tracer_tap(struct tracer *tracer, subject_t subject)
{
    if (!tracer->watch.traced.count)
        return NULL;
    if (!tracer->room)
        tracer->room = must_alloc(sizeof *tracer->room);

    struct tap *tap = &tracer->room->tap;

    tap->is_thorough = is_traced(tracer, subject) || !subject_is_imsi(subject);
    tap->entries = WRITER_OF(tracer->room->batch);
    return tap;
}

/* All that a stranger does is about its connection. A GUTI's owner has a life of its own. */
static struct held *hold(struct tracer *tracer, subject_t subject, struct connection connection,
                         struct bytes entries)
{
    struct held *held =
        &tracer->room
             ->held[hash_u64(connection.frontend + connection.mme_ue_id) % HELD_CONNECTIONS];
    struct reader reader = reader_of(entries);

    if (!connection_equal(held->connection, connection) || !held->entries.data) {
        held->connection = connection;
        held->entries = WRITER_OF(held->space);
    }
    for (struct entry entry; entry_read(&reader, &entry);)
        if (entry.kind != ENTRY_UNIDENTIFIED &&
            (!subject_is_imsi(subject) || connection_equal(entry.connection, connection)))
            entry_write(&held->entries, &entry);
    return held;
}

void tracer_publish(struct tracer *tracer, struct store *store, subject_t subject,
                    struct bytes batch)
{
    struct reader reader = reader_of(batch);
    struct reader unheld = reader;

    if (batch.size && is_traced(tracer, subject))
        store_add_to_trace(store, subject, batch);
    for (struct entry entry; reader.left && entry_read(&reader, &entry);) {
        if (entry.kind != ENTRY_UNIDENTIFIED && entry.kind != ENTRY_IDENTIFIED)
            continue;

        struct reader body = reader_of(entry.body);
        imsi_t imsi = read_u64(&body);
        struct held *held =
            hold(tracer, subject, entry.connection, read_bytes(&unheld, unheld.left - reader.left));

        if (imsi != subject && is_traced(tracer, imsi))
            store_add_to_trace(store, imsi, written(&held->entries));
        if (imsi)
            held->entries.size = 0;
    }
}

struct label tracer_tags(const struct tracer *tracer)
{
    struct label tags = {""};

    for (size_t i = 0; i < tracer->watch.traced.count; i++)
        text_append(tags.text, sizeof tags.text, "%s%s", i ? " " : "",
                    trace_tag(tracer->watch.traced.imsis[i]).text);
    return tags;
}

void tracer_free(struct tracer *tracer)
{
    free(tracer->room);
}
