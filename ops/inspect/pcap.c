#include "ops/inspect/pcap.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LINKTYPE_UPPER_PDU = 252, LARGEST_PACKET = 1 << 18 };
enum { TAG_END = 0, TAG_DISSECTOR = 12, TAG_IPV4_SOURCE = 20, TAG_IPV4_DESTINATION = 21 };

/* Made-up addresses, from 192.0.2.0/24, show the direction. */
#define CORE_ADDRESS UINT32_C(0xc0000201)

static const struct protocol {
    char dissector[8]; /* padded with zeros, to a multiple of four */
    uint32_t peer;
} protocols[] = {
    [ENTRY_S1AP] = {"s1ap", CORE_ADDRESS + 1},
    [ENTRY_PFCP] = {"pfcp", CORE_ADDRESS + 2},
    [ENTRY_GTP] = {"gtpv2", CORE_ADDRESS + 3},
    [ENTRY_DIAMETER] = {{'d', 'i', 'a', 'm', 'e', 't', 'e', 'r'}, CORE_ADDRESS + 4},
};

FILE *trace_pcap_open(const char *path)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    struct stat status;

    if (descriptor < 0)
        return NULL;

    bool is_private = fstat(descriptor, &status) == 0 &&
                      (!S_ISREG(status.st_mode) || fchmod(descriptor, 0600) == 0);
    FILE *file = is_private ? fdopen(descriptor, "w") : NULL;
    uint8_t buffer[24];
    struct writer header = WRITER_OF(buffer);

    if (!file) {
        close(descriptor);
        return NULL;
    }
    write_u32(&header, 0xa1b2c3d4);
    write_u16(&header, 2); /* version 2.4 */
    write_u16(&header, 4);
    write_u64(&header, 0);
    write_u32(&header, LARGEST_PACKET);
    write_u32(&header, LINKTYPE_UPPER_PDU);
    fwrite(buffer, 1, header.size, file);
    return file;
}

static void write_address(struct writer *tags, uint16_t tag, uint32_t address)
{
    write_u16(tags, tag);
    write_u16(tags, sizeof address);
    write_u32(tags, address);
}

void trace_pcap_write(FILE *file, const struct entry *entry)
{
    if (entry->kind >= ARRAY_SIZE(protocols) || !protocols[entry->kind].peer)
        return;

    const struct protocol *protocol = &protocols[entry->kind];
    bool inbound = entry->flags & ENTRY_INBOUND;
    uint8_t head_buffer[16];
    uint8_t tags_buffer[32];
    struct writer head = WRITER_OF(head_buffer);
    struct writer tags = WRITER_OF(tags_buffer);

    write_u16(&tags, TAG_DISSECTOR);
    write_u16(&tags, sizeof protocol->dissector);
    write_bytes(&tags, BYTES_OF(protocol->dissector));
    write_address(&tags, TAG_IPV4_SOURCE, inbound ? protocol->peer : CORE_ADDRESS);
    write_address(&tags, TAG_IPV4_DESTINATION, inbound ? CORE_ADDRESS : protocol->peer);
    write_u16(&tags, TAG_END);
    write_u16(&tags, 0);

    write_u32(&head, (uint32_t)(entry->time_ms / 1000));
    write_u32(&head, (uint32_t)(entry->time_ms % 1000 * 1000));
    write_u32(&head, (uint32_t)(tags.size + entry->body.size)); /* as captured, and in full */
    write_u32(&head, (uint32_t)(tags.size + entry->body.size));
    fwrite(head.data, 1, head.size, file);
    fwrite(tags.data, 1, tags.size, file);
    fwrite(entry->body.data, 1, entry->body.size, file);
}
