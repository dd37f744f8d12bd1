/*
 * Where packets are measured: three network namespaces, with a real `dunlin userplane` in the
 * middle one and this process as its control plane.
 *
 *     radio 10.200.0.2 ── veth ── 10.200.0.1 core 10.201.0.1 ── veth ── 10.201.0.2 internet
 *
 * Session N, from 0, has the SEID and both TEIDs N + 1.
 */
#pragma once

#include <net/ethernet.h>

#include "ops/testbed/private_core.h"

enum side { RADIO, INTERNET, SIDES };

struct bed {
    struct private_core core; /* its supervisor is the user plane itself */
    struct network network;
    struct bed_side {
        int namespace;
        unsigned device;
        struct ip_address address;
        struct ip_address core_address;
        uint8_t core_mac[ETHER_ADDR_LEN];
    } sides[SIDES];
    int pfcp;
    uint32_t sequence;
    size_t sessions;
    struct problem problem; /* why a call failed */
};

/* Close it in any case. */
bool bed_open(struct bed *bed);
void bed_close(struct bed *bed);

/* Starts the user plane with that `fast_path`. `runs` says if that is the path that it took. */
bool bed_start(struct bed *bed, const char *fast_path, bool *runs);
bool bed_stop(struct bed *bed);
/* Adds sessions until there are so many. Each has a QER and a URR. */
bool bed_establish(struct bed *bed, size_t sessions);

struct ip_address bed_ue_address(size_t session);
/* A bound UDP socket, or -1. */
int bed_udp_socket(int namespace, const struct ip_address *address, uint16_t port);
