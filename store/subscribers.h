/*
 * The store as the command line sees it: blocking calls on a connection of their own.
 *
 * Every change or removal gets a new revision and, in the same atomic call, makes the timer of the
 * subscriber's record due, so that a worker acts on it at once.
 */
#pragma once

#include "store/records.h"
#include "store/subscription.h"

enum outcome {
    OUTCOME_DONE,
    OUTCOME_ABSENT,     /* no such subscriber */
    OUTCOME_EXISTS,     /* there is one already */
    OUTCOME_CHANGED,    /* by someone else, since it was read */
    OUTCOME_HELD,       /* another IMSI has the address */
    OUTCOME_UNREADABLE, /* the stored subscription is damaged */
    OUTCOME_FAILED,     /* subscribers_problem says why; a change may or may not have been made */
};

struct subscriber {
    imsi_t imsi;
    uint64_t revision;
    uint64_t sqn; /* the last one given out */
    struct subscription subscription;
};

/* One sentence for the operator, which names the store's address. */
struct store_problem {
    char text[512];
};

struct subscribers;

/* NULL when the store cannot be used. */
struct subscribers *subscribers_open(const struct redis_config *config,
                                     struct store_problem *problem);
void subscribers_close(struct subscribers *subscribers);
const char *subscribers_problem(const struct subscribers *subscribers);

/* Views in what these two give last until the next call of either. */
enum outcome subscribers_get(struct subscribers *subscribers, imsi_t imsi,
                             struct subscriber *subscriber);
enum outcome subscribers_load(struct subscribers *subscribers, subject_t subject,
                              struct snapshot *snapshot);

enum outcome subscribers_add(struct subscribers *subscribers, const struct subscriber *subscriber);
/* Checks `subscriber->revision`. The stored SQN stays, unless `sets_sqn`. */
enum outcome subscribers_update(struct subscribers *subscribers,
                                const struct subscriber *subscriber, bool sets_sqn);
enum outcome subscribers_remove(struct subscribers *subscribers, imsi_t imsi);

/*
 * Adds or replaces, and never lowers an SQN. Puts are pipelined: one is stored only when a flush
 * has succeeded, and after a failure all fail until the flush. `replaced`, which may be NULL, gets
 * how many of the puts since the last flush met an existing subscriber.
 */
enum outcome subscribers_put(struct subscribers *subscribers, const struct subscriber *subscriber);
enum outcome subscribers_flush(struct subscribers *subscribers, uint64_t *replaced);

/*
 * Visits one page, in no order: begin with a cursor of 0, and go on until it is 0 again. Nobody is
 * visited twice, and a page may be empty. Of one that is not `readable`, only the IMSI is known.
 * The visitor may make other calls.
 */
typedef void subscriber_visitor(void *context, const struct subscriber *subscriber, bool readable);
enum outcome subscribers_list(struct subscribers *subscribers, uint64_t *cursor,
                              subscriber_visitor *visit, void *context);

/*
 * Keeps a static address from every other IMSI. `share` has the length that the APN leases: 32, or
 * its IPv6 prefix length. Both calls can be repeated. With OUTCOME_HELD they set `holder`.
 */
enum outcome subscribers_reserve(struct subscribers *subscribers, const struct ip_prefix *share,
                                 imsi_t imsi, imsi_t *holder);
enum outcome subscribers_unreserve(struct subscribers *subscribers, const struct ip_prefix *share,
                                   imsi_t imsi, imsi_t *holder);

/* As store_tallies, but `done` runs before this returns, and only with OUTCOME_DONE. */
enum outcome subscribers_tallies(struct subscribers *subscribers, tallies_done *done,
                                 void *context);

/* What the store holds. It is exact while nothing changes. */
struct census {
    uint64_t subscribers;
    uint64_t reservations;

    uint64_t records;
    uint64_t timers; /* one for each record, also when it is never due */
    uint64_t claims;
    uint64_t radio_capabilities;
    uint64_t leases;
    uint64_t aliases;
    uint64_t doubts;
    uint64_t tallies; /* the shards' parts that are not 0 */
    uint64_t charges; /* that are not in a file yet */
    uint64_t set_aside;
    uint64_t others; /* keys of no known kind, and addresses that are taken by nobody */
};

enum outcome subscribers_census(struct subscribers *subscribers, struct census *census);
/* All but subscribers and reservations: 0 once every UE has gone. */
uint64_t census_leftovers(const struct census *census);
