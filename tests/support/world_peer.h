/*
 * Another core's MME, for the world to talk to over S10. The test speaks for it in letters, which
 * the proxy of a gtp_rig node turns into datagrams.
 */
#pragma once

#include "support/gtp_rig.h"
#include "support/world_scenes.h"

enum { WORLD_HOST = 1, PEER_HOST = 2, PEER_MME_GROUP = 9 };

#define WORLD_GTP "gtp: {address: 10.0.0.1, peers: [10.0.0.0/24]}\n"
#define WORLD_PEER WORLD_GTP "mmes: [{address: 10.0.0.2, group: 9}]\n"

/* The world's frontend sends with this. */
void world_peer_take(void *context, const struct endpoint *to, struct bytes datagram);

/* Runs until the world has sent a GTPv2-C message of this type to 10.0.0.`host`. */
struct bytes world_await_gtp(uint8_t host, uint8_t type);
void world_send_gtp(uint8_t host, struct bytes datagram);

/*
 * The idle UE sends its update to the other MME, which asks for its context and takes it if it
 * can. The result is the Context Response.
 */
const struct s10_message *peer_takes_ue(struct radio_ue *ue);
/* The UE updates with that MME's GUTI, and the world fetches `context`. */
void peer_gives_ue(struct radio_ue *ue, const struct s10_context *context);
