/* What word processors and web pages put in place of plain characters, and YAML does not know. */
#pragma once

#include "common/config/config.h"

/* Adds to an error where the first such character outside a comment is, and what to type. */
void typography_explain(const char *yaml, struct config_error *error);
/* Such quotes would become a part of the value. */
bool typography_is_quoted(const char *value);
