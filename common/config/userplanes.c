#include "common/config/userplanes.h"

#include "common/config/document.h"

const struct userplane_config *config_find_userplane(const struct config *config, unsigned id)
{
    for (size_t i = 0; i < config->userplane_count; i++)
        if (config->userplanes[i].id == id)
            return &config->userplanes[i];
    return NULL;
}

const struct userplane_config *config_own_userplane(const struct config *config)
{
    for (size_t i = 0; i < config->userplane_count; i++)
        if (!config->userplanes[i].external)
            return &config->userplanes[i];
    return NULL;
}

bool userplane_covers(const struct userplane_config *node, uint16_t tac)
{
    for (size_t i = 0; i < node->tac_count; i++)
        if (node->tacs[i] == tac)
            return true;
    return !node->tac_count;
}

static bool is_within(const struct ip_prefix *part, const struct ip_prefix *whole)
{
    return part->length >= whole->length && ip_prefix_contains(whole, &part->address);
}

struct ip_prefix userplane_pool(const struct userplane_config *node, const struct ip_prefix *pool)
{
    for (size_t i = 0; i < node->pool_count; i++)
        if (is_within(&node->pools[i], pool))
            return node->pools[i];
    return node->pool_count ? (struct ip_prefix){0} : *pool;
}

bool userplane_serves(const struct userplane_config *node, const struct apn_config *apn)
{
    bool is_named = !node->apn_count;

    for (size_t i = 0; i < node->apn_count; i++)
        is_named |= apn_matches(node->apns[i].name, apn->apn.name);
    return is_named && node->role != ROLE_SGW &&
           userplane_pool(node, &apn->ipv4).address.size == apn->ipv4.address.size &&
           userplane_pool(node, &apn->ipv6).address.size == apn->ipv6.address.size;
}

bool config_has_tun(const struct config *config)
{
    return config_runs(config, FUNCTION_PGW) || config->fast_path == PATH_CHOOSE_XDP ||
           config->fast_path == PATH_CHOOSE_TC;
}

void config_narrow_to_userplane(struct config *config, const struct userplane_config *node)
{
    size_t count = 0;

    config->userplane_pfcp_address = node->pfcp_address;
    config->s1u_address = node->address;
    config->advertised_address = node->advertised_address;
    for (size_t i = 0; i < config->apn_count; i++) {
        struct apn_config apn = config->apns[i];

        if (!userplane_serves(node, &apn))
            continue;
        apn.ipv4 = userplane_pool(node, &apn.ipv4);
        apn.ipv6 = userplane_pool(node, &apn.ipv6);
        config->apns[count++] = apn;
    }
    config->apn_count = count;
}

static bool check_pool(struct document *document, const struct config *config,
                       const struct userplane_config *node, const struct ip_prefix *part)
{
    for (const struct apn_config *apn = config->apns; apn < config->apns + config->apn_count;
         apn++) {
        bool is_ipv4 = part->address.size == IPV4_SIZE;
        const struct ip_prefix *pool = is_ipv4 ? &apn->ipv4 : &apn->ipv6;
        struct ip_prefix used = userplane_pool(node, pool);

        if (!is_within(part, pool))
            continue;
        if (part->length > (is_ipv4 ? 30 : apn->ipv6_prefix_length - 1))
            return document_refuse(document, part, "%s is too small for a gateway and a UE",
                                   ip_prefix_text(part).text);
        if (!ip_equal(&used.address, &part->address) || !userplane_serves(node, apn))
            return document_refuse(document, part,
                                   "a P-GW-U of APN %s needs exactly one part of each of its pools",
                                   apn->apn.name);
        return true;
    }
    return document_refuse(document, part, "%s is not within the pool of an APN",
                           ip_prefix_text(part).text);
}

static bool pools_overlap(const struct userplane_config *a, const struct userplane_config *b,
                          const struct ip_prefix *pool)
{
    struct ip_prefix first = userplane_pool(a, pool);
    struct ip_prefix second = userplane_pool(b, pool);

    return is_within(&first, &second) || is_within(&second, &first);
}

