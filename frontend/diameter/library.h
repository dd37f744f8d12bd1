/*
 * What the files around freeDiameter share. Its own `struct avp` keeps them from using the codec.
 *
 *     stack.c        configures, starts and stops the library
 *     connections.c  tells it who the peers are, and follows their connections
 *     threads.c      moves messages between its threads and the loop
 */
#pragma once

#include <freeDiameter/freeDiameter-host.h>

#include <freeDiameter/libfdcore.h>

#include "frontend/diameter/stack.h"

#define NO_PEER SIZE_MAX

static inline char *library_text(const char *text)
{
    return (char *)text; /* the library takes no const, and changes none of these */
}

/* These return 0 or an errno value, as the library does. */
int connections_prepare(const struct diameter_config *config);
int threads_prepare(const struct diameter_stack_setup *setup);

/* NO_PEER for one that is not configured, or whose certificate is another's. */
size_t connections_index(const struct peer_hdr *peer);
/* Marks a message as having come from that peer, so that its answer goes there. */
int connections_set_source(struct msg *request, size_t peer);
bool connections_is_named(size_t peer, const char *identity);

/* From any thread. */
void threads_report_failure(void);
/* No callback is made from now on. */
void threads_stop(void);
