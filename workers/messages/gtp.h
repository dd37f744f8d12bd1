/*
 * The messages of S11 and S5/S8 (TS 29.274), which are the same on both. A PDN connection is known
 * by its linked bearer id, the EBI of its default bearer. Each bearer procedure has a message of
 * its own, and workers/remote/ splits and joins those of a peer that puts several in one.
 *
 * A function is addressed by its control-plane F-TEID. One with no address is a function of this
 * core, whose TEID is 0; but a subscriber can have two S-GWs here during a relocation, 0 and 1.
 * Every request gets its response, if need be with GTP_PEER_NOT_RESPONDING and `silent`.
 *
 * On S11 the wire does not say which connection a bearer is of. So from another node a Modify
 * Bearer Request, a Delete Bearer Command, an Update Bearer Request and a Delete Bearer Request for
 * a dedicated bearer come with `lbi` 0, and `ebi` or `bearers` say what they are about.
 */
#pragma once

#include "common/wire/reporting.h"
#include "workers/step.h"

/*
 * With the members that each uses besides `to`, `from` and `lbi`, which is 0 in a message "of the
 * UE". Every response has a `cause`. The numbers are in stored records.
 */
enum gtp_type {
    /*
     * Not on the wire: the node at `from.address` has lost all its contexts. `to` is absent. On S5
     * there is one for each `lbi` that is lost, since the node may have made others since.
     */
    GTP_PEER_RESTARTED = 1,
    /*
     * apn pdn_type qos ambr ipv4 ipv6 pco extended_pco restriction subscriber place; on S11 pgw, on
     * S5 tunnel. One that `relocates` has bearers (ebi qos pgw [enb]) for qos and pco, and in ipv4
     * and ipv6 the UE's addresses.
     */
    GTP_CREATE_SESSION_REQUEST = 32,
    /*
     * pdn_type qos ambr ipv4 ipv6 interface_id pco restriction tunnel charging_id; on S11 pgw and
     * pgw_tunnel. One that `relocates` has only bearers (ebi cause sgw).
     */
    GTP_CREATE_SESSION_RESPONSE = 33,
    /*
     * On S11: bearers (ebi enb) [place serving_network]. A bearer that is left out stays as it is.
     * On S5: [place serving_network], and from a new S-GW bearers (ebi sgw). One that `relocates`
     * is from a new MME or S-GW, and so has the sender's F-TEID on the wire.
     */
    GTP_MODIFY_BEARER_REQUEST = 34,
    GTP_MODIFY_BEARER_RESPONSE = 35, /* bearers (ebi cause; on S11 sgw, on S5 charging_id) */
    /* [place]. One that `relocates` has no Operation Indication: the P-GW is not told. */
    GTP_DELETE_SESSION_REQUEST = 36,
    GTP_DELETE_SESSION_RESPONSE = 37,
    /* [place], and whatever else its P-GW has asked to hear of; on S11 pgw */
    GTP_CHANGE_NOTIFICATION_REQUEST = 38,
    GTP_CHANGE_NOTIFICATION_RESPONSE = 39,
    GTP_MODIFY_BEARER_COMMAND = 64,              /* qos ambr, as subscribed */
    GTP_MODIFY_BEARER_FAILURE = 65,              /* cause */
    GTP_DELETE_BEARER_COMMAND = 66,              /* ebi */
    GTP_DELETE_BEARER_FAILURE = 67,              /* ebi cause */
    GTP_BEARER_RESOURCE_COMMAND = 68,            /* pti [ebi qos] tft */
    GTP_BEARER_RESOURCE_FAILURE = 69,            /* pti [ebi] cause */
    GTP_DOWNLINK_DATA_NOTIFICATION_FAILURE = 70, /* of the UE: cause */
    GTP_TRACE_ACTIVATION = 71,                   /* of the UE on S11: trace subscriber */
    GTP_TRACE_DEACTIVATION = 72, /* likewise, of whose trace only the reference counts */
    /* reference [pti] qos tft tunnel charging_id; on S11 pgw_tunnel */
    GTP_CREATE_BEARER_REQUEST = 95,
    GTP_CREATE_BEARER_RESPONSE = 96,  /* reference ebi tunnel */
    GTP_UPDATE_BEARER_REQUEST = 97,   /* ebi [pti qos tft] ambr; the APN-AMBR is always there */
    GTP_UPDATE_BEARER_RESPONSE = 98,  /* ebi */
    GTP_DELETE_BEARER_REQUEST = 99,   /* ebi [pti cause]; with the LBI it is the whole connection */
    GTP_DELETE_BEARER_RESPONSE = 100, /* ebi */
    /*
     * Both are of the UE: bearers (ebi forward_downlink forward_uplink), the sender's ends. A
     * request that `relocates` has those of another S-GW, and not of an eNodeB.
     */
    GTP_CREATE_FORWARDING_REQUEST = 166,
    GTP_CREATE_FORWARDING_RESPONSE = 167,
    GTP_DELETE_FORWARDING_REQUEST = 168,       /* of the UE */
    GTP_DELETE_FORWARDING_RESPONSE = 169,      /* of the UE */
    GTP_RELEASE_ACCESS_BEARERS_REQUEST = 170,  /* of the UE */
    GTP_RELEASE_ACCESS_BEARERS_RESPONSE = 171, /* of the UE */
    GTP_DOWNLINK_DATA_NOTIFICATION = 176,      /* of the UE: [cause ebi qos.arp] */
    GTP_DOWNLINK_DATA_ACKNOWLEDGE = 177,       /* of the UE: [buffering_ms buffered_packets] */
};

