/* The S-NAPTR procedure (RFC 3958, TS 29.303 B.2 and C.1): from a name to all of its nodes. */
#pragma once

#include "workers/dns/resolver.h"

enum dns_service { DNS_SGW, DNS_HOME_PGW, DNS_ROAMING_PGW, DNS_MME };

struct dns_question {
    enum dns_service service;
    char name[128];
};

enum { MAX_DNS_NODES = 32 };

struct dns_nodes {
    size_t count;
    struct dns_node {
        struct ip_address address;
        uint64_t tier; /* the least first */
        double weight; /* within its tier */
    } items[MAX_DNS_NODES];
};

struct naptr_result {
    struct dns_nodes nodes;
    uint32_t ttl_s;
    bool is_complete; /* else some query failed */
};

/* Runs exactly once, perhaps before naptr_resolve returns. */
typedef void naptr_done(void *context, const struct naptr_result *result);

/* It finds addresses of `address_size` octets. */
void naptr_resolve(struct resolver *resolver, const struct dns_question *question,
                   uint8_t address_size, naptr_done *done, void *context);
