/*
 * The messages between a P-GW and an online charging system (RFC 4006, TS 32.299). `account` names
 * the credit-control session, by a number from 1. A start and an update each get one answer.
 */
#pragma once

#include "workers/messages/gx.h"

enum gy_type {
    GY_START,       /* CCR-I: apn rating_group facts */
    GY_UPDATE,      /* CCR-U: rating_group used reason */
    GY_END,         /* CCR-T: rating_group used */
    GY_GRANT,       /* CCA: grant */
    GY_REFUSAL,     /* CCA, or none: cause */
    GY_REAUTHORISE, /* RAR */
    GY_ABORT,       /* ASR */
};

/* Numbered as Reporting-Reason. In stored records. */
enum gy_reason { GY_FINAL = 2, GY_EXHAUSTED = 3, GY_VALIDITY = 4, GY_FORCED = 7 };

enum gy_cause {
    GY_DENIED,
    GY_NOT_APPLICABLE, /* the service is free */
    GY_SILENT,         /* or senseless: the OCS may have counted the request's units */
    GY_UNDELIVERED,    /* it has not */
};

struct used_units {
    uint64_t uplink; /* bytes */
    uint64_t downlink;
    uint32_t seconds;
};

/* With neither a volume nor a time, nothing is granted. */
struct granted_units {
    bool has_volume;
    bool has_time;
    uint64_t volume; /* bytes, both ways together */
    uint32_t seconds;
    uint32_t validity_seconds; /* 0 for ever */
    bool is_final;
};

struct gy_message {
    enum gy_type type;
    uint8_t account;
    uint32_t rating_group;
    struct apn apn;
    struct session_facts facts;
    enum gy_reason reason;
    struct used_units used;
    struct granted_units grant;
    enum gy_cause cause;
};

static inline void gy_send(struct step *step, enum route route, const struct gy_message *message)
{
    step_post(step, route, message, sizeof *message);
}
