/* What the two halves of the reader of Open5GS's export share. */
#pragma once

#include "ops/provision/batch.h"

/*
 * A plain number, one in MongoDB's extended JSON such as {"$numberLong": "97"}, or digits in a
 * string. `otherwise` if it is absent. Anything else is a fault of the batch's last row.
 */
uint64_t open5gs_number(struct batch *batch, const json_t *object, const char *key,
                        uint64_t otherwise);
/* Likewise, with "" for none. */
const char *open5gs_text(struct batch *batch, const json_t *object, const char *key);
/* Likewise, as UP/DOWN. */
struct label open5gs_rates(struct batch *batch, const json_t *object, const char *key);
/* Remarks on each member that is not among the `known`, which have a space on both sides. */
void open5gs_name_others(struct batch *batch, json_t *object, const char *known);

/* Adds the subscriber's APNs and rules. */
void open5gs_read_sessions(struct batch *batch, const json_t *subscriber);
