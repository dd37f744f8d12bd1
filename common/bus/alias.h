/*
 * An alias is a name for a subscriber that does not route itself: another node's Session-Id, or a
 * UE's address. It is a hash, so it finds only candidates: procedures still compare the real thing.
 */
#pragma once

#include "common/base/ip.h"

/* 0 for none. These are stored, so they are fixed. */
typedef uint64_t alias_t;

enum { MAX_ALIASES = 64 };

struct aliases {
    size_t count;
    alias_t items[MAX_ALIASES];
};

alias_t alias_of_session(struct bytes session_id);
/* All IPv6 addresses of one /64 have the same. */
alias_t alias_of_address(const struct ip_address *address);

/* Skips 0, and one that is there already. */
void aliases_put(struct aliases *aliases, alias_t alias);
bool aliases_contain(const struct aliases *aliases, alias_t alias);
