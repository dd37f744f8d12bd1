/* A codec for each kind of value that S11 and S5 use (TS 29.274 8). */
#include "common/wire/gtpv2/elements.h"

#include "common/wire/bcd.h"
#include "common/wire/epc_timer.h"
#include "common/wire/gtpv2/grammar.h"

enum { IMEI_LEAST = 14, IMEISV_DIGITS = 16, MSISDN_MOST = 15, PREFIX_SIZE = 8 };

struct gtpv2_bearer *gtpv2_bearer_add(struct gtpv2_bearers *bearers, uint8_t ebi)
{
    bearers->items[bearers->count] = (struct gtpv2_bearer){.ebi = ebi};
    return &bearers->items[bearers->count++];
}

struct bit_rates gtpv2_rates_read(struct reader *value, size_t width)
{
    uint64_t uplink = read_uint(value, width);

    return (struct bit_rates){1000 * uplink, 1000 * read_uint(value, width)};
}

static void write_rate(struct writer *value, uint64_t rate, size_t width)
{
    uint64_t kilobits = rate / 1000 + (rate % 1000 != 0);

    write_uint(value, min_u64(kilobits, (UINT64_C(1) << 8 * width) - 1), width);
}

void gtpv2_rates_write(struct writer *value, struct bit_rates rates, size_t width)
{
    write_rate(value, rates.uplink, width);
    write_rate(value, rates.downlink, width);
}

static struct apn take_apn(struct reader *value)
{
    struct apn apn;

    apn_read(value, &apn);
    return apn;
}

/* 1 to 4 are for nodes that have agreed on fifteen bearers. */
static uint8_t take_ebi(struct reader *value)
{
    uint8_t ebi = read_u8(value) & 15;

    if (ebi && ebi < EBI_FIRST)
        reader_fail(value);
    return ebi;
}

/* It grows with each release, and the sender may stop at any octet. */
static uint64_t take_flags(struct reader *value)
{
    size_t size = min_u64(value->left, 6);

    return read_uint(value, size) << 8 * (6 - size);
}

enum { PDN_TYPE_LAST = 5 }; /* Non-IP and Ethernet are for the procedure to refuse */

static uint8_t take_pdn_type(struct reader *value)
{
    uint8_t type = read_u8(value) & 7;

    if (!type || type > PDN_TYPE_LAST)
        reader_fail(value);
    return type;
}

static struct ip_address take_address(struct reader *value, size_t given, uint8_t size)
{
    static const struct ip_address none;
    struct ip_address address = {.size = size};

    read_into(value, address.octets, given);
    return memcmp(address.octets, none.octets, IPV6_SIZE) ? address : none;
}

static struct gtpv2_paa take_paa(struct reader *value)
{
    struct gtpv2_paa paa = {.pdn_type = take_pdn_type(value)};

    if (paa.pdn_type == PDN_IPV6 || paa.pdn_type == PDN_IPV4V6) {
        read_u8(value); /* the prefix length, always 64 */
        paa.ipv6 = take_address(value, PREFIX_SIZE, IPV6_SIZE);
        paa.interface_id = read_u64(value);
    }
    if (paa.pdn_type == PDN_IPV4 || paa.pdn_type == PDN_IPV4V6)
        paa.ipv4 = take_address(value, IPV4_SIZE, IPV4_SIZE);
    return paa;
}

static void put_paa(struct writer *value, const struct gtpv2_paa *paa)
{
    write_u8(value, paa->pdn_type);
    if (paa->pdn_type & PDN_IPV6) {
        write_u8(value, paa->ipv6.size ? 8 * PREFIX_SIZE : 0);
        write_bytes(value, (struct bytes){paa->ipv6.octets, PREFIX_SIZE});
        write_u64(value, paa->interface_id);
    }
    if (paa->pdn_type & PDN_IPV4)
        write_bytes(value, (struct bytes){paa->ipv4.octets, IPV4_SIZE});
}

/* A set bit disables (TS 29.212 5.3.46). */
enum { CANNOT_PREEMPT = 0x40, NOT_PREEMPTABLE = 0x01, QOS_RATE_SIZE = 5 };

static struct arp take_arp(struct reader *value)
{
    uint8_t octet = read_u8(value);

    return (struct arp){octet >> 2 & 15, !(octet & CANNOT_PREEMPT), !(octet & NOT_PREEMPTABLE)};
}

static void put_arp(struct writer *value, struct arp arp)
{
    write_u8(value, (uint8_t)((arp.may_preempt ? 0 : CANNOT_PREEMPT) | (arp.priority & 15) << 2 |
                              (arp.preemptable ? 0 : NOT_PREEMPTABLE)));
}

static struct bearer_qos take_flow_qos(struct reader *value)
{
    struct bearer_qos qos = {.qci = read_u8(value)};

    qos.maximum = gtpv2_rates_read(value, QOS_RATE_SIZE);
    qos.guaranteed = gtpv2_rates_read(value, QOS_RATE_SIZE);
    return qos;
}

static void put_flow_qos(struct writer *value, const struct bearer_qos *qos)
{
    write_u8(value, qos->qci);
    gtpv2_rates_write(value, qos->maximum, QOS_RATE_SIZE);
    gtpv2_rates_write(value, qos->guaranteed, QOS_RATE_SIZE);
}

static struct bearer_qos take_bearer_qos(struct reader *value)
{
    struct arp arp = take_arp(value);
    struct bearer_qos qos = take_flow_qos(value);

    qos.arp = arp;
    if (!qos.qci)
        reader_fail(value);
    return qos;
}

static void put_bearer_qos(struct writer *value, const struct bearer_qos *qos)
{
    put_arp(value, qos->arp);
    put_flow_qos(value, qos);
}

