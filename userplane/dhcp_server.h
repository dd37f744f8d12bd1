/*
 * DHCP for one UE (TS 23.401 5.3.1.2.3, 5.3.1.2.4, 5.3.1.2.6). The session already has its
 * addresses and keeps them to its end, so the servers hold no state and leases last for ever.
 */
#pragma once

#include "common/wire/dhcp.h"
#include "userplane/session.h"

/* Each writes a whole IP packet, or returns false for a request that gets no answer. */
bool dhcp4_answer(struct writer *writer, const struct rules *rules, const struct packet *request);
bool dhcp6_answer(struct writer *writer, const struct rules *rules, const struct packet *request,
                  const struct ip_address *router);

struct server_list servers_of_family(const struct address_list *list, uint8_t address_size);
