/* The stored form of the MME's section. */
#include "workers/mme/csg.h"
#include "workers/mme/emergency.h"

static const struct field request_fields[] = {
    VIEW(1, struct nas_request, plain),
    STRUCT(2, struct nas_request, timer, timer_schema),
};
static const struct schema request_schema = VALUE_SCHEMA(struct nas_request, request_fields);

static const struct field security_fields[] = {
    BOUNDED(1, struct nas_security, integrity, 3), BOUNDED(2, struct nas_security, ciphering, 3),
    NUMBER(3, struct nas_security, ksi),           OCTETS(4, struct nas_security, kasme),
    OCTETS(5, struct nas_security, integrity_key), OCTETS(6, struct nas_security, ciphering_key),
    NUMBER(7, struct nas_security, uplink_count),  NUMBER(8, struct nas_security, downlink_count),
    NUMBER(110, struct nas_security, is_null),
};
static const struct schema security_schema = VALUE_SCHEMA(struct nas_security, security_fields);

static const struct field vetting_fields[] = {
    BOUNDED(1, struct vetting, stage, VETTING_NULL_SECURITY),
    STRUCT(2, struct vetting, link, link_schema),
    VIEW(3, struct vetting, request),
    STRUCT(4, struct vetting, pending, request_schema),
    OCTETS(5, struct vetting, vector.rand),
    OCTETS(6, struct vetting, vector.xres),
    OCTETS(7, struct vetting, vector.kasme),
    NUMBER(8, struct vetting, ksi),
    VIEW(9, struct vetting, auts),
    VIEW(10, struct vetting, stale_res),
    VIEW(11, struct vetting, other_xres),
    VIEW(12, struct vetting, pdu),
    NUMBER(13, struct vetting, choice),
    VIEW(14, struct vetting, context),
    NUMBER(15, struct vetting, reference),
    NUMBER(16, struct vetting, began_ms),
    NUMBER(110, struct vetting, claimed_imsi),
    NUMBER(111, struct vetting, imeisv),
};
const struct schema vetting_schema = SCHEMA(struct vetting, vetting_fields);

static const struct field home_fields[] = {
    STRUCT(1, struct home, hss, s6a_node_schema),
    BOUNDED(2, struct home, awaited, AWAITS_RESTORATION),
    NUMBER(3, struct home, unconfirmed),
    NUMBER(4, struct home, mme_code),
};
static const struct schema home_schema = SCHEMA(struct home, home_fields);

static const struct field pdn_fields[] = {
    BOUNDED(1, struct mme_pdn, lbi, EBI_LAST),
    TEXT(2, struct mme_pdn, apn.name),
    NUMBER(3, struct mme_pdn, pdn_type),
    NUMBER(4, struct mme_pdn, restriction),
    STRUCT(5, struct mme_pdn, ambr, bit_rates_schema),
    NUMBER(6, struct mme_pdn, type_cause),
    NUMBER(7, struct mme_pdn, qos_terms),
    NUMBER(8, struct mme_pdn, address_terms),
    STRUCT(9, struct mme_pdn, pgw, tunnel_schema),
    IP(10, struct mme_pdn, ipv4),
    IP(11, struct mme_pdn, ipv6),
    VIEW(12, struct mme_pdn, request),
    NUMBER(13, struct mme_pdn, pgw_choice),
    NUMBER(110, struct mme_pdn, is_emergency),
    NUMBER(130, struct mme_pdn, delay_tolerant),
    NUMBER(131, struct mme_pdn, signalling_pending),
};
static const struct schema pdn_schema = SCHEMA(struct mme_pdn, pdn_fields);

static const struct field bearer_fields[] = {
    BOUNDED(1, struct mme_bearer, ebi, EBI_LAST),
    BOUNDED(2, struct mme_bearer, lbi, EBI_LAST),
    STRUCT(3, struct mme_bearer, qos, bearer_qos_schema),
    STRUCT(4, struct mme_bearer, sgw, tunnel_schema),
    STRUCT(5, struct mme_bearer, enb, tunnel_schema),
    BOUNDED(6, struct mme_bearer, state, BEARER_DEACTIVATING),
    STRUCT(7, struct mme_bearer, pending, request_schema),
    NUMBER(8, struct mme_bearer, awaits_ue),
    NUMBER(9, struct mme_bearer, awaits_enb),
    NUMBER(10, struct mme_bearer, interruptions),
    NUMBER(11, struct mme_bearer, reference),
    NUMBER(12, struct mme_bearer, pti),
    STRUCT(13, struct mme_bearer, next_qos, bearer_qos_schema),
    STRUCT(14, struct mme_bearer, next_ambr, bit_rates_schema),
    NUMBER(15, struct mme_bearer, undoes),
    STRUCT(16, struct mme_bearer, pgw, tunnel_schema),
    NUMBER(170, struct mme_bearer, is_answered),
};
static const struct schema bearer_schema = SCHEMA(struct mme_bearer, bearer_fields);

