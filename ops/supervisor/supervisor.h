/* `dunlin up`: the parent of every process of a core on one machine. */
#pragma once

#include "common/config/config.h"

/* The supervisor's copy of the configuration in force, in the state directory. */
#define RUNNING_CONFIG "running.yaml"

/* Runs until SIGTERM or SIGINT. `yaml` is the text of `config`. Returns the exit status. */
int supervisor_run(const struct config *config, const char *yaml);

/* Whether one runs in the state directory. */
bool supervisor_is_running(void);

/* A role calls this first. If a supervisor started it, it then dies when the supervisor does. */
void supervisor_follow(void);
