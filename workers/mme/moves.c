/* The stored form of moves.h. */
#include "workers/mme/moves.h"

static const struct field connection_fields[] = {
    NUMBER(1, struct connection, frontend),
    NUMBER(2, struct connection, mme_ue_id),
    NUMBER(3, struct connection, enb_ue_id),
};
const struct schema connection_schema = VALUE_SCHEMA(struct connection, connection_fields);

static const struct field link_fields[] = {
    STRUCT(1, struct link, connection, connection_schema),
    STRUCT(2, struct link, tai, tai_schema),
    STRUCT(3, struct link, ecgi, ecgi_schema),
    BOUNDED(4, struct link, priority, PRIORITY_HIGH),
    STRUCT(150, struct link, csg, cell_csg_schema),
    IP(151, struct link, gateway),
    NUMBER(152, struct link, is_relay),
    STRUCT(160, struct link, local, local_offer_schema),
};
const struct schema link_schema = VALUE_SCHEMA(struct link, link_fields);

static const struct field access_keys_fields[] = {
    NUMBER(1, struct access_keys, exist),      OCTETS(2, struct access_keys, kasme),
    OCTETS(3, struct access_keys, next_hop),   BOUNDED(4, struct access_keys, chaining_count, 7),
    NUMBER(5, struct access_keys, ue_lag),     NUMBER(6, struct access_keys, enb_lag),
    NUMBER(7, struct access_keys, offered_to),
};
const struct schema access_keys_schema = VALUE_SCHEMA(struct access_keys, access_keys_fields);

static const struct field moving_bearer_fields[] = {
    BOUNDED(1, struct moving_bearer, ebi, EBI_LAST),
    STRUCT(2, struct moving_bearer, enb, tunnel_schema),
    STRUCT(3, struct moving_bearer, forward_downlink, tunnel_schema),
    STRUCT(4, struct moving_bearer, forward_uplink, tunnel_schema),
};
static const struct schema moving_bearer_schema =
    VALUE_SCHEMA(struct moving_bearer, moving_bearer_fields);

static const struct field handover_fields[] = {
    BOUNDED(1, struct handover, stage, HANDOVER_OFFERED),
    STRUCT(2, struct handover, timer, timer_schema),
    STRUCT(3, struct handover, peer, tunnel_schema),
    NUMBER(4, struct handover, choice),
    NUMBER(5, struct handover, first_frontend),
    NUMBER(6, struct handover, token),
    STRUCT(7, struct handover, enb.plmn, plmn_schema),
    NUMBER(8, struct handover, enb.kind),
    NUMBER(9, struct handover, enb.id),
    STRUCT(10, struct handover, target, link_schema),
    NUMBER(11, struct handover, cause),
    VIEW(12, struct handover, container),
    STRUCT(13, struct handover, ue_ambr, bit_rates_schema),
    NUMBER(14, struct handover, indirect),
    NUMBER(15, struct handover, has_source_detours),
    NUMBER(16, struct handover, has_target_detours),
    NUMBER(17, struct handover, leaves_sgw),
    NUMBER(18, struct handover, source_is_gone),
    NUMBER(19, struct handover, admitted),
    NUMBER(20, struct handover, refused),
    SLOTS(21, struct handover, bearers, moving_bearer_schema),
    STRUCT(22, struct handover, former_sgw, tunnel_schema),
    NUMBER(23, struct handover, has_modified),
    NUMBER(24, struct handover, is_acknowledged),
    NUMBER(25, struct handover, corrects_capabilities),
};
const struct schema handover_schema = SCHEMA(struct handover, handover_fields);

static const struct field new_uplink_fields[] = {
    BOUNDED(1, struct new_uplink, ebi, EBI_LAST),
    STRUCT(2, struct new_uplink, tunnel, tunnel_schema),
};
static const struct schema new_uplink_schema = VALUE_SCHEMA(struct new_uplink, new_uplink_fields);

static const struct field sgw_change_fields[] = {
    BOUNDED(1, struct sgw_change, stage, SGW_READY),
    STRUCT(2, struct sgw_change, sgw, tunnel_schema),
    STRUCT(3, struct sgw_change, place, place_schema),
    NUMBER(4, struct sgw_change, switches_path),
    NUMBER(5, struct sgw_change, choice),
    NUMBER(6, struct sgw_change, asked),
    NUMBER(7, struct sgw_change, attempt),
    NUMBER(8, struct sgw_change, accepted),
    SLOTS(9, struct sgw_change, uplinks, new_uplink_schema),
    NUMBER(10, struct sgw_change, gives_tunnels),
};
const struct schema sgw_change_schema = SCHEMA(struct sgw_change, sgw_change_fields);

static const struct field left_detours_fields[] = {
    NUMBER(1, struct left_detours, exist),
    STRUCT(2, struct left_detours, sgw, tunnel_schema),
};
static const struct schema left_detours_schema =
    VALUE_SCHEMA(struct left_detours, left_detours_fields);

static const struct field leftovers_fields[] = {
    STRUCT(1, struct leftovers, timer, timer_schema),
    STRUCT(2, struct leftovers, connection, connection_schema),
    SLOTS(3, struct leftovers, detours, left_detours_schema),
    STRUCT(4, struct leftovers, sgw, tunnel_schema),
    NUMBER(5, struct leftovers, sessions),
};
const struct schema leftovers_schema = SCHEMA(struct leftovers, leftovers_fields);
