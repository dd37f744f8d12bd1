/*
 * Network devices, addresses and routes, in the calling thread's network namespace.
 * Each function logs the reason when it fails, and leaves it in errno.
 */
#pragma once

#include "common/base/ip.h"

/* An `mtu` of 0 leaves it as it is. */
bool netlink_link_up(const char *device, unsigned mtu);
/* The address with its subnet's length, as in 10.45.0.1/16. It is usable at once: no DAD. */
bool netlink_add_address(const char *device, const struct ip_prefix *address);
/* Takes the route to its subnet with it. True too if the device had no such address. */
bool netlink_remove_address(const char *device, const struct ip_prefix *address);
/* `gateway` is NULL for a destination on the link. Replaces a route to the same destination. */
bool netlink_add_route(const char *device, const struct ip_prefix *destination,
                       const struct ip_address *gateway);
bool netlink_add_veth(const char *device, const char *peer);
bool netlink_add_bridge(const char *device);
/* A NULL `bridge` takes the device out of the one that it is in. */
bool netlink_set_bridge(const char *device, const char *bridge);
/* Makes what the device sends queue for a token bucket of this rate. */
bool netlink_limit_rate(const char *device, uint32_t bytes_per_second);
/* `namespace` is an open /proc/PID/ns/net. The device arrives down and with no address. */
bool netlink_move_to_namespace(const char *device, int namespace);
/* True too if there was no such device. */
bool netlink_remove_link(const char *device);

/* These three only ask, and log nothing. */

struct netlink_route {
    unsigned device;            /* its index; 0 if the packet would not leave this host */
    struct ip_address next_hop; /* empty if it is of another IP version */
};

struct netlink_route netlink_find_route(const struct ip_address *source,
                                        const struct ip_address *destination);
/* Whether tc has a filter on the ingress or the egress of the device with that index. */
bool netlink_has_filters(unsigned device);
bool netlink_has_ipsec_policies(void);

/*
 * Creates a TUN device, or attaches to a persistent one. Returns a non-blocking descriptor that
 * carries bare IP packets, or -1. A device that this created goes when the descriptor is closed.
 */
int tun_open(const char *device);
/* With more of the IFF_ flags. A persistent device keeps the IFF_MULTI_QUEUE that it was made with.
 */
int tun_open_with(const char *device, unsigned flags);
