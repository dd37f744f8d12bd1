/* The stored form of an S-GW's section. */
#include "workers/sgw/sgw.h"

static const struct field session_fields[] = {
    NUMBER(1, struct sgw_session, lbi),
    NUMBER(2, struct sgw_session, serial),
    NUMBER(3, struct sgw_session, notifies),
    VIEW(4, struct sgw_session, held),
    NUMBER(5, struct sgw_session, tac),
    BOUNDED(6, struct sgw_session, node, MAX_USERPLANES),
    NUMBER(7, struct sgw_session, shares_node),
    STRUCT(8, struct sgw_session, pgw, tunnel_schema),
    NUMBER(9, struct sgw_session, attempt),
    NUMBER(10, struct sgw_session, own_attempt),
    NUMBER(11, struct sgw_session, is_news),
    NUMBER(12, struct sgw_session, pgw_awaits_ue),
    NUMBER(13, struct sgw_session, must_tell_pgw),
    NUMBER(14, struct sgw_session, awaits_pgw),
    STRUCT(15, struct sgw_session, place, place_schema),
    NUMBER(16, struct sgw_session, owed),
    NUMBER(17, struct sgw_session, owed_lbi),
    NUMBER(18, struct sgw_session, owed_bearers),
    TEXT(19, struct sgw_session, apn.name),
    IP(20, struct sgw_session, ipv4),
    IP(21, struct sgw_session, ipv6),
    NUMBER(130, struct sgw_session, ue_available),
    NUMBER(170, struct sgw_session, pause.is_enabled),
    NUMBER(171, struct sgw_session, pause.is_wanted),
    NUMBER(172, struct sgw_session, pause.is_told),
    NUMBER(173, struct sgw_session, pause.awaits_answer),
    VIEW(180, struct sgw_session, report),
    STRUCT(190, struct sgw_session, facts, charging_facts_schema),
    NUMBER(191, struct sgw_session, has_new_network),
};
static const struct schema session_schema = SCHEMA(struct sgw_session, session_fields);

static const struct field bearer_fields[] = {
    NUMBER(1, struct sgw_bearer, lbi),
    NUMBER(2, struct sgw_bearer, reference),
    BOUNDED(3, struct sgw_bearer, ebi, EBI_LAST),
    NUMBER(4, struct sgw_bearer, teid),
    STRUCT(5, struct sgw_bearer, enb, tunnel_schema),
    NUMBER(6, struct sgw_bearer, s5_teid),
    STRUCT(7, struct sgw_bearer, pgw, tunnel_schema),
    NUMBER(8, struct sgw_bearer, charging_id),
    STRUCT(9, struct sgw_bearer, qos, bearer_qos_schema),
    STRUCT(10, struct sgw_bearer, next_qos, bearer_qos_schema),
};
static const struct schema bearer_schema = SCHEMA(struct sgw_bearer, bearer_fields);

static const struct field detour_fields[] = {
    BOUNDED(1, struct sgw_detour, ebi, EBI_LAST),
    STRUCT(2, struct sgw_detour, downlink, tunnel_schema),
    STRUCT(3, struct sgw_detour, uplink, tunnel_schema),
};
static const struct schema detour_schema = VALUE_SCHEMA(struct sgw_detour, detour_fields);

static const struct field forwarding_fields[] = {
    NUMBER(1, struct sgw_forwarding, serial),
    BOUNDED(2, struct sgw_forwarding, node, MAX_USERPLANES),
    NUMBER(3, struct sgw_forwarding, teid_block),
    NUMBER(4, struct sgw_forwarding, owes_response),
    STRUCT(5, struct sgw_forwarding, mme, tunnel_schema),
    SLOTS(6, struct sgw_forwarding, detours, detour_schema),
};
static const struct schema forwarding_schema = SCHEMA(struct sgw_forwarding, forwarding_fields);

static const struct field ue_fields[] = {
    NUMBER(1, struct sgw_ue, teid_block),
    NUMBER(2, struct sgw_ue, next_teid),
    NUMBER(3, struct sgw_ue, last_serial),
    NUMBER(4, struct sgw_ue, discards),
    NUMBER(5, struct sgw_ue, owes_release_response),
    SLOTS(6, struct sgw_ue, sessions, session_schema),
    SLOTS(7, struct sgw_ue, bearers, bearer_schema),
    STRUCT(8, struct sgw_ue, mme, tunnel_schema),
    STRUCT(9, struct sgw_ue, forwarding, forwarding_schema),
    NUMBER(10, struct sgw_ue, notified_ebi),
    NUMBER(130, struct sgw_ue, buffering.until_ms),
    NUMBER(131, struct sgw_ue, buffering.packets),
};
const struct schema sgw_ue_schema = SCHEMA(struct sgw_ue, ue_fields);
