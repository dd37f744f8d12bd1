/*
 * A listening and a connecting SCTP endpoint on one loop, over the loopback of a private network
 * namespace, which a program that uses this enters as it starts.
 */
#pragma once

#include "support/unit.h"

#include "common/base/clock.h"
#include "frontend/sctp/backend.h"

enum { PORT = 36412, PPID = 18, PATIENCE_MS = 90000 };

/* One endpoint and what it has seen. */
struct side {
    struct sctp_endpoint *endpoint;
    bool echoes;
    bool aborts; /* at the first message */
    size_t ups, downs, messages, too_bigs;
    struct sctp_association *newest;
    const char *reason;
    struct sctp_message last; /* without its payload's bytes */
    uint64_t digest;          /* of all payloads, in order */
};

extern struct event_base *loop;
extern struct side server, client;
extern struct sctp_error sctp_failure;
extern uint8_t filler[SOCKET_BUFFER_SIZE];

uint64_t digest_after(uint64_t digest, struct bytes payload);
struct sctp_setup setup_of(struct side *side);
struct ip_address ip_of(const char *text);
void turn_loop(void);
bool listen_on(struct side *side, const char *text);
struct sctp_association *connect_to(const char *text, uint16_t port);
void send_filler(struct sctp_association *association, size_t size);
/* Ends the last test's endpoints. Opens a client, and a listener if there is an address. */
void begin_sides(const char *address);
void begin_connected(const char *address);
bool on_usrsctp(void);
/* An echoing listener on 127.0.0.1, in another process. */
pid_t start_peer(void);
void kill_peer(pid_t pid);

#define RUN_UNTIL(condition)                                                          \
    for (uint64_t deadline = monotonic_ms() + PATIENCE_MS; !(condition); turn_loop()) \
    assert_true(monotonic_ms() < deadline)
