#include "workers/messages/gtp.h"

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
    BOUNDED(16, struct gtp_message, pgw_u, MAX_USERPLANES),
};
const struct schema gtp_message_schema = VALUE_SCHEMA(struct gtp_message, fields);
