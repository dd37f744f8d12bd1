/*
 * The kernel program and its maps. The tc filters hold the program and the program holds the maps,
 * so all of it outlives the daemon, and none of it outlives the network namespace.
 */
#pragma once

#include "common/base/text.h"
#include "userplane/fast/layout.h"

enum map_name { SETTINGS, COUNTERS, ENTRIES, HINTS, FILTERS, PEERS, REVIEWS, PAGES, MAP_COUNT };
enum program_name { FROM_CUTTER, FROM_SGI, FROM_TUNNEL, FROM_DRIVER, PROGRAM_COUNT };

extern const char *const program_names[PROGRAM_COUNT];

struct loaded {
    struct bpf_object *object;
    int maps[MAP_COUNT]; /* descriptors, as are the programs */
    int programs[PROGRAM_COUNT];
    bool inherited; /* the maps are those of `predecessor` */
};

/* `predecessor` is the id of an earlier daemon's program, or 0. */
bool load_program(struct loaded *loaded, uint32_t predecessor, bool with_xdp,
                  struct problem *problem);
void unload_program(struct loaded *loaded);
/* Sends what libbpf says to the log, at debug level. */
void load_divert_messages(void);
