/* The MME pool (TS 23.401 4.3.10) as one process last saw it. Each MME is a frontend. */
#pragma once

#include "common/bus/subject.h"

enum { MAX_POOL_SIZE = 32 };

/* The latest incarnation of an MME code. All its earlier ones are dead. */
struct pool_member {
    uint64_t incarnation;
    bool dead; /* it has left, or was evicted: it will never serve again */
    bool has_enbs;
    bool takes_ues; /* its weight is above 0, and it is not draining */
};

/* An MME code that is not listed may be too new to be known, so it does not count as dead. */
struct pool {
    size_t count;
    struct pool_member members[MAX_POOL_SIZE];
    unsigned workers; /* in the whole core */
    bool apns_differ; /* between those workers, as while a reload goes from machine to machine */
};

static inline const struct pool_member *pool_find(const struct pool *pool, uint8_t mme_code)
{
    for (size_t i = 0; i < pool->count; i++)
        if (incarnation_mme_code(pool->members[i].incarnation) == mme_code)
            return &pool->members[i];
    return NULL;
}

static inline bool pool_says_dead(const struct pool *pool, uint64_t incarnation)
{
    const struct pool_member *member = pool_find(pool, incarnation_mme_code(incarnation));

    return member && (incarnation < member->incarnation ||
                      (incarnation == member->incarnation && member->dead));
}
