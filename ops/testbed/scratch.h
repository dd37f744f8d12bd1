/*
 * A temporary directory that goes even after SIGKILL. A janitor process waits on a pipe that the
 * caller and all its descendants hold, and removes the directory when the last of them has gone.
 */
#pragma once

#include <sys/types.h>

#include "common/base/text.h"
#include "common/config/home.h"

struct scratch {
    struct path path;
    pid_t janitor; /* 0 when there is no directory */
    int pipe;
};

/* In $TMPDIR, or /tmp. */
bool scratch_make(struct scratch *scratch, struct problem *problem);
/* Waits until the descendants have ended and the directory is gone. */
void scratch_remove(struct scratch *scratch);
