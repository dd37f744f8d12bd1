/* A bar on standard error for long work. Unless that is a terminal, nothing is printed. */
#pragma once

#include "common/base/util.h"

/* Cheap enough for every row. `stage` is a literal, such as "Checking". */
void progress_show(const char *stage, uint64_t done, uint64_t total);
/* Clears the line, for whatever is printed next. */
void progress_end(void);
