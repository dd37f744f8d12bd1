/* A simulated eNodeB (TS 36.413) with one cell, but for enb_change_cell, and its S1 interface to
 * each MME of a pool. */
#pragma once

#include "common/wire/s1ap/s1ap.h"
#include "ops/radio/radio.h"

enum { RADIO_MAX_MMES = 8 };

/* The S1 interface between one eNodeB and one MME. */
struct radio_s1 {
    struct radio_enb *enb;
    void *association; /* the transport's to use */

    bool associated;
    bool ready; /* S1 Setup has succeeded on this association */
    bool mme_codes[UINT8_MAX + 1];
    uint8_t capacity;
    bool supports_relays;
    bool overloaded; /* between Overload Start and Stop */
    enum s1ap_overload_action overload_action;
    uint8_t load_reduction; /* per cent; 0 is all */
    uint64_t initial_messages;

    /* Private. */
    uint16_t streams;
    struct map connections_by_mme_id;
    unsigned requests; /* bit n: a request of s1ap_type n awaits its answer */
    bool resetting;    /* the whole interface */
    struct radio_timer request_timer;
};

/* One E-RAB, as the MME last described it. */
struct radio_erab {
    struct radio_connection *connection;
    uint8_t id;
    uint32_t teid; /* downlink */
    struct tunnel uplink;
    struct tunnel direct; /* by a Correlation ID: its uplink goes to the cell's gateway instead */
    struct bearer_qos qos;

    /* Private: at a handover's source, */
    struct tunnel downlink_forwarding, uplink_forwarding;
    bool has_ended; /* by an End Marker */
    /* and at its target. */
    uint32_t forwarded_downlink_teid, forwarded_uplink_teid;
    bool awaits_end_marker;
    struct writer forwarded, fresh; /* held packets, each behind its size */
};

/* TS 33.401 7.2.8 */
struct enb_keys {
    uint8_t kenb[S1AP_KEY_SIZE];
    uint8_t next_hop[S1AP_KEY_SIZE];
    bool has_next_hop; /* that is still unused */
    uint8_t count;     /* the NCC of that NH, or else of KeNB */
};

/* A UE-associated logical S1 connection, with the UE context that it carries. */
struct radio_connection {
    struct radio_enb *enb;
    struct radio_s1 *s1;
    struct radio_ue *ue; /* NULL once the UE has left */
    uint32_t enb_ue_id;
    uint32_t mme_ue_id;
    bool has_mme_ue_id;
    bool has_context; /* Initial Context Setup has succeeded */
    struct radio_erab *erabs[EBI_LAST + 1];
    size_t forbidden_tacs; /* how many the last Handover Restriction List had */
    struct enb_keys keys;
    enum csg_membership csg_membership; /* as the MME last stated it */
    struct s1ap_security_capabilities capabilities;
    uint8_t cell;       /* 0 for the first of its eNodeB */
    bool reports_cells; /* by Location Reporting Control */
    struct s1ap_trace trace;

    /* Private. */
    uint16_t downlink_stream;
    struct radio_restrictions *restrictions;
    struct radio_handover *handover;
    enum s1ap_cause leaving; /* why a handover's source refuses requests */
    bool awaits_ue;          /* as a handover's target */
    uint8_t release_requests;
    enum s1ap_cause release_cause;
    struct radio_timer release_timer;
};

struct radio_enb {
    /* The caller's to set. S1 Setup and enb_update_configuration tell the MME. */
    uint32_t id; /* 20 bits; at first its place in radio->enbs, from 1 */
    struct tai tai;
    size_t shared_count; /* the PLMNs that its cell broadcasts besides that of `tai` */
    struct plmn shared[5];
    char name[64];
    uint16_t paging_drx;
    struct cell_csg csg;       /* of its cell */
    struct ip_address gateway; /* within it, which it names with each NAS message */
    bool retries_setup;        /* after S1 Setup Failure; off at first */
    struct ip_address own_mme; /* if present, link.h connects it to this MME and no other */

