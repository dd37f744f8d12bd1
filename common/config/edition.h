/* The configuration file as it was at one moment, and how a later edition differs from it. */
#pragma once

#include <jansson.h>

#include "common/config/document.h"

struct edition {
    char *yaml;
    struct document document;
    struct config config;
};

/* `overrides` may be NULL. The edition borrows `path`. NULL when the file is refused. */
struct edition *edition_load(const char *path, const struct config_override *overrides,
                             struct config_error *error);
void edition_free(struct edition *edition);

/* Of the values as they are written, but not of comments, order of keys, secrets or overrides. */
struct label edition_digest(const struct edition *edition);

/*
 * A new array of {"key", "from", "to"}, in which no secret is shown and null is an absent value.
 * NULL when a running core cannot go from one to the other.
 */
json_t *edition_changes(const struct edition *from, const struct edition *to,
                        struct config_error *error);
