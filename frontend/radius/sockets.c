#include "frontend/radius/sockets.h"

COUNTER(radius_datagrams_refused, "RADIUS datagrams that are too large");
COUNTER(radius_datagrams_unsent, "RADIUS datagrams that the kernel did not take");

static struct udp_socket **socket_for(struct radius_sockets *sockets,
                                      const struct ip_address *server)
{
    return server->size == IPV4_SIZE ? &sockets->ipv4 : &sockets->ipv6;
}

static void send_datagram(void *context, const struct endpoint *to, struct bytes datagram)
{
    udp_socket_send(*socket_for(context, &to->address), to, datagram);
}

bool radius_sockets_open(struct radius_sockets *sockets, const struct config *config,
                         struct frontend *frontend, struct udp_setup setup)
{
    setup.protocol = "RADIUS";
    setup.too_large = &radius_datagrams_refused;
    setup.unsent = &radius_datagrams_unsent;
    for (size_t i = 0; config_runs(config, FUNCTION_PGW) && i < config->apn_count; i++) {
        const struct radius_config *radius = &config->apns[i].radius;

        for (size_t j = 0; j < radius->server_count; j++) {
            struct udp_socket **socket = socket_for(sockets, &radius->servers[j]);

            setup.local = (struct endpoint){.address.size = radius->servers[j].size};
            if (!*socket)
                *socket = udp_socket_open(&setup);
            if (!*socket)
                return false;
            frontend_radius_attach(frontend, send_datagram, sockets);
        }
    }
    return true;
}

void radius_sockets_flush(struct radius_sockets *sockets)
{
    udp_socket_flush(sockets->ipv4);
    udp_socket_flush(sockets->ipv6);
}

void radius_sockets_close(struct radius_sockets *sockets)
{
    udp_socket_close(sockets->ipv4);
    udp_socket_close(sockets->ipv6);
}
