#pragma once

#include "workers/remote/remote.h"

/* Stands in for other nodes' HSSs, MMEs and EIRs. */
extern const struct proxy s6a_proxy;
