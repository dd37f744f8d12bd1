/* The values whose coding takes more than a description: digits, names and addresses. */
#include "common/wire/s1ap/syntax.h"

enum { FILLER = 0xf, PLMN_SIZE = 3, MAX_NAME = 150, MAX_ERAB_ID = 15, ALGORITHM_BITS = 16 };
enum { MIN_IMSI_SIZE = 3, MAX_IMSI_SIZE = 8, MAX_ADDRESS_BITS = 160 };

static const uint64_t max_bit_rate = 10000000000;

static bool string_is_given(const void *value)
{
    return ((const struct bytes *)value)->size;
}

static void read_string(struct s1ap_decoder *decoder, void *value)
{
    *(struct bytes *)value = per_read_string(&decoder->in);
}

static void write_string(struct per_writer *out, const void *value)
{
    per_write_string(out, *(const struct bytes *)value);
}

const struct s1ap_syntax s1ap_string_syntax = {CUSTOM(string), .is_given = string_is_given};

static void read_opaque(struct s1ap_decoder *decoder, void *value)
{
    *(struct bytes *)value = read_rest(&decoder->in.octets);
    decoder->not_understood |= !string_is_given(value);
}

static void write_opaque(struct per_writer *out, const void *value)
{
    out->octets->failed |= !string_is_given(value);
    per_write_aligned(out, *(const struct bytes *)value);
}

const struct s1ap_syntax s1ap_opaque_syntax = {CUSTOM(opaque), .is_given = string_is_given};

/* Wider than PrintableString, since names in the field have underscores; but safe to log. */
static bool is_name(struct bytes name)
{
    for (size_t i = 0; i < name.size; i++)
        if (name.data[i] < ' ' || name.data[i] > '~')
            return false;
    return name.size >= 1 && name.size <= MAX_NAME;
}

/* The size of a string whose SIZE constraint has an extension marker. */
static size_t read_extensible_size(struct per_reader *in, size_t low, size_t high)
{
    return per_read_bits(in, 1) ? per_read_length(in) : per_read_integer(in, low, high);
}

static void write_in_root(struct per_writer *out, uint64_t value, uint64_t low, uint64_t high)
{
    per_write_bits(out, 0, 1);
    per_write_integer(out, value, low, high);
}

static void read_name(struct s1ap_decoder *decoder, void *value)
{
    struct bytes *name = value;

    *name = per_read_aligned(&decoder->in, read_extensible_size(&decoder->in, 1, MAX_NAME));
    decoder->not_understood |= !is_name(*name);
}

static void write_name(struct per_writer *out, const void *value)
{
    const struct bytes *name = value;

    out->octets->failed |= !is_name(*name);
    write_in_root(out, name->size, 1, MAX_NAME);
    per_write_aligned(out, *name);
}

const struct s1ap_syntax s1ap_name_syntax = {CUSTOM(name), .is_given = string_is_given};

static void read_key(struct s1ap_decoder *decoder, void *value)
{
    *(struct bytes *)value = per_read_aligned(&decoder->in, S1AP_KEY_SIZE);
}

static void write_key(struct per_writer *out, const void *value)
{
    const struct bytes *key = value;

    out->octets->failed |= key->size != S1AP_KEY_SIZE;
    per_write_aligned(out, *key);
}

const struct s1ap_syntax s1ap_key_syntax = {CUSTOM(key), .is_given = string_is_given};

/* Two digits an octet, the first in the low half. */
static unsigned digit_at(struct bytes octets, size_t index)
{
    return octets.data[index / 2] >> 4 * (index % 2) & 0xf;
}

static uint64_t append_digits(struct s1ap_decoder *decoder, uint64_t number, struct bytes octets,
                              size_t from, size_t to)
{
    for (size_t i = from; i < to; i++) {
        decoder->not_understood |= digit_at(octets, i) > 9;
        number = 10 * number + digit_at(octets, i);
    }
    return number;
}

