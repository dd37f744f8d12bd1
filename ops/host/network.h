/* What this host's network looks like. Nothing here changes it or sends a packet. */
#pragma once

#include <net/if.h>

#include "common/base/ip.h"

enum { MAX_HOST_NETWORKS = 256 };

/* An address of a device, with its subnet's length; or a route through one. */
struct host_network {
    struct ip_prefix prefix;
    char device[IFNAMSIZ];
};

struct host_networks {
    size_t count;
    struct host_network items[MAX_HOST_NETWORKS];
};

struct host {
    struct host_networks addresses; /* but not link-local ones */
    struct host_networks routes;    /* of IPv4, but not the default */
    char default_device[IFNAMSIZ];  /* empty with no default route */
};

void host_survey(struct host *host);

/* NULL if it is not this host's. */
const struct host_network *host_find_address(const struct host *host,
                                             const struct ip_address *address);
/* A network that shares addresses with the pool, on any device but `except`; or NULL. */
const struct host_network *host_find_overlap(const struct host *host, const struct ip_prefix *pool,
                                             const char *except);
/* As in "10.0.0.5 (eth0), 192.168.1.2 (eth1)". */
struct label host_addresses_text(const struct host *host);

bool address_is_loopback(const struct ip_address *address);
/* 0 if it is not known. */
unsigned device_mtu(const char *device);
/* 0 if a socket of this type can have the port, else the reason as an errno. */
int port_obstacle(int type, const struct ip_address *address, uint16_t port);
