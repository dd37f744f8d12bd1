/*
 * What can be said of a procedure: which it is, and why it failed or why a UE was let go. All these
 * numbers are stored, so none is ever reused. The names are labels of metrics.
 */
#pragma once

#include "common/base/util.h"

enum procedure {
    NO_PROCEDURE = 0,
    /* These four begin with the UE's first message on a connection. */
    PROCEDURE_ATTACH = 1,
    PROCEDURE_DETACH = 2,
    PROCEDURE_TAU = 3,
    PROCEDURE_SERVICE_REQUEST = 4,
    PROCEDURE_PAGING = 5,
    PROCEDURE_AUTHENTICATION = 6,
    PROCEDURE_S1_RELEASE = 7,
    PROCEDURE_X2_HANDOVER = 8,
    PROCEDURE_S1_HANDOVER = 9,
    PROCEDURE_PDN_CONNECTIVITY = 10,
    PROCEDURE_PDN_DISCONNECT = 11,
    PROCEDURE_BEARER_ACTIVATION = 12,
    PROCEDURE_BEARER_MODIFICATION = 13,
    PROCEDURE_BEARER_DEACTIVATION = 14,
    PROCEDURE_COUNT,
};

enum reason {
    NO_REASON = 0,
    REASON_INTERRUPTED = 1,
    REASON_SUPERSEDED = 2,
    REASON_MALFORMED = 3,
    REASON_NOT_ATTACHED = 4,
    REASON_NO_IDENTITY = 5,
    REASON_NOT_SUPPORTED = 6,
    REASON_OVERLOAD = 7,
    REASON_UE_SILENT = 8,
    REASON_NO_PAGING_ANSWER = 9,

    REASON_UNKNOWN_IMSI = 10,
    REASON_BARRED = 11,
    REASON_FORBIDDEN_TAC = 12,
    REASON_TAC_NOT_SERVED = 13,
    REASON_ROAMING = 14,
    REASON_HSS_REFUSED = 15,
    REASON_HSS_UNREACHABLE = 16,
    REASON_HSS_FAILED = 17,
    REASON_KEYS_UNREADABLE = 18,
    REASON_OLD_MME = 19,

    REASON_WRONG_KEY = 20,
    REASON_WRONG_RES = 21,
    REASON_FALSE_AUTS = 22,
    REASON_SQN_REFUSED = 23,
    REASON_CHALLENGE_REFUSED = 24,
    REASON_NO_ALGORITHM = 25,
    REASON_SECURITY_MODE_REJECTED = 26,
    REASON_IMEI_BLOCKED = 27,
    REASON_IMEI_UNKNOWN = 28,
    REASON_EIR_UNREACHABLE = 29,

    REASON_UNKNOWN_APN = 30,
    REASON_APN_NOT_SUBSCRIBED = 31,
    REASON_PDN_TYPE = 32,
    REASON_ALREADY_CONNECTED = 33,
    REASON_APN_RESTRICTION = 34,
    REASON_APN_CONGESTED = 35,
    REASON_TOO_MANY_BEARERS = 36,
    REASON_POOL_EXHAUSTED = 37,
    REASON_STATIC_ADDRESS = 38,
    REASON_NO_USER_PLANE = 39,
    REASON_GATEWAY_UNREACHABLE = 40,
    REASON_GATEWAY_REFUSED = 41,
    REASON_RADIUS_REFUSED = 42,
    REASON_RADIUS_UNREACHABLE = 43,
    REASON_PCRF_REFUSED = 44,
    REASON_PCRF_UNREACHABLE = 45,
    REASON_NO_CREDIT = 46,
    REASON_OCS_UNREACHABLE = 47,
    REASON_LAST_PDN = 48,
    REASON_NO_BEARER = 49,
    REASON_UE_REFUSED_BEARER = 50,

    REASON_CONTEXT_SETUP_FAILED = 60,
    REASON_ENB_SILENT = 61,
    REASON_ENB_REFUSED_BEARER = 62,
    REASON_ENB_RELEASED = 63,
    REASON_CONNECTION_LOST = 64,
    REASON_HANDOVER_REFUSED = 65,
    REASON_HANDOVER_CANCELLED = 66,
    REASON_HANDOVER_TIMEOUT = 67,

    REASON_UE_DETACHED = 70,
    REASON_SWITCHED_OFF = 71,
    REASON_OPERATOR = 72,
    REASON_IMPLICIT_DETACH = 73,
    REASON_UNREACHABLE = 74,
    REASON_REMOVED = 75,
    REASON_HSS_WANTS_REATTACH = 76,
    REASON_MOVED = 77,

    REASON_EMERGENCY_OFF = 110,
    REASON_EMERGENCY_NEEDS_SIM = 111,
    REASON_EMERGENCY_ONLY = 112,
    REASON_EMERGENCY_APN = 113,

    REASON_ASLEEP = 130,
    REASON_BETWEEN_WINDOWS = 131,

    REASON_NO_MSC = 140,
    REASON_MSC_REFUSED = 141,
    REASON_MSC_UNREACHABLE = 142,
    REASON_NOT_REGISTERED_FOR_CALLS = 143,
    REASON_CALL_CANCELLED = 144,

    REASON_NOT_IN_CSG = 150,
    REASON_CSG_EXPIRED = 151,
    REASON_RELAYS_OFF = 152,
    REASON_NOT_A_RELAY = 153,
    REASON_NO_DONOR_GATEWAY = 154,
    REASON_OTHER_DONOR = 155,

    REASON_GATEWAY_LEFT = 160,
    REASON_NO_LOCAL_GATEWAY = 161,
    REASON_LIPA_NOT_ALLOWED = 162,
    REASON_LIPA_LEFT = 163,
    REASON_LIPA_HANDOVER = 164,

    REASON_OTHER_OPERATOR = 190,
    REASON_APN_OF_OTHER_OPERATOR = 191,
    REASON_COUNT,
};

/* A 3GPP cause is an EMM cause or an enum s1ap_cause as it stands, or this plus an ESM cause. */
enum { ESM_CAUSES = 0x1000 };

struct procedure_words {
    const char *name;
    const char *title;   /* as in "its attach failed" */
    const char *success; /* NULL when a history has no room for its successes */
};

/* In both texts, {it} stands for the detail of the case, and {imsi} for the subscriber. */
struct reason_words {
    const char *name;
    const char *text;   /* a clause */
    const char *advice; /* sentences; NULL when there is nothing to mend */
};

/* Both have words for a number that only a later release knows. */
const struct procedure_words *procedure_words(unsigned procedure);
const struct reason_words *reason_words(unsigned reason);

struct wording {
    char text[384];
};

/* Fills in one of a reason's texts. */
struct wording reason_fill(const char *words, const char *detail, const char *imsi);
/* As in "EMM cause #8, EPS and non-EPS not allowed". */
struct label cause_text(uint16_t cause);
