/*
 * Frames between a frontend and its workers: nng on a libevent loop. The frontend listens and has a
 * link for each worker. A worker dials each frontend on a bus of its own, which redials by itself
 * and has one link at a time. A link is up once both ends have proved that they know the secret.
 *
 * What is appended to a link in one turn of the loop leaves as one nng message at the end of that
 * turn. While a worker is behind with its answers, the frontend's events gather into the next
 * frame, so a worker must give every event a result, even one of a kind that it does not know.
 *
 * Nothing is dropped quietly: a link that cannot deliver goes down at both ends.
 */
#pragma once

#include "common/bus/frame.h"
#include "common/config/config.h"
#include "common/config/home.h"

struct event_base;
struct bus;

/* Valid from `up` until `down` returns. */
struct bus_link {
    void *owner;   /* the caller's to use; NULL at first */
    uint64_t peer; /* the id of the other end */
};

/* They run from the loop, never inside a call made here, and may call anything but bus_close. */
struct bus_handlers {
    void (*up)(void *context, struct bus_link *link);
    void (*down)(void *context, struct bus_link *link);
    /* `items` holds events or results, until the handler returns. Failing it ends the link. */
    void (*frame)(void *context, struct bus_link *link, const struct frame_header *header,
                  struct reader *items);
};

struct bus_setup {
    struct event_base *loop;
    const char *url; /* used only while the bus opens */
    struct bus_handlers handlers;
    void *context;
    uint64_t id;                 /* a frontend's incarnation, or what names a worker */
    const char *secret;          /* outlives the bus; may be NULL */
    const struct tls_files *tls; /* may be NULL */
};

/* Where this configuration's frontend listens: on TCP, or else in the state directory. */
struct label bus_url(const struct config *config);
/* Logs and returns false if the configuration names TLS files that will not do. */
bool bus_check_tls(const struct config *config);

/* Both log and return NULL on failure. Dialling succeeds even if nobody listens yet. */
struct bus *bus_listen(const struct bus_setup *setup);
struct bus *bus_dial(const struct bus_setup *setup);
/* Calls no handler. */
void bus_close(struct bus *bus);

/* Both copy the item. A header unlike the last one starts a new frame. */
void bus_send_event(struct bus_link *link, const struct frame_header *header,
                    const struct event_item *event);
/* `header` is that of the frame which brought the event. */
void bus_send_result(struct bus_link *link, const struct frame_header *header,
                     const struct result *result);
/* While it is on, the open frame leaves only when it is full. */
void bus_gather(struct bus_link *link, bool gathers);
