/* Whole SCTP packets over raw IP, in batches, on ports that no other process has. */
#pragma once

#include "frontend/sctp/packet.h"
#include "frontend/sctp/sctp.h"

struct raw_io;

/* The packet's checksum is right, and the receiver may change it. */
typedef void raw_receiver(void *context, const struct sctp_path *path, uint8_t *packet,
                          size_t size);

/* Takes `port` on `address`; with no address, SCTP_CONNECT_LIMIT ports on every address. */
struct raw_io *raw_io_open(struct event_base *loop, const struct ip_address *address, uint16_t port,
                           raw_receiver *receiver, void *context, struct sctp_error *error);
/* Has a listener take its port on these addresses too. */
bool raw_io_add_addresses(struct raw_io *io, const struct address_list *extra,
                          struct sctp_error *error);
/* A client calls this before it sends from an address. */
bool raw_io_prepare(struct raw_io *io, const struct ip_address *local, struct sctp_error *error);
uint16_t raw_io_first_port(const struct raw_io *io);
/* How long the packet being received lay in the socket; 0 while the reader keeps up. */
uint32_t raw_io_wait_ms(const struct raw_io *io);
/* Queues a packet, and gives it the path's ports and a checksum. */
void raw_io_send(struct raw_io *io, const struct sctp_path *path, struct bytes packet);
void raw_io_flush(struct raw_io *io);
void raw_io_close(struct raw_io *io);
