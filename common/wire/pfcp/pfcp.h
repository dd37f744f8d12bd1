/*
 * PFCP (TS 29.244), between the control plane and the user plane.
 *
 * One small struct holds any message. A field that is zero is absent, and a field that the
 * message's type does not have is ignored. Rules hang off it as lists that the caller owns:
 *
 *     struct pfcp_far idle = {.id = 5, .action = PFCP_BUFFER | PFCP_NOTIFY};
 *
 *     pfcp_encode(&writer, &(struct pfcp_message){.type = PFCP_SESSION_MODIFICATION_REQUEST,
 *                                                 .seid = seid,
 *                                                 .update_fars = {&idle, 1}});
 */
#pragma once

#include "common/wire/bearer.h"
#include "common/wire/identity.h"

enum {
    PFCP_PORT = 8805,
    PFCP_MAX_PDRS = 64, /* in a session, and in each list of a message */
    PFCP_MAX_FARS = 32,
    PFCP_MAX_QERS = 16,
    PFCP_MAX_URRS = 16,
    PFCP_MAX_USAGE_REPORTS = 64,
    PFCP_MAX_SIZE = 57344, /* holds a message with every list full */
    PFCP_SEQUENCE_MASK = 0xffffff,
};

enum pfcp_type {
    PFCP_HEARTBEAT_REQUEST = 1,
    PFCP_HEARTBEAT_RESPONSE = 2,
    PFCP_ASSOCIATION_SETUP_REQUEST = 5,
    PFCP_ASSOCIATION_SETUP_RESPONSE = 6,
    PFCP_VERSION_NOT_SUPPORTED_RESPONSE = 11,
    PFCP_SESSION_ESTABLISHMENT_REQUEST = 50,
    PFCP_SESSION_ESTABLISHMENT_RESPONSE = 51,
    PFCP_SESSION_MODIFICATION_REQUEST = 52,
    PFCP_SESSION_MODIFICATION_RESPONSE = 53,
    PFCP_SESSION_DELETION_REQUEST = 54,
    PFCP_SESSION_DELETION_RESPONSE = 55,
    PFCP_SESSION_REPORT_REQUEST = 56,
    PFCP_SESSION_REPORT_RESPONSE = 57,
};

/* 8.2.1 */
enum pfcp_cause {
    PFCP_ACCEPTED = 1,
    PFCP_REJECTED = 64,
    PFCP_SESSION_NOT_FOUND = 65,
    PFCP_MANDATORY_IE_MISSING = 66,
    PFCP_CONDITIONAL_IE_MISSING = 67,
    PFCP_INVALID_LENGTH = 68,
    PFCP_MANDATORY_IE_INCORRECT = 69,
    PFCP_INVALID_F_TEID_ALLOCATION = 71,
    PFCP_NO_ASSOCIATION = 72,
    PFCP_RULE_FAILURE = 73,
    PFCP_NO_RESOURCES = 75,
    PFCP_SERVICE_NOT_SUPPORTED = 76,
};

/* 8.2.2 and 8.2.24. One more than on the wire, so that zero is absent. */
enum pfcp_interface { PFCP_ACCESS = 1, PFCP_CORE, PFCP_SGI_LAN, PFCP_CP_FUNCTION };

/* 8.2.118. Zero is absent, so S1-U, which has that value, cannot be named. */
enum pfcp_interface_type {
    PFCP_ENB_DOWNLINK_FORWARDING = 8,
    PFCP_ENB_UPLINK_FORWARDING = 9,
    PFCP_SGW_DOWNLINK_FORWARDING = 10,
    PFCP_N3 = 11,
    PFCP_N6 = 17,
    PFCP_SGW_UPLINK_FORWARDING = 28,
};

/* Apply Action (8.2.26): DROP, FORW, BUFF and NOCP. */
enum pfcp_action { PFCP_DROP = 1, PFCP_FORWARD = 2, PFCP_BUFFER = 4, PFCP_NOTIFY = 8 };

/* PFCPSMReq-Flags (8.2.31): DROBU in a message, SNDEM in an Update FAR. */
enum pfcp_flag { PFCP_DROP_BUFFERED = 1, PFCP_SEND_END_MARKER = 2 };

/* 8.2.21 */
enum pfcp_report_type {
    PFCP_REPORT_DOWNLINK_DATA = 1,
    PFCP_REPORT_USAGE = 2,
    PFCP_REPORT_ERROR_INDICATION = 4,
};

/* Usage Report Trigger (8.2.41): VOLTH, TIMTH, DROTH, VOLQU, TIMQU and TERMR. */
enum pfcp_trigger {
    PFCP_TRIGGER_VOLUME = 2,
    PFCP_TRIGGER_TIME = 4,
    PFCP_TRIGGER_DROPPED = 0x40,
    PFCP_TRIGGER_VOLUME_QUOTA = 0x100,
    PFCP_TRIGGER_TIME_QUOTA = 0x200,
    PFCP_TRIGGER_END = 0x800,
};

