#include "common/wire/diameter/pcc.h"

#include "common/wire/flow_description.h"

enum { PRE_EMPTION_ENABLED = 0, PRE_EMPTION_DISABLED = 1 };
enum { LOWEST_PRIORITY = 15, HIGHEST_QCI = 254, UE_PREFIX_LENGTH = 64, MAX_FLOW_TEXT = 256 };
enum { TOS_SIZE = 2, SPI_SIZE = 4, FLOW_LABEL_SIZE = 3, FLOW_LABEL_MASK = 0xfffff };

/* A rate that 32 bits cannot hold has a second AVP, in kilobits a second. */
struct rate_avps {
    const struct avp *uplink, *downlink, *extended_uplink, *extended_downlink;
};

static const struct rate_avps maximum_avps = {
    AVP_MAX_REQUESTED_BANDWIDTH_UL, AVP_MAX_REQUESTED_BANDWIDTH_DL,
    AVP_EXTENDED_MAX_REQUESTED_BW_UL, AVP_EXTENDED_MAX_REQUESTED_BW_DL};
static const struct rate_avps guaranteed_avps = {
    AVP_GUARANTEED_BITRATE_UL, AVP_GUARANTEED_BITRATE_DL, AVP_EXTENDED_GBR_UL, AVP_EXTENDED_GBR_DL};
static const struct rate_avps ambr_avps = {AVP_APN_AGGREGATE_MAX_BITRATE_UL,
                                           AVP_APN_AGGREGATE_MAX_BITRATE_DL,
                                           AVP_EXTENDED_APN_AMBR_UL, AVP_EXTENDED_APN_AMBR_DL};

static void put_rate(struct writer *writer, const struct avp *plain, const struct avp *extended,
                     uint64_t rate)
{
    if (rate)
        avp_put(writer, plain, min_u64(rate, UINT32_MAX));
    if (rate > UINT32_MAX)
        avp_put(writer, extended, min_u64(rate / 1000, UINT32_MAX));
}

static void put_rates(struct writer *writer, const struct rate_avps *avps, struct bit_rates rates)
{
    put_rate(writer, avps->uplink, avps->extended_uplink, rates.uplink);
    put_rate(writer, avps->downlink, avps->extended_downlink, rates.downlink);
}

static uint64_t read_rate(struct avps list, const struct avp *plain, const struct avp *extended)
{
    return max_u64(avp_number(avp_find(list, plain)), 1000 * avp_number(avp_find(list, extended)));
}

static struct bit_rates read_rates(struct avps list, const struct rate_avps *avps)
{
    return (struct bit_rates){read_rate(list, avps->uplink, avps->extended_uplink),
                              read_rate(list, avps->downlink, avps->extended_downlink)};
}

static void put_class(struct writer *writer, const struct bearer_qos *qos)
{
    avp_put(writer, AVP_QOS_CLASS_IDENTIFIER, qos->qci);
    put_rates(writer, &maximum_avps, qos->maximum);
    put_rates(writer, &guaranteed_avps, qos->guaranteed);
    if (!qos->arp.priority)
        return;
    AVP_GROUP (writer, AVP_ALLOCATION_RETENTION_PRIORITY) {
        avp_put(writer, AVP_PRIORITY_LEVEL, qos->arp.priority);
        avp_put(writer, AVP_PRE_EMPTION_CAPABILITY,
                qos->arp.may_preempt ? PRE_EMPTION_ENABLED : PRE_EMPTION_DISABLED);
        avp_put(writer, AVP_PRE_EMPTION_VULNERABILITY,
                qos->arp.preemptable ? PRE_EMPTION_ENABLED : PRE_EMPTION_DISABLED);
    }
}

static struct bearer_qos read_class(struct avps group)
{
    struct avps arp = avp_find(group, AVP_ALLOCATION_RETENTION_PRIORITY);
    struct bearer_qos qos = {
        .qci = (uint8_t)avp_number_in(avp_find(group, AVP_QOS_CLASS_IDENTIFIER), 1, HIGHEST_QCI)};

    if (!avp_present(arp))
        return qos;
    qos.arp = (struct arp){
        .priority = (uint8_t)avp_number_in(avp_need(arp, AVP_PRIORITY_LEVEL), 1, LOWEST_PRIORITY),
        .may_preempt = avp_number_or(avp_find(arp, AVP_PRE_EMPTION_CAPABILITY),
                                     PRE_EMPTION_DISABLED) == PRE_EMPTION_ENABLED,
        .preemptable =
            avp_number(avp_find(arp, AVP_PRE_EMPTION_VULNERABILITY)) == PRE_EMPTION_ENABLED,
    };
    return qos;
}

void pcc_put_session_qos(struct writer *writer, const struct bearer_qos *qos, struct bit_rates ambr)
{
    if (ambr.uplink || ambr.downlink) {
        AVP_GROUP (writer, AVP_QOS_INFORMATION)
            put_rates(writer, &ambr_avps, ambr);
    }
    if (qos->qci) {
        AVP_GROUP (writer, AVP_DEFAULT_EPS_BEARER_QOS)
            put_class(writer, &(struct bearer_qos){.qci = qos->qci, .arp = qos->arp});
    }
}

void pcc_read_session_qos(struct avps list, struct bearer_qos *qos, struct bit_rates *ambr)
{
    struct avps group = avp_find(list, AVP_DEFAULT_EPS_BEARER_QOS);

    *qos = read_class(group);
    if (qci_is_gbr(qos->qci))
        avp_refuse(avp_find(group, AVP_QOS_CLASS_IDENTIFIER));
    *ambr = (struct bit_rates){0};
    AVP_EACH (information, list, AVP_QOS_INFORMATION)
        if (!ambr->uplink && !ambr->downlink)
            *ambr = read_rates(information, &ambr_avps);
}

