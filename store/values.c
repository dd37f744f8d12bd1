/* The stored form of the value types of common/. */
#include "store/schema.h"

#include "common/wire/bearer.h"
#include "common/wire/identity.h"

static const struct field plmn_fields[] = {
    NUMBER(1, struct plmn, mnc_digits),
    NUMBER(2, struct plmn, mcc),
    NUMBER(3, struct plmn, mnc),
};
const struct schema plmn_schema = VALUE_SCHEMA(struct plmn, plmn_fields);

static const struct field tai_fields[] = {
    STRUCT(1, struct tai, plmn, plmn_schema),
    NUMBER(2, struct tai, tac),
};
const struct schema tai_schema = VALUE_SCHEMA(struct tai, tai_fields);

static const struct field ecgi_fields[] = {
    STRUCT(1, struct ecgi, plmn, plmn_schema),
    NUMBER(2, struct ecgi, cell),
};
const struct schema ecgi_schema = VALUE_SCHEMA(struct ecgi, ecgi_fields);

static const struct field guti_fields[] = {
    STRUCT(1, struct guti, plmn, plmn_schema),
    NUMBER(2, struct guti, mme_group),
    NUMBER(3, struct guti, mme_code),
    NUMBER(4, struct guti, m_tmsi),
};
const struct schema guti_schema = VALUE_SCHEMA(struct guti, guti_fields);

static const struct field ip_prefix_fields[] = {
    IP(1, struct ip_prefix, address),
    NUMBER(2, struct ip_prefix, length),
};
const struct schema ip_prefix_schema = VALUE_SCHEMA(struct ip_prefix, ip_prefix_fields);

static const struct field bit_rates_fields[] = {
    NUMBER(1, struct bit_rates, uplink),
    NUMBER(2, struct bit_rates, downlink),
};
const struct schema bit_rates_schema = VALUE_SCHEMA(struct bit_rates, bit_rates_fields);

static const struct field bearer_qos_fields[] = {
    NUMBER(1, struct bearer_qos, qci),
    NUMBER(2, struct bearer_qos, arp.priority),
    NUMBER(3, struct bearer_qos, arp.may_preempt),
    NUMBER(4, struct bearer_qos, arp.preemptable),
    STRUCT(5, struct bearer_qos, maximum, bit_rates_schema),
    STRUCT(6, struct bearer_qos, guaranteed, bit_rates_schema),
};
const struct schema bearer_qos_schema = VALUE_SCHEMA(struct bearer_qos, bearer_qos_fields);

static const struct field tunnel_fields[] = {
    IP(1, struct tunnel, address),
    NUMBER(2, struct tunnel, teid),
};
const struct schema tunnel_schema = VALUE_SCHEMA(struct tunnel, tunnel_fields);

static const struct field packet_filter_fields[] = {
    NUMBER(1, struct packet_filter, direction),
    NUMBER(2, struct packet_filter, id),
    NUMBER(3, struct packet_filter, precedence),
    STRUCT(4, struct packet_filter, remote, ip_prefix_schema),
    STRUCT(5, struct packet_filter, local, ip_prefix_schema),
    NUMBER(6, struct packet_filter, protocol),
    NUMBER(7, struct packet_filter, local_ports.low),
    NUMBER(8, struct packet_filter, local_ports.high),
    NUMBER(9, struct packet_filter, remote_ports.low),
    NUMBER(10, struct packet_filter, remote_ports.high),
    NUMBER(11, struct packet_filter, spi),
    NUMBER(12, struct packet_filter, tos),
    NUMBER(13, struct packet_filter, tos_mask),
    NUMBER(14, struct packet_filter, flow_label),
};
const struct schema packet_filter_schema = VALUE_SCHEMA(struct packet_filter, packet_filter_fields);

/* A rule counts its filters, so they are not slots: one that is all zero is still there. */
static const struct field pcc_rule_fields[] = {
    TEXT(1, struct pcc_rule, name),
    NUMBER(2, struct pcc_rule, precedence),
    STRUCT(3, struct pcc_rule, qos, bearer_qos_schema),
    BOUNDED(4, struct pcc_rule, filter_count, MAX_RULE_FILTERS),
    STRUCT(5, struct pcc_rule, filters[0], packet_filter_schema),
    STRUCT(6, struct pcc_rule, filters[1], packet_filter_schema),
    STRUCT(7, struct pcc_rule, filters[2], packet_filter_schema),
    STRUCT(8, struct pcc_rule, filters[3], packet_filter_schema),
    NUMBER(9, struct pcc_rule, closed),
    BOUNDED(10, struct pcc_rule, closed_way, FILTER_UPLINK),
};
_Static_assert(MAX_RULE_FILTERS == 4, "each filter has a row above");
const struct schema pcc_rule_schema = VALUE_SCHEMA(struct pcc_rule, pcc_rule_fields);

static const struct field cell_csg_fields[] = {
    NUMBER(1, struct cell_csg, exists),
    BOUNDED(2, struct cell_csg, id, MAX_CSG_ID),
    NUMBER(3, struct cell_csg, is_hybrid),
    NUMBER(4, struct cell_csg, is_member),
};
const struct schema cell_csg_schema = VALUE_SCHEMA(struct cell_csg, cell_csg_fields);
