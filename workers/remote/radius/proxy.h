/* Stands in for the APNs' RADIUS servers. All that it must remember is in its exchanges. */
#pragma once

#include "workers/remote/remote.h"

extern const struct proxy radius_proxy;
