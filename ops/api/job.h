/*
 * A call runs in a forked child, so that it may block or crash. Nothing is executed, and so no key
 * is on a command line. Its input and output are files in memory. Long jobs have places of their
 * own, and are refused when those are taken; quick ones wait for their turn.
 */
#pragma once

#include <sys/queue.h>
#include <sys/types.h>

#include "ops/api/call.h"

enum { MAX_QUICK_JOBS = 8, MAX_WAITING_JOBS = 64, MAX_LONG_JOBS = 3 };

struct job {
    const struct call *call;
    int input;  /* -1 for none */
    int output; /* -1 until it starts; the owner closes both */
    void (*done)(struct job *job);

    unsigned status;     /* of HTTP */
    const char *trouble; /* if set, it is the answer instead of the output */

    pid_t pid;
    bool is_due; /* to run, or running */
    TAILQ_ENTRY(job) link;
};

/* Takes a place for the job, if there is one. job_leave gives it back, and ends what still runs. */
bool job_enter(struct job *job);
void job_leave(struct job *job);
/* Once it has a place. `done` runs when it has ended, perhaps at once. */
void job_run(struct job *job);

/* For SIGCHLD. */
void jobs_reap(void);
/* Ends them all, as failures. */
void jobs_cancel(void);
