/*
 * A scripted Diameter node on one TCP connection, to play an AF, an OCS, an HSS or an MME. It sees
 * to the capabilities exchange, the watchdog and its origin. The rest is the script's:
 *
 *     diameter: {identity: core.example.org, peers: [{identity: af.example.org}]}
 *
 *     struct diameter_peer *af = sim_diameter_peer(sim, "af.example.org", DIAMETER_APP_RX);
 *
 *     answer = sim_diameter_ask(sim, af, diameter_end(&writer));
 *     request = sim_diameter_expect(sim, af, DIAMETER_ABORT_SESSION);
 *     diameter_peer_reply(af, request, DIAMETER_SUCCESS);
 *
 * Its realm is the core's, so the core sends it the requests of its application. Every message
 * that it has received lasts until it is closed.
 */
#pragma once

#include <event2/event.h>

#include "common/config/peers.h"
#include "common/wire/diameter/diameter.h"

struct diameter_peer_setup {
    struct event_base *loop;
    int socket; /* TCP and non-blocking, in the right namespace; the peer takes it over */
    struct endpoint endpoint;
    bool listens;         /* on that endpoint, for one connection at a time; else connects to it */
    const char *identity; /* these two outlive the peer */
    const char *realm;
    uint32_t application;
};

struct diameter_peer {
    uint32_t capabilities; /* the result in the last CEA, or 0 */
    bool connected;
    unsigned watchdogs;   /* that it has answered */
    unsigned disconnects; /* likewise, Disconnect-Peer-Requests */
    size_t requests;      /* of its application, that it has received */
    /* May be set. It then gets each request, and diameter_peer_take_request none. */
    void (*serve)(void *context, struct diameter_peer *peer,
                  const struct diameter_message *request);
    void *context;

    /* Private. */
    struct diameter_peer_setup setup;
    struct evconnlistener *listener;
    struct bufferevent *connection;
    struct received_diameter *received, **last_received;
    uint32_t last_id;
    struct diameter_peer *next;
};

/* NULL if it cannot listen. */
struct diameter_peer *diameter_peer_open(const struct diameter_peer_setup *setup);
/* Drops the connection without a word, as a crash does. */
void diameter_peer_hang_up(struct diameter_peer *peer);
void diameter_peer_close(struct diameter_peer *peer);

/* Sends a request or an answer with the peer's origin. Returns its hop-by-hop identifier. */
uint32_t diameter_peer_send(struct diameter_peer *peer, struct bytes message);
/* An answer that has only a result. */
void diameter_peer_reply(struct diameter_peer *peer, const struct diameter_message *request,
                         uint32_t result);
void diameter_peer_send_raw(struct diameter_peer *peer, struct bytes bytes);

/* NULL while there is none. Requests are taken once each, the oldest first. */
const struct diameter_message *diameter_peer_answer(const struct diameter_peer *peer, uint32_t id);
const struct diameter_message *diameter_peer_take_request(struct diameter_peer *peer);

/* In a scenario, these wait, and fail unless all goes well. The simulation closes its peers. */

struct sim;

/* Connects to a core that has `identity` among its peers, with no address. */
struct diameter_peer *sim_diameter_peer(struct sim *sim, const char *identity,
                                        uint32_t application);
const struct diameter_message *sim_diameter_ask(struct sim *sim, struct diameter_peer *peer,
                                                struct bytes request);
const struct diameter_message *sim_diameter_expect(struct sim *sim, struct diameter_peer *peer,
                                                   uint32_t command);
void sim_close_diameter_peers(struct sim *sim);
