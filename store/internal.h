/*
 * How the parts of the client fit:
 *
 *     store.c     takes calls, and sends what one turn of the loop has made
 *     node.c      one connection: its pipeline, its replies, and waiting for replicas
 *     survey.c    asks a server what it is and, in a cluster, which slots it has and whom it knows
 *     routing.c   in a cluster, finds a call's primary, or parks the call while its slot moves
 *     epochs.c    in a cluster, gives each shard an epoch that follows it from node to node
 *
 * One Redis is one node that has every slot, so its calls go straight to node.c.
 */
#pragma once

#include <hiredis/async.h>
#include <sys/queue.h>

#include "store/client.h"

enum {
    SLOT_COUNT = 16384,
    MAX_NODES = 256,
    MAX_PENDING = 16384,
    RING_SIZE = MAX_PENDING + 1024, /* with room for the client's own calls */
    RETRY_MS = 50,
    POOL_SHARD = SHARD_COUNT, /* the pools have an epoch too */
};

/* A call with a copy of its words, so that it can be made later, or again. */
struct request {
    TAILQ_ENTRY(request) link;
    struct call call;
    uint64_t deadline_ms;
    size_t count;
    struct bytes words[]; /* and then their bytes */
};

struct sent_call {
    struct call call;
    struct request *request; /* only in a cluster */
    bool is_own;             /* the client's, not a caller's */
};

/* A call that has ended, whose caller does not know yet. */
struct answer {
    struct call call;
    enum store_status status;
    long long number;
};

struct answers {
    struct answer *items;
    size_t count, capacity;
};

struct slots {
    uint8_t bits[SLOT_COUNT / 8];
};

struct node {
    struct store *store;
    char address[256];
    redisAsyncContext *redis; /* NULL between attempts */
    struct event *retry;
    bool ready, was_ready;
    bool tried;  /* an attempt to connect has come to an end */
    bool failed; /* in this round of attempts */
    unsigned silent_seconds;
    char problem[256];

    /* What surveys have found. Times count the store's surveys. */
    bool surveying;
    bool is_primary;
    uint32_t term; /* changes at a restart and with the role, and never within a connection */
    unsigned replicas;
    char id[41];
    uint64_t config_epoch; /* of two nodes that claim a slot, the one with the higher is right */
    struct slots claimed, moving;
    uint64_t ready_at, surveyed_at;
    unsigned seconds_unnamed; /* by any node of the cluster */

    bool unsent;
    bool needs_wait, is_waiting;
    struct answers unreplicated;
    size_t sent, finished;
    struct sent_call ring[RING_SIZE];
};

struct shard {
    uint32_t epoch;
    uint32_t term;        /* of the primary that `epoch` was agreed with */
    uint32_t adopting;    /* the term of the one that is being asked, or 0 */
    uint64_t seen_at;     /* when the first last had the shard */
    uint64_t departed_at; /* when it was first found elsewhere, or 0 */
    struct store *store;
};

struct store {
    struct event_base *loop;
    struct redis_config config;
    struct event *end_of_turn, *watchdog, *hurry;
    struct event *dawdle; /* ends the wait of unhurried calls; NULL if they do not wait */
    bool is_cluster, is_patient, is_closing;
    bool has_tried_all; /* the nodes that it knew at the start */
    uint64_t surveys;
    uint64_t failures;
    char problem[512];

    size_t node_count;
    struct node *nodes[MAX_NODES]; /* the seeds come first */
    struct shard shards[POOL_SHARD + 1];

    size_t pending; /* callers' calls that are sent, parked or unreplicated */
    TAILQ_HEAD(, request) parked;
    struct answers answers;
    struct writer command, scratch;
};

static inline bool slots_have(const struct slots *slots, unsigned slot)
{
    return slots->bits[slot / 8] >> slot % 8 & 1;
}

static inline void slots_add(struct slots *slots, unsigned slot)
{
    slots->bits[slot / 8] |= (uint8_t)(1 << slot % 8);
}

struct writer room_in(struct writer *buffer, size_t size);
void answers_add(struct answers *answers, struct answer answer);
void store_add_node(struct store *store, const char *address);
void store_note_problem(struct store *store, const char *address, const char *reason);
/* For an attempt to connect that has failed. */
void store_count_failure(struct node *node);

struct node *node_open(struct store *store, const char *address);
/* Its calls end with STORE_UNAVAILABLE, and it connects again. */
void node_give_up(struct node *node, const char *reason);
void node_free(struct node *node);
/* If it succeeds, it takes over `request`, which may be NULL. */
bool node_call(struct node *node, const struct call *call, struct request *request,
               const struct bytes *words, size_t count);
/* For the client's own calls. `finish` also gets errors, with STORE_OK. */
void node_ask(struct node *node, const struct call *call, const struct bytes *words, size_t count);
void node_flush(struct node *node);

void survey_greet(struct node *node);
void survey_all(struct store *store);

/* The best claim to a slot, perhaps by a node that is away; or NULL. */
struct node *slot_owner(const struct store *store, unsigned slot);
bool slot_is_moving(const struct store *store, unsigned slot);
/* Takes over the request. */
void routing_send(struct store *store, struct request *request);
/* Takes over the request if the error says that it was not run, and may be later. */
bool routing_redirect(struct node *node, struct request *request, const char *error);
/* Acts on what has been learnt: adopts shards, and sends or fails what is parked. */
void routing_review(struct store *store);
/* Has the nodes surveyed soon. */
void routing_hurry(struct store *store);

/* The shard whose hash tag a key has, POOL_SHARD, or NULL. */
struct shard *shard_of_key(struct store *store, struct bytes key);
/* True if every shard has a primary that is there, and an epoch. */
bool epochs_review(struct store *store);