/* Where 0 is a valid value, these stand for an absent one. */
#define PFCP_NO_PRECEDENCE UINT32_MAX
#define PFCP_NO_GATES UINT8_MAX
#define PFCP_NO_RATE UINT64_MAX

/* Packet detection information: which packets a PDR takes. */
struct pfcp_pdi {
    uint8_t source_interface; /* PFCP_ACCESS for the uplink, PFCP_CORE for the downlink */
    uint8_t source_type;
    struct tunnel local; /* the F-TEID on which packets arrive */
    bool choose_local;   /* the user plane is asked to allocate that F-TEID */
    struct apn network_instance;
    struct ip_address ue_ipv4;
    struct ip_prefix ue_ipv6; /* a /64, or shorter with prefix delegation */
    bool has_filter;
    struct packet_filter filter; /* its id, direction and precedence do not travel */
};

/* Packet detection rule. In an update, what is absent stays; a PDI is replaced whole. */
struct pfcp_pdr {
    uint16_t id;
    bool remove_outer_header; /* GTP-U/UDP/IP */
    uint32_t precedence;      /* the lowest is tried first */
    struct pfcp_pdi pdi;
    uint32_t far_id;
    uint32_t qer_id; /* of several, the first */
    uint32_t urr_id; /* likewise */
};

/* Forwarding action rule. In an update, what is absent stays. */
struct pfcp_far {
    uint32_t id;
    uint8_t action;
    uint8_t destination_interface; /* PFCP_CORE for the uplink, PFCP_ACCESS for the downlink */
    uint8_t destination_type;
    uint8_t flags;        /* PFCP_SEND_END_MARKER, in an update */
    struct tunnel remote; /* Outer Header Creation */
    bool has_dscp;        /* Transport Level Marking, for that header */
    uint8_t dscp;
    uint8_t bar_id;
};

/* QoS enforcement rule. Zeros are sent, and mean open and unlimited. */
struct pfcp_qer {
    uint32_t id;
    uint8_t closed_gates;     /* FILTER_UPLINK, FILTER_DOWNLINK, both or neither */
    struct bit_rates maximum; /* rounded up to kbit/s; absent if the uplink is PFCP_NO_RATE */
};

/* An amount of 0 stops the traffic. */
struct pfcp_quota {
    bool is_set;
    uint64_t amount;
};

/* Usage reporting rule. It measures volume. In an update, what is absent stays. */
struct pfcp_urr {
    uint32_t id;
    uint64_t volume_threshold;      /* bytes, both ways together */
    uint32_t time_threshold;        /* seconds */
    struct pfcp_quota volume_quota; /* bytes, both ways together, from the previous report on */
    struct pfcp_quota time_quota;   /* seconds, likewise, with or without traffic */
    uint64_t dropped_threshold;     /* downlink packets */
};

/* Buffering action rule. A session has at most one. */
struct pfcp_bar {
    uint8_t id;
    uint8_t packet_count; /* Suggested Buffering Packets Count */

    /* Extended buffering, in an update. A duration of 0 ends it. */
    bool has_duration;
    uint32_t duration_ms;
    uint16_t extended_count;
};

struct pfcp_volume {
    uint64_t bytes;
    uint64_t packets;
};

struct pfcp_usage {
    struct pfcp_volume uplink;
    struct pfcp_volume downlink;
};

struct pfcp_usage_report {
    uint32_t urr_id;
    uint32_t sequence;   /* UR-SEQN */
    uint32_t trigger;    /* a set of enum pfcp_trigger */
    uint32_t start_time; /* see pfcp_time */
    uint32_t end_time;
    struct pfcp_usage usage; /* since the URR's previous report */
    uint32_t duration;       /* seconds, of a URR with a time quota */
};

struct pfcp_pdrs {
    const struct pfcp_pdr *items;
    size_t count;
};

struct pfcp_fars {
    const struct pfcp_far *items;
    size_t count;
};

struct pfcp_qers {
    const struct pfcp_qer *items;
    size_t count;
};

struct pfcp_urrs {
    const struct pfcp_urr *items;
    size_t count;
};

struct pfcp_usage_reports {
    const struct pfcp_usage_report *items;
    size_t count;
};

struct pfcp_ids {
    const uint32_t *items;
    size_t count;
};

/* NF Instance ID (8.2.175). All zeros is none. */
struct pfcp_instance {
    uint8_t octets[16];
};

struct pfcp_f_seid {
    uint64_t seid;
    struct ip_address address;
};

