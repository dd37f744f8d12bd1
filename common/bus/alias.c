#include "common/bus/alias.h"

enum kind { KIND_SESSION = 1, KIND_ADDRESS };
enum { KIND_BITS = 2, IPV6_PREFIX_SIZE = 8 };

static alias_t alias_of(enum kind kind, struct bytes name)
{
    return name.size ? bytes_hash(name) << KIND_BITS | kind : 0;
}

alias_t alias_of_session(struct bytes session_id)
{
    return alias_of(KIND_SESSION, session_id);
}

alias_t alias_of_address(const struct ip_address *address)
{
    return alias_of(KIND_ADDRESS,
                    (struct bytes){address->octets, min_u64(address->size, IPV6_PREFIX_SIZE)});
}

bool aliases_contain(const struct aliases *aliases, alias_t alias)
{
    for (size_t i = 0; i < aliases->count; i++)
        if (aliases->items[i] == alias)
            return true;
    return false;
}

void aliases_put(struct aliases *aliases, alias_t alias)
{
    if (alias && aliases->count < MAX_ALIASES && !aliases_contain(aliases, alias))
        aliases->items[aliases->count++] = alias;
}
