/*
 * The messages between an application function, such as a P-CSCF, and the PCRF (TS 23.203 6.2.3,
 * TS 29.214). `call` names the AF session, by a number from 1 to MAX_CALLS.
 */
#pragma once

#include "workers/step.h"

enum { MAX_CALLS = 8, MAX_CALL_FLOWS = 12, MAX_FLOW_FILTERS = 2 };

enum rx_type {
    RX_AUTHORISE, /* AAR: address, in the first of a call; actions, components, flows */
    RX_END,       /* STR; it needs no answer */
    RX_ANSWER,    /* AAA: result */
    RX_NOTIFY,    /* RAR: one of `actions` has befallen `flows`, of which only the numbers count */
    RX_ABORT,     /* ASR: the PCRF has forgotten the call */
};

/* But for the first, numbered as Experimental-Result-Code. */
enum rx_result {
    RX_ACCEPTED = 0,
    RX_INVALID_SERVICE_INFORMATION = 5061,
    RX_FILTER_RESTRICTIONS = 5062,
    RX_NOT_AUTHORISED = 5063,
    RX_NO_IP_CAN_SESSION = 5065,
    RX_NOT_AN_EMERGENCY = 5066,
};

/* Numbered as Specific-Action. `actions` has a bit for each. */
enum rx_action { RX_LOSS_OF_BEARER = 2, RX_RELEASE_OF_BEARER = 4, RX_FAILED_ALLOCATION = 9 };

/* These three are in stored records. Each is its AVP's number plus 1, so that 0 is "not given". */
enum media_type { MEDIA_AUDIO = 1, MEDIA_VIDEO, MEDIA_DATA, MEDIA_APPLICATION, MEDIA_CONTROL };
enum flow_status { FLOW_UPLINK_ONLY = 1, FLOW_DOWNLINK_ONLY, FLOW_OPEN, FLOW_CLOSED, FLOW_REMOVED };
enum flow_usage { FLOW_PLAIN = 1, FLOW_RTCP, FLOW_SIGNALLING };

/* A bandwidth in bits a second, where 0 is a value too. */
struct bandwidth {
    bool given;
    uint32_t rate;
};

/* What is said of a media component, or of one of its flows. In an update, what is not stays. */
struct media_terms {
    enum media_type type;
    enum flow_status status;
    enum flow_usage usage;
    struct bandwidth uplink;
    struct bandwidth downlink;
    struct bandwidth rtcp_senders;
    struct bandwidth rtcp_receivers;
};

struct media_component {
    uint32_t number;
    struct media_terms terms;
};

/* A Media-Sub-Component: the two directions of one stream. */
struct media_flow {
    uint32_t component;
    uint32_t number;
    struct media_terms terms;
    struct packet_filter filters[MAX_FLOW_FILTERS]; /* one is there if it has a direction */
};

struct rx_message {
    enum rx_type type;
    uint8_t call;
    enum rx_result result;
    struct ip_address ipv4;
    struct ip_address ipv6; /* its first 64 bits */
    uint32_t actions;
    bool is_emergency; /* by its Service-URN */
    bool has_priority; /* by its MPS-Identifier */
    size_t component_count;
    struct media_component components[MAX_CALL_FLOWS];
    size_t flow_count;
    struct media_flow flows[MAX_CALL_FLOWS];
};

static inline void rx_send(struct step *step, enum route route, const struct rx_message *message)
{
    step_post(step, route, message, sizeof *message);
}
