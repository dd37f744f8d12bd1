/* The two RRC messages that cross the core in an S1 handover, in unaligned PER. */
#include "common/wire/per.h"
#include "ops/radio/handover_private.h"

enum { RECONFIGURATION = 4, T304_1000_MS = 5, RECONFIGURATION_SIZE = 13 };

struct bit_field {
    uint64_t value;
    unsigned bits;
};

#define WRITE_FIELDS(out, ...)                           \
    write_fields(out, (struct bit_field[]){__VA_ARGS__}, \
                 ARRAY_SIZE(((struct bit_field[]){__VA_ARGS__})))

static void write_fields(struct per_writer *out, const struct bit_field *fields, size_t count)
{
    for (size_t i = 0; i < count; i++)
        per_write_bits(out, fields[i].value, fields[i].bits);
}

void rrc_write_handover_preparation(struct writer *writer, uint16_t source_cell, uint16_t short_mac)
{
    WRITE_FIELDS(&(struct per_writer){.octets = writer}, {0, 1 + 3}, /* the form of release 8 */
                 {2, 4},                                             /* with as-Context */
                 {0, 4},                                             /* no capabilities */
                 {1, 1},                                             /* with reestablishmentInfo */
                 {0, 2}, {source_cell, 9}, {short_mac, 16});
}

static void write_reconfiguration(struct writer *writer, uint16_t target_cell, uint16_t c_rnti,
                                  uint8_t next_hop_count)
{
    WRITE_FIELDS(&(struct per_writer){.octets = writer}, {RECONFIGURATION, 1 + 4},
                 {0, 2 + 1 + 3}, /* its transaction, and the form of release 8 */
                 {0x12, 6},      /* with mobilityControlInfo and securityConfigHO */
                 {0, 1 + 4}, {target_cell, 9}, {T304_1000_MS, 3}, {c_rnti, 16},
                 {0, 43}, /* radioResourceConfigCommon, with the lowest of each value */
                 {0, 4},  /* within LTE, with the same algorithms and KASME */
                 {next_hop_count, 3});
}

void rrc_write_handover_command(struct writer *writer, uint16_t target_cell, uint16_t c_rnti,
                                uint8_t next_hop_count)
{
    uint8_t message[RECONFIGURATION_SIZE];
    struct per_writer out = {.octets = writer};

    write_reconfiguration(&WRITER_OF(message), target_cell, c_rnti, next_hop_count);
    WRITE_FIELDS(&out, {0, 1 + 3 + 1}, {sizeof message, 8});
    FOR_EACH (octet, message)
        per_write_bits(&out, *octet, 8);
}
