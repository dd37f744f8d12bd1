/*
 * The metrics of procedures. A worker counts its own, for its load. Prometheus gets the totals that
 * each commit adds to in the store, which lose nothing when a worker is killed.
 */
#pragma once

#include "common/metrics/family.h"
#include "workers/step.h"

/* For an attempt whose step has been committed. */
void counts_add(struct ending ending);

/* Such as "attach" for a success, and "attach,barred" for a failure. */
struct label counts_total_name(struct ending ending);

enum { TOTAL_FAMILIES = 3 };

/* `totals` are as store_totals gives them. The caller clears the families. */
void counts_from_totals(struct family families[TOTAL_FAMILIES], const struct tally *totals,
                        size_t count);
