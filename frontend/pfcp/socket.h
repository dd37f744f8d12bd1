/* UDP to and from the user plane alone, many datagrams to a system call. */
#pragma once

#include <event2/event.h>

#include "common/base/ip.h"

struct pfcp_socket;

/* Logs and returns NULL on failure. */
struct pfcp_socket *pfcp_socket_open(struct event_base *loop, const struct ip_address *local,
                                     const struct ip_address *peer,
                                     void (*receive)(void *context, struct bytes datagram),
                                     void *context);
void pfcp_socket_close(struct pfcp_socket *endpoint);

/* Copies the datagram. It leaves at the next flush, or sooner. */
void pfcp_socket_send(struct pfcp_socket *endpoint, struct bytes datagram);
void pfcp_socket_flush(struct pfcp_socket *endpoint);
