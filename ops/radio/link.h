/*
 * Puts a radio on a real network, on a libevent loop: an SCTP association from each eNodeB to each
 * MME, one UDP socket for GTP-U at the radio's address, and the monotonic clock. An association
 * that fails or ends is tried again until the link is closed.
 */
#pragma once

#include "frontend/sctp/sctp.h"
#include "ops/radio/radio.h"

struct radio_link;

struct radio_link_setup {
    struct event_base *loop;
    enum sctp_choice sctp;
    struct ip_address mme; /* the first */
    uint16_t mme_port;     /* 0 for 36412 */
    uint32_t reconnect_ms; /* 0 for 200 */
};

/*
 * Becomes the radio's transport, so open it before any command. Each eNodeB, also one that is added
 * later, connects from the loop. NULL on failure.
 */
struct radio_link *radio_link_open(struct radio *radio, const struct radio_link_setup *setup,
                                   struct sctp_error *error);
/* Returns its place in each eNodeB's s1[], or -1 if they are full. The port is the first MME's. */
int radio_link_add_mme(struct radio_link *link, const struct ip_address *address);
/* Aborts its associations, and frees its place. */
void radio_link_remove_mme(struct radio_link *link, int place);
/* Before radio_free. */
void radio_link_close(struct radio_link *link);
