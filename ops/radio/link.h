/*
 * Puts a radio on a real network, on a libevent loop: an SCTP association for each eNodeB, one UDP
 * socket for GTP-U at the radio's address, and the monotonic clock. An association that fails or
 * ends is tried again until the link is closed.
 */
#pragma once

#include "frontend/sctp/sctp.h"
#include "ops/radio/radio.h"

struct radio_link;

struct radio_link_setup {
    struct event_base *loop;
    enum sctp_choice sctp;
    struct ip_address mme;
    uint16_t mme_port;     /* 0 for 36412 */
    uint32_t reconnect_ms; /* 0 for 200 */
};

/*
 * Becomes the radio's transport, so open it before any command. Each eNodeB, also one that is added
 * later, connects from the loop. NULL on failure.
 */
struct radio_link *radio_link_open(struct radio *radio, const struct radio_link_setup *setup,
                                   struct sctp_error *error);
/* Before radio_free. */
void radio_link_close(struct radio_link *link);
