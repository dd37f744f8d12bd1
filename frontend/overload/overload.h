/*
 * Overload control (TS 23.401 4.3.7.4). While the queueing delay is too long, a new connection is
 * admitted only if fewer events wait than a window allows. So each result makes room for the next
 * request, the workers never idle, and the queue stays short whatever is offered. eNodeBs are then
 * asked to hold back about as much as is being refused. docs/overload.md has the whole picture.
 */
#pragma once

#include "frontend/overload/override.h"
#include "frontend/parcel.h"
#include "frontend/s1/s1.h"

/* In the order in which they are shed. */
enum access_class { ACCESS_LOW_PRIORITY, ACCESS_DATA, ACCESS_SIGNALLING, ACCESS_ESSENTIAL };

/* load.c: how loaded the core is. */

struct load {
    uint64_t results; /* since the last review */
    uint64_t delay_sum;
    uint32_t socket_wait_ms; /* of the last PDU */
    uint64_t delay_ms;       /* smoothed */

    uint64_t stalled_since;
    uint64_t excused_until;
    uint64_t slow_since; /* 0 while the delay is short */
    uint64_t delay_then;
    uint64_t busy_at; /* the last sign of overload */

    bool overloaded;
    size_t window;
    bool window_was_full;
    uint64_t back_offs_left; /* that workers may send before the next review */
};

/* enbs.c: what eNodeBs are asked. */

struct restriction {
    uint64_t offered; /* ordinary requests since the last plan */
    uint64_t refused;
    uint64_t plan_at;
    unsigned reduction; /* per cent of ordinary requests, over all eNodeBs */
    uint64_t lottery;   /* picks the eNodeBs for one spell of overload */
    size_t enbs;        /* that have an order */
};

/* outage.c: which shards cannot be served. Each time is 0 while all is well. */

struct outage {
    uint64_t no_worker_since;
    uint64_t no_store_since;
    uint64_t retrying_since[SHARD_COUNT];
    size_t shards; /* that are out */
};

struct overload {
    struct overload_override override;
    uint64_t reviewed_at;
    uint64_t draws;
    struct load load;
    struct restriction restriction;
    struct outage outage;
};

/* overload.c */

void overload_tick(struct frontend *frontend);
void overload_note_result(struct frontend *frontend, const struct parcel *event, bool retry);
void overload_describe(const struct frontend *frontend, json_t *status);
json_t *overload_run_command(void *context, const json_t *request);

/* admission.c */

struct admission {
    bool admitted;       /* else the request has been dealt with */
    uint32_t back_off_s; /* not 0: only for a worker to reject it */
};

struct admission overload_admit(struct frontend *frontend, const struct s1_arrival *arrival,
                                struct connection connection, subject_t subject);
/* Turns away a queued event that is not in flight, if it is a request that has a reject. */
void overload_refuse_queued(struct frontend *frontend, struct parcel *event);

void load_review(struct frontend *frontend, uint64_t elapsed_ms);
/* After a stall of this length, the workers get time to catch up. */
void load_excuse(struct frontend *frontend, uint64_t stall_ms);
bool load_has_room(struct frontend *frontend, enum access_class class);
bool load_take_back_off(struct frontend *frontend);
/* Is the frontend itself so far behind that it should not spend time on refusals? */
bool load_is_swamping(const struct frontend *frontend);

void restriction_review(struct frontend *frontend);
/* For all eNodeBs together. */
struct overload_order restriction_order(const struct frontend *frontend);

void outage_review(struct frontend *frontend);
bool outage_affects(const struct frontend *frontend, unsigned shard);
