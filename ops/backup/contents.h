/*
 * The body of a backup: the core's part, and then a part for each subscriber. A part is its size
 * (4) and tagged fields as in the store. The SIMs' keys are not sealed, since the secrets that seal
 * them in the store are lost with the machine.
 */
#pragma once

#include "common/base/text.h"
#include "store/members.h"
#include "store/schema.h"

struct saved_orders {
    bool in_use;
    struct mme_orders orders;
};

struct saved_core {
    uint64_t time_ms;
    char version[32];
    struct bytes configuration;
    uint32_t drained_userplanes;
    struct saved_orders mmes[UINT8_MAX + 1]; /* by MME code */
    struct bytes unknown;
};

struct saved_subscriber {
    imsi_t imsi;
    struct sim_keys keys;
    uint64_t sqn;
    struct subscription subscription;
    struct data_volume usage;
    struct bytes unknown;
};

/* The body's data is from the heap, or NULL. */
void contents_add_core(struct writer *body, const struct saved_core *core);
void contents_add_subscriber(struct writer *body, const struct saved_subscriber *subscriber);

/* Its views point into the body. */
struct contents {
    struct saved_core core;
    size_t count;
    imsi_t *imsis;
    struct bytes *parts;
};

/* Reads every part, so that none can fail later. Free the contents either way. */
bool contents_read(struct bytes body, struct contents *contents, struct problem *problem);
void contents_subscriber(const struct contents *contents, size_t index,
                         struct saved_subscriber *subscriber);
void contents_free(struct contents *contents);