static const struct field ue_fields[] = {
    BOUNDED(1, struct mme_ue, state, EMM_ARRIVING),
    NUMBER(2, struct mme_ue, located),
    VIEW(3, struct mme_ue, profile),
    NUMBER(4, struct mme_ue, profile_changed),
    NUMBER(5, struct mme_ue, mme_code),
    NUMBER(6, struct mme_ue, m_tmsi),
    NUMBER(7, struct mme_ue, offered_m_tmsi),
    NUMBER(8, struct mme_ue, imeisv),
    VIEW(9, struct mme_ue, ue_network_capability),
    VIEW(10, struct mme_ue, ms_network_capability),
    NUMBER(11, struct mme_ue, drx),
    VIEW(12, struct mme_ue, tacs),
    NUMBER(13, struct mme_ue, t3412_seconds),
    STRUCT(14, struct mme_ue, security, security_schema),
    STRUCT(15, struct mme_ue, offered_security, security_schema),
    NUMBER(16, struct mme_ue, kenb_count),
    NUMBER(17, struct mme_ue, counts_skipped),
    STRUCT(18, struct mme_ue, link, link_schema),
    BOUNDED(19, struct mme_ue, access, ACCESS_UP),
    STRUCT(20, struct mme_ue, access_timer, timer_schema),
    NUMBER(21, struct mme_ue, erabs),
    NUMBER(22, struct mme_ue, stale_erabs),
    STRUCT(23, struct mme_ue, ue_ambr, bit_rates_schema),
    STRUCT(24, struct mme_ue, releasing, connection_schema),
    NUMBER(25, struct mme_ue, release_cause),
    STRUCT(26, struct mme_ue, release_timer, timer_schema),
    STRUCT(27, struct mme_ue, vetting, vetting_schema),
    BOUNDED(28, struct mme_ue, awaited, ANSWER_IMSI_DETACH_ACCEPT),
    STRUCT(29, struct mme_ue, pending, request_schema),
    VIEW(30, struct mme_ue, attach_request),
    VIEW(31, struct mme_ue, pdn_request),
    NUMBER(32, struct mme_ue, detach_type),
    NUMBER(33, struct mme_ue, detach_cause),
    NUMBER(34, struct mme_ue, wants_access),
    NUMBER(35, struct mme_ue, wants_contact),
    NUMBER(36, struct mme_ue, wants_authentication),
    NUMBER(37, struct mme_ue, wants_new_guti),
    STRUCT(38, struct mme_ue, paging_timer, timer_schema),
    STRUCT(39, struct mme_ue, reachability_timer, timer_schema),
    NUMBER(40, struct mme_ue, unreachable),
    SLOTS(41, struct mme_ue, pdns, pdn_schema),
    SLOTS(42, struct mme_ue, bearers, bearer_schema),
    NUMBER(43, struct mme_ue, modification_pti),
    NUMBER(44, struct mme_ue, offered_mme_code),
    NUMBER(45, struct mme_ue, wants_offload),
    STRUCT(46, struct mme_ue, offload_timer, timer_schema),
    NUMBER(47, struct mme_ue, offloaded_ms),
    NUMBER(48, struct mme_ue, reports_activity),
    STRUCT(70, struct mme_ue, home, home_schema),
    STRUCT(80, struct mme_ue, sgw, tunnel_schema),
    NUMBER(81, struct mme_ue, sgw_choice),
    NUMBER(82, struct mme_ue, modifying),
    STRUCT(83, struct mme_ue, access_keys, access_keys_schema),
    STRUCT(84, struct mme_ue, handover, handover_schema),
    STRUCT(85, struct mme_ue, sgw_change, sgw_change_schema),
    STRUCT(86, struct mme_ue, leftovers, leftovers_schema),
    STRUCT(87, struct mme_ue, pause_timer, timer_schema),
    BOUNDED(88, struct mme_ue, tau_stage, TAU_UPDATING),
    VIEW(89, struct mme_ue, tau_request),
    NUMBER(90, struct mme_ue, wants_restrictions),
    STRUCT(110, struct mme_ue, emergency, emergency_schema),
    STRUCT(130, struct mme_ue, power_saving, power_saving_schema),
    STRUCT(140, struct mme_ue, sgs, sgs_association_schema),
    STRUCT(150, struct mme_ue, csg, csg_watch_schema),
    NUMBER(151, struct mme_ue, uses_donor),
};
const struct schema mme_ue_schema = SCHEMA(struct mme_ue, ue_fields);
