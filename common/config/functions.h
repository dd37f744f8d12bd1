/* Which of MME, S-GW, P-GW, HSS and PCRF a core runs, and what it then needs to be told. */
#pragma once

#include "common/config/config.h"

struct document;

/* As the configuration names them: "mme sgw". */
struct label functions_text(const struct config *config);

bool functions_have_own_keys(struct document *document, const struct config *config);
/* Checks and fills in the structs of peers.h. */
bool peers_complete(struct document *document, struct config *config);
bool functions_reach_the_others(struct document *document, const struct config *config);
