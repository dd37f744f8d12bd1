/* What the files of Sx share. */
#pragma once

#include "common/wire/pfcp/pfcp.h"
#include "workers/selection/userplanes.h"
#include "workers/sx/sx.h"

/* wishes.c */
struct sx_bearer {
    uint8_t number; /* in the ids of its rules; on a P-GW-U, 0 is the default bearer */
    uint8_t ebi;
    struct bearer_qos qos;
    struct bytes tft;
    uint32_t charging_id;
    uint16_t tac; /* as in struct charge */
    uint32_t cell;
    struct cell_csg csg;
    uint32_t uplink_teid; /* on which packets arrive */
    uint32_t downlink_teid;
    struct tunnel uplink; /* into which they go */
    struct tunnel downlink;
};

/* One PFCP session as it should be. */
struct sx_wish {
    uint16_t serial;
    uint8_t node;
    enum sx_role role;
    bool notifies;
    bool reports_drops;
    uint8_t discards;
    struct extended_buffering buffering;
    struct apn apn;
    struct charging_facts facts;
    struct pdn_addresses addresses;
    struct bit_rates ambr;
    const struct pgw_ue *pgw; /* both only on a P-GW-U */
    const struct pgw_session *pdn;
    const struct account *account; /* NULL unless it is charged online */
    size_t count;
    struct sx_bearer bearers[MAX_BEARERS];
};

/* A P-GW's session; or an S-GW with one of its sessions or, with none, for its forwarding. */
struct sx_owner {
    struct pgw_session *pdn;
    struct sgw_ue *sgw;
    struct sgw_session *access;
};

void sx_wish_of_pgw(const struct step *step, const struct gateways *gateways,
                    const struct pgw_session *session, struct sx_wish *wish);
void sx_wish_of_sgw(const struct sgw_ue *sgw, const struct sgw_session *session,
                    struct sx_wish *wish);
void sx_wish_of_forwarding(const struct step *step, const struct sgw_ue *sgw, struct sx_wish *wish);
/* Empty when no gateway wants the session any more. */
struct sx_owner sx_owner_of(const struct gateways *gateways, uint16_t serial);
/* Each gives NULL for none. */
struct sgw_ue *sx_local_sgw(const struct gateways *gateways, const struct pgw_session *session);
const struct sgw_bearer *sx_counterpart(const struct sgw_ue *sgw, const struct pgw_bearer *bearer);

/* advance.c */
void sx_tell_refusal(struct step *step, const struct gateways *gateways, uint16_t serial);

/* sessions.c. In this order, so that the worst of several is the greatest. */
enum progress { IN_PLACE, NODE_IS_DOWN, REQUESTED };

enum progress sx_install(struct step *step, struct sx_ue *ue, const struct sx_wish *wish);
enum progress sx_uninstall(struct step *step, struct sx_ue *ue, struct sx_session *session);
/* For the answer to a request, if one can still come. */
bool sx_is_waiting(const struct step *step, struct sx_ue *ue);
bool sx_request_expires(struct step *step, struct sx_ue *ue);
uint64_t sx_own_seid(const struct step *step, const struct sx_session *session);
void sx_send(struct step *step, struct output output, const struct pfcp_message *message);

/* rules.c: a PDN connection as PFCP rules. */
enum rule_kind { RULE_PDR, RULE_FAR, RULE_QER, RULE_URR, RULE_KINDS };

enum {
    MAX_RULE_ID = 0x3fff,
    RULE_SUMMARY_SIZE = 6, /* kind and id (2), digest (4) */
    SESSION_BAR = 1,
};

/* It needs no initialising. */
struct sx_rules {
    size_t counts[RULE_KINDS];
    struct pfcp_pdr pdrs[PFCP_MAX_PDRS];
    struct pfcp_far fars[PFCP_MAX_FARS];
    struct pfcp_qer qers[PFCP_MAX_QERS];
    struct pfcp_urr urrs[PFCP_MAX_URRS];
    uint8_t summary[RULE_SUMMARY_SIZE *
                    (PFCP_MAX_PDRS + PFCP_MAX_FARS + PFCP_MAX_QERS + PFCP_MAX_URRS)];
};

/* Returns their summary, which is equal whenever the rules are. */
struct bytes sx_rules_derive(const struct step *step, struct sx_ue *ue,
                             const struct sx_session *session, const struct sx_wish *wish,
                             struct sx_rules *rules);
/* The number of the bearer that a PDR belongs to. */
uint8_t sx_pdr_bearer(uint16_t pdr);

/* difference.c */
void summary_add(struct writer *summary, enum rule_kind kind, uint32_t id, uint64_t digest);
void summary_add_far(struct writer *summary, const struct pfcp_far *far, uint8_t discards);
/* Fills in the lists of `message` that lead from the summary `sent` to the summary `wanted`. */
void sx_rules_compare(const struct sx_rules *rules, struct bytes sent, struct bytes wanted,
                      struct pfcp_storage *lists, struct pfcp_message *message);

/* charging.c */
/* The URR of a bearer as it is now; 0 if it can have none. */
uint16_t meter_for(struct sx_ue *ue, const struct sx_session *session,
                   const struct sx_bearer *bearer, uint16_t period);
void meters_close_others(struct sx_ue *ue, const struct sx_session *session,
                         const struct sx_rules *rules);
void meters_restart(struct sx_ue *ue, const struct sx_session *session);
void meters_forget(struct sx_ue *ue, const struct sx_session *session, bool only_closed);
void meters_take_reports(struct step *step, struct sx_ue *ue, struct pgw_ue *pgw,
                         const struct sx_session *session, struct pfcp_usage_reports reports);

/* quotas.c. The first returns a digest that changes when the quota is to be sent again. */
uint64_t quota_set(const struct step *step, const struct account *account, struct pfcp_urr *urr);
void quota_take_report(struct step *step, struct pgw_ue *pgw, const struct sx_meter *meter,
                       const struct pfcp_usage_report *report);
void quotas_advance(struct step *step, const struct sx_ue *ue, struct pgw_ue *pgw);
