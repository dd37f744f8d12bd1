/*
 * What the two back ends share. A back end moves bytes and reports what happens. The life of an
 * association, its backlog and the joining of message parts are the same for both: association.c.
 */
#pragma once

#include "frontend/sctp/sctp.h"

#include <event2/event.h>
#include <netinet/in.h>
#include <sys/queue.h>

/*
 * A silent peer is given up after RETRANSMISSION_LIMIT + 1 unanswered heartbeats, each an interval
 * and a timeout after the last: about 15 s. With data outstanding it takes about 6 s.
 */
enum {
    HEARTBEAT_INTERVAL_MS = 1000,
    RETRANSMISSION_LIMIT = 4,
    TIMEOUT_MIN_MS = 500,
    TIMEOUT_MAX_MS = 1500,
    SACK_DELAY_MS = 100,
    INIT_ATTEMPTS = 4,
    SOCKET_BUFFER_SIZE = 256 * 1024,
    TRANSMIT_BATCH = 64,
    ASSOCIATION_LIMIT = 8192,
};

enum association_state {
    ASSOCIATION_CONNECTING,
    ASSOCIATION_UP,
    ASSOCIATION_CLOSING, /* sending its backlog */
    ASSOCIATION_SHUTTING_DOWN,
    ASSOCIATION_ABORTED, /* `down` is still owed */
    ASSOCIATION_DOWN,    /* to be freed at the end of this turn */
};

/* Holds the bytes from `start` to `end`. */
struct byte_queue {
    uint8_t *data;
    size_t start;
    size_t end;
    size_t capacity;
};

struct association {
    struct sctp_association visible; /* first, so that one pointer is both */
    struct sctp_endpoint *endpoint;
    void *connection; /* the back end's; NULL once released */
    enum association_state state;
    bool known;      /* to the caller, who is then owed `down` */
    bool discarding; /* the rest of a message that is too big */
    bool is_due;
    struct byte_queue backlog;
    struct byte_queue partial;
    struct event *close_deadline;
    LIST_ENTRY(association) in_all;
    TAILQ_ENTRY(association) in_due;
};

struct sctp_endpoint {
    struct sctp_setup setup;
    const struct sctp_backend *backend;
    void *state; /* the back end's */
    bool listens;
    struct ip_address address; /* a listener's first, with its port */
    uint16_t port;
    struct address_list extra;
    uint32_t wait_ms;
    size_t count;
    LIST_HEAD(, association) all;
    TAILQ_HEAD(, association) due; /* those with work for the end of this turn */
    struct event *end_of_turn;
};

struct sctp_backend {
    const char *name;
    /* `address` is NULL for a client. `close` follows even if this fails. */
    bool (*open)(struct sctp_endpoint *endpoint, const struct ip_address *address, uint16_t port,
                 struct sctp_error *error);
    /* Has a listener take its extra addresses. */
    bool (*add_addresses)(struct sctp_endpoint *endpoint, struct sctp_error *error);
    void (*close)(struct sctp_endpoint *endpoint);
    bool (*connect)(struct association *association, const struct ip_address *local,
                    struct sctp_error *error);
    /* Returns how many it took. If not all, it calls sctp_schedule when there may be room. */
    size_t (*transmit)(struct association *association, const struct sctp_message *messages,
                       size_t count);
    void (*shut_down)(struct association *association);
    void (*release)(struct association *association, bool abort);
    /* Ends a turn. May be NULL. */
    void (*flush)(struct sctp_endpoint *endpoint);
};

extern const struct sctp_backend sctp_kernel_backend;
extern const struct sctp_backend sctp_usrsctp_backend;

/* NULL when the endpoint is full. */
struct association *sctp_association_new(struct sctp_endpoint *endpoint,
                                         const struct ip_address *peer, uint16_t port);
/* Aborts it if need be, and calls no handler. */
void sctp_association_free(struct association *association);
/* Asks for sctp_association_serve at the end of this turn. */
void sctp_schedule(struct association *association);
void sctp_association_serve(struct association *association);
void sctp_endpoint_wake(struct sctp_endpoint *endpoint);

/* These run handlers, so `connection` may have been released when they return. */
void sctp_report_up(struct association *association, uint16_t outbound_streams);
void sctp_report_down(struct association *association, const char *reason);
void sctp_report_data(struct association *association, const struct sctp_message *part,
                      bool is_last);

/* The age of what was last read from a socket. The first call has the kernel start to note it. */
uint32_t sctp_socket_wait_ms(int fd);

#define REASON_SHUT_DOWN "shut down"
#define REASON_ABORTED "aborted by the peer"
#define REASON_SILENT "the peer stopped answering"
#define REASON_NOT_STARTED "refused, or no answer"

/* Always false. */
bool sctp_fail(struct sctp_error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* Explains errno after a failure to take an address and port. Always false. */
bool sctp_fail_to_bind(struct sctp_error *error, const struct ip_address *address, uint16_t port);