/* 9.2.3.8: the digits in plain order, with a filler before a two-digit MNC. NAS differs. */
static void read_plmn(struct s1ap_decoder *decoder, void *value)
{
    struct bytes octets = per_read_aligned(&decoder->in, PLMN_SIZE);
    struct plmn plmn;

    if (decoder->in.failed)
        return;
    plmn.mnc_digits = digit_at(octets, 3) == FILLER ? 2 : 3;
    plmn.mcc = append_digits(decoder, 0, octets, 0, 3);
    plmn.mnc = append_digits(decoder, 0, octets, 6 - plmn.mnc_digits, 6);
    if (!decoder->not_understood)
        *(struct plmn *)value = plmn;
}

static void write_plmn(struct per_writer *out, const void *value)
{
    const struct plmn *plmn = value;
    bool is_long = plmn->mnc_digits == 3;
    uint8_t octets[PLMN_SIZE] = {
        plmn->mcc / 10 % 10 << 4 | plmn->mcc / 100,
        (is_long ? plmn->mnc / 100 : FILLER) << 4 | plmn->mcc % 10,
        plmn->mnc % 10 << 4 | plmn->mnc / 10 % 10,
    };

    out->octets->failed |= !plmn->mnc_digits || plmn->mcc > 999 || plmn->mnc > (is_long ? 999 : 99);
    per_write_aligned(out, BYTES_OF(octets));
}

static bool plmn_is_given(const void *value)
{
    return ((const struct plmn *)value)->mnc_digits;
}

const struct s1ap_syntax s1ap_plmn_syntax = {CUSTOM(plmn), .is_given = plmn_is_given};

static void read_imsi(struct s1ap_decoder *decoder, void *value)
{
    struct per_reader *in = &decoder->in;
    struct bytes octets = per_read_aligned(in, per_read_integer(in, MIN_IMSI_SIZE, MAX_IMSI_SIZE));

    if (in->failed)
        return;

    size_t count = 2 * octets.size - (digit_at(octets, 2 * octets.size - 1) == FILLER);
    imsi_t imsi = append_digits(decoder, 1, octets, 0, count);

    decoder->not_understood |= count < IMSI_MIN_DIGITS || count > IMSI_MAX_DIGITS;
    if (!decoder->not_understood)
        *(imsi_t *)value = imsi;
}

static void write_imsi(struct per_writer *out, const void *value)
{
    struct label digits = digits_text(*(const imsi_t *)value);
    size_t count = strlen(digits.text);

    out->octets->failed |= count < IMSI_MIN_DIGITS || count > IMSI_MAX_DIGITS;
    per_write_integer(out, (count + 1) / 2, MIN_IMSI_SIZE, MAX_IMSI_SIZE);
    for (size_t i = 0; i < count; i += 2) {
        unsigned second = i + 1 < count ? digits.text[i + 1] - '0' : FILLER;
        uint8_t octet = second << 4 | (digits.text[i] - '0');

        per_write_aligned(out, (struct bytes){&octet, 1});
    }
}

const struct s1ap_syntax s1ap_imsi_syntax = {CUSTOM(imsi)};

/* The short and long macro kinds are additions to the CHOICE, and so open types. */
static const uint32_t root_enb_kinds = 2;
static const uint8_t enb_id_bits[] = {[S1AP_MACRO_ENB] = 20,
                                      [S1AP_HOME_ENB] = 28,
                                      [S1AP_SHORT_MACRO_ENB] = 18,
                                      [S1AP_LONG_MACRO_ENB] = 21};

static void read_enb_id(struct s1ap_decoder *decoder, void *value)
{
    struct s1ap_global_enb_id *enb = value;
    struct per_reader *in = &decoder->in;
    struct per_reader addition;

    enb->kind = per_read_index(in, root_enb_kinds);
    if (enb->kind >= root_enb_kinds) {
        addition = per_reader_of(per_read_string(in), in->scratch);
        in = &addition;
    }
    if (enb->kind < ARRAY_SIZE(enb_id_bits))
        enb->id = per_read_fixed(in, enb_id_bits[enb->kind]);
    else
        decoder->not_understood = true;
    if (in->failed)
        per_fail(&decoder->in);
}

