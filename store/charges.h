/*
 * Charges on their way from a commit to a file, and what each subscriber has used.
 *
 * A commit appends its charges to its shard's queue. A machine's writer moves some into a batch of
 * its own, which it gets again and again until it says that they are written.
 */
#pragma once

#include "store/schema.h"
#include "store/subscribers.h"

/* In the store. */
enum charge_cause {
    CHARGE_RELEASE,
    CHARGE_VOLUME_LIMIT,
    CHARGE_TIME_LIMIT,
    CHARGE_QOS_CHANGE,
    CHARGE_SGW_CHANGE,
    CHARGE_PLMN_CHANGE,
    CHARGE_LOCATION_CHANGE,
};

enum { MAX_CHARGE_BATCH = 64 };

/* What one bearer carried in one period. */
struct charge {
    uint64_t id; /* 63 random bits */
    imsi_t imsi;
    bool by_sgw; /* whose records it is for: both, where one node does the work of both */
    bool by_pgw;
    uint8_t node;
    struct apn apn;
    struct plmn network; /* the serving one */
    struct ip_address ipv4;
    struct ip_prefix ipv6;
    uint32_t charging_id;
    uint16_t characteristics;
    bool low_priority;
    uint8_t ebi;
    uint8_t qci;
    uint8_t arp;
    uint16_t tac; /* both are 0 unless the P-GW hears of their changes */
    uint32_t cell;
    struct cell_csg csg; /* likewise */
    uint16_t last_tac;   /* these are 0 unless the P-GW keeps the place of bearer responses */
    uint32_t last_cell;
    bool has_zone;
    int16_t zone_minutes;
    enum charge_cause cause;
    uint64_t start; /* seconds since 1970 */
    uint64_t end;
    struct data_volume volume;
    uint64_t uplink_packets;
    uint64_t downlink_packets;
    struct bytes unknown;
};

extern const struct schema charge_schema;

/* Builds commit.charges. */
void charges_append(struct writer *charges, const struct charge *charge);

/* `each` gets every charge of the shard's batch that can be read, and then `done` runs. */
struct charge_taker {
    void (*each)(struct charge_taker *taker, const struct charge *charge);
    void (*done)(struct charge_taker *taker, enum store_status status, size_t count);
};

/* Whether any shard may have a charge to take. Only one server can say no in one call. */
typedef void charges_glance(void *context, bool any);
void store_glance_at_charges(struct store *store, uint64_t writer, charges_glance *done,
                             void *context);

void store_take_charges(struct store *store, unsigned shard, uint64_t writer,
                        struct charge_taker *taker);
void store_charges_written(struct store *store, unsigned shard, uint64_t writer, store_done *done,
                           void *context);

/* What has been reported since the subscriber was added. */
enum outcome subscribers_usage(struct subscribers *subscribers, imsi_t imsi,
                               struct data_volume *usage);
