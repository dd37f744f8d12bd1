/* Sends all of a radio's UEs on one errand, a fixed number at a time, and times each. */
#pragma once

#include "ops/sim/sim.h"

enum { DEFAULT_IN_FLIGHT = 32 };

struct errand {
    bool (*start)(struct radio_ue *ue); /* false passes over that UE */
    enum ue_procedure procedure;        /* whose end it waits for */
    const struct errand *then;          /* what follows a success; may be NULL */
};

/* For the UEs that are detached, attached, and connected. The last is S1 release, then service. */
extern const struct errand attach_errand, detach_errand, service_errand;

struct crowd {
    size_t in_flight, succeeded, failed;
    struct ue_report first_failure;
    uint64_t *latencies_us; /* of those that succeeded */
    uint64_t started_us, ended_us;

    /* Private. */
    struct sim *sim;
    const struct errand *errand;
    size_t next, count, most_in_flight;
    struct trip *trips;
};

/* Takes over the radio's procedure_ended observer, and each UE's owner, until crowd_free. */
void crowd_start(struct crowd *crowd, struct sim *sim, const struct errand *errand,
                 size_t most_in_flight);
/* Runs the loop until at least so many have ended, or all. */
void crowd_await(struct crowd *crowd, size_t ended);
/* Both of these, to the end. */
void crowd_run(struct crowd *crowd, struct sim *sim, const struct errand *errand,
               size_t most_in_flight);
/* Fails the simulation unless all succeeded. */
void crowd_check(const struct crowd *crowd, const char *verb);
/* All of the above, at the default pace, for a caller that wants no figures. */
void crowd_succeed(struct sim *sim, const struct errand *errand, const char *verb);
/* The latency that `percent` of the successes did not exceed. */
double crowd_percentile_ms(struct crowd *crowd, unsigned percent);
void crowd_free(struct crowd *crowd);
