/* Carries what happens on an nng socket from nng's threads to a libevent loop, in order. */
#pragma once

#include <event2/event.h>
#include <nng/nng.h>

struct notice {
    nng_pipe pipe;
    nng_msg *message;   /* lasts until the handler returns */
    nng_pipe_ev change; /* when there is no message */
};

struct inbox;

/* Takes over the socket. NULL, with the socket closed, when the process is out of resources. */
struct inbox *inbox_open(struct event_base *loop, nng_socket socket,
                         void (*handler)(void *context, const struct notice *notice),
                         void *context);
/* Closes the socket too. */
void inbox_close(struct inbox *inbox);