/* Table 8.4-1 */
enum gtp_cause {
    GTP_ERROR_INDICATION_FROM_ENB = 6,
    GTP_REACTIVATION_REQUESTED = 8,
    GTP_ACCEPTED = 16,
    GTP_ACCEPTED_PARTIALLY = 17,
    GTP_NEW_PDN_TYPE_BY_PREFERENCE = 18,
    GTP_NEW_PDN_TYPE_SINGLE_ADDRESS = 19,
    GTP_CONTEXT_NOT_FOUND = 64,
    GTP_SERVICE_NOT_SUPPORTED = 68,
    GTP_SYSTEM_FAILURE = 72,
    GTP_NO_RESOURCES = 73,
    GTP_FILTER_SEMANTIC_ERROR = 76,
    GTP_FILTER_SYNTAX_ERROR = 77,
    GTP_UNKNOWN_APN = 78,
    GTP_RELOCATION_FAILURE = 81,
    GTP_PDN_TYPE_NOT_SUPPORTED = 83,
    GTP_ALL_ADDRESSES_OCCUPIED = 84,
    GTP_UE_NOT_RESPONDING = 87,
    GTP_UE_REFUSES = 88,
    GTP_SERVICE_DENIED = 89,
    GTP_UNABLE_TO_PAGE_UE = 90, /* the P-GW may try again once the UE is back */
    GTP_USER_AUTHENTICATION_FAILED = 92,
    GTP_APN_ACCESS_DENIED = 93,
    GTP_REQUEST_REJECTED = 94,
    GTP_IMSI_NOT_KNOWN = 96,
    GTP_TAD_SEMANTIC_ERROR = 97,
    GTP_TAD_SYNTAX_ERROR = 98,
    GTP_PEER_NOT_RESPONDING = 100,
    GTP_COLLISION = 101,
    GTP_APN_RESTRICTION = 104,
    GTP_INVALID_REPLY = 107,
    GTP_HANDOVER_IN_PROGRESS = 110, /* the P-GW tries again afterwards */
    GTP_APN_CONGESTION = 113,
    GTP_BEARER_HANDLING_NOT_SUPPORTED = 114,
    GTP_UE_IS_SAVING_POWER = 123,
    GTP_NOT_AUTHORISED_BY_CHARGING = 125, /* by the OCS, or an external AAA server */
};

static inline bool gtp_accepted(enum gtp_cause cause)
{
    return cause >= GTP_ACCEPTED && cause < GTP_CONTEXT_NOT_FOUND;
}

/* The P-GW may ask again. */
static inline bool gtp_is_put_off(enum gtp_cause cause)
{
    return cause == GTP_UNABLE_TO_PAGE_UE || cause == GTP_HANDOVER_IN_PROGRESS;
}

/* TS 23.401 5.3.6A, on S5. In stored records. */
enum charging_pause {
    PAUSE_UNSAID,
    PAUSE_SUPPORTED, /* by an S-GW that creates or takes over a session */
    PAUSE_ENABLED,   /* in the P-GW's response to that */
    PAUSE_START,     /* both in a Modify Bearer Request */
    PAUSE_STOP,
};

/* For sets of bearers. */
static inline uint16_t ebi_bit(unsigned ebi)
{
    return (uint16_t)(1U << (ebi & 15));
}

/* One of several bearers in a message. */
struct gtp_bearer {
    uint8_t ebi;
    enum gtp_cause cause;
    struct bearer_qos qos;
    uint32_t charging_id;
    struct tunnel enb;
    struct tunnel sgw; /* its end of S1-U or, on S5, of S5-U */
    struct tunnel pgw;
    struct tunnel forward_downlink;
    struct tunnel forward_uplink;
};

struct gtp_bearers {
    struct gtp_bearer *items;
    size_t count;
};

/* Where the UE is. It is absent when its PLMN is. */
struct place {
    struct tai tai;
    struct ecgi ecgi;
    struct cell_csg csg; /* User CSG Information */
};

static inline struct place place_merged(struct place old, const struct place *news)
{
    struct place merged = *news;

    if (!merged.tai.plmn.mnc_digits)
        merged.tai = old.tai;
    if (!merged.ecgi.plmn.mnc_digits)
        merged.ecgi = old.ecgi;
    return merged;
}

/*
 * What a P-GW wants to hear of (TS 23.401 5.9.2). Its Create Session, Modify Bearer and Change
 * Notification Responses may have them, and its Create and Update Bearer Requests.
 */
