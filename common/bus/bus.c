/*
 * The protocol is PAIR version 1, in its polyamorous mode at the frontend, which lets one socket
 * address each peer. That mode queues two messages for a peer and discards the rest. So each
 * message starts with a number: the frontend counts its frames, a worker echoes the last that it
 * has received, and the frontend never gets more than WINDOW ahead.
 */
#include "common/bus/bus.h"

#include <stdlib.h>

#include <nng/nng.h>
#include <nng/protocol/pair1/pair.h>
#include <nng/supplemental/util/platform.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/base/map.h"
#include "common/bus/handshake.h"
#include "common/bus/inbox.h"
#include "common/bus/threads.h"
#include "common/bus/transport.h"

enum {
    WINDOW = 1,               /* 2 would be safe, but makes smaller frames and costs more CPU */
    MAX_HELD_FRAMES = 16,     /* of one link, outside the window */
    MAX_QUEUED_FRAMES = 1024, /* of one socket, inside nng */
    TRANSPORT_OVERHEAD = 64,
    REDIAL_FIRST_MS = 10,
    REDIAL_MOST_MS = 50,
    MAX_STRANGERS = 256, /* links whose handshake is not over */
    HANDSHAKE_SECONDS = 5,
    QUIET_MS = 10000, /* between two refusals in the log */
};

COUNTER(bus_frames_sent, "Frames sent on the bus");
COUNTER(bus_frames_received, "Frames received on the bus");
COUNTER(bus_frames_late, "Frames that arrived after their link went down");
COUNTER(bus_links_broken, "Links ended for a bad frame or a full queue");
COUNTER(bus_links_refused, "Links whose other end did not prove that it knows the secret");

struct link {
    struct bus_link public;
    struct bus *bus;
    nng_pipe pipe;
    struct handshake handshake;
    struct event *deadline; /* of the handshake */
    bool announced;
    bool broken;
    bool gathers;
    uint64_t number; /* of the frontend's last frame: as sent or, in a worker, as received */
    uint64_t echoed;

    nng_msg *held[MAX_HELD_FRAMES]; /* closed frames, the oldest first */
    size_t held_count;
    struct frame_header header; /* of the open frame */
    struct writer open;
};

struct bus {
    struct bus_setup setup;
    bool listens;
    nng_socket socket;
    struct inbox *inbox;
    struct event *end_of_turn;
    struct map links; /* by pipe id */
    size_t strangers;
    uint64_t quiet_until;
};

static void break_link(struct link *link, const char *reason)
{
    if (link->broken)
        return;
    log_warning("ending a link of the bus: %s", reason);
    bus_links_broken.value++;
    link->broken = true;
    nng_pipe_close(link->pipe);
}

static bool may_send(const struct link *link)
{
    return !link->broken && (!link->bus->listens || link->number - link->echoed < WINDOW);
}

static void send_held(struct link *link)
{
    while (link->held_count && may_send(link)) {
        nng_msg *message = link->held[0];
        struct writer number = {.data = nng_msg_body(message), .capacity = sizeof link->number};

        link->held_count--;
        for (size_t i = 0; i < link->held_count; i++)
            link->held[i] = link->held[i + 1];
        link->number += link->bus->listens;
        write_u64(&number, link->number);
        nng_msg_set_pipe(message, link->pipe);

        int error = nng_sendmsg(link->bus->socket, message, NNG_FLAG_NONBLOCK);

        if (error) {
            nng_msg_free(message);
            break_link(link, nng_strerror(error));
            return;
        }
        bus_frames_sent.value++;
    }
}

static void close_frame(struct link *link)
{
    nng_msg *message;

    if (link->held_count == MAX_HELD_FRAMES || nng_msg_alloc(&message, link->open.size) != 0) {
        break_link(link, "too much waits for the peer");
    } else {
        memcpy(nng_msg_body(message), link->open.data, link->open.size);
        link->held[link->held_count++] = message;
        send_held(link);
    }
    link->open.size = 0;
}

static void on_end_of_turn(evutil_socket_t unused, short what, void *context)
{
    struct bus *bus = context;
    struct link *link;

    (void)unused;
    (void)what;
    for (size_t cursor = 0; (link = map_next(&bus->links, &cursor));) {
        send_held(link);
        if (link->open.size && !link->gathers && may_send(link))
            close_frame(link);
    }
}

