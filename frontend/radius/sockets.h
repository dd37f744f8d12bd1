/* A UDP socket for each family that some APN's servers have, on a port of the kernel's choice. */
#pragma once

#include "frontend/radius/radius.h"
#include "frontend/udp.h"

struct radius_sockets {
    struct udp_socket *ipv4;
    struct udp_socket *ipv6;
};

/* Attaches any that it opens to the frontend. `setup` has the loop and the receiver. */
bool radius_sockets_open(struct radius_sockets *sockets, const struct config *config,
                         struct frontend *frontend, struct udp_setup setup);
void radius_sockets_flush(struct radius_sockets *sockets);
void radius_sockets_close(struct radius_sockets *sockets);