    struct ip_address sipto_gateway; /* its collocated L-GW, if it has one */
    struct bytes local_network;      /* its Local Home Network ID, likewise */
    void *owner;

    struct radio_s1 s1[RADIO_MAX_MMES];
    bool associated, ready, overloaded; /* any of those is */
    enum s1ap_cause last_cause;         /* of a failure, Reset or Error Indication from an MME */
    char mme_name[151];                 /* these two as last heard, from any MME */
    uint8_t mme_capacity;
    uint32_t neighbour_id; /* these two from the last reply by Configuration Transfer */
    struct ip_address neighbour_address;
    struct map connections; /* by eNB UE S1AP ID */

    struct {
        bool out_of_order; /* the caller's to set: it answers, but broadcasts nothing */
        uint32_t requests, kills;
        size_t count;
        uint32_t on_air[8]; /* each a message identifier and a serial number */
    } warnings;

    struct {
        uint32_t setups, setup_failures, associations_lost;
        uint32_t resets_received, resets_acknowledged;
        uint32_t connections_acknowledged; /* listed in Reset Acknowledges */
        uint32_t updates_acknowledged, updates_refused, mme_updates;
        uint32_t error_indications_received, error_indications_sent;
        uint32_t non_deliveries, release_requests;
        uint32_t cancels_acknowledged;
        uint32_t x2_requests, x2_replies; /* received, by Configuration Transfer */
        uint32_t overload_starts, overload_stops, rrc_rejects;
        uint64_t pages; /* for any UE, here or not */
    } count;

    /* Private. */
    struct radio *radio;
    uint64_t connections_opened;
    size_t connections_closing;
    struct ue_queue waiting; /* UEs that have something to start once it is ready */
};

struct radio_enb *radio_add_enb(struct radio *radio, struct tai tai);

/* From the transport. An association that comes up starts S1 Setup. */
void s1_up(struct radio_s1 *s1, uint16_t outbound_streams);
void s1_down(struct radio_s1 *s1);
void s1_receive(struct radio_s1 *s1, uint16_t stream, struct bytes pdu);
/* The same, for a transport with one MME. */
#define enb_association_up(enb, streams) s1_up((enb)->s1, streams)
#define enb_association_down(enb) s1_down((enb)->s1)
#define enb_receive_s1ap(enb, stream, pdu) s1_receive((enb)->s1, stream, pdu)

/* NULL unless a ready MME serves that code. */
struct radio_s1 *enb_find_mme(struct radio_enb *enb, uint8_t mme_code);

/* It awaits an answer, or the release of a connection. */
bool enb_is_busy(const struct radio_enb *enb);

/* These go to every MME. */

/* S1 Setup again on the same association, which ends every connection. */
void enb_setup(struct radio_enb *enb);
/* Sends its name, TAI and DRX. UEs that find themselves in a new tracking area update. */
void enb_update_configuration(struct radio_enb *enb);
void enb_reset(struct radio_enb *enb);
/* A partial Reset, of those of the UEs (256 at most) that are connected here. */
void enb_reset_ues(struct radio_enb *enb, struct radio_ue *const *ues, size_t count);
void enb_drop_association(struct radio_enb *enb);

/* These go to the first MME, unless the message names a connection with another. */

void enb_send_raw(struct radio_enb *enb, uint16_t stream, struct bytes pdu);
/* Any message, on the stream that suits it. */
void enb_send(struct radio_enb *enb, const struct s1ap_message *message);

/* What a UE's eNodeB can do to it. Each is false if there is nothing to do it to. */

/* UE Context Release Request. The usual cause is S1AP_CAUSE_USER_INACTIVITY. */
bool enb_release_ue(struct radio_ue *ue, enum s1ap_cause cause);
/* E-RAB Release Indication. */
bool enb_release_erab(struct radio_ue *ue, uint8_t ebi, enum s1ap_cause cause);
/* Loses the context and does not tell the MME. The UE is idle. */
bool enb_forget_ue(struct radio_ue *ue);
/* A handover between cells of the eNodeB, of which the MME hears only if it has asked to. */
bool enb_change_cell(struct radio_ue *ue, uint8_t cell);
