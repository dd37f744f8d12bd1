/*
 * Where a simulation runs. The namespaces have no names, so they go with their last process.
 *
 *      the radio's namespace                  the core's namespace
 *     +---------------------+                +------------------------------------------+
 *     | this process:       |   S1AP, GTP-U  | dunlin up: frontend, workers, Redis,     |
 *     | eNodeBs and UEs     |                | user plane (PFCP on lo)                  |
 *     |          10.200.0.2 +----- veth -----+ 10.200.0.1             dunlin0 10.45.0.1 |
 *     +---------------------+                |           this process's SGi sockets --+ |
 *                                            +------------------------------------------+
 *
 * For a core that is already running, the right-hand side is the caller's own namespace.
 */
#pragma once

#include "common/base/ip.h"
#include "common/base/text.h"

#define PRIVATE_CORE_ADDRESS "10.200.0.1"

/* Open namespaces. The first two are -1 when the radio shares the caller's. */
struct network {
    int core;
    int radio;
    int hub; /* of the bridge, if there are several machines (site.h, cores.h); else -1 */
    struct ip_address radio_address;
};

/*
 * Both leave the caller in the radio's namespace, and need it to have one thread. The first enters
 * a user namespace if it lacks the privilege.
 */
bool network_make_private(struct network *network, struct problem *problem);
bool network_join_host(struct network *network, const struct ip_address *core,
                       struct problem *problem);

/*
 * Or a bridge, in a namespace of its own, with the radio at 10.200.0.2. Each host is a namespace
 * with the device BRIDGED_DEVICE, and its port on the bridge has the host's name.
 */
#define BRIDGED_DEVICE "lan"

bool network_make_bridged(struct network *network, struct problem *problem);
/* These two set errno when they fail. The first returns the namespace, or -1. */
int network_add_host(const struct network *network, const char *name, struct ip_address address);
bool network_set_link(const struct network *network, const char *name, bool whole);

/* Moves the caller into a new namespace with its loopback up, and returns it; or -1. */
int network_new_namespace(void);
/* The same for the first of a private core, with the privilege to go on. */
int network_first_namespace(struct problem *problem);

/* Makes a router of the caller's namespace. */
bool network_forward_ipv4(void);
/* Moves the calling thread. */
bool network_enter(int space);
/* A non-blocking socket in one of those namespaces, or -1. */
int network_socket(const struct network *network, int space, int family, int type, int protocol);
/* What a killed user plane has pinned then goes with this process and its children. */
void network_keep_pins_private(void);
