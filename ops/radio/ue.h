/*
 * A simulated UE (TS 24.301).
 *
 * A command is a wish: the UE acts on it as soon as its state allows, with a Service Request first
 * if it needs one. It runs one EMM procedure and one ESM transaction at a time, and its timers
 * bring it to rest whatever the network does.
 */
#pragma once

#include "common/crypto/aka.h"
#include "common/crypto/nas_security.h"
#include "common/wire/nas/emm.h"
#include "common/wire/nas/esm.h"
#include "common/wire/nas/tft.h"
#include "common/wire/neighbour.h"
#include "ops/radio/enb.h"

/* What a request for a PDN connection puts in its protocol configuration options. */
enum {
    ASK_DNS = 1 << 0,
    ASK_IPCP = 1 << 1, /* DNS servers the PPP way */
    ASK_PAP = 1 << 2,
    ASK_CHAP = 1 << 3,
    ASK_PCSCF = 1 << 4,
    ASK_MTU = 1 << 5,
    ASK_DHCPV4 = 1 << 6,  /* the address later, by DHCP */
    ASK_UNKNOWN = 1 << 7, /* a container that no network knows */
};

struct pdn_options {
    const char *apn;    /* NULL for the default */
    enum pdn_type type; /* 0 is IPv4 */
    unsigned asks;
    bool extended_pco;
    bool emergency;            /* in an attach, that is an emergency attach */
    bool information_transfer; /* in an attach: keep APN and PCO until the network asks */
};

enum access_class {
    ACCESS_NORMAL,
    ACCESS_LOW_PRIORITY,  /* configured for NAS signalling low priority (4.2A) */
    ACCESS_HIGH_PRIORITY, /* classes 11 to 15, which no back-off timer holds */
};

/* What a UE asks for, or has been granted. */
struct ue_power_saving {
    bool has_t3324;
    uint32_t t3324;
    uint32_t t3412_extended;
    struct edrx edrx;
};

/* radio_add_ue fills these in as for a plain phone. What they point at must last. */
struct ue_settings {
    struct plmn plmn;       /* that it selects in a cell which has it; else the cell's first */
    struct pdn_options pdn; /* of the attach: IPv4, with DNS and MTU */
    bool combined;          /* attach, update and detach for non-EPS services too */
    bool sms_only;          /* of those, it asks only for SMS */
    bool declines_calls;
    uint8_t ciphering;            /* as in the UE network capability, where 0x80 is EEA0: 0xf0 */
    uint8_t integrity;            /* 0x70 */
    struct bytes more_capability; /* that element's octets after these two */
    struct bytes ms_network_capability;
    struct bytes voice_settings; /* TS 24.008 10.5.5.28 */
    struct bytes radio_capability;
    digits_t imeisv;
    bool has_no_sim; /* then its `imsi` only names it in the simulator */
    enum access_class access_class;
    bool is_relay;       /* it says so when it connects (TS 23.401 4.3.20.2.3) */
    uint16_t drx_frames; /* 32, 64, 128 or 256; 0 asks for none */
    struct ue_power_saving power_saving;
    struct bytes paging_capability;

    bool retries;          /* a failed attach or update, after T3411 or T3402: on */
    bool reattaches;       /* when the network or a cause calls for it: on */
    bool periodic_updates; /* on */
    bool solicits_router;  /* on each IPv6 PDN connection: on */
};

/* Ways to misbehave. A number counts down as it is used. */
struct ue_faults {
    uint8_t ignore_pages;
    uint8_t refuse_bearers;      /* rejects an activation or modification with cause #26 */
    uint8_t fail_context_setups; /* its eNodeB sends Initial Context Setup Failure */
    uint8_t undelivered;         /* its eNodeB sends NAS Non Delivery Indication */
    uint8_t fail_traces;         /* its eNodeB sends Trace Failure Indication */
    uint8_t fail_locations;      /* its eNodeB sends Location Reporting Failure Indication */
    uint16_t fail_erabs;         /* bit n: its eNodeB cannot set up or modify E-RAB n */
    bool wrong_key;              /* finds every AUTN false */
    bool wrong_response;         /* sends a false RES */
    struct {
        uint16_t type;
        uint8_t times;
    } ignored[4], /* see ue_ignore */
        lost;     /* an emm_type that it sends, but that does not arrive */
};

struct radio_pdn {
    uint8_t ebi; /* of its default bearer */
    enum pdn_type type;
    uint8_t cause; /* why the type is not the one asked for */
    struct apn apn;
    struct ip_address ipv4; /* from NAS or DHCP */
    struct ip_address ipv6; /* the advertised prefix and the interface identifier */
    uint64_t interface_id;
    struct ip_prefix delegated;
    struct bit_rates ambr;

