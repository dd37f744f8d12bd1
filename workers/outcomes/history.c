#include "workers/outcomes/history.h"

#include "common/base/text.h"

enum { FAILED = 0x80, TIME_SIZE = 6, KEY_SIZE = 4 + DETAIL_SIZE };

/* Each part is stored after its size, so a later release can add to the second. */
struct entry {
    struct bytes key;
    struct bytes latest;
};

static size_t split(struct bytes history, struct entry entries[MAX_HAPPENINGS])
{
    struct reader reader = reader_of(history);
    size_t count = 0;

    while (reader.left && count < MAX_HAPPENINGS) {
        entries[count].key = read_bytes(&reader, read_u8(&reader));
        entries[count].latest = read_bytes(&reader, read_u8(&reader));
        count += !reader.failed;
    }
    return count;
}

static void write_part(struct writer *writer, struct bytes part)
{
    write_u8(writer, (uint8_t)part.size);
    write_bytes(writer, part);
}

static void write_key(struct writer *writer, const struct happening *happening)
{
    write_u8(writer, happening->procedure | (happening->failed ? FAILED : 0));
    write_u8(writer, happening->reason);
    write_u16(writer, happening->cause);
    write_bytes(writer, bytes_of_text(happening->detail));
}

static void write_latest(struct writer *writer, const struct happening *happening, uint16_t before)
{
    struct length_mark size = length_begin(writer, 1);

    write_u16(writer, (uint16_t)min_u64(before + 1U, UINT16_MAX));
    write_uint(writer, happening->time_ms, TIME_SIZE);
    if (happening->cell || happening->address.size) {
        write_u32(writer, happening->cell);
        write_part(writer, ip_bytes(&happening->address));
    }
    length_end(writer, size);
}

void history_add(struct writer *writer, struct bytes history, const struct happening *happening)
{
    struct entry entries[MAX_HAPPENINGS];
    size_t count = split(history, entries);
    const struct entry *replaced = count == MAX_HAPPENINGS ? entries : NULL;
    uint8_t buffer[KEY_SIZE];
    struct writer key = WRITER_OF(buffer);
    uint16_t before = 0;

    write_key(&key, happening);
    for (const struct entry *entry = entries; entry < entries + count; entry++) {
        if (bytes_equal(entry->key, written(&key))) {
            struct reader latest = reader_of(entry->latest);

            before = read_u16(&latest);
            replaced = entry;
        }
    }
    for (const struct entry *entry = entries; entry < entries + count; entry++) {
        if (entry != replaced) {
            write_part(writer, entry->key);
            write_part(writer, entry->latest);
        }
    }
    write_part(writer, written(&key));
    write_latest(writer, happening, before);
}

static struct happening happening_of(const struct entry *entry)
{
    struct reader key = reader_of(entry->key);
    struct reader latest = reader_of(entry->latest);
    struct happening happening = {.procedure = read_u8(&key)};

    happening.failed = happening.procedure & FAILED;
    happening.procedure &= ~FAILED;
    happening.reason = read_u8(&key);
    happening.cause = read_u16(&key);
    read_into(&key, happening.detail, min_u64(key.left, DETAIL_SIZE - 1));
    memcpy(happening.detail, text_printable(happening.detail).text, strlen(happening.detail));
    happening.count = read_u16(&latest);
    happening.time_ms = read_uint(&latest, TIME_SIZE);
    happening.cell = read_u32(&latest);
    happening.address = ip_from_bytes(read_bytes(&latest, read_u8(&latest)));
    return happening;
}

size_t history_read(struct bytes history, struct happening happenings[MAX_HAPPENINGS])
{
    struct entry entries[MAX_HAPPENINGS];
    size_t count = split(history, entries);

    for (size_t i = 0; i < count; i++)
        happenings[i] = happening_of(&entries[i]);
    return count;
}
