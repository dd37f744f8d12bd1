/* `dunlin up` of this binary, in a scratch directory and a namespace. It dies with its parent. */
#pragma once

#include <stdio.h>

#include "ops/testbed/network.h"
#include "ops/testbed/scratch.h"

#define PRIVATE_CORE_LOG "core.log"

struct private_core {
    struct scratch scratch;
    pid_t supervisor; /* 0 once it has ended */
    int status;       /* then its status, from waitpid */
    int output;       /* the log, for its processes to write */
    FILE *log;        /* read as far as it has been shown */
};

/*
 * Runs this binary with `words`, which end with NULL, in a namespace and with its output on
 * `output`. A NULL `home` leaves it the caller's $DUNLIN_DIR. Returns the child, or -1.
 */
pid_t spawn_dunlin(int space, const char *home, const char *const *words, int output);
/* The same for a program on the PATH. */
pid_t spawn_program(const char *program, int space, const char *home, const char *const *words,
                    int output);

/* Writes its configuration, and points this process's $DUNLIN_DIR at it. Make the scratch first. */
bool private_core_prepare(struct private_core *core, const char *yaml, struct problem *problem);
bool private_core_start(struct private_core *core, const struct network *network,
                        struct problem *problem);
/* The same for one role alone, which takes the supervisor's place. */
bool private_core_start_role(struct private_core *core, const struct network *network,
                             const char *role, struct problem *problem);
bool private_core_is_running(struct private_core *core);
/* False if it had died, or if a process did not end cleanly or a sanitizer spoke. */
bool private_core_stop(struct private_core *core, struct problem *problem);
bool private_core_log_is_clean(struct problem *problem);
void private_core_remove(struct private_core *core);

/* Copies to standard error what is new in the log, but only its last `most` lines. */
void private_core_show_log(struct private_core *core, size_t most);
