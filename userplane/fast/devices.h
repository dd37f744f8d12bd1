/* The devices that the kernel program sits on. kernel/program.c draws them. */
#pragma once

#include <net/if.h>

#include "common/config/config.h"
#include "userplane/fast/load.h"

struct devices {
    uint32_t handle; /* of our tc filters: the same at each start, and not another user plane's */
    unsigned sgi;
    unsigned s1u;
    char s1u_name[IFNAMSIZ];
    char cutter_in[IFNAMSIZ];
    char cutter_out[IFNAMSIZ];
};

/* The SGi device exists. */
void devices_init(struct devices *devices, const struct config *config);
bool devices_find_s1u(struct devices *devices, const struct config *config,
                      struct problem *problem);
/* The id of the program that an earlier daemon left on SGi, or 0. */
uint32_t devices_predecessor(const struct devices *devices);
bool devices_make_cutter(const struct devices *devices, struct problem *problem);

/* Each replaces a predecessor's program with no gap. */
bool devices_attach_tc(const struct devices *devices, const struct loaded *loaded,
                       struct problem *problem);
bool devices_attach_xdp(const struct devices *devices, const struct loaded *loaded,
                        struct problem *problem);
void devices_detach_xdp(const struct devices *devices);
/* Removes the filters and the cutter, whichever daemon made them. */
void devices_clear(const struct devices *devices);

/* How the host routes a packet from S1-U to `peer` at this moment. */
struct fast_peer devices_way_to(const struct ip_address *s1u, const struct ip_address *peer);
