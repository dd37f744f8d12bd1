/* UDP to and from the user planes, many datagrams to a system call. */
#pragma once

#include <event2/event.h>

#include "common/base/ip.h"

struct pfcp_socket;

typedef void pfcp_receiver(void *context, const struct ip_address *from, struct bytes datagram);

/* Logs and returns NULL on failure. */
struct pfcp_socket *pfcp_socket_open(struct event_base *loop, const struct ip_address *local,
                                     pfcp_receiver *receive, void *context);
void pfcp_socket_close(struct pfcp_socket *endpoint);

/* Copies the datagram. It leaves at the next flush, or sooner. */
void pfcp_socket_send(struct pfcp_socket *endpoint, const struct ip_address *to,
                      struct bytes datagram);
void pfcp_socket_flush(struct pfcp_socket *endpoint);
