/*
 * The kernel program and its maps. The tc filters hold the program and the program holds the maps,
 * so all of it outlives the daemon. The next one finds the maps by their pins, or else by their
 * ids.
 */
#pragma once

#include "common/base/text.h"
#include "userplane/fast/layout.h"
#include "userplane/fast/pins.h"

enum map_name { SETTINGS, COUNTERS, ENTRIES, HINTS, FILTERS, PEERS, REVIEWS, PAGES, MAP_COUNT };
enum program_name { FROM_CUTTER, FROM_SGI, FROM_TUNNEL, FROM_DRIVER, PROGRAM_COUNT };

extern const char *const program_names[PROGRAM_COUNT];

struct loaded {
    struct bpf_object *object;
    int maps[MAP_COUNT]; /* descriptors, as are the programs */
    int programs[PROGRAM_COUNT];
    bool inherited; /* the maps are those of an earlier daemon */
};

/* What an earlier daemon has left. */
struct heritage {
    bool is_usable; /* if not, the rest means nothing */
    int maps[MAP_COUNT];
    struct fast_settings settings;
};

/* `predecessor` is the id of that daemon's program, or 0. */
void heritage_open(struct heritage *heritage, const struct pins *pins, uint32_t predecessor);
void heritage_close(const struct heritage *heritage);

bool load_program(struct loaded *loaded, const struct heritage *heritage, bool with_xdp,
                  struct problem *problem);
bool load_pin_maps(const struct loaded *loaded, const struct pins *pins);
uint32_t load_program_id(const struct loaded *loaded, enum program_name name);
void unload_program(struct loaded *loaded);
/* Sends what libbpf says to the log, at debug level. */
void load_divert_messages(void);
