/* The one secret that opens the API. */
#pragma once

#include "common/base/text.h"
#include "common/config/config.h"
#include "common/config/home.h"

struct token {
    char text[257];
};

struct path token_path(const struct api_config *config);
bool token_read(const char *path, struct token *token, struct problem *problem);
/* The same, but first makes the one in the state directory if that is meant and is missing. */
bool token_open(const struct api_config *config, struct token *token, struct problem *problem);

/* Whether an Authorization header, or NULL, bears it. The time taken does not depend on it. */
bool token_is_in(const struct token *token, const char *authorization);
