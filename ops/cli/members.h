/* The core's members, as commands show them. */
#pragma once

#include <jansson.h>

#include "store/members.h"

/* What it last said of itself, with where it runs and its "state": live, silent or gone. */
json_t *member_describe(const struct membership *all, const struct member *member);
