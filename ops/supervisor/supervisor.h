/* `dunlin up`: the parent of every process of a core on one machine. */
#pragma once

#include "common/config/config.h"

/* The supervisor's copy of the configuration in force, in the state directory. */
#define RUNNING_CONFIG "running.yaml"

/* Set in its environment, this has it run no API. */
#define NO_API_VARIABLE "DUNLIN_NO_API"

/* How the API exits when another try would be no use, as with its port taken (EX_CONFIG). */
enum { EXIT_FOR_GOOD = 78 };

/*
 * Runs until SIGTERM or SIGINT. `yaml` is the text of `config`, which a reload overwrites. Returns
 * the exit status.
 */
int supervisor_run(struct config *config, const char *yaml);

/* Whether one runs in the state directory. */
bool supervisor_is_running(void);

/* A role calls this first. If a supervisor started it, it then dies when the supervisor does. */
void supervisor_follow(void);
/* Whether one started this process. */
bool supervisor_is_parent(void);
