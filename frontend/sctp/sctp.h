/*
 * SCTP on a libevent loop, by the kernel where it has SCTP and else by usrsctp on raw IP.
 *
 * An endpoint either listens or connects, and holds any number of associations. Handlers run from
 * the loop, never inside a call made here, and may call anything but sctp_endpoint_close. What is
 * sent in one turn of the loop is bundled and leaves at the end of that turn.
 *
 * All the endpoints of a process belong to one thread, and do not survive a fork.
 */
#pragma once

#include "common/base/ip.h"
#include "common/config/config.h"

enum {
    SCTP_MESSAGE_LIMIT = 64 * 1024,
    SCTP_BACKLOG_LIMIT = 4 * 1024 * 1024, /* bytes that may wait for one peer */
    SCTP_OFFERED_STREAMS = 16,
    SCTP_CONNECT_LIMIT = 1024, /* associations of one connecting endpoint */
};

struct event_base;
struct sctp_endpoint;

/* Valid from `up`, or from sctp_endpoint_connect, until `down` returns. */
struct sctp_association {
    void *owner; /* the caller's to use; NULL at first */
    struct ip_address peer;
    uint16_t peer_port;
    uint16_t outbound_streams; /* as negotiated; 0 until it is up */
};

struct sctp_message {
    uint16_t stream;
    uint32_t ppid;
    struct bytes payload;
};

struct sctp_handlers {
    void (*up)(void *context, struct sctp_association *association);
    /*
     * Comes exactly once for each association, also after a local abort or close, and without `up`
     * when a connect fails. A peer's restart is `down`, then `up` with a new association.
     */
    void (*down)(void *context, struct sctp_association *association, const char *reason);
    /* The payload lasts until the handler returns. */
    void (*message)(void *context, struct sctp_association *association,
                    const struct sctp_message *message);
    /* A message over SCTP_MESSAGE_LIMIT was discarded. May be NULL. */
    void (*too_big)(void *context, struct sctp_association *association, uint16_t stream);
};

struct sctp_setup {
    struct event_base *loop;
    enum sctp_choice choice;
    struct sctp_handlers handlers;
    void *context;
};

/* Says what failed and what to do about it. */
struct sctp_error {
    char text[256];
};

/* Both return NULL on failure. */
struct sctp_endpoint *sctp_endpoint_listen(const struct sctp_setup *setup,
                                           const struct ip_address *address, uint16_t port,
                                           struct sctp_error *error);
struct sctp_endpoint *sctp_endpoint_client(const struct sctp_setup *setup,
                                           struct sctp_error *error);
/*
 * Multi-homing: offers these addresses too, which are of the family of the first, to every peer.
 * Call it at most once, before there is an association.
 */
bool sctp_endpoint_add_addresses(struct sctp_endpoint *endpoint, const struct address_list *extra,
                                 struct sctp_error *error);
/* Starts an association from a port of its own. A NULL `local` leaves the address to the routes. */
struct sctp_association *sctp_endpoint_connect(struct sctp_endpoint *client,
                                               const struct ip_address *local,
                                               const struct ip_address *peer, uint16_t port,
                                               struct sctp_error *error);
/* "kernel" or "usrsctp". */
const char *sctp_endpoint_backend(const struct sctp_endpoint *endpoint);
/* How long the message being reported lay in the socket; 0 while the reader keeps up. */
uint32_t sctp_endpoint_wait_ms(const struct sctp_endpoint *endpoint);
/* Aborts what associations are left, and calls no handler. */
void sctp_endpoint_close(struct sctp_endpoint *endpoint);

enum sctp_send_result {
    SCTP_SEND_QUEUED,
    SCTP_SEND_BACKLOG_FULL, /* the peer is not keeping up; the association lives on */
    SCTP_SEND_NOT_UP,       /* not yet, or no longer */
    SCTP_SEND_INVALID,      /* empty, over SCTP_MESSAGE_LIMIT, or on a stream not negotiated */
};

/* Copies the payload. */
enum sctp_send_result sctp_association_send(struct sctp_association *association, uint16_t stream,
                                            uint32_t ppid, struct bytes payload);
/* Delivers the backlog and then shuts down. No message is reported after this call or the next. */
void sctp_association_close(struct sctp_association *association);
/* Drops the backlog and sends ABORT. */
void sctp_association_abort(struct sctp_association *association);
