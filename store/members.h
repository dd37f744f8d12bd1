/*
 * Who belongs to the core, and what the operator has ordered. Every process posts a heartbeat and
 * reads everyone else's in the same call. An MME code has one entry, that of its latest
 * incarnation, which stays as a tombstone when that is dead. docs/cluster.md has the rules.
 */
#pragma once

#include "common/bus/node.h"
#include "store/subscribers.h"

enum {
    HEARTBEAT_MS = 500,
    MEMBER_SILENCE_MS = 3000,
    MAX_QUEUED_COMMANDS = 10000,
    SECRETS_FINGERPRINT_SIZE = 32,
};

struct member {
    uint64_t id;       /* a frontend's incarnation; else random */
    uint64_t heard_at; /* in ms by the store's clock, which sets it; 0 for an absent member */
    bool dead;         /* only a frontend can be: other members are removed */
    char role[16];
    char host[65];
    char version[32];
    uint32_t pid;
    uint64_t home;        /* the same for the processes of one state directory on one boot */
    uint64_t pool_digest; /* of the pool as it sees it */
    uint64_t apn_digest;  /* as in struct node */
    struct mme_report mme;
    struct endpoint metrics; /* for these two, port 0 is none */
    struct endpoint supervisor_metrics;
    char status[1536]; /* JSON, as on its control socket, without the counters */
};

static inline bool member_is_frontend(const struct member *member)
{
    return strcmp(member->role, "frontend") == 0;
}

/* In order of role, then of MME code or id. */
struct membership {
    uint64_t now; /* by the store's clock */
    size_t count;
    struct member *members;
};

/* For a single look. Whoever evicts must watch for itself. */
static inline bool member_is_live(const struct membership *all, const struct member *member)
{
    return !member->dead && all->now < member->heard_at + MEMBER_SILENCE_MS;
}

/* Dead or alive. NULL when the code has never been used. */
const struct member *membership_find_mme(const struct membership *all, uint8_t mme_code);
void membership_free(struct membership *all);

struct ue_command {
    imsi_t imsi;
    enum command command;
};

/* On an event loop. */

enum beat_verdict {
    BEAT_TAKEN,
    BEAT_UNAVAILABLE,
    BEAT_EVICTED,       /* this incarnation is dead, or a later one has its code */
    BEAT_OTHER_SECRETS, /* the store belongs to a core with other secrets */
};

/* The caller's, until `done` has run. With BEAT_TAKEN the answer lasts until that returns. */
struct beat {
    void (*done)(struct beat *beat, enum beat_verdict verdict);
    void *context;

    struct membership all;
    struct mme_orders orders; /* a frontend's */
    size_t command_count;     /* they have left the queue */
    struct ue_command *commands;
};

/* `secrets`, unless empty, are posted if the store has none, and else compared by fingerprint. */
void members_beat(struct store *store, const struct member *self, struct bytes secrets,
                  size_t most_commands, struct beat *beat);
/* Buries a frontend or removes another member, if its entry is still `seen` (NULL: absent). */
void members_evict(struct store *store, const struct member *member, const struct member *seen);
/* The same for oneself, whatever was last heard. */
void members_leave(struct store *store, const struct member *self, store_done *done, void *context);

/* The caller's, until `done` has run. `all` lasts until that returns; NULL if the store is away. */
struct members_look {
    void (*done)(void *context, const struct membership *all);
    void *context;
};

/* For one that is no member. */
void members_look(struct store *store, struct members_look *look);

/* Blocking. */

enum outcome members_list(struct subscribers *subscribers, struct membership *all);
/* Enters a frontend in place of `seen` (NULL: absent). OUTCOME_CHANGED if that is out of date. */
enum outcome members_claim(struct subscribers *subscribers, const struct member *self,
                           const struct member *seen);

/* An order lasts until it is replaced or, by an empty text, withdrawn. */
enum mme_order {
    ORDER_WEIGHT,   /* 0 to 255 */
    ORDER_DRAINING, /* any text, such as "yes" */
    ORDER_NAME,
    ORDER_OVERLOAD,
    ORDER_COUNT,
};

enum outcome members_order(struct subscribers *subscribers, uint8_t mme_code, enum mme_order order,
                           const char *text);
enum outcome members_get_orders(struct subscribers *subscribers, uint8_t mme_code,
                                struct mme_orders *orders);

/*
 * Queues all the commands for whichever frontends come first, or with OUTCOME_HELD none, if they do
 * not fit. `waiting` gets the queue's length, so a count of 0 just asks for that. A command is
 * given out at most once, and a queue that nobody adds to is dropped after a minute.
 */
enum outcome members_command(struct subscribers *subscribers, const struct ue_command *commands,
                             size_t count, size_t *waiting);

/*
 * The core's secrets, as a fingerprint and then, perhaps, their sealed form. Stores `offer`, unless
 * it is empty, if there are none or only the start of it. Then writes out what the store has.
 */
enum outcome members_offer_secrets(struct subscribers *subscribers, struct bytes offer,
                                   struct writer *stored);