void pcc_put_qos(struct writer *writer, const struct bearer_qos *qos)
{
    if (qos->qci) {
        AVP_GROUP (writer, AVP_QOS_INFORMATION)
            put_class(writer, qos);
    }
}

struct bearer_qos pcc_read_qos(struct avps list)
{
    struct avps group = avp_find(list, AVP_QOS_INFORMATION);
    struct bearer_qos qos = read_class(group);

    qos.maximum = read_rates(group, &maximum_avps);
    qos.guaranteed = read_rates(group, &guaranteed_avps);
    return qos;
}

void pcc_put_addresses(struct writer *writer, const struct ip_address *ipv4,
                       const struct ip_address *ipv6)
{
    avp_put_address(writer, AVP_FRAMED_IP_ADDRESS, ipv4);
    avp_put_prefix(writer, AVP_FRAMED_IPV6_PREFIX, &(struct ip_prefix){*ipv6, UE_PREFIX_LENGTH});
}

void pcc_read_addresses(struct avps list, struct ip_address *ipv4, struct ip_address *ipv6)
{
    struct avps framed = avp_find(list, AVP_FRAMED_IP_ADDRESS);

    *ipv4 = avp_address(framed);
    if (ipv4->size == IPV6_SIZE)
        avp_refuse(framed);
    *ipv6 = avp_prefix(avp_find(list, AVP_FRAMED_IPV6_PREFIX)).address;
    memset(ipv6->octets + UE_PREFIX_LENGTH / 8, 0, IPV6_SIZE - UE_PREFIX_LENGTH / 8);
}

/* A number in an OctetString. */
static void put_octets(struct writer *writer, const struct avp *avp, uint32_t value, size_t size)
{
    if (value) {
        AVP_GROUP (writer, avp)
            write_uint(writer, value, size);
    }
}

static uint32_t read_octets(struct avps value, size_t size)
{
    uint8_t octets[sizeof(uint32_t)];
    struct reader reader = reader_of(BYTES_OF(octets));

    avp_copy(value, octets, size);
    return (uint32_t)read_uint(&reader, size);
}

void pcc_put_filter(struct writer *writer, const struct avp *text,
                    const struct packet_filter *filter)
{
    AVP_GROUP (writer, text)
        flow_description_write(writer, filter);
    put_octets(writer, AVP_TOS_TRAFFIC_CLASS, (uint32_t)filter->tos << 8 | filter->tos_mask,
               TOS_SIZE);
    put_octets(writer, AVP_SECURITY_PARAMETER_INDEX, filter->spi, SPI_SIZE);
    put_octets(writer, AVP_FLOW_LABEL, filter->flow_label, FLOW_LABEL_SIZE);
    avp_put(writer, AVP_FLOW_DIRECTION, filter->direction);
}

bool pcc_read_directed_flow(struct bytes text, struct packet_filter *filter)
{
    struct bytes inward = bytes_of_text("permit in ");
    struct reader reader = reader_of(text);
    uint8_t buffer[MAX_FLOW_TEXT];
    struct writer outward = WRITER_OF(buffer);
    struct packet_filter mirror = {0};

    *filter = (struct packet_filter){.direction = FILTER_DOWNLINK};
    if (!bytes_equal(read_bytes(&reader, inward.size), inward))
        return flow_description_read(text, filter);
    write_bytes(&outward, bytes_of_text("permit out "));
    write_bytes(&outward, read_rest(&reader));
    if (outward.failed || !flow_description_read(written(&outward), &mirror))
        return false;
    *filter = (struct packet_filter){.direction = FILTER_UPLINK,
                                     .protocol = mirror.protocol,
                                     .remote = mirror.local,
                                     .remote_ports = mirror.local_ports,
                                     .local = mirror.remote,
                                     .local_ports = mirror.remote_ports};
    return true;
}

bool pcc_read_filter(struct avps list, const struct avp *text, struct packet_filter *filter)
{
    struct avps direction = avp_find(list, AVP_FLOW_DIRECTION);
    uint32_t tos = read_octets(avp_find(list, AVP_TOS_TRAFFIC_CLASS), TOS_SIZE);

    if (!pcc_read_directed_flow(avp_find(list, text).bytes, filter))
        return false;
    /* Release 8 has no Flow-Direction: there the text decides. */
    if (avp_present(direction)) {
        uint8_t given = (uint8_t)avp_number_in(direction, 0, FILTER_BOTH_WAYS);

        filter->direction = given ? given : FILTER_BOTH_WAYS;
    }
    filter->tos = (uint8_t)(tos >> 8);
    filter->tos_mask = (uint8_t)tos;
    filter->spi = read_octets(avp_find(list, AVP_SECURITY_PARAMETER_INDEX), SPI_SIZE);
    filter->flow_label =
        read_octets(avp_find(list, AVP_FLOW_LABEL), FLOW_LABEL_SIZE) & FLOW_LABEL_MASK;
    return true;
}

static bool same_prefix(const struct ip_prefix *a, const struct ip_prefix *b)
{
    return a->length == b->length && ip_equal(&a->address, &b->address);
}

static bool same_ports(struct port_range a, struct port_range b)
{
    return a.low == b.low && a.high == b.high;
}

bool pcc_same_flow(const struct packet_filter *a, const struct packet_filter *b)
{
    return a->direction == b->direction && a->protocol == b->protocol &&
           same_prefix(&a->remote, &b->remote) && same_prefix(&a->local, &b->local) &&
           same_ports(a->remote_ports, b->remote_ports) &&
           same_ports(a->local_ports, b->local_ports) && a->spi == b->spi && a->tos == b->tos &&
           a->tos_mask == b->tos_mask && a->flow_label == b->flow_label;
}
