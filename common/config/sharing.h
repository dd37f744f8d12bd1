/*
 * The operators that share this core (TS 23.401 4.3.11). It serves `plmn` and the PLMN of each row
 * of `operators`, all in the same tracking areas. `plmn` needs a row only to be given limits.
 */
#pragma once

#include "common/wire/identity.h"

/* A cell broadcasts six PLMNs at most (TS 36.413 9.3.6). */
enum { MAX_PLMNS = 6, MAX_IMSI_PREFIXES = 32, MAX_OPERATOR_APNS = 16 };

struct imsi_prefixes {
    size_t count; /* with none, every IMSI fits */
    digits_t items[MAX_IMSI_PREFIXES];
};

struct operator_config {
    struct plmn plmn;
    char network_name[64]; /* empty for the core's */
    struct imsi_prefixes imsis;
    size_t apn_count; /* none means all */
    struct apn apns[MAX_OPERATOR_APNS];
    size_t equivalent_plmn_count;
    struct plmn equivalent_plmns[MAX_EQUIVALENT_PLMNS];
};

struct served_plmns {
    size_t count;
    struct plmn items[MAX_PLMNS]; /* `plmn` is the first */
};

struct config;
struct document;

struct served_plmns config_served_plmns(const struct config *config);
/* Its place among those, or -1. */
int config_plmn_index(const struct config *config, struct plmn plmn);
/* NULL when the PLMN has no row. */
const struct operator_config *config_find_operator(const struct config *config, struct plmn plmn);
bool imsi_prefixes_fit(const struct imsi_prefixes *prefixes, imsi_t imsi);

static inline bool config_serves_plmn(const struct config *config, struct plmn plmn)
{
    return config_plmn_index(config, plmn) >= 0;
}

bool sharing_complete(struct document *document, struct config *config);