struct reporting_orders {
    struct reporting_action location;
    struct reporting_action csg; /* its changes are of enum csg_reporting */
    struct presence_order presence;
};

static inline bool has_orders(const struct reporting_orders *orders)
{
    return orders->location.is_given || orders->csg.is_given || orders->presence.action;
}

/* A cell as a P-GW that has ordered `kinds` sees it: one of any other kind is an open cell. */
struct cell_csg csg_as_reported(struct cell_csg cell, unsigned kinds);

/* A set of enum location_changes. */
uint8_t place_changes(const struct place *from, const struct place *to);

/* What gateways, policy and accounting want to know besides the IMSI. Each may be 0. */
struct subscriber_facts {
    digits_t msisdn;
    digits_t imeisv;
    imsi_t unauthenticated_imsi; /* that an emergency caller has claimed */
};

struct gtp_message {
    enum gtp_type type;
    enum gtp_cause cause;
    struct tunnel to;   /* for a first message to another node, its address with TEID 0 */
    struct tunnel from; /* a response goes to the `from` of its request */
    bool silent;        /* this response stands for one that never came */
    bool relocates;
    bool switches_path; /* Operation Indication in a Create Session Request: tell the P-GW now */
    /* A Create Session Request's sender supports it; a Create Bearer Request follows its response.
     */
    bool piggybacks;
    uint8_t lbi;
    uint8_t ebi;
    uint8_t reference; /* names a new bearer, or an attempt to create a session; never 0 */
    uint8_t pti;

    struct apn apn;
    struct subscriber_facts subscriber;
    struct place place;
    struct ue_time_zone zone; /* with the place, where a bearer or a session changes or ends */
    struct presence_report presence;
    bool retrieves_location; /* an Update Bearer Request is sent for the place in its response */
    struct reporting_orders orders;
    struct bytes trace; /* a struct trace_data, packed; a Create Session Request may have one too */
    bool has_report;    /* a Modify Bearer Request has what a Change Notification would */
    bool has_csg_report; /* in `place`: where that has no group, the UE has left one */
    bool cannot_report_csg;
    bool cannot_report;          /* its MME gives no Change Reporting support indication */
    struct plmn serving_network; /* where it may have changed; else that of `place` */
    struct tunnel pgw;           /* its control-plane F-TEID, in the form of `to` */
    uint8_t pdn_type;
    uint8_t restriction;    /* in a request, the Maximum APN Restriction */
    struct ip_address ipv4; /* in a first request, both are the static ones */
    struct ip_address ipv6; /* only the prefix counts */
    uint64_t interface_id;
    struct bytes pco;
    bool extended_pco;
    bool high_priority;   /* exempt from congestion control */
    bool low_priority;    /* as the UE said when it asked for the connection */
    uint32_t back_off_ms; /* with GTP_APN_CONGESTION */
    bool delay_tolerant;  /* in a Create Session Response: the P-GW can wait for a sleeping UE */
    bool ue_available;    /* in a Modify Bearer Request: it need wait no longer */
    bool radio_link_lost; /* in a Release Access Bearers Request */
    enum charging_pause pause;
    uint32_t buffering_ms;
    uint16_t buffered_packets;

    struct bearer_qos qos;
    struct bit_rates ambr;
    struct bytes tft;
    uint32_t charging_id;
    struct tunnel tunnel; /* the sender's end of S1-U or S5-U; from an MME, the eNodeB's */
    struct tunnel pgw_tunnel;
    struct gtp_bearers bearers;
};

static inline bool is_local(const struct tunnel *function)
{
    return function->address.size == 0;
}

/* Another node is the same one under any of its TEIDs. */
static inline bool same_node(const struct tunnel *a, const struct tunnel *b)
{
    return ip_equal(&a->address, &b->address) && (!is_local(a) || a->teid == b->teid);
}

/* Absent if the message does not say. */
static inline struct plmn gtp_serving_network(const struct gtp_message *message)
{
    return message->serving_network.mnc_digits ? message->serving_network : message->place.tai.plmn;
}

static inline void gtp_send(struct step *step, enum route route, const struct gtp_message *message)
{
    step_post(step, route, message, sizeof *message);
}

static inline struct gtp_message gtp_reply(const struct gtp_message *request, enum gtp_cause cause)
{
    return (struct gtp_message){.type = request->type + 1,
                                .cause = cause,
                                .to = request->from,
                                .from = request->to,
                                .relocates = request->relocates,
                                .switches_path = request->switches_path,
                                .lbi = request->lbi,
                                .ebi = request->ebi,
                                .reference = request->reference};
}

/* An empty list with room for all of a UE's bearers. It lasts as long as the step. */
struct gtp_bearers gtp_bearers_new(struct step *step);
/* NULL when the list does not have it. */
const struct gtp_bearer *gtp_bearer_in(struct gtp_bearers bearers, uint8_t ebi);

/* Keeps all but `bearers`. */
extern const struct schema gtp_message_schema;
extern const struct schema place_schema, presence_order_schema, subscriber_facts_schema;
