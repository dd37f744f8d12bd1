/* Finding records without knowing whose they are, for commands that list UEs. All calls block. */
#pragma once

#include "store/subscribers.h"

struct imsi_list {
    imsi_t *items; /* for the caller to free */
    size_t count;
};

/* Those of a shard that have a record and contain `digits`, which may be empty. In rising order. */
enum outcome browse_shard(struct subscribers *subscribers, unsigned shard, const char *digits,
                          struct imsi_list *list);

/* Loads them in one pipeline. The visits come in order if all are of one shard. */
typedef void record_visitor(void *context, const struct snapshot *snapshot);
enum outcome browse_records(struct subscribers *subscribers, struct imsi_list list,
                            record_visitor *visit, void *context);

/* Who has leased the share of this length that contains the address; 0 for nobody. */
enum outcome browse_lease(struct subscribers *subscribers, const struct ip_prefix *share,
                          imsi_t *holder);
