/*
 * The input of the step target: a core's configuration, what it has stored about one subscriber,
 * and the events that follow. NAS messages are kept plain, and protected only when they are played,
 * so that a changed one still passes the integrity check.
 */
#pragma once

#include "workers/engine/record.h"

enum { MAX_ACTS = 16, MAX_SCRIPT_SIZE = 32 << 10 };

/* These let an event fit a state in which it was not recorded. */
enum act_link { AS_RECORDED, ON_OWN_LINK, ON_VETTING_LINK, ON_TARGET_LINK, ACT_LINKS };

struct act {
    uint8_t kind;    /* an enum event_kind */
    uint8_t link;    /* an enum act_link */
    uint8_t answers; /* n: `argument` is that of the nth last request; 0: as it stands */
    bool awaits_deadline;
    bool follows_rollback;
    uint32_t delay_ms;
    struct permutation random_key;
    struct bytes origin; /* a frame header */
    subject_t subject;
    struct connection connection;
    uint64_t argument;
    struct bytes payload;
    uint8_t security_header;
    bool uses_offered_context;
    struct bytes nas; /* takes the place of that in an S1AP payload */
};

struct script {
    struct bytes yaml;
    struct secrets secrets;
    uint64_t now_ms;
    struct snapshot stored;
    bool is_damaged; /* `stored` is not as the core wrote it */
    struct act acts[MAX_ACTS];
};

extern const struct schema script_schema;

size_t script_length(const struct script *script);
