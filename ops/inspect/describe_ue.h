/* A UE's record as JSON. It never has a key; what this core's functions do not know is null. */
#pragma once

#include <jansson.h>

#include "workers/engine/record.h"

/* NULL when no function has a UE in the record, as for a moment after a detach. */
json_t *describe_ue_briefly(imsi_t imsi, const struct record *record);
json_t *describe_ue(const struct config *config, imsi_t imsi, const struct record *record);
