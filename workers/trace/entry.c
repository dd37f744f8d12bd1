#include "workers/trace/entry.h"

#include <stdio.h>

bool entry_write(struct writer *writer, const struct entry *entry)
{
    if (ENTRY_HEAD_SIZE + entry->body.size > writer->capacity - writer->size)
        return false;
    write_u8(writer, entry->kind);
    write_u8(writer, entry->flags);
    write_u64(writer, entry->time_ms);
    write_u64(writer, entry->connection.frontend);
    write_u32(writer, entry->connection.mme_ue_id);
    write_u32(writer, (uint32_t)entry->body.size);
    write_bytes(writer, entry->body);
    return true;
}

bool entry_read(struct reader *reader, struct entry *entry)
{
    *entry = (struct entry){.kind = read_u8(reader)};
    entry->flags = read_u8(reader);
    entry->time_ms = read_u64(reader);
    entry->connection.frontend = read_u64(reader);
    entry->connection.mme_ue_id = read_u32(reader);
    entry->body = read_bytes(reader, read_u32(reader));
    return !reader->failed;
}

struct label trace_tag(imsi_t imsi)
{
    struct label tag;

    snprintf(tag.text, sizeof tag.text, "%06x", (unsigned)(hash_u64(imsi) & 0xffffff));
    return tag;
}
