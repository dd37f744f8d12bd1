#include "userplane/pools.h"

#include "common/base/netlink.h"
#include "common/config/userplanes.h"
#include "userplane/gateway.h"

/* Each APN has two, which may be absent. */
static const struct ip_prefix *pool_at(const struct config *config, size_t index)
{
    return index % 2 ? &config->apns[index / 2].ipv6 : &config->apns[index / 2].ipv4;
}

static bool has_pool(const struct config *config, const struct ip_prefix *pool)
{
    for (size_t i = 0; i < 2 * config->apn_count; i++)
        if (pool_at(config, i)->length == pool->length &&
            ip_equal(&pool_at(config, i)->address, &pool->address))
            return true;
    return false;
}

/* Calls `change` for each pool of `config` in the family of that size, unless `other` has it. */
static bool change_pools(bool (*change)(const char *device, const struct ip_prefix *address),
                         const struct config *config, const struct config *other, uint8_t size)
{
    for (size_t i = 0; config && i < 2 * config->apn_count; i++) {
        const struct ip_prefix *pool = pool_at(config, i);

        if (pool->address.size == size && !(other && has_pool(other, pool)) &&
            !change(config->tun_name, &(struct ip_prefix){gateway_address(pool), pool->length}))
            return false;
    }
    return true;
}

/*
 * In IPv4 the new come first, so that a pool that changes its size is never without a route. In
 * IPv6 they cannot: a device has an address only once, whatever the length.
 */
bool pools_set_up(const struct config *config, const struct config *former)
{
    if (!config_has_tun(config))
        return true;
    return netlink_link_up(config->tun_name, gateway_mtu(config)) &&
           change_pools(netlink_add_address, config, NULL, IPV4_SIZE) &&
           change_pools(netlink_remove_address, former, config, IPV4_SIZE) &&
           change_pools(netlink_remove_address, former, config, IPV6_SIZE) &&
           change_pools(netlink_add_address, config, NULL, IPV6_SIZE);
}
