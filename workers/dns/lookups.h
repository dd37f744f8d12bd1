/*
 * What a worker knows from DNS. A step only looks: it finds an answer, a stale one included, or
 * leaves a question. The engine then has that resolved, and runs the step again.
 *
 * A waiting job holds up its shard, so a name is waited for only in its first LOOKUP_WAIT_MS. After
 * one has taken longer, no job waits for a while; names are still resolved, for the next to ask.
 */
#pragma once

#include "common/config/config.h"
#include "workers/dns/naptr.h"

enum { LOOKUP_WAIT_MS = 400 };

struct lookups;

/* For a step. */

/* NULL when the step is to be thrown away. It lasts for the step. */
const struct dns_nodes *lookups_find(struct lookups *lookups, const struct dns_question *question);
/* Whether any name that has been looked up has this node. */
bool lookups_have_node(const struct lookups *lookups, enum dns_service service,
                       const struct ip_address *address);

/* For the engine. */

/* Logs and returns NULL on failure. */
struct lookups *lookups_open(struct event_base *loop, const struct config *config);
/* Ends every wait, with `go_on` false. Takes NULL. */
void lookups_close(struct lookups *lookups);

/* Before a draft. Unless it `may_wait`, a name with no answer yet has no nodes. */
void lookups_begin(struct lookups *lookups, bool may_wait);
/* After it: starts to resolve what it missed or found stale. True if it is to wait. */
bool lookups_end(struct lookups *lookups);

/* The caller's, until `resume` has run. */
struct lookup_wait {
    void (*resume)(void *context, bool go_on);
    void *context;
    struct lookup_wait *next;
};

/* Right after lookups_end has said so. */
void lookups_wait(struct lookups *lookups, struct lookup_wait *wait);
