/* Writes a core's interfaces to a pcap file, as bare IP packets, each once and in order of time. */
#pragma once

#include <event2/event.h>

#include "ops/testbed/network.h"

struct capture;

/*
 * Takes the radio's own packets and, if the core `is_private`, what its nodes and their peers
 * say to each other: so the capture of a running core holds nothing of its real subscribers. NULL
 * on failure.
 */
struct capture *capture_open(struct event_base *loop, const char *path,
                             const struct network *network, bool is_private,
                             struct problem *problem);
/* Also takes what stays within a host of the bridge. */
bool capture_add_host(struct capture *capture, int space, struct problem *problem);
/* False if the file is incomplete. */
bool capture_close(struct capture *capture, struct problem *problem);
