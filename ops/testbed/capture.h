/* Writes S1AP, GTP-U and PFCP to a pcap file, as bare IP packets and each packet once. */
#pragma once

#include <event2/event.h>

#include "ops/testbed/network.h"

struct capture;

/*
 * Takes the radio's own packets and, `with_pfcp`, all PFCP in the core's namespace: so the capture
 * of a running core holds nothing of its real subscribers. NULL on failure.
 */
struct capture *capture_open(struct event_base *loop, const char *path,
                             const struct network *network, bool with_pfcp,
                             struct problem *problem);
/* False if the file is incomplete. */
bool capture_close(struct capture *capture, struct problem *problem);
