/* Usrsctp's process-wide part: its start, its clock, and sockets set up as the back end needs. */
#pragma once

#include "common/base/bytes.h"

#include <usrsctp.h>

/* Gets each packet that a socket sends, with no checksum. It must not call usrsctp. */
typedef void stack_sender(void *context, struct bytes packet);

struct stack_socket {
    struct socket *socket; /* one-to-many and non-blocking */
    uint16_t port;         /* tells the sockets of a process apart; never on the wire */
    size_t associations;   /* as last counted */
    stack_sender *sender;
    void *context;
};

/* False, with errno set, on failure. stack_close follows either way. */
bool stack_open(struct stack_socket *socket, bool listens);
void stack_close(struct stack_socket *socket);
struct sockaddr_conn stack_address(uint16_t port);
/* Runs the timers that are due. New timers count from the last call, so it precedes other work. */
void stack_advance_clock(void);
void stack_count_associations(struct stack_socket *socket, size_t count);
void stack_set_heartbeat(struct stack_socket *socket, uint32_t association, uint32_t interval_ms);
void stack_input(const uint8_t *packet, size_t size);
/* While corked, usrsctp keeps small messages back, until a packet is full or the next uncorked. */
void stack_cork(struct stack_socket *socket, bool corked);
