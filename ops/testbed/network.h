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
    int hub; /* of the bridge, if the core has several machines (site.h); else -1 */
    struct ip_address radio_address;
};

/*
 * Both leave the caller in the radio's namespace, and need it to have one thread. The first enters
 * a user namespace if it lacks the privilege.
 */
bool network_make_private(struct network *network, struct problem *problem);
bool network_join_host(struct network *network, const struct ip_address *core,
                       struct problem *problem);

/* Moves the caller into a new namespace with its loopback up, and returns it; or -1. */
int network_new_namespace(void);
/* The same for the first of a private core, with the privilege to go on. */
int network_first_namespace(struct problem *problem);

/* Moves the calling thread. */
bool network_enter(int space);
/* A non-blocking socket in one of those namespaces, or -1. */
int network_socket(const struct network *network, int space, int family, int type, int protocol);
