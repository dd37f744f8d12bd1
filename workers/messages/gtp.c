#include "workers/messages/gtp.h"

static const struct field place_fields[] = {
    STRUCT(1, struct place, tai, tai_schema),
    STRUCT(2, struct place, ecgi, ecgi_schema),
    STRUCT(150, struct place, csg, cell_csg_schema),
};
const struct schema place_schema = VALUE_SCHEMA(struct place, place_fields);

static const struct field facts_fields[] = {
    NUMBER(1, struct subscriber_facts, msisdn),
    NUMBER(2, struct subscriber_facts, imeisv),
    NUMBER(110, struct subscriber_facts, unauthenticated_imsi),
};
const struct schema subscriber_facts_schema = VALUE_SCHEMA(struct subscriber_facts, facts_fields);

static const struct field order_fields[] = {
    NUMBER(1, struct presence_order, area),
    BOUNDED(2, struct presence_order, action, PRESENCE_MODIFY),
    VIEW(3, struct presence_order, elements),
};
const struct schema presence_order_schema = VALUE_SCHEMA(struct presence_order, order_fields);

static const struct field fields[] = {
    NUMBER(1, struct gtp_message, type),
    NUMBER(2, struct gtp_message, cause),
    NUMBER(3, struct gtp_message, lbi),
    NUMBER(4, struct gtp_message, reference),
    NUMBER(5, struct gtp_message, pti),
    NUMBER(6, struct gtp_message, pdn_type),
    NUMBER(7, struct gtp_message, restriction),
    IP(8, struct gtp_message, ipv4),
    NUMBER(9, struct gtp_message, interface_id),
    VIEW(10, struct gtp_message, pco),
    NUMBER(11, struct gtp_message, extended_pco),
    STRUCT(12, struct gtp_message, qos, bearer_qos_schema),
    STRUCT(13, struct gtp_message, ambr, bit_rates_schema),
    VIEW(14, struct gtp_message, tft),
    STRUCT(15, struct gtp_message, tunnel, tunnel_schema),
    NUMBER(16, struct gtp_message, ebi),
    STRUCT(17, struct gtp_message, to, tunnel_schema),
    STRUCT(18, struct gtp_message, from, tunnel_schema),
    STRUCT(19, struct gtp_message, pgw, tunnel_schema),
    STRUCT(20, struct gtp_message, pgw_tunnel, tunnel_schema),
    NUMBER(21, struct gtp_message, charging_id),
    IP(22, struct gtp_message, ipv6),
    TEXT(23, struct gtp_message, apn.name),
    STRUCT(24, struct gtp_message, subscriber, subscriber_facts_schema),
    STRUCT(25, struct gtp_message, place, place_schema),
    NUMBER(26, struct gtp_message, high_priority),
    NUMBER(27, struct gtp_message, back_off_ms),
    NUMBER(28, struct gtp_message, piggybacks),
    NUMBER(130, struct gtp_message, buffering_ms),
    NUMBER(131, struct gtp_message, buffered_packets),
    NUMBER(132, struct gtp_message, delay_tolerant),
    NUMBER(133, struct gtp_message, ue_available),
    NUMBER(150, struct gtp_message, orders.csg.is_given),
    NUMBER(151, struct gtp_message, orders.csg.changes),
    NUMBER(152, struct gtp_message, has_csg_report),
    NUMBER(153, struct gtp_message, cannot_report_csg),
    NUMBER(170, struct gtp_message, pause),
    STRUCT(171, struct gtp_message, orders.presence, presence_order_schema),
    NUMBER(172, struct gtp_message, presence.area),
    BOUNDED(173, struct gtp_message, presence.status, PRESENCE_INACTIVE),
    NUMBER(174, struct gtp_message, retrieves_location),
    NUMBER(180, struct gtp_message, orders.location.is_given),
    BOUNDED(181, struct gtp_message, orders.location.changes, CHANGES_OF_BOTH),
    NUMBER(182, struct gtp_message, cannot_report),
    NUMBER(183, struct gtp_message, has_report),
    VIEW(184, struct gtp_message, trace),
    STRUCT(190, struct gtp_message, serving_network, plmn_schema),
    NUMBER(191, struct gtp_message, low_priority),
};
const struct schema gtp_message_schema = VALUE_SCHEMA(struct gtp_message, fields);

struct gtp_bearers gtp_bearers_new(struct step *step)
{
    return (struct gtp_bearers){arena_take(step->arena, MAX_BEARERS * sizeof(struct gtp_bearer)),
                                0};
}

const struct gtp_bearer *gtp_bearer_in(struct gtp_bearers bearers, uint8_t ebi)
{
    for (size_t i = 0; i < bearers.count; i++)
        if (bearers.items[i].ebi == ebi)
            return &bearers.items[i];
    return NULL;
}

uint8_t place_changes(const struct place *from, const struct place *to)
{
    bool same_cell = from->ecgi.cell == to->ecgi.cell && plmn_equal(from->ecgi.plmn, to->ecgi.plmn);

    return (tai_equal(from->tai, to->tai) ? 0 : CHANGES_OF_TAI) | (same_cell ? 0 : CHANGES_OF_ECGI);
}

struct cell_csg csg_as_reported(struct cell_csg cell, unsigned kinds)
{
    unsigned hybrid = cell.is_member ? REPORT_HYBRID_MEMBER : REPORT_HYBRID_VISITOR;

    if (!cell.exists || !(kinds & (cell.is_hybrid ? hybrid : REPORT_CLOSED)))
        return (struct cell_csg){0};
    /* User CSG Information has a membership only for a hybrid cell. */
    cell.is_member |= !cell.is_hybrid;
    return cell;
}