enum { HAS_CGI = 1, HAS_TAI = 8, HAS_ECGI = 16, OLDER_AREA_SIZE = 7, CELL_MASK = 0x0fffffff };

static struct gtpv2_location take_location(struct reader *value)
{
    struct gtpv2_location location = {0};
    uint8_t parts = read_u8(value);

    for (unsigned part = HAS_CGI; part < HAS_TAI; part <<= 1)
        if (parts & part)
            read_bytes(value, OLDER_AREA_SIZE);
    if (parts & HAS_TAI) {
        location.tai.plmn = bcd_plmn_read(value);
        location.tai.tac = read_u16(value);
    }
    if (parts & HAS_ECGI) {
        location.ecgi.plmn = bcd_plmn_read(value);
        location.ecgi.cell = read_u32(value) & CELL_MASK;
    }
    return location;
}

static uint8_t parts_of(const struct gtpv2_location *location)
{
    return (location->tai.plmn.mnc_digits ? HAS_TAI : 0) |
           (location->ecgi.plmn.mnc_digits ? HAS_ECGI : 0);
}

static void put_location(struct writer *value, const struct gtpv2_location *location)
{
    uint8_t parts = parts_of(location);

    write_u8(value, parts);
    if (parts & HAS_TAI) {
        bcd_plmn_write(value, location->tai.plmn);
        write_u16(value, location->tai.tac);
    }
    if (parts & HAS_ECGI) {
        bcd_plmn_write(value, location->ecgi.plmn);
        write_u32(value, location->ecgi.cell);
    }
}

static void time_zone_read(struct reader *value, void *field)
{
    int16_t minutes = (int16_t)bcd_time_zone_read(value);

    *(struct ue_time_zone *)field = (struct ue_time_zone){true, minutes, read_u8(value) & 3};
}

static void time_zone_write(struct writer *value, const void *field)
{
    const struct ue_time_zone *zone = field;

    bcd_time_zone_write(value, zone->minutes);
    write_u8(value, zone->daylight_saving);
}

static bool time_zone_has(const void *field)
{
    return ((const struct ue_time_zone *)field)->present;
}

const struct gtpv2_codec gtpv2_time_zone_codec = {2, time_zone_read, time_zone_write,
                                                  time_zone_has};

static void tunnel_read(struct reader *value, void *field)
{
    *(struct tunnel *)field = gtpv2_fteid_read(value).tunnel;
}

static bool tunnel_has(const void *field)
{
    return ((const struct tunnel *)field)->address.size;
}

/* The walk writes it, with the interface type from its row. */
const struct gtpv2_codec gtpv2_tunnel_codec = {9, tunnel_read, NULL, tunnel_has};

CODEC(octet, uint8_t, 1, read_u8(value), write_u8(value, *it), *it);
CODEC(choice, struct gtpv2_choice, 1, ((struct gtpv2_choice){true, read_u8(value)}),
      write_u8(value, it->value), it->present);
CODEC(number, uint32_t, 4, read_u32(value), write_u32(value, *it), *it);
CODEC(octets, struct bytes, 0, read_rest(value), write_bytes(value, *it), it->size);
CODEC(imsi, imsi_t, 1, gtpv2_imsi_read(value), bcd_digits_write(value, *it), *it);
CODEC(cause, struct gtpv2_cause, 2, gtpv2_cause_read(value), gtpv2_cause_write(value, it),
      it->value);
CODEC(apn, struct apn, 0, take_apn(value), apn_write(value, it), it->name[0]);
CODEC(ambr, struct bit_rates, 8, gtpv2_rates_read(value, 4), gtpv2_rates_write(value, *it, 4),
      it->uplink || it->downlink);
CODEC(ebi, uint8_t, 1, take_ebi(value), write_u8(value, *it), *it);
CODEC(mei, digits_t, 1, bcd_digits_read(value, IMEI_LEAST, IMEISV_DIGITS),
      bcd_digits_write(value, *it), *it);
CODEC(msisdn, digits_t, 1, bcd_digits_read(value, 1, MSISDN_MOST), bcd_digits_write(value, *it),
      *it);
CODEC(flags, uint64_t, 1, take_flags(value), write_uint(value, *it, 6), *it);
CODEC(paa, struct gtpv2_paa, 1, take_paa(value), put_paa(value, it), it->pdn_type);
CODEC(bearer_qos, struct bearer_qos, 22, take_bearer_qos(value), put_bearer_qos(value, it),
      it->qci);
CODEC(flow_qos, struct bearer_qos, 21, take_flow_qos(value), put_flow_qos(value, it),
      it->qci || it->guaranteed.uplink || it->guaranteed.downlink);
CODEC(plmn, struct plmn, 3, bcd_plmn_read(value), bcd_plmn_write(value, *it), it->mnc_digits);
CODEC(location, struct gtpv2_location, 1, take_location(value), put_location(value, it),
      parts_of(it));
CODEC(control, struct gtpv2_fteid, 9, gtpv2_fteid_read(value), gtpv2_fteid_write(value, it),
      it->tunnel.address.size);
CODEC(low_priority, bool, 1, read_u8(value) & 1, write_u8(value, *it), *it);
CODEC(pdn_type, uint8_t, 1, take_pdn_type(value), write_u8(value, *it), *it);
CODEC(arp, struct arp, 1, take_arp(value), put_arp(value, *it), it->priority);
CODEC(timer, uint32_t, 1, epc_timer_ms(read_u8(value)), write_u8(value, epc_timer_octet(*it)), *it);
CODEC(count, uint16_t, 1, read_uint(value, value->left > 1 ? 2 : 1), write_u16(value, *it), *it);
