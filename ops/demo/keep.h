/*
 * `dunlin demo --keep`: once the demo is over, its core gains a second MME and a second user plane,
 * and serves a small harbour town until it is told to stop.
 */
#pragma once

#include "ops/sim/run.h"

/* doorway.c: the API, which stays in the caller's network namespace so that a browser reaches it.
 * It needs only the core's Unix sockets. */
struct doorway {
    uint16_t port;
    pid_t pid;
    int pipe; /* on which it awaits the name of the state directory */
};

/* Call it before any namespace is entered, since there may be no way back. Exits if it fails. */
struct doorway doorway_reserve(void);
/* Starts the API for the core in $DUNLIN_DIR. */
bool doorway_open(const struct doorway *doorway);

/* town.c: the eNodeBs, and what the phones do. */

enum refusal { REFUSED_UNKNOWN, REFUSED_WRONG_KEY, REFUSED_BARRED, REFUSAL_COUNT };

struct town {
    struct sim *sim;
    struct radio_ue *regular; /* never rests for long, so there is always a call flow to watch */
    struct radio_ue *refused[REFUSAL_COUNT];

    /* Private. */
    size_t phone_count;
    struct radio_enb *stray;
    struct host_socket *server;
    struct ip_address server_address;
    uint64_t beats;
};

enum { TOWN_BEAT_MS = 100 };

/* Takes over the simulation's eNodeBs and UEs, and attaches those. */
void town_build(struct town *town, struct sim *sim);
void town_beat(struct town *town);

/* keep.c */

/* The settings that the demo's core needs for this. */
const char *keep_settings(const struct doorway *doorway);
/* Returns after SIGINT or SIGTERM, when only sim_close is left to do. */
void keep_running(struct sim *sim, const struct doorway *doorway);
