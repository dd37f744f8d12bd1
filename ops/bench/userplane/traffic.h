/*
 * One stream of packets through the bed. Whatever the course, the generator is a packet socket that
 * sends a table of ready-made packets, and the sink is a UDP socket that counts and drops them.
 */
#pragma once

#include "ops/bench/userplane/bed.h"

enum course {
    COURSE_HARNESS, /* to the core's own address: what the generator and the sink cost */
    COURSE_ROUTED,
    COURSE_TUNNELLED,
};

struct traffic {
    enum course course;
    enum side from;
    size_t size;    /* of the user's IP packet */
    size_t packets; /* in the table, which goes round the bed's sessions */
    uint64_t duration_ms;
};

struct throughput {
    uint64_t sent;
    uint64_t arrived;
    double seconds;
    double machine_cpu_us; /* for each packet that arrived: of all CPUs, softirq included */
    double own_cpu_us;     /* likewise, but only while this process or the user plane ran */
};

bool traffic_run(struct bed *bed, const struct traffic *traffic, struct throughput *result);
