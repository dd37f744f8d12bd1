/* The stored form of Sx's section. */
#include "workers/sx/sx.h"

static const struct field session_fields[] = {
    NUMBER(1, struct sx_session, serial),
    BOUNDED(2, struct sx_session, node, MAX_USERPLANES),
    BOUNDED(3, struct sx_session, role, SX_FORWARDING),
    NUMBER(4, struct sx_session, user_plane_seid),
    NUMBER(5, struct sx_session, epoch),
    NUMBER(6, struct sx_session, discards),
    VIEW(7, struct sx_session, rules),
    TEXT(8, struct sx_session, apn.name),
    STRUCT(9, struct sx_session, addresses, pdn_addresses_schema),
    NUMBER(130, struct sx_session, buffers_until_ms),
    STRUCT(190, struct sx_session, facts, charging_facts_schema),
    NUMBER(200, struct sx_session, is_in_doubt),
};
static const struct schema session_schema = SCHEMA(struct sx_session, session_fields);

static const struct field meter_fields[] = {
    NUMBER(1, struct sx_meter, urr),
    NUMBER(2, struct sx_meter, serial),
    NUMBER(3, struct sx_meter, node),
    NUMBER(4, struct sx_meter, charging_id),
    NUMBER(5, struct sx_meter, ebi),
    NUMBER(6, struct sx_meter, qci),
    NUMBER(7, struct sx_meter, arp),
    NUMBER(8, struct sx_meter, closed),
    NUMBER(9, struct sx_meter, next_sequence),
    NUMBER(10, struct sx_meter, last_start),
    NUMBER(11, struct sx_meter, restarted),
    BOUNDED(12, struct sx_meter, role, SX_BOTH),
    NUMBER(13, struct sx_meter, teid),
    NUMBER(14, struct sx_meter, period),
    STRUCT(150, struct sx_meter, csg, cell_csg_schema),
    NUMBER(180, struct sx_meter, tac),
    NUMBER(181, struct sx_meter, cell),
    STRUCT(190, struct sx_meter, network, plmn_schema),
};
static const struct schema meter_schema = SCHEMA(struct sx_meter, meter_fields);

static const struct field ue_fields[] = {
    SLOTS(1, struct sx_ue, sessions, session_schema),
    SLOTS(2, struct sx_ue, meters, meter_schema),
    NUMBER(3, struct sx_ue, last_urr),
    STRUCT(4, struct sx_ue, timer, timer_schema),
    NUMBER(5, struct sx_ue, token),
    NUMBER(6, struct sx_ue, serial),
    BOUNDED(7, struct sx_ue, node, MAX_USERPLANES),
    NUMBER(8, struct sx_ue, epoch),
    NUMBER(9, struct sx_ue, frontend),
    STRUCT(10, struct sx_ue, outage_timer, timer_schema),
};
const struct schema sx_ue_schema = SCHEMA(struct sx_ue, ue_fields);
