/*
 * The GTP proxies of a few cores, with the test in the place of their functions and frontends. A
 * letter given to one node comes out as a datagram, which the test may carry to another. Each step
 * goes through the stored form of the section.
 */
#pragma once

#include "support/unit.h"
#include "workers/gateway.h"
#include "workers/messages/s10.h"
#include "workers/remote/remote.h"

#define RIG_IMSI UINT64_C(1001010000000001)

struct sent {
    struct output output;
    struct udp_message udp;
};

struct rig_node {
    struct config config;
    struct remote_ue ue;
    subject_t subject;
    uint64_t now_ms;
    uint64_t frontend;

    /* The contexts that its functions have. Each is a peer, or NULL. */
    const struct tunnel *contexts[MME_ON_S10 + 1][LOCAL_SGWS][EBI_LAST + 1];

    /* What its latest step made. */
    size_t letter_count;
    struct letter letters[16];
    size_t sent_count;
    struct sent sent[4];
};

/* At 10.0.0.`host`. It and all that it makes last until the program ends. */
struct rig_node *node_new(uint8_t host);
struct tunnel rig_tunnel(uint8_t host, uint32_t teid);
void node_has(struct rig_node *node, struct gtp_end end, struct tunnel peer);
void node_lacks(struct rig_node *node, struct gtp_end end);

void node_event(struct rig_node *node, const struct event_item *event);
void node_wait(struct rig_node *node, uint64_t ms);
/* One of its functions posts a letter. The result is the datagram, or zeroed if there is none. */
struct sent node_posts(struct rig_node *node, enum route route, struct gtp_message letter);
struct sent node_posts_s10(struct rig_node *node, struct s10_message letter);
/* A peer's request, or the answer to `request`, arrives from 10.0.0.`host`. */
void node_is_asked(struct rig_node *node, uint8_t host, struct bytes message);
void node_is_answered(struct rig_node *node, const struct sent *request, struct bytes message);

/* The one letter, or the one datagram, of the latest step. */
const struct gtp_message *node_letter(const struct rig_node *node, enum route route);
const struct s10_message *node_s10_letter(const struct rig_node *node);
struct bytes node_datagram(const struct rig_node *node);

/* With no contexts left, and once the last reply has been kept long enough. */
void assert_node_empties(struct rig_node *node);
void assert_tunnel(struct tunnel actual, struct tunnel expected);
