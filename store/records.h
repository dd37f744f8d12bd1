/* One subject's keys: read in one call, and changed in one atomic, version-checked call. */
#pragma once

#include "common/bus/subject.h"
#include "store/directory.h"
#include "store/pools.h"

/* The last SQN given out, and the epoch of the store that it was written to (0 if unknown). */
struct sqn_state {
    uint64_t sqn;
    uint32_t epoch;
};

struct snapshot {
    subject_t subject; /* for an M-TMSI or a TEID: its owner, or 0 when it has none */
    uint32_t epoch;    /* never 0; changes whenever the shard may have rolled back */
    uint64_t version;  /* of the record; 0 when there is none */
    struct bytes record;
    uint64_t revision; /* of the subscription; 0 when there is none; never repeats */
    struct bytes subscription;
    struct sqn_state sqn;
    struct bytes radio_capability;
    struct bytes history; /* only when there is no record */
};

typedef void snapshot_done(void *context, enum store_status status,
                           const struct snapshot *snapshot);

void store_load(struct store *store, subject_t subject, snapshot_done *done, void *context);

/* An identifier that only one subscriber of a shard may hold. */
enum claim_kind { CLAIM_M_TMSI = 1, CLAIM_TEID_BLOCK = 2 };

struct claim {
    enum claim_kind kind;
    uint32_t value;
};

enum { MAX_CLAIMS = 8 };

struct claims {
    size_t count;
    struct claim items[MAX_CLAIMS];
};

/*
 * A count over all records, such as the bearers of one APN. Each shard keeps its own part, which
 * changes with the commit, so the sum is exact. A part that comes to 0 is deleted.
 */
struct tally {
    char name[72];
    int64_t value;
};

/* In front of a name, makes it a total: a count of events, which outlasts the records. */
#define TOTAL_MARK "+"

/* Bytes. */
struct data_volume {
    uint64_t uplink;
    uint64_t downlink;
};

struct commit {
    /*
     * What the step saw. It is a conflict if the epoch, the version or the revision is another by
     * now, if the SQN is and `sets_sqn`, or if someone else holds a claim in `take`.
     */
    const struct snapshot *seen;
    uint64_t version;    /* new and random */
    struct bytes record; /* empty deletes it, with its timer and the radio capability */
    bool sets_wake;      /* always so for a new record */
    uint64_t wake_ms;    /* 0 for never */
    bool sets_sqn;
    struct sqn_state sqn;
    bool sets_radio_capability;
    struct bytes radio_capability; /* empty deletes it */
    bool sets_history;
    struct bytes history; /* likewise */
    uint32_t history_ms;  /* until it expires */
    struct claims take;
    struct claims give_up;
    const struct tally *tallies; /* what to add to each */
    size_t tally_count;
    struct bytes charges;       /* for the queue: see charges.h */
    struct data_volume usage;   /* to add to the subscriber's, if there are charges */
    const struct doubt *doubts; /* about the leases that it drops; these are stored first */
    size_t doubt_count;
    const struct listing *listings; /* that it adds or drops; put in doubt first, likewise */
    size_t listing_count;
};

void store_commit(struct store *store, const struct commit *commit, store_done *done,
                  void *context);

/* Sums every tally over all shards, which takes a call for each. */
typedef void tallies_done(void *context, enum store_status status, const struct tally *tallies,
                          size_t count);
void store_tallies(struct store *store, tallies_done *done, void *context);
/* The same for the totals, whose names come without the mark. */
void store_totals(struct store *store, tallies_done *done, void *context);

/* Moves a record where no step finds it, and ends its timer. Its claims and tallies stay. */
void store_set_aside(struct store *store, subject_t subject, store_done *done, void *context);

typedef void subjects_done(void *context, enum store_status status, const subject_t *subjects,
                           size_t count, uint64_t cursor);

/* Up to 64 subjects of a shard whose timer is due. They stay due until a commit moves it. */
void store_due(struct store *store, unsigned shard, uint64_t now_ms, subjects_done *done,
               void *context);
/* The same for a bitmap of shards. Returns how often `done` will run: once, with one server. */
size_t store_due_among(struct store *store, struct bytes shards, uint64_t now_ms,
                       subjects_done *done, void *context);
/* Walks all records of a shard, some 100 at a time, from cursor 0 until it is 0 again. */
void store_scan(struct store *store, unsigned shard, uint64_t cursor, subjects_done *done,
                void *context);
