/* The API is this table: a route leads from a method and a path to a row of the command line. */
#pragma once

#include "ops/cli/cli.h"

#define API_PREFIX "/api/v1"

enum route_trait {
    ROUTE_CREATES = 1 << 0, /* it answers 201 */
    ROUTE_REPORTS = 1 << 1, /* the command's JSON is a good answer whatever its exit status */
    ROUTE_IS_LONG = 1 << 2, /* it may take minutes */
    ROUTE_TAKES_FILE = 1 << 3,
    ROUTE_GIVES_CSV = 1 << 4,
    ROUTE_POLLS = 1 << 5, /* the command gets --poll */
};

struct route {
    const char *method;
    const char *path;    /* after API_PREFIX; each {part} is an operand */
    const char *command; /* NULL for the activity, which the server itself keeps */
    const char *options; /* the only ones that a request may give, as members, parted by spaces */
    unsigned traits;
    const char *operand; /* the member, if any, that is the last operand */
};

/* The operands in a path, still percent-encoded. */
struct path_parts {
    size_t count;
    struct path_part {
        const char *text;
        size_t size;
    } items[MAX_OPERANDS];
};

/* NULL if there is none. `allowed` then lists the methods that the path has, if any. */
const struct route *route_find(const char *method, const char *path, struct path_parts *parts,
                               struct label *allowed);
bool route_permits(const struct route *route, const char *member);

/* {"routes": [...], "left_out": [{"command", "reason"}]} */
json_t *routes_describe(void);
