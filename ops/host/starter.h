/* A first configuration, with values that suit this host and comments that say what they are. */
#pragma once

#include "common/config/config.h"
#include "ops/host/network.h"

struct starter {
    struct plmn plmn;
    size_t tac_count;
    uint16_t tacs[MAX_TACS];
    struct ip_address address;
    struct apn apn;
    struct ip_prefix pool;
    struct address_list dns;
};

/* Fills it in with what a test network uses and the host leaves free. */
void starter_propose(struct starter *starter, const struct host *host);
/* For the caller to free. */
char *starter_text(const struct starter *starter, const struct host *host);
