/* The files of the web console, ops/console/web/, which the build embeds in the binary. */
#pragma once

#include "common/base/bytes.h"

struct asset {
    const char *path; /* as in a URL: "/index.html" */
    const char *content_type;
    struct bytes bytes;
};

/* "/" is index.html. NULL if there is no such file. */
const struct asset *asset_find(const char *path);
