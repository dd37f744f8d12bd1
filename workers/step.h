/*
 * All that a procedure can see and do besides its own section of the record.
 *
 * A step is pure: the time, the randomness and whatever is stored beside the record come in here,
 * and messages, outputs, log lines and counts go out here. Nothing takes effect until the engine
 * has committed, so a step can be thrown away and run again.
 */
#pragma once

#include "common/base/counter.h"
#include "common/bus/frame.h"
#include "common/bus/pool.h"
#include "common/config/config.h"
#include "common/config/home.h"
#include "store/pools.h"
#include "store/records.h"
#include "store/schema.h"
#include "workers/arena.h"

enum { MAX_PDNS = 8, MAX_LEASES = 80, MAX_LEASE_REQUESTS = 8 };

struct leases {
    size_t count;
    struct lease items[MAX_LEASES];
};

struct lease_requests {
    size_t count;
    struct lease_request items[MAX_LEASE_REQUESTS];
};

struct time_zone {
    int16_t minutes; /* east of UTC, daylight saving included */
    bool daylight_saving;
};

struct apn_load {
    uint8_t percent; /* of its nearer limit */
    uint64_t backed_off_until_ms;
};

/*
 * The reference points of TS 23.401 4.2.3, each in both directions. A letter for a function of this
 * core is handed over within the step; workers/remote/ puts any other on the wire.
 */
enum route {
    S11_TO_SGW,
    S11_TO_MME,
    S5_TO_PGW,
    S5_TO_SGW,
    S6A_TO_HSS,
    S6A_TO_MME,
    GX_TO_PCRF,
    GX_TO_PGW,
    S10_TO_MME,
    S13_TO_EIR,
    S13_TO_MME,
    RX_TO_PCRF,
    RX_TO_AF,
    S9_TO_HOME,
    S9_TO_VISITED,
    GY_TO_OCS,
    GY_TO_PGW,
    RADIUS_TO_SERVER,
    RADIUS_TO_PGW,
};

struct letter {
    enum route route;
    const void *message;
    struct letter *next;
};

/* Why things go wrong in this event: see outcomes/attempts.h. */
struct blame {
    uint8_t reason;
    uint16_t cause;
    char detail[64];
    bool is_told; /* by the history */
};

struct ending {
    uint8_t procedure;
    uint8_t failure; /* a reason; 0 for a success */
    uint32_t took_ms;
};

struct lookups;
struct tap;
struct outcomes;

struct step {
    const struct config *config;
    const struct secrets *secrets;
    const struct permutation *identifiers;

    subject_t subject;
    struct frame_header origin;
    uint64_t now_ms;
    struct time_zone time_zone;
    const struct snapshot *stored;
    const struct pool *pool;
    uint32_t drained_userplanes;         /* bit n is the node with id n */
    struct apn_load apn_loads[MAX_APNS]; /* in the order of the configuration */

    /* What is stored beside the record, as this step leaves it. */
    struct sqn_state sqn;
    bool sets_sqn;
    struct bytes radio_capability;
    bool sets_radio_capability;
    struct writer charges;
    struct data_volume usage; /* to add to the subscriber's */

    /* The leases that the record had or the engine has fetched, and what it has asked for. */
    struct leases leases;
    struct lease_requests lease_requests;

    struct lookups *lookups; /* likewise, of DNS */

    struct outcomes *outcomes; /* the record's */
    struct blame blame;
    uint64_t resumed_from_ms;

    struct permutation random_key;
    uint64_t random_count;
    struct arena *arena;
    struct letter *first_letter;
    struct letter *last_letter;
    struct writer outputs;
    struct writer outputs_elsewhere; /* for other frontends than the origin */
    struct writer journal;
    struct tap *tap; /* NULL unless someone is tracing */
};

uint64_t step_random(struct step *step);

/* A copy that lasts as long as the step, as every view in a record or a message must. */
struct bytes step_keep(struct step *step, struct bytes bytes);
/* The same for a struct in its stored form. */
struct bytes step_pack(struct step *step, const struct schema *schema, const void *value);

/* Hands a message to another function, after the one that runs now has returned. */
void step_post(struct step *step, enum route route, const void *message, size_t size);
/* NULL when there is none. */
const struct letter *step_next_letter(struct step *step);

/* Through the frontend of its connection, or else through the origin. */
void step_output(struct step *step, const struct output *output);
bool step_frontend_is_dead(const struct step *step, uint64_t incarnation);

/* NULL when the core has no such APN. */
struct apn_load *step_apn_load(struct step *step, const char *apn);

/* Has the engine lease an address and run the step again, unless it has already tried. */
void step_request_lease(struct step *step, const struct lease_request *request);

/* A log line, which will name the subscriber, and a count. */
void step_note(struct step *step, enum log_level level, const char *format, ...) PRINTF_LIKE(3, 4);
void step_count(struct step *step, struct counter *counter);
void step_count_ending(struct step *step, struct ending ending);
/* Writes out what a committed step noted and counted. */
void journal_publish(struct bytes journal, subject_t subject);
bool journal_next_ending(struct reader *journal, struct ending *ending);

/* A deadline in a record. The engine wakes the record at the earliest one. */
struct timer {
    uint64_t deadline_ms; /* 0 when stopped */
    uint8_t expiries;     /* since it was started */
};

extern const struct schema timer_schema;

static inline bool timer_running(const struct timer *timer)
{
    return timer->deadline_ms != 0;
}

static inline void timer_stop(struct timer *timer)
{
    *timer = (struct timer){0};
}

static inline void timer_start_ms(const struct step *step, struct timer *timer, uint64_t ms)
{
    *timer = (struct timer){.deadline_ms = step->now_ms + ms};
}

static inline void timer_start(const struct step *step, struct timer *timer, enum timer_id id)
{
    timer_start_ms(step, timer, step->config->timer_ms[id]);
}

/* Starts it again, and remembers how often it has expired. */
static inline void timer_repeat(const struct step *step, struct timer *timer, enum timer_id id)
{
    timer->deadline_ms = step->now_ms + step->config->timer_ms[id];
}

/* True once, when it is due. */
bool timer_expires(const struct step *step, struct timer *timer);

/* The earlier of two deadlines, where 0 is never. */
static inline uint64_t earlier(uint64_t a, uint64_t b)
{
    return a && b ? min_u64(a, b) : a | b;
}
