/*
 * A drill is a scenario on a core of several machines (site.h), under a background of signalling
 * and traffic (load.h). Its `run` does the damage. The rest is the same for all: the promises are
 * checked, the store is audited against the UEs, and then all detach and nothing may be left.
 */
#pragma once

#include "ops/cli/cli.h"
#include "ops/drill/load.h"

/* Beyond these, no drill lets a resident attach again, or a COUNT or an SQN be used twice. */
enum promise {
    NO_FAILED_PROCEDURE = 1,
    NO_AUTHENTICATION = 2, /* of a resident */
    NO_LOST_TALK = 4,      /* a UE that is connected loses no packet */
    NO_LOST_PACKET = 8,    /* nor does one that is paged */
};

struct drill_run {
    struct sim *sim;
    struct site *site; /* NULL with --target or --split */
    struct load load;
    size_t ues;
    uint64_t duration_ms;
    uint64_t seed;
    json_t *figures;   /* the drill's own */
    unsigned promises; /* the drill's, to which it may add */

    /* Private. */
    bool wipes_store;
    uint64_t started_ms;
};

struct drill {
    const char *name; /* NULL ends a table */
    const char *summary;
    void (*run)(struct drill_run *run);
    struct site_plan site;
    unsigned promises;
    size_t ues;        /* the least that it needs, if that is more than usual */
    unsigned seconds;  /* by default; 0 for the usual */
    const char *yaml;  /* top-level settings; NULL for a core that is slow to refuse anyone */
    bool suits_target; /* and --split: it needs no site */
    bool hands_over;   /* its talkers */
    bool weighs_memory;
    bool takes_seed;
    bool starts_load; /* by itself */
};

extern const struct drill worker_drills[], pool_drills[], store_drills[], overload_drills[],
    userplane_drills[], chaos_drills[];

#define CLI_SECONDS CLI_VALUE("seconds", "N", "How long a drill keeps up its faults")

const struct drill *drill_find(const char *name);
/* Checks the figures that depend on the machine's speed. */
typedef void drill_judge(struct sim *sim, const json_t *figures);
/* Runs it and reports, under `title`. `judge` may be NULL. Exits on a failure. */
int drill_perform(const struct cli_arguments *arguments, const struct drill *drill,
                  const char *title, drill_judge *judge);

/* steps.c: each fails the drill unless it ends well. */

/* For a call of site.h. */
void drill_require(struct drill_run *run, bool done);
/* True until the duration is over. */
bool drill_goes_on(const struct drill_run *run);
void drill_figure(struct drill_run *run, const char *name, uint64_t value);
/* The same, named OWNER_NAME. */
void drill_figure_of(struct drill_run *run, const char *owner, const char *name, uint64_t value);
/* The core is whole, and every eNodeB is set up with every frontend. */
bool drill_is_ready(struct drill_run *run);
void drill_await_ready(struct drill_run *run);
/* Starts its process, and then waits for that. */
void drill_start(struct drill_run *run, struct machine *machine);
/* Signals it while procedures are under way. For SIGKILL and SIGTERM, waits for its end. */
void drill_signal(struct drill_run *run, struct machine *machine, int signal);
/* Sets procedures going, and returns when they are well inside the core. */
void drill_stir(struct drill_run *run);
/* A round of the load. The first is where --wipe-store strikes. */
void drill_round(struct drill_run *run, unsigned tasks);

/* audit.c */
void drill_audit(struct sim *sim);
