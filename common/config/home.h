/* The state directory, $DUNLIN_DIR, where every command finds the running core. */
#pragma once

#include <limits.h>

#include "common/base/util.h"

struct path {
    char text[PATH_MAX];
};

/* A file in the state directory. */
struct path home_path(const char *name);

/* Made once, at the first start, and the same in every process of a core. */
struct secrets {
    uint8_t identifier_key[16]; /* hides the structure of M-TMSIs, TEIDs and SEIDs */
    uint8_t storage_key[32];    /* encrypts K and OPc in the store */
    uint64_t created;           /* seconds since 1970: the core's recovery time stamp */
};

/* Creates the directory and the secrets if need be. Logs the reason when it fails. */
bool home_open(struct secrets *secrets);
