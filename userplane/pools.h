/* The pools as the host has them: each one's gateway address, and so its route, on the TUN device.
 */
#pragma once

#include "common/config/config.h"

/* Also removes those that only `former` has, which may be NULL. Logs why it fails. */
bool pools_set_up(const struct config *config, const struct config *former);
