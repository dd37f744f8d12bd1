/* One process of the supervisor's, through all its lives. */
#pragma once

#include <sys/types.h>

#include "common/base/text.h"
#include "common/config/config.h"

/* In the order in which they stop. */
enum role { ROLE_API, ROLE_FRONTEND, ROLE_WORKER, ROLE_USERPLANE, ROLE_REDIS, ROLE_COUNT };

extern const char *const role_names[ROLE_COUNT];

struct child {
    enum role role;
    pid_t pid; /* 0 while it is not running */
    uint64_t started_ms;
    uint64_t due_ms; /* while it is not running: the earliest time for its next start */
    unsigned starts;
    unsigned failures; /* in a row, each by itself and soon after its start */
};

/* When it cannot fork, it logs that and makes the child due again later. */
void child_start(struct child *child, const struct config *config, uint64_t now_ms);
/* Takes note of its end, with a status from waitpid, and decides when it is due again. */
void child_ended(struct child *child, int status, uint64_t now_ms);
/* Asks those of a role to stop, kills those that do not, and waits for them. Block SIGCHLD first.
 */
void children_stop(struct child *children, size_t count, enum role role,
                   const struct config *config);
/* Has the roles take the configuration in `yaml`. If that fails, they keep the `former`. */
bool children_reload(const struct child *children, size_t count, const char *yaml,
                     const char *former, struct problem *problem);

/* "exited with status 1", "was killed by SIGKILL". */
struct label ending_text(int status);
