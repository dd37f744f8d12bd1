/* Prints the messages of a call flow as they come: a rail for each node, and a line for each. */
#pragma once

#include <jansson.h>
#include <stdint.h>

/* Zeroed at first. */
struct ladder {
    unsigned lines; /* since the last heading */
    uint64_t last_ms;
};

void ladder_print(struct ladder *ladder, const json_t *message);
