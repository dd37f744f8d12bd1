/* Who the processes of a core run as, and which capabilities each role keeps. */
#pragma once

#include <stdbool.h>

/* Leaves this process, and whatever it runs, only those of its capabilities that the role uses. */
bool privileges_limit(const char *role);

/*
 * Root becomes the service's user if the state directory is that user's, so that a core started by
 * hand leaves no file that the service cannot open. Logs the reason when it fails.
 */
bool privileges_become_service(void);
