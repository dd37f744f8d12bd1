/* Many subscribers at a time. No call takes Redis longer than it needs to read one shard. */
#pragma once

#include "store/subscribers.h"

/* Visits every IMSI once, in no order. */
typedef void imsi_visitor(void *context, imsi_t imsi);
enum outcome subscribers_each_imsi(struct subscribers *subscribers, imsi_visitor *visit,
                                   void *context);

/* What the store has for one IMSI. Its views last until the visitor returns. */
struct fetched {
    size_t index;
    enum outcome outcome; /* done, absent or unreadable; with the last two, only the IMSI is set */
    struct subscriber subscriber;
    struct data_volume usage; /* with FETCH_USAGE */
};

enum fetch_extent { FETCH_SUBSCRIPTION, FETCH_USAGE };

/* Visits them in the order given, until the visitor returns false. It may make other calls. */
typedef bool fetch_visitor(void *context, const struct fetched *fetched);
enum outcome subscribers_fetch(struct subscribers *subscribers, const imsi_t *imsis, size_t count,
                               enum fetch_extent extent, fetch_visitor *visit, void *context);

/* Sets what a subscriber has used, unless the store has a figure. Pipelined like a put. */
enum outcome subscribers_offer_usage(struct subscribers *subscribers, imsi_t imsi,
                                     struct data_volume usage);
