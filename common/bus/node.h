/*
 * A role's place in a core of many processes. The role runs on the node's loop and fills in the
 * hooks. Through them the agent in ops/node/, which has the store, keeps it in touch with the rest.
 */
#pragma once

#include <event2/event.h>
#include <jansson.h>

#include "common/base/text.h"
#include "common/bus/frame.h"
#include "common/bus/pool.h"
#include "common/config/home.h"

enum { BUS_URL_SIZE = 128 };

/* What a frontend tells the others about itself. */
struct mme_report {
    char bus[BUS_URL_SIZE]; /* for workers to dial */
    uint8_t weight;         /* as eNodeBs are told */
    bool has_enbs;
    bool draining;
    bool takes_chores; /* it has workers and the user plane, so it can poll timers and sweep */
};

/* Row for row, the pool and what its members report. */
struct pool_view {
    struct pool pool;
    struct mme_report reports[MAX_POOL_SIZE];
};

/* What the operator has ordered for an MME code. A zeroed struct leaves all as configured. */
struct mme_orders {
    bool has_weight;
    uint8_t weight;
    bool draining;
    char name[151];
    char overload[48];
};

struct gtp_memories;

/* All but `status` may be NULL. */
struct role_hooks {
    void *context;
    json_t *(*status)(void *context, const json_t *request);       /* as on the control socket */
    void (*see_pool)(void *context, const struct pool_view *view); /* at every heartbeat */
    /* Overwrites `config`, which the role runs on, with `next`. If it fails, nothing has changed.
     */
    bool (*reload)(void *context, struct config *config, struct config *next,
                   struct problem *problem);

    /* A frontend's. `report` returns how many commands it has room for. */
    size_t (*report)(void *context, struct mme_report *report);
    void (*obey)(void *context, const struct mme_orders *orders); /* when they change */
    void (*command)(void *context, imsi_t imsi, enum command command);
    void (*sweep)(
        void *context); /* a frontend has gone or the APNs have changed, as workers know */

    /* A frontend's that speaks GTP-C: see gtp_memory.h. */
    void (*report_peers)(void *context, struct gtp_memories *changes);
    void (*recall_peers)(void *context, const struct gtp_memories *stored);
};

struct node {
    struct event_base *loop;
    struct secrets secrets;   /* the user plane gets none */
    uint64_t id;              /* a frontend's incarnation; else random */
    struct event *beat;       /* the agent's next heartbeat, if there is an agent */
    struct mme_orders orders; /* a frontend's, as they stand */
    uint64_t apn_digest;      /* a worker's: of what its configuration means for live sessions */
    struct role_hooks hooks;
    /* The agent's. A request for another member's control socket: unanswered, and at most once. */
    void (*tell)(struct node *node, uint64_t member_id, const char *request);
};

/* Something has changed: tell the others, and look at them, without waiting for the time. */
static inline void node_refresh(struct node *node)
{
    if (node->beat)
        event_active(node->beat, 0, 0);
}