/* An open frame with this header and with room for an item that carries `size` bytes. */
static struct writer *frame_for(struct link *link, const struct frame_header *header, size_t size)
{
    enum { ITEM_OVERHEAD = 128 };
    struct writer *open = &link->open;

    if (open->size && (open->size + ITEM_OVERHEAD + size > open->capacity ||
                       header->frontend != link->header.frontend ||
                       memcmp(header->userplane_epochs, link->header.userplane_epochs,
                              sizeof header->userplane_epochs) != 0 ||
                       header->draining != link->header.draining ||
                       header->throttle_percent != link->header.throttle_percent))
        close_frame(link);
    if (!open->size) {
        link->header = *header;
        write_space(open, sizeof link->number);
        frame_header_write(open, header);
        event_active(link->bus->end_of_turn, 0, 0);
    }
    return open;
}

void bus_send_event(struct bus_link *link, const struct frame_header *header,
                    const struct event_item *event)
{
    struct link *own = (struct link *)link;

    event_write(frame_for(own, header, event->payload.size), event);
    if (own->open.failed)
        break_link(own, "an event is larger than a frame");
}

void bus_send_result(struct bus_link *link, const struct frame_header *header,
                     const struct result *result)
{
    struct link *own = (struct link *)link;

    result_write(frame_for(own, header, result->outputs.size), result);
    if (own->open.failed)
        break_link(own, "a result is larger than a frame");
}

void bus_gather(struct bus_link *link, bool gathers)
{
    struct link *own = (struct link *)link;

    own->gathers = gathers;
    if (!gathers && own->open.size)
        event_active(own->bus->end_of_turn, 0, 0);
}

static void receive(struct link *link, nng_msg *message)
{
    struct bus *bus = link->bus;
    struct reader reader = reader_of((struct bytes){nng_msg_body(message), nng_msg_len(message)});
    uint64_t number = read_u64(&reader);
    struct frame_header header;

    bus_frames_received.value++;
    if (!bus->listens)
        link->number = number;
    else if (link->number - number < link->number - link->echoed)
        link->echoed = number;
    if (frame_header_read(&reader, &header))
        bus->setup.handlers.frame(bus->setup.context, &link->public, &header, &reader);
    if (reader.failed)
        break_link(link, "a frame is malformed, or of an incompatible version");
    if (link->open.size || link->held_count)
        event_active(bus->end_of_turn, 0, 0);
}

static void refuse_link(struct link *link, const char *reason)
{
    struct bus *bus = link->bus;

    if (link->broken)
        return;
    if (monotonic_ms() >= bus->quiet_until) {
        log_warning("no link of the bus with %s: %s", transport_peer_text(link->pipe).text, reason);
        bus->quiet_until = monotonic_ms() + QUIET_MS;
    }
    bus_links_refused.value++;
    link->broken = true;
    nng_pipe_close(link->pipe);
}

static void on_deadline(evutil_socket_t unused, short what, void *link)
{
    (void)unused, (void)what;
    refuse_link(link, "it does not finish the handshake");
}

static void announce(struct link *link)
{
    struct bus *bus = link->bus;

    event_del(link->deadline);
    keep_nng_to_one_thread();
    bus->strangers--;
    link->announced = true;
    link->public.peer = link->handshake.peer;
    /* Not zeroed, so that only what frames have used is resident. */
    link->open = (struct writer){must_realloc(NULL, MAX_FRAME_SIZE), .capacity = MAX_FRAME_SIZE};
    bus->setup.handlers.up(bus->setup.context, &link->public);
}

/* With no message, the frontend begins. */
static void shake_hands(struct link *link, nng_msg *message)
{
    uint8_t space[MAX_HANDSHAKE_MESSAGE];
    struct writer words = WRITER_OF(space);
    nng_msg *reply;

    if (message)
        handshake_receive(&link->handshake,
                          (struct bytes){nng_msg_body(message), nng_msg_len(message)}, &words);
    else
        handshake_challenge(&link->handshake, &words);
    /* If this fails, the deadline ends the link. */
    if (words.size && nng_msg_alloc(&reply, words.size) == 0) {
        memcpy(nng_msg_body(reply), words.data, words.size);
        nng_msg_set_pipe(reply, link->pipe);
        if (nng_sendmsg(link->bus->socket, reply, NNG_FLAG_NONBLOCK) != 0)
            nng_msg_free(reply);
    }
    if (link->handshake.awaited == STEP_REFUSED)
        refuse_link(link, "it has the wrong secret");
    else if (link->handshake.awaited == STEP_DONE)
        announce(link);
}

