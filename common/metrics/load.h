/*
 * The "load" in a process's status and heartbeat. All but memory_bytes, connected and idle are
 * running totals since the process started, so a rate comes from two looks at the same pid, and a
 * figure of the core is the sum over its processes.
 *
 *     every role   cpu_seconds, memory_bytes (resident)
 *     worker       attaches (that succeeded), attach_failures, procedures (that ended either way),
 *                  latency_sum_ms and latency_count (of attaches)
 *     userplane    uplink_bytes, downlink_bytes (the fast path's included)
 *     frontend     connected, idle: registered UEs of the WHOLE core, at most a second old. Only
 *                  the live frontend with the lowest MME code has them.
 */
#pragma once

#include <jansson.h>
#include <stdint.h>
#include <sys/types.h>

struct usage {
    double cpu_seconds;
    uint64_t virtual_bytes;
    uint64_t resident_bytes;
};

/* What cannot be found out is 0. */
struct usage usage_of(pid_t pid);

/* Each returns a new object. The first has only what every role has. */
json_t *load_of_process(pid_t pid);
json_t *load_describe(const char *role);

struct ue_counts {
    int64_t connected;
    int64_t idle;
};

/* Has this process speak for the core or, with NULL, no longer. */
void load_set_ues(const struct ue_counts *ues);
