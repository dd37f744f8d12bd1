/*
 * What one key of the configuration is: where its value goes, how it is written, its range, its
 * default and its purpose. settings.c has a row for each key; document.c walks the YAML along them.
 */
#pragma once

#include "common/base/text.h"
#include "common/config/config.h"

struct setting;

struct value_type {
    /* May fail without a problem: then the error says what is allowed. */
    bool (*parse)(const struct setting *setting, const char *text, void *out,
                  struct problem *problem);
    const char *allowed;
    struct label (*bound_text)(uint64_t bound); /* for a type with a range */
};

struct setting {
    const char *key; /* NULL ends a table */
    size_t offset;
    size_t size; /* of the value, or of one item of a list */

    /* One of these three: a scalar, a mapping, or the row for the items of a list of lists. */
    const struct value_type *type;
    const struct setting *members;
    const struct setting *inner;

    uint64_t least;
    uint64_t most;
    const char *const *choices; /* each stands for its index; NULL ends them */
    bool is_bit_set;            /* a list of choices, kept as one bit for each */

    size_t capacity; /* of a list; 0 for a single value */
    size_t count_offset;
    size_t count_size;

    bool reloads; /* it may change while the core runs, and then so may all its members */
    bool required;
    const char *fallback; /* as one would write it; a list's items are parted by spaces */
    const char *help;
};

extern const struct setting config_settings[];

extern const struct value_type number_type, duration_type, rate_type, rates_type, boolean_type,
    choice_type, name_type, device_type, redis_type, password_type, plmn_type, tac_type, apn_type,
    address_type, ipv4_pool_type, ipv6_pool_type, filter_type, time_zone_type, metrics_type,
    prefix_type, endpoint_type, file_type, secret_type, radius_secret_type, resolver_type,
    domain_type, realms_type, imei_prefix_type, imsi_prefix_type, dialled_type, listener_type;

/* What one value may be: "a number from 1 to 64". */
struct label setting_allowed(const struct setting *setting);

/* Writes to an unsigned integer, bool or enum of `size` bytes. */
void setting_store(void *out, size_t size, uint64_t number);
uint64_t setting_load(const void *value, size_t size);
