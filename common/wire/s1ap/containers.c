/* Each SEQUENCE opens with its extension bit and a bit for each optional member (9.3.4). */
#include "common/wire/s1ap/containers.h"

#include "common/wire/s1ap/tables.h"

enum { ERAB_INFORMATION_ITEM = 78, STATUS_ITEM = 89 };
enum { MAX_ERABS = 256, MAX_VISITED_CELLS = 16, MAX_X2_ADDRESSES = 2, MAX_SECONDS_IN_CELL = 4095 };
enum { PDCP_SN_BITS = 12, MAX_PDCP_SN = 4095, MAX_HFN = 1048575 };
enum { VISITED_EUTRAN_CELL, VISITED_CELL_KINDS = 3 };
enum { MEDIUM_CELL = 2, CELL_SIZES = 4 };
enum { SON_REQUEST, SON_REPLY, SON_KINDS };

static const struct s1ap_field x2_address = FIELD(s1ap_address_syntax);

static void write_ecgi(struct per_writer *out, struct ecgi ecgi)
{
    s1ap_write_field(out, &s1ap_ies[IE_ECGI], &(struct s1ap_message){.ecgi = ecgi});
}

/* Up to the E-RAB ID, with which each item starts. Its three bits say what else it has. */
static size_t begin_erab_item(struct per_writer *out, uint16_t id, unsigned preamble, uint8_t erab)
{
    per_write_integer(out, id, 0, UINT16_MAX);
    per_write_integer(out, S1AP_IGNORE, S1AP_REJECT, S1AP_NOTIFY);

    size_t start = per_open_begin(out);

    per_write_bits(out, preamble, 3);
    s1ap_erab_id_syntax.write(out, &erab);
    return start;
}

static void write_proposals(struct per_writer *out, uint16_t forwarded)
{
    per_write_integer(out, __builtin_popcount(forwarded), 1, MAX_ERABS);
    for (unsigned erab = 0; erab <= EBI_LAST; erab++) {
        if (!(forwarded >> erab & 1))
            continue;

        size_t start = begin_erab_item(out, ERAB_INFORMATION_ITEM, 2, (uint8_t)erab);

        per_write_index(out, 0, 1); /* dL-Forwarding-proposed */
        per_open_end(out, start);
    }
}

static void write_history(struct per_writer *out, struct ecgi cell)
{
    per_write_integer(out, 1, 1, MAX_VISITED_CELLS);
    per_write_index(out, VISITED_EUTRAN_CELL, VISITED_CELL_KINDS);
    per_write_bits(out, 0, 2);
    write_ecgi(out, cell);
    per_write_bits(out, 0, 2);
    per_write_index(out, MEDIUM_CELL, CELL_SIZES);
    per_write_integer(out, 0, 0, MAX_SECONDS_IN_CELL);
}

void s1ap_write_source_to_target(struct writer *writer, struct bytes rrc, uint16_t forwarded,
                                 struct ecgi source, struct ecgi target)
{
    struct per_writer out = {.octets = writer};

    per_write_bits(&out, forwarded ? 4 : 0, 4);
    per_write_string(&out, rrc);
    if (forwarded)
        write_proposals(&out, forwarded);
    write_ecgi(&out, target);
    write_history(&out, source);
}

void s1ap_write_target_to_source(struct writer *writer, struct bytes rrc)
{
    struct per_writer out = {.octets = writer};

    per_write_bits(&out, 0, 2);
    per_write_string(&out, rrc);
}

static void write_count(struct per_writer *out, uint32_t count)
{
    per_write_bits(out, 0, 2);
    per_write_integer(out, count & MAX_PDCP_SN, 0, MAX_PDCP_SN);
    per_write_integer(out, count >> PDCP_SN_BITS, 0, MAX_HFN);
}

void s1ap_write_status(struct writer *writer, const struct s1ap_pdcp_status *items, size_t count)
{
    struct per_writer out = {.octets = writer};

    per_write_bits(&out, 0, 2);
    per_write_integer(&out, count, 1, MAX_ERABS);
    for (const struct s1ap_pdcp_status *item = items; item < items + count; item++) {
        size_t start = begin_erab_item(&out, STATUS_ITEM, 0, item->erab);

        write_count(&out, item->uplink_count);
        write_count(&out, item->downlink_count);
        per_open_end(&out, start);
    }
}

static void write_enb(struct per_writer *out, const struct s1ap_target *enb)
{
    struct s1ap_message values = {.enb = enb->enb, .tai = enb->tai};

    s1ap_write_field(out, &s1ap_ies[IE_GLOBAL_ENB_ID], &values);
    s1ap_write_field(out, &s1ap_ies[IE_TAI], &values);
}

void s1ap_write_son_transfer(struct writer *writer, const struct s1ap_son_transfer *transfer)
{
    struct per_writer out = {.octets = writer};

    per_write_bits(&out, 0, 2 + 2);
    write_enb(&out, &transfer->target);
    per_write_bits(&out, 0, 1); /* SourceeNB-ID has no extension marker */
    write_enb(&out, &transfer->source);
    per_write_index(&out, transfer->x2_address.size ? SON_REPLY : SON_REQUEST, SON_KINDS);
    if (!transfer->x2_address.size) {
        per_write_index(&out, 0, 1); /* x2TNL-Configuration-Info */
        return;
    }
    per_write_bits(&out, 2, 3);
    per_write_bits(&out, 0, 2);
    per_write_integer(&out, 1, 1, MAX_X2_ADDRESSES);
    s1ap_write_field(&out, &x2_address,
                     &(struct s1ap_erab){.tunnel.address = transfer->x2_address});
}

static void expect_bits(struct s1ap_decoder *decoder, uint64_t value, unsigned count)
{
    decoder->not_understood |= per_read_bits(&decoder->in, count) != value;
}

static struct s1ap_target read_enb(struct s1ap_decoder *decoder)
{
    struct s1ap_message values = {0};

    s1ap_read_field(decoder, &s1ap_ies[IE_GLOBAL_ENB_ID], &values);
    s1ap_read_field(decoder, &s1ap_ies[IE_TAI], &values);
    return (struct s1ap_target){values.enb, values.tai};
}

bool s1ap_read_son_transfer(struct bytes container, struct s1ap_son_transfer *transfer)
{
    struct writer no_scratch = {0};
    struct s1ap_decoder decoder = {.in = per_reader_of(container, &no_scratch)};
    struct s1ap_erab reply = {0};

    expect_bits(&decoder, 0, 2 + 2);
    transfer->target = read_enb(&decoder);
    expect_bits(&decoder, 0, 1);
    transfer->source = read_enb(&decoder);

    uint32_t kind = per_read_index(&decoder.in, SON_KINDS);

    if (kind == SON_REPLY) {
        expect_bits(&decoder, 2, 3);
        expect_bits(&decoder, 0, 2);
        per_read_integer(&decoder.in, 1, MAX_X2_ADDRESSES);
        s1ap_read_field(&decoder, &x2_address, &reply);
    } else {
        expect_bits(&decoder, 0, 1);
    }
    transfer->x2_address = reply.tunnel.address;
    return kind < SON_KINDS && !decoder.in.failed && !decoder.not_understood;
}