    /* From the PCO, and then from Router Advertisements and DHCP. */
    struct server_list dns;
    struct server_list pcscf;
    uint16_t ipv4_mtu;
    uint16_t ipv6_mtu;
    unsigned answered; /* the ASK_ bits that the PCO answered */
    bool extended_pco; /* it came in that form */
    uint32_t advertisements, dhcp_replies;

    /* Private. */
    struct radio_ue *ue;
    struct pdn_exchange *exchange; /* router discovery and DHCP in progress */
    uint64_t changed_ms;           /* its bearers or their filters */
};

struct radio_bearer {
    uint8_t ebi;
    struct radio_pdn *pdn;
    struct bearer_qos qos; /* as NAS gave it; ue_erab has the eNodeB's, with the ARP */
    uint8_t filter_count;
    struct packet_filter *filters;
    uint64_t packets_sent, packets_received;
};

struct ue_counters {
    uint32_t attach_requests, attaches, detaches, network_detaches;
    uint32_t updates, periodic_updates, service_requests; /* that succeeded */
    uint32_t rejects, esm_rejects, timeouts, rrc_rejects;
    uint32_t offloads; /* releases with "load balancing TAU required" */
    uint32_t identifications, authentications, resynchronisations, authentication_rejects;
    uint32_t security_modes, guti_reallocations, informations, statuses;
    uint32_t pages, ignored, nas_received;
    uint32_t context_setups, context_modifications, capability_uploads, releases;
    uint32_t activations, modifications, deactivations; /* of bearers, by NAS */
    uint32_t pings_answered, ping_replies;
    uint32_t handovers, status_transfers;
    uint32_t undrained_handovers; /* that succeeded, but without all their End Markers */
    uint64_t packets_sent, packets_received;
    uint32_t packets_dropped; /* for want of a bearer, in either direction */
};

/* What it knows of non-EPS services. */
struct ue_cs {
    struct lai lai;
    uint32_t tmsi;
    bool has_tmsi;
    bool sms_only;
    enum s1ap_cs_fallback fallback; /* as its eNodeB last got it */
    uint32_t fallbacks, notifications, messages;
    uint8_t message[32]; /* the start of the last SMS message */
    uint8_t message_size;
};

struct radio_ue {
    /* The caller's to set. */
    struct ue_settings settings;
    struct ue_faults faults;
    struct sim_keys keys;
    uint64_t sqn; /* the highest that the SIM has accepted; raise it to put the SIM ahead */
    void *owner;

    imsi_t imsi; /* 0 for a stranger */
    struct radio_enb *enb;
    struct radio_connection *connection; /* NULL when idle */
    bool out_of_coverage;
    bool registered;
    bool combined;        /* registered for non-EPS services too */
    bool limited_service; /* refused here: it keeps quiet until it moves or is told otherwise */
    enum ue_procedure procedure;  /* the EMM procedure that runs */
    struct ue_report last_report; /* of any procedure but UE_RELEASE and UE_HANDOVER */
    uint16_t last_message;        /* the emm_type or esm_type last received, if readable */
    uint8_t emm_cause, esm_cause; /* the last received */
    uint8_t paging_priority;      /* of the last page that it heard */
    enum s1ap_cause release_cause;
    struct radio_handover *handover;  /* NULL unless one is under way */
    enum ue_outcome handover_outcome; /* these two of the last one */
    enum s1ap_cause handover_failure;
    struct ue_counters count;

    /* What the network has told it. */
    struct guti guti; /* see ue_has_guti */
    struct tai_list tai_list;
    struct plmn_list equivalent_plmns;
    uint32_t t3412, t3402; /* seconds */
    uint32_t t3346, t3396; /* as last received, whether it obeys them or not */
    struct ue_power_saving power_saving;
    bool ims_voice;
    bool emergency_bearers;
    struct ue_cs cs;
    bool has_time_zone;
    int16_t time_zone; /* minutes east of UTC */
    struct network_name network_name;
    struct bit_rates ue_ambr;    /* as its eNodeB last got it */
    uint16_t subscriber_profile; /* likewise */
    struct radio_bearer *bearers[EBI_LAST + 1];
    struct nas_security security; /* current, unless its ksi is NAS_KSI_NONE */

    /* Its last Attach, Detach, TAU or Service Request, as sent. The next one overwrites it. */
    struct bytes last_request;

    struct ue_private *private;
};

/* NULL if the radio has that IMSI already. The UE is camped on `enb`, and detached. */
struct radio_ue *radio_add_ue(struct radio_enb *enb, imsi_t imsi, const struct sim_keys *keys);
struct radio_ue *radio_find_ue(const struct radio *radio, imsi_t imsi);

