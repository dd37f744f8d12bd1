/* Single DNS queries through c-ares, to the configured resolvers and no others. */
#pragma once

#include <event2/event.h>

#include "common/config/peers.h"

enum dns_outcome {
    DNS_ANSWERED,
    DNS_NO_RECORDS, /* for certain */
    DNS_FAILED,
};

/* Runs exactly once, perhaps before resolver_ask returns. `message` is the whole answer. */
typedef void dns_done(void *context, enum dns_outcome outcome, struct bytes message);

struct resolver;

/* Logs and returns NULL on failure. */
struct resolver *resolver_open(struct event_base *loop, const struct selection_config *config);
/* Fails the queries that are under way. */
void resolver_close(struct resolver *resolver);

void resolver_ask(struct resolver *resolver, const char *name, int type, dns_done *done,
                  void *context);

/* The least of its answer records', in seconds. */
uint32_t dns_message_ttl(struct bytes message);
