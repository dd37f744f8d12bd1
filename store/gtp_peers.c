/* A peer's field is its address. Its value is: invited (1), counter (1), and three times (8). */
#include "store/gtp_peers.h"

#include <stdlib.h>

#include "store/client.h"
#include "store/keys.h"

enum { ENTRY_SIZE = 1 + IPV6_SIZE + 26 };

struct merge {
    gtp_peers_done *done;
    void *context;
};

static void write_entry(struct writer *writer, const struct gtp_memory *memory)
{
    write_u8(writer, memory->address.size);
    write_bytes(writer, ip_bytes(&memory->address));
    write_u8(writer, memory->invited);
    write_u8(writer, memory->counter);
    write_u64(writer, memory->since_ms);
    write_u64(writer, memory->cleaned_ms);
    write_u64(writer, memory->seen_ms);
}

static bool read_entry(struct reader *reader, struct gtp_memory *memory)
{
    memory->address = ip_from_bytes(read_bytes(reader, read_u8(reader)));
    memory->invited = read_u8(reader);
    memory->counter = read_u8(reader);
    memory->since_ms = read_u64(reader);
    memory->cleaned_ms = read_u64(reader);
    memory->seen_ms = read_u64(reader);
    return !reader->failed && memory->address.size;
}

static void finish_merge(const struct call *call, enum store_status status, redisReply *reply)
{
    struct merge *merge = call->context;
    struct reader reader = reader_of(status == STORE_OK ? reply_bytes(reply) : (struct bytes){0});
    struct gtp_memories stored;

    stored.own_counter = read_u8(&reader);
    stored.count = 0;
    while (reader.left && stored.count < MAX_GTP_PATHS)
        stored.count += read_entry(&reader, &stored.items[stored.count]);
    merge->done(merge->context, reader.failed ? NULL : &stored);
    free(merge);
}

void store_merge_gtp_peers(struct store *store, const struct gtp_memories *changes,
                           gtp_peers_done *done, void *context)
{
    struct merge *merge = must_alloc(sizeof *merge);
    struct writer entries = store_scratch(store, changes->count * ENTRY_SIZE + 1);
    struct word most = decimal_word(MAX_GTP_PATHS);

    *merge = (struct merge){done, context};
    write_u8(&entries, changes->own_counter);
    for (size_t i = 0; i < changes->count; i++)
        write_entry(&entries, &changes->items[i]);

    struct bytes words[] = {FUNCTION("gtp_peers"), WORD("p:{core}"), written(&entries),
                            word_bytes(&most)};

    store_call(store, &(struct call){finish_merge, .context = merge}, words, ARRAY_SIZE(words));
}