static void write_enb_id(struct per_writer *out, const void *value)
{
    const struct s1ap_global_enb_id *enb = value;

    per_write_index(out, enb->kind, root_enb_kinds);
    if (enb->kind < root_enb_kinds) {
        per_write_fixed(out, enb->id, enb_id_bits[enb->kind]);
    } else if (enb->kind < ARRAY_SIZE(enb_id_bits)) {
        size_t start = per_open_begin(out);

        per_write_fixed(out, enb->id, enb_id_bits[enb->kind]);
        per_open_end(out, start);
    } else {
        out->octets->failed = true;
    }
}

const struct s1ap_syntax s1ap_enb_id_syntax = {CUSTOM(enb_id)};

uint64_t s1ap_enb_key(struct s1ap_global_enb_id enb)
{
    uint64_t plmn = (enb.plmn.mcc * 1000U + enb.plmn.mnc) * 4U + enb.plmn.mnc_digits;

    return plmn << 32 | (uint64_t)enb.kind << 28 | enb.id;
}

static void read_erab_id(struct s1ap_decoder *decoder, void *value)
{
    if (per_read_bits(&decoder->in, 1)) {
        per_read_string(&decoder->in);
        decoder->not_understood = true;
    } else {
        *(uint8_t *)value = per_read_integer(&decoder->in, 0, MAX_ERAB_ID);
    }
}

static void write_erab_id(struct per_writer *out, const void *value)
{
    write_in_root(out, *(const uint8_t *)value, 0, MAX_ERAB_ID);
}

const struct s1ap_syntax s1ap_erab_id_syntax = {CUSTOM(erab_id)};

/* An IPv4 address, an IPv6 address, or both in that order. */
static void read_addresses(struct s1ap_decoder *decoder, struct ip_address *first,
                           struct ip_address *also_ipv6)
{
    size_t bits = read_extensible_size(&decoder->in, 1, MAX_ADDRESS_BITS);
    struct reader octets = reader_of(per_read_aligned(&decoder->in, bits / 8));

    per_read_bits(&decoder->in, bits % 8);
    if (bits == MAX_ADDRESS_BITS) {
        *first = ip_from_bytes(read_bytes(&octets, IPV4_SIZE));
        *also_ipv6 = ip_from_bytes(read_rest(&octets));
    } else {
        *first = ip_from_bytes(read_rest(&octets));
    }
    decoder->not_understood |= bits % 8 || !first->size;
}

static void write_addresses(struct per_writer *out, const struct ip_address *first,
                            const struct ip_address *also_ipv6)
{
    if (also_ipv6->size)
        out->octets->failed |= first->size != IPV4_SIZE || also_ipv6->size != IPV6_SIZE;
    write_in_root(out, 8UL * (first->size + also_ipv6->size), 1, MAX_ADDRESS_BITS);
    per_write_aligned(out, ip_bytes(first));
    per_write_aligned(out, ip_bytes(also_ipv6));
}

/* The syntax of one of an E-RAB's tunnel addresses. */
#define ADDRESS_SYNTAX(name, tunnel, also_ipv6)                           \
    static void read_##name(struct s1ap_decoder *decoder, void *value)    \
    {                                                                     \
        struct s1ap_erab *erab = value;                                   \
        read_addresses(decoder, &erab->tunnel.address, &erab->also_ipv6); \
    }                                                                     \
    static void write_##name(struct per_writer *out, const void *value)   \
    {                                                                     \
        const struct s1ap_erab *erab = value;                             \
        write_addresses(out, &erab->tunnel.address, &erab->also_ipv6);    \
    }                                                                     \
    static bool has_##name(const void *value)                             \
    {                                                                     \
        return ((const struct s1ap_erab *)value)->tunnel.address.size;    \
    }                                                                     \
    const struct s1ap_syntax s1ap_##name##_syntax = {CUSTOM(name), .is_given = has_##name}

ADDRESS_SYNTAX(address, tunnel, also_ipv6);
ADDRESS_SYNTAX(downlink_forwarding, downlink_forwarding, downlink_also_ipv6);
ADDRESS_SYNTAX(uplink_forwarding, uplink_forwarding, uplink_also_ipv6);

