/*
 * The messages between MME and HSS, and between MME and EIR (TS 29.272).
 *
 * Every request is answered, if need be with S6A_NO_ANSWER; except that a request of the MME's
 * takes the place of its earlier one of the same type. So an answer is always to the latest.
 */
#pragma once

#include "common/crypto/aka.h"
#include "workers/step.h"

/*
 * With the members that each request uses and, after the arrow, those of its answer besides
 * `result`. An answer's number follows its request's. The numbers are in stored records.
 */
enum s6a_type {
    /* serving_plmn vector_count [rand auts] -> vectors vector_count [other_xres] */
    S6A_AUTHENTICATION_INFORMATION_REQUEST,
    S6A_AUTHENTICATION_INFORMATION_ANSWER,
    /* serving_plmn initial_attach [imeisv ignores_barring] -> profile */
    S6A_UPDATE_LOCATION_REQUEST,
    S6A_UPDATE_LOCATION_ANSWER,
    S6A_PURGE_UE_REQUEST, /* -> was_serving */
    S6A_PURGE_UE_ANSWER,
    S6A_NOTIFY_REQUEST, /* reachability */
    S6A_NOTIFY_ANSWER,
    S6A_CANCEL_LOCATION_REQUEST, /* cancellation reattach */
    S6A_CANCEL_LOCATION_ANSWER,
    /* parts profile [default_context] reachability location_wish -> [fix] */
    S6A_INSERT_SUBSCRIBER_DATA_REQUEST,
    S6A_INSERT_SUBSCRIBER_DATA_ANSWER,
    S6A_DELETE_SUBSCRIBER_DATA_REQUEST, /* parts [contexts trace_id] */
    S6A_DELETE_SUBSCRIBER_DATA_ANSWER,
    S13_IDENTITY_CHECK_REQUEST, /* imeisv -> equipment */
    S13_IDENTITY_CHECK_ANSWER,
    S6A_RESET_REQUEST, /* of which each UE hears, and none answers */
    S6A_TYPE_COUNT,
};

/* 7.4, told apart as far as Annex A does. */
enum s6a_result {
    S6A_SUCCESS,
    S6A_USER_UNKNOWN,
    S6A_AUTHORIZATION_REJECTED, /* from this core's HSS also when the AUTS is not genuine */
    S6A_UNABLE_TO_COMPLY,       /* or any other error, or nonsense */
    S6A_NO_ANSWER,              /* or the request could not be delivered */
    S6A_NO_VECTORS,
    S6A_NO_EPS_SUBSCRIPTION,
    S6A_NO_PACKET_SUBSCRIPTION,
    S6A_RAT_NOT_ALLOWED,
    S6A_ROAMING_NOT_ALLOWED,
    S6A_ROAMING_APNS_BARRED,
    S6A_ALL_APNS_BARRED,
    S6A_UNKNOWN_SERVING_NODE,
    S13_EQUIPMENT_UNKNOWN,
};

enum s6a_cancellation { CANCEL_MME_UPDATE, CANCEL_INITIAL_ATTACH, CANCEL_SUBSCRIPTION_WITHDRAWN };

/* Numbered as in 7.3.51. */
enum equipment_status { EQUIPMENT_PERMITTED, EQUIPMENT_BLOCKED, EQUIPMENT_TRACKED };

/* What of a profile can be replaced or withdrawn by itself. A bit set, in stored records. */
enum profile_part {
    PART_BARRING = 1,
    PART_MSISDN = 2,
    PART_AMBR = 4,
    PART_AREAS = 8,
    PART_TIMER = 16,
    PART_ACCESS = 32,
    PART_ROAMING = 64,
    PART_ALL_APNS = 128,
    PART_CSGS = 1 << 15,
    PART_RELAY = 1 << 16,
    PART_RFSP = 1 << 19,
    PART_LIPA = 1 << 20,
    PART_TRACE = 1 << 21,
    PART_MPS = 1 << 22,
    WHOLE_PROFILE = 255 | PART_RFSP | PART_CSGS | PART_RELAY | PART_LIPA | PART_TRACE | PART_MPS,
    PART_SOME_APNS = 256, /* by their context ids */
};

enum { MAX_VECTORS = 5 };

/* A Diameter node. Without a realm it is a function of this core. */
struct s6a_node {
    struct bytes host;
    struct bytes realm;
};

/* What the answer to a request from the wire needs, in this step or a later one. */
struct s6a_envelope {
    struct bytes request;
    uint64_t argument;
    uint64_t frontend;
};

enum location_wish { WANTS_NO_LOCATION, WANTS_LAST_LOCATION, WANTS_CURRENT_LOCATION };

/* Where a UE was found when someone asked. It is absent when its time is. */
struct location_fix {
    uint64_t at_ms;
    struct tai tai;
    struct ecgi ecgi;
    bool is_current; /* or else only the last that is known */
};

struct s6a_message {
    enum s6a_type type;
    enum s6a_result result;
    struct s6a_node to; /* an MME leaves it empty until it knows its HSS */
    struct s6a_node from;
    const struct s6a_envelope *envelope; /* of a request from the wire, for its answer */

    struct plmn serving_plmn;
    struct bytes rand;
    struct bytes auts;
    size_t vector_count;
    const struct eps_vector *vectors;
    struct bytes other_xres; /* the first vector's, if it is of another size than Milenage's */

    bool initial_attach;
    bool ignores_barring; /* the MME does not say that it supports it (7.3.10) */
    digits_t imeisv;
    bool was_serving;
    enum s6a_cancellation cancellation;
    bool reattach;
    bool reachability; /* the HSS asks to be told of it, or is told */
    enum location_wish location_wish;
    struct location_fix fix;

    struct bytes profile; /* a stored subscription, less its keys and its policy rules */
    unsigned parts;
    uint32_t default_context;
    struct bytes contexts; /* four octets each */
    uint32_t trace_id;

    enum equipment_status equipment;
};

extern const struct schema s6a_node_schema, s6a_envelope_schema, location_fix_schema;

static inline bool s6a_is_remote(const struct s6a_node *node)
{
    return node->realm.size != 0;
}

static inline bool s6a_is_answer(enum s6a_type type)
{
    return type & 1;
}

static inline void s6a_send(struct step *step, enum route route, const struct s6a_message *message)
{
    step_post(step, route, message, sizeof *message);
}

/* Sends it, with its type and address filled in. */
void s6a_answer(struct step *step, const struct s6a_message *request, struct s6a_message *answer);
/* The route on which messages of a type travel. */
enum route s6a_route(enum s6a_type type);
/* Hosts and realms are domain names, whose case does not count. */
bool s6a_same_name(struct bytes a, struct bytes b);
const char *s6a_result_text(enum s6a_result result);
/* The EMM cause for a UE whose HSS gives this result, by Annex A; 0 for success. */
uint8_t s6a_emm_cause(const struct step *step, enum s6a_result result);