static void add_link(struct bus *bus, nng_pipe pipe)
{
    struct link *link = must_alloc(sizeof *link);

    /* A random start, since a worker may still send echoes that were meant for its last link. */
    *link = (struct link){.bus = bus, .pipe = pipe, .number = (uint64_t)nng_random() << 32};
    link->echoed = link->number;
    link->handshake = (struct handshake){.secret = bus->setup.secret ? bus->setup.secret : "",
                                         .id = bus->setup.id,
                                         .awaited = bus->listens ? STEP_REFUSED : STEP_CHALLENGE};
    link->deadline = evtimer_new(bus->setup.loop, on_deadline, link);
    evtimer_add(link->deadline, &(struct timeval){.tv_sec = HANDSHAKE_SECONDS});
    map_put(&bus->links, pipe.id, link);
    if (++bus->strangers > MAX_STRANGERS)
        refuse_link(link, "too many handshakes are under way");
}

static void free_link(struct link *link)
{
    for (size_t i = 0; i < link->held_count; i++)
        nng_msg_free(link->held[i]);
    event_free(link->deadline);
    free(link->open.data);
    free(link);
}

static void remove_link(struct bus *bus, struct link *link)
{
    map_remove(&bus->links, link->pipe.id);
    link->broken = true;
    if (link->announced)
        bus->setup.handlers.down(bus->setup.context, &link->public);
    else
        bus->strangers--;
    free_link(link);
}

/* ADD_PRE comes first. A message, or even REM_POST, may overtake ADD_POST. */
static void on_notice(void *context, const struct notice *notice)
{
    struct bus *bus = context;
    struct link *link = map_get(&bus->links, notice->pipe.id);

    if (!notice->message && notice->change == NNG_PIPE_EV_ADD_PRE)
        add_link(bus, notice->pipe);
    else if (!link)
        bus_frames_late.value += notice->message != NULL;
    else if (!notice->message && notice->change == NNG_PIPE_EV_REM_POST)
        remove_link(bus, link);
    else if (notice->message && link->announced)
        receive(link, notice->message);
    else if (!link->broken && (notice->message || bus->listens))
        shake_hands(link, notice->message);
}

static bool start(struct bus *bus, struct problem *problem)
{
    int error = bus->listens ? nng_pair1_open_poly(&bus->socket) : nng_pair1_open(&bus->socket);

    if (error)
        return refuse(problem, "%s", nng_strerror(error));
    nng_socket_set_int(bus->socket, NNG_OPT_SENDBUF, MAX_QUEUED_FRAMES);
    nng_socket_set_size(bus->socket, NNG_OPT_RECVMAXSZ, MAX_FRAME_SIZE + TRANSPORT_OVERHEAD);
    nng_socket_set_ms(bus->socket, NNG_OPT_RECONNMINT, REDIAL_FIRST_MS);
    nng_socket_set_ms(bus->socket, NNG_OPT_RECONNMAXT, REDIAL_MOST_MS);
    bus->inbox = inbox_open(bus->setup.loop, bus->socket, on_notice, bus);
    bus->end_of_turn = event_new(bus->setup.loop, -1, 0, on_end_of_turn, bus);
    if (!bus->inbox || !bus->end_of_turn)
        return refuse(problem, "out of resources");
    return transport_start(bus->socket, bus->setup.url, bus->listens, bus->setup.tls, problem);
}

static struct bus *open_bus(const struct bus_setup *setup, bool listens)
{
    struct bus *bus = must_alloc(sizeof *bus);
    struct problem problem;

    *bus = (struct bus){.setup = *setup, .listens = listens};
    if (start(bus, &problem))
        return bus;
    log_error("cannot %s the bus at %s: %s", listens ? "open" : "dial", setup->url, problem.text);
    bus_close(bus);
    return NULL;
}

struct bus *bus_listen(const struct bus_setup *setup)
{
    return open_bus(setup, true);
}

struct bus *bus_dial(const struct bus_setup *setup)
{
    return open_bus(setup, false);
}

void bus_close(struct bus *bus)
{
    struct link *link;

    if (bus->inbox)
        inbox_close(bus->inbox);
    if (bus->end_of_turn)
        event_free(bus->end_of_turn);
    for (size_t cursor = 0; (link = map_next(&bus->links, &cursor));)
        free_link(link);
    map_free(&bus->links);
    free(bus);
}