/* Transport Information: a SEQUENCE with an extension marker, but with no iE-Extensions. */
static void read_transport(struct s1ap_decoder *decoder, void *value)
{
    bool has_additions = per_read_bits(&decoder->in, 1);

    read_address(decoder, value);
    ((struct s1ap_erab *)value)->tunnel.teid = (uint32_t)per_read_fixed(&decoder->in, 32);
    if (has_additions)
        per_skip_additions(&decoder->in);
}

static void write_transport(struct per_writer *out, const void *value)
{
    per_write_bits(out, 0, 1);
    write_address(out, value);
    per_write_fixed(out, ((const struct s1ap_erab *)value)->tunnel.teid, 32);
}

const struct s1ap_syntax s1ap_transport_syntax = {CUSTOM(transport), .is_given = has_address};

/* Of two addresses, the IPv4 one. */
static void read_gateway(struct s1ap_decoder *decoder, void *value)
{
    read_addresses(decoder, value, &(struct ip_address){0});
}

static void write_gateway(struct per_writer *out, const void *value)
{
    write_addresses(out, value, &(struct ip_address){0});
}

static bool has_gateway(const void *value)
{
    return ((const struct ip_address *)value)->size;
}

const struct s1ap_syntax s1ap_gateway_syntax = {CUSTOM(gateway), .is_given = has_gateway};

/* 9.2.1.92 */
enum { MIN_LOCAL_NETWORK = 32, MAX_LOCAL_NETWORK = 256 };

static void read_local_network(struct s1ap_decoder *decoder, void *value)
{
    size_t size = per_read_integer(&decoder->in, MIN_LOCAL_NETWORK, MAX_LOCAL_NETWORK);

    *(struct bytes *)value = per_read_aligned(&decoder->in, size);
}

static void write_local_network(struct per_writer *out, const void *value)
{
    const struct bytes *id = value;

    per_write_integer(out, id->size, MIN_LOCAL_NETWORK, MAX_LOCAL_NETWORK);
    per_write_aligned(out, *id);
}

const struct s1ap_syntax s1ap_local_network_syntax = {CUSTOM(local_network),
                                                      .is_given = string_is_given};

static void read_bit_rate(struct s1ap_decoder *decoder, void *value)
{
    *(uint64_t *)value = per_read_integer(&decoder->in, 0, max_bit_rate);
}

static void write_bit_rate(struct per_writer *out, const void *value)
{
    per_write_integer(out, min_u64(*(const uint64_t *)value, max_bit_rate), 0, max_bit_rate);
}

const struct s1ap_syntax s1ap_bit_rate_syntax = {CUSTOM(bit_rate)};

/* Of a longer bitmap from a later release, the first 16 bits keep their meaning. */
static void read_algorithms(struct s1ap_decoder *decoder, void *value)
{
    size_t bits = read_extensible_size(&decoder->in, ALGORITHM_BITS, ALGORITHM_BITS);
    size_t known = min_u64(bits, ALGORITHM_BITS);

    *(uint16_t *)value = per_read_bits(&decoder->in, known) << (ALGORITHM_BITS - known);
    for (size_t i = known; i < bits && !decoder->in.failed; i++)
        per_read_bits(&decoder->in, 1);
}

static void write_algorithms(struct per_writer *out, const void *value)
{
    write_in_root(out, ALGORITHM_BITS, ALGORITHM_BITS, ALGORITHM_BITS);
    per_write_fixed(out, *(const uint16_t *)value, ALGORITHM_BITS);
}

const struct s1ap_syntax s1ap_algorithms_syntax = {CUSTOM(algorithms)};

uint64_t s1ap_mask_imeisv(digits_t imeisv)
{
    const uint64_t end_of_serial_number = 0xffff00;
    uint64_t nibbles = 0;

    for (unsigned shift = 0; shift < 64; shift += 4, imeisv /= 10)
        nibbles |= imeisv % 10 << shift;
    return imeisv == 1 ? nibbles | end_of_serial_number : 0;
}