/* It has something under way, or waits to. Out of coverage, and during T3402, T3346 or T3396, it
 * does not wait. */
bool ue_is_busy(const struct radio_ue *ue);
bool ue_is_idle(const struct radio_ue *ue);          /* registered, with no connection */
bool ue_is_connected(const struct radio_ue *ue);     /* registered, with radio bearers */
bool ue_is_between_cells(const struct radio_ue *ue); /* in a handover */
bool ue_has_guti(const struct radio_ue *ue);
/* With a NULL `apn`, the one with the lowest EBI. Like a bearer, it is freed when it ends. */
struct radio_pdn *ue_pdn(const struct radio_ue *ue, const char *apn);
uint16_t ue_bearer_status(const struct radio_ue *ue); /* bit n is EBI n */
unsigned ue_bearer_count(const struct radio_ue *ue);
/* NULL when its eNodeB has no such E-RAB. */
const struct radio_erab *ue_erab(const struct radio_ue *ue, uint8_t ebi);

/* What is left of T3346, and of T3396 for an APN as the UE named it: NULL if it named none. */
uint64_t ue_t3346_left_ms(const struct radio_ue *ue);
uint64_t ue_t3396_left_ms(const struct radio_ue *ue, const char *apn);

/* Mobility management. */

/* By GUTI if it has one. A UE that is attached or attaching starts afresh, as after a crash. */
void ue_attach(struct radio_ue *ue);
/* Both keep the GUTI and the security context. */
void ue_detach(struct radio_ue *ue);
void ue_switch_off(struct radio_ue *ue);
/* Deletes the GUTI and the security context, so that the next attach is by IMSI. */
void ue_forget_identity(struct radio_ue *ue);
void ue_request_service(struct radio_ue *ue);
/* An Extended Service Request for a call by CS fallback. The UE must not be busy. */
void ue_request_fallback(struct radio_ue *ue);
/* The same for a call that it was told of, as it does by itself at once. */
void ue_answer_call(struct radio_ue *ue);
/* A message of TS 24.011, on the connection that it has. */
void ue_send_sms(struct radio_ue *ue, struct bytes message);

enum {
    TAU_ACTIVE = 1,
    TAU_PERIODIC = 2,
    TAU_NEW_CAPABILITY = 4, /* says that settings.radio_capability has changed */
    TAU_NO_BEARERS = 8,     /* claims that it has none left */
};
/* A tracking area update, with the bearer status. */
void ue_update(struct radio_ue *ue, unsigned flags);
/* Camps on another cell, and updates if that is outside its TAI list. A connection is abandoned. */
void ue_move(struct radio_ue *ue, struct radio_enb *enb);
/* The same for another PLMN of its cell. */
void ue_select_plmn(struct radio_ue *ue, struct plmn plmn);
void ue_set_coverage(struct radio_ue *ue, bool covered);
/* Goes idle without a word. Its eNodeB notices some seconds later. */
void ue_abandon_connection(struct radio_ue *ue);

/* Session management. Each is false if the UE is detached, has a transaction under way, or is held
 * by T3396. */

bool ue_connect_pdn(struct radio_ue *ue, const struct pdn_options *options);
bool ue_disconnect_pdn(struct radio_ue *ue, uint8_t default_ebi);
bool ue_allocate_resources(struct radio_ue *ue, uint8_t default_ebi, const struct tft *flows,
                           const struct bearer_qos *qos);
/* `qos` may be NULL. TFT_DELETE_FILTERS of all its filters asks for the bearer's release. */
bool ue_modify_resources(struct radio_ue *ue, uint8_t ebi, const struct tft *flows,
                         const struct bearer_qos *qos);
/* Without signalling: the network learns of it at the next update. */
void ue_drop_bearer(struct radio_ue *ue, uint8_t ebi);

/* Misbehaviour. */

/* Checks and then drops the next messages of an emm_type or esm_type; four types at a time. */
bool ue_ignore(struct radio_ue *ue, unsigned type, uint8_t times);
/* On its connection, if it has one: any message, protected as its own would be; or bare bytes. */
void ue_send_nas(struct radio_ue *ue, struct bytes plain);
void ue_send_raw_nas(struct radio_ue *ue, struct bytes pdu);

/*
 * A stranger has no SIM and answers nothing. It shows what came back in last_message, emm_cause,
 * count.nas_received and count.context_setups, and is busy until its connection ends.
 */
struct radio_ue *radio_add_stranger(struct radio_enb *enb);
/* Opens a connection with `pdu`, under the S-TMSI of `claimed` unless that is NULL. */
void stranger_send(struct radio_ue *stranger, struct bytes pdu, const struct guti *claimed);
