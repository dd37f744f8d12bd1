/* From events to workers, and back: design rules 5, 7, 9 and 10. */
#pragma once

#include "common/base/map.h"
#include "frontend/limits.h"
#include "frontend/logic.h"
#include "frontend/parcel.h"

/* queue.c: which events wait. */

struct shard {
    struct parcel_queue events; /* by sequence number; those in flight are near the front */
    unsigned in_flight;
    struct worker_link *holder; /* of those in flight */
    uint64_t sent_at;
    uint64_t resume_at;
};

/* Events that are not yet in a shard. */
struct line {
    struct parcel_queue events;
    size_t count;
    uint64_t last_sequence; /* of the group that entered last */
    uint64_t advanced_at;
};

struct dispatcher {
    uint64_t sequence; /* the last that was given out */
    struct shard shards[SHARD_COUNT];
    size_t queued; /* in flight or not */
    size_t queued_bytes;
    struct map unsent_wakes; /* by subject */
    struct line losses, data_reports;
    struct map waiting_reports; /* the digests of those in line */

    unsigned first_shard;         /* takes turns, since a worker may have no room for the last */
    struct worker_link *reserved; /* gets nothing but the next suspect */
    struct parcel *on_trial;
};

void dispatch_init(struct frontend *frontend);
void dispatch_free(struct frontend *frontend);
bool dispatch_is_half_full(const struct frontend *frontend);
bool dispatch_is_full(const struct frontend *frontend);
/* Numbers and queues a copy. Whoever may shed an event looks at the two above first. */
void dispatch_raise(struct frontend *frontend, const struct event_item *event);
void dispatch_wake(struct frontend *frontend, subject_t subject);
void dispatch_enqueue(struct frontend *frontend, struct parcel *event);
/* Gives the connection's events that no worker has seen to another subject. */
void dispatch_readdress(struct frontend *frontend, struct connection connection, subject_t from,
                        subject_t to);
/* Takes an event that is not in flight off its queue. The caller frees it. */
void dispatch_remove(struct frontend *frontend, struct parcel *event);
/* Drops the event with this argument, unless a worker has seen it or it is gone. */
bool dispatch_withdraw(struct frontend *frontend, subject_t subject, enum event_kind kind,
                       uint64_t argument);
/* Drops one, and tells whoever must know. */
void dispatch_give_up(struct frontend *frontend, struct parcel *event);
void dispatch_expire(struct frontend *frontend);
/* Has every event up to this number been answered? */
bool dispatch_has_passed(const struct frontend *frontend, uint64_t sequence);

/* lines.c: which events let others go first. */

void dispatch_report_lost(struct frontend *frontend, subject_t subject,
                          struct connection connection);
/* False if there is no room. */
bool dispatch_report_data(struct frontend *frontend, const struct event_item *report);
void dispatch_advance_lines(struct frontend *frontend);

/* flight.c: which events are with a worker. */

void dispatch_flush(struct frontend *frontend);
/* False when that worker does not hold the event. */
bool dispatch_take_result(struct frontend *frontend, struct worker_link *worker,
                          const struct result *result);
void dispatch_recall_shard(struct frontend *frontend, struct shard *shard);
void dispatch_recall(struct frontend *frontend, struct worker_link *worker, bool died);

/* roster.c: which workers there are. */

/* Shards go to the workers of the highest standing that anyone has. */
enum worker_standing { WORKER_SILENT, WORKER_WITHOUT_STORE, WORKER_READY };

struct worker_link {
    LIST_ENTRY(worker_link) link;
    void *handle;
    uint64_t number; /* for the log */
    uint64_t id;
    bool leaving;   /* it gets no shards */
    bool dismissed; /* and has been told that nothing more will come */
    enum worker_standing standing;
    size_t in_flight;
    size_t in_flight_bytes;
    uint64_t heard_at;
    uint64_t poll; /* the sequence number of the unanswered one, or 0 */
    uint64_t polled_at;
    uint64_t next_poll_at;
    uint64_t answered_poll;
};

struct roster {
    LIST_HEAD(, worker_link) workers;
    uint64_t joined;
    uint64_t last_death; /* the sequence number at that time */
    struct worker_link *owners[SHARD_COUNT];
};

void roster_tick(struct frontend *frontend);
void roster_free(struct frontend *frontend);
size_t roster_count(const struct frontend *frontend, enum worker_standing least);
/* Has it shown, since the last death of any worker, that it lives and has the store? */
bool roster_is_proven(const struct frontend *frontend, const struct worker_link *worker);
/* Sends an event about shards, which is not queued. Returns its sequence number. */
uint64_t roster_ask(struct frontend *frontend, struct worker_link *worker, struct event_item event);

/* sweep.c: waking every record. */

struct sweep {
    unsigned shard; /* SHARD_COUNT when all are scanned */
    uint64_t cursor;
    uint64_t scan; /* the sequence number of the unanswered one, or 0 */
    struct worker_link *scanner;
    uint64_t ask_at;
    uint64_t last_wake;
    bool wakes; /* else it only tells of peers that have restarted */
};

void sweep_start(struct frontend *frontend);
void sweep_start_for_restarts(struct frontend *frontend);
void sweep_visit(struct frontend *frontend, subject_t subject);
void sweep_tick(struct frontend *frontend);
void sweep_take_result(struct frontend *frontend, const struct result *result);
void sweep_recall(struct frontend *frontend, const struct worker_link *worker);
bool sweep_is_running(const struct frontend *frontend);