static bool check_against(struct document *document, const struct config *config,
                          const struct userplane_config *node, const struct userplane_config *other)
{
    if (node->id == other->id || ip_equal(&node->pfcp_address, &other->pfcp_address) ||
        ip_equal(&node->address, &other->address))
        return document_refuse(document, &node->id, "each node needs its own id and addresses");
    for (const struct apn_config *apn = config->apns; apn < config->apns + config->apn_count; apn++)
        if (userplane_serves(node, apn) && userplane_serves(other, apn) &&
            (pools_overlap(node, other, &apn->ipv4) || pools_overlap(node, other, &apn->ipv6)))
            return document_refuse(
                document, &node->id,
                "nodes %u and %u both serve APN %s, so each needs pools of its own", other->id,
                node->id, apn->apn.name);
    return true;
}

static bool complete_node(struct document *document, const struct config *config,
                          struct userplane_config *node)
{
    bool has_sgw = config_runs(config, FUNCTION_SGW);

    if (has_sgw != config_runs(config, FUNCTION_PGW)) {
        if (node->role == (has_sgw ? ROLE_PGW : ROLE_SGW))
            return document_refuse(document, &node->role, "needs %s among the functions",
                                   has_sgw ? "pgw" : "sgw");
        node->role = has_sgw ? ROLE_SGW : ROLE_PGW;
    }
    if (!node->advertised_address.size)
        node->advertised_address = node->address;
    if (node->pfcp_address.size != config->frontend_pfcp_address.size)
        return document_refuse(document, &node->pfcp_address,
                               "must be of the family of frontend_pfcp_address");
    for (size_t i = 0; i < node->apn_count; i++)
        if (!config_find_apn(config, node->apns[i].name))
            return document_refuse(document, node->apns[i].name, "%s is not one of the apns",
                                   node->apns[i].name);
    for (size_t i = 0; i < node->pool_count; i++)
        if (!check_pool(document, config, node, &node->pools[i]))
            return false;
    for (const struct userplane_config *other = config->userplanes; other < node; other++)
        if (!check_against(document, config, node, other))
            return false;
    return true;
}

static bool is_another_sgws(const struct config *config, uint16_t tac)
{
    const struct node_table *sgws = &config->selection.sgws;

    for (const struct node_config *sgw = sgws->nodes; sgw < sgws->nodes + sgws->count; sgw++) {
        bool serves = !sgw->tac_count;

        for (size_t i = 0; i < sgw->tac_count; i++)
            serves |= sgw->tacs[i] == tac;
        if (serves && !ip_equal(&sgw->address, &config->gtp.address))
            return true;
    }
    return false;
}

static bool check_coverage(struct document *document, const struct config *config)
{
    const struct userplane_config *end = config->userplanes + config->userplane_count;

    for (const struct apn_config *apn = config->apns; apn < config->apns + config->apn_count;
         apn++) {
        bool is_served = !config_runs(config, FUNCTION_PGW);

        for (const struct userplane_config *node = config->userplanes; node < end; node++)
            is_served |= userplane_serves(node, apn);
        if (!is_served)
            return document_refuse(document, apn->apn.name, "none of the userplanes serves %s",
                                   apn->apn.name);
    }
    for (const uint16_t *tac = config->tacs; tac < config->tacs + config->tac_count; tac++) {
        bool is_covered = !config_runs(config, FUNCTION_SGW) || is_another_sgws(config, *tac);

        for (const struct userplane_config *node = config->userplanes; node < end; node++)
            is_covered |= node->role != ROLE_PGW && userplane_covers(node, *tac);
        if (!is_covered)
            return document_refuse(document, tac, "none of the userplanes is an S-GW-U for %u",
                                   *tac);
    }
    return true;
}

bool userplanes_complete(struct document *document, struct config *config)
{
    if (!config_runs(config, FUNCTION_SGW | FUNCTION_PGW)) {
        config->userplane_count = 0;
        return true;
    }
    if (!config->userplane_count)
        config->userplanes[config->userplane_count++] =
            (struct userplane_config){.id = 1,
                                      .pfcp_address = config->userplane_pfcp_address,
                                      .address = config->s1u_address,
                                      .advertised_address = config->advertised_address,
                                      .weight = 1};
    for (size_t i = 0; i < config->userplane_count; i++)
        if (!complete_node(document, config, &config->userplanes[i]))
            return false;
    return check_coverage(document, config);
}
