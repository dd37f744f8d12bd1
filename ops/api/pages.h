/* What is served without the token: the console's files, and the API's description. */
#pragma once

#include "ops/console/assets.h"

bool page_find(const char *path, struct asset *page);