/* 8.2.80. The kind is one more than on the wire. */
struct pfcp_rule_id {
    enum { PFCP_RULE_PDR = 1, PFCP_RULE_FAR, PFCP_RULE_QER, PFCP_RULE_URR, PFCP_RULE_BAR } kind;
    uint32_t id;
};

struct pfcp_message {
    uint8_t type;
    uint64_t seid; /* the receiver's; 0 in a Session Establishment Request */
    uint32_t sequence;

    struct ip_address node_id; /* Association Setup, Session Establishment; a name reads as none */
    uint32_t recovery_time;    /* Heartbeat, Association Setup: see pfcp_time */
    struct pfcp_instance instance; /* their responses: tells apart two starts in one second */
    struct pfcp_f_seid f_seid;     /* Session Establishment: the sender's */

    /* Responses. */
    uint8_t cause;
    uint16_t offending_ie;
    struct pfcp_rule_id failed_rule;

    /* Session Establishment Request (create only) and Session Modification Request. */
    struct pfcp_ids remove_pdrs;
    struct pfcp_ids remove_fars;
    struct pfcp_ids remove_qers;
    struct pfcp_ids remove_urrs;
    uint8_t remove_bar;
    struct pfcp_pdrs create_pdrs;
    struct pfcp_fars create_fars;
    struct pfcp_qers create_qers;
    struct pfcp_urrs create_urrs;
    struct pfcp_bar create_bar;
    struct pfcp_pdrs update_pdrs;
    struct pfcp_fars update_fars;
    struct pfcp_qers update_qers;
    struct pfcp_urrs update_urrs;
    struct pfcp_bar update_bar;
    uint8_t pdn_type; /* establishment */
    uint8_t flags;    /* modification: PFCP_DROP_BUFFERED */

    /* Session Report Request. */
    uint8_t report_type;
    uint16_t downlink_data_pdr;  /* Downlink Data Report: the PDR that took the packet */
    struct tunnel failed_tunnel; /* Error Indication Report: the remote F-TEID */

    /* Session Report Request, and the responses to Establishment, Modification and Deletion. */
    struct pfcp_usage_reports usage_reports;
};

/* Where the decoder puts a message's lists. It is large, and needs no initialising. */
struct pfcp_storage {
    uint32_t remove_pdrs[PFCP_MAX_PDRS];
    uint32_t remove_fars[PFCP_MAX_FARS];
    uint32_t remove_qers[PFCP_MAX_QERS];
    uint32_t remove_urrs[PFCP_MAX_URRS];
    struct pfcp_pdr create_pdrs[PFCP_MAX_PDRS];
    struct pfcp_far create_fars[PFCP_MAX_FARS];
    struct pfcp_qer create_qers[PFCP_MAX_QERS];
    struct pfcp_urr create_urrs[PFCP_MAX_URRS];
    struct pfcp_pdr update_pdrs[PFCP_MAX_PDRS];
    struct pfcp_far update_fars[PFCP_MAX_FARS];
    struct pfcp_qer update_qers[PFCP_MAX_QERS];
    struct pfcp_urr update_urrs[PFCP_MAX_URRS];
    struct pfcp_usage_report usage_reports[PFCP_MAX_USAGE_REPORTS];
};

/* What to answer to a request that does not decode (7.6). */
struct pfcp_error {
    uint8_t cause;
    uint16_t offending_ie;
};

struct pfcp_header {
    uint8_t version; /* 1, or else the other fields mean little */
    uint8_t type;
    uint64_t seid; /* 0 in a node message */
    uint32_t sequence;
};

/* False when the writer is full, the type is unknown or a list is too long. */
bool pfcp_encode(struct writer *writer, const struct pfcp_message *message);

/*
 * With no `storage` the lists are skipped, usage reports among them.
 * `error` may be NULL. The type, SEID and sequence number are set even on failure.
 */
bool pfcp_decode(struct bytes bytes, struct pfcp_message *message, struct pfcp_storage *storage,
                 struct pfcp_error *error);

/* Reads only the header. False when it is cut short. */
bool pfcp_peek(struct bytes bytes, struct pfcp_header *header);
/* Renumbers an encoded message. False when its header is cut short. */
bool pfcp_set_sequence(uint8_t *message, size_t size, uint32_t sequence);

/* The response to each request has the next type. False for an unknown type. */
bool pfcp_is_request(uint8_t type);
/* "Session Report Request"; "unknown message" for an unknown type. */
const char *pfcp_type_name(uint8_t type);

/* A number for the life of the node that sent this response. It is 0 only with no time stamp. */
uint32_t pfcp_epoch(const struct pfcp_message *response);

/* A Recovery Time Stamp counts from 1900, and wraps (8.2.65). */
static inline uint32_t pfcp_time(uint64_t seconds_since_1970)
{
    return (uint32_t)(seconds_since_1970 + 2208988800U);
}
