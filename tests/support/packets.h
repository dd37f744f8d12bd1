/* Addresses from text and packets from structs, in one expression. Results last for good. */
#pragma once

#include "support/damage.h"

#include "common/wire/gtpu.h"
#include "common/wire/packet.h"
#include "common/wire/pfcp/pfcp.h"

struct ip_address address_from(const char *text);
struct ip_prefix prefix_from(const char *text);

struct bytes packet_bytes(struct packet packet);
struct bytes udp_bytes(const char *source, uint16_t source_port, const char *destination,
                       uint16_t destination_port, struct bytes payload);
struct bytes gtpu_bytes(struct gtpu_message message);
struct bytes pfcp_bytes(struct pfcp_message message);

/* The packet has to be valid, checksums included. */
struct packet parsed_packet(struct bytes bytes);
