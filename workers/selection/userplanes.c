/*
 * Among the nodes that could serve, only the best rank counts: up before down, open before drained,
 * in the UE's tracking area before elsewhere. Within that rank the choice is random, by weight.
 */
#include "workers/selection/userplanes.h"

struct contest {
    const struct userplane_config *winner;
    unsigned rank;
    uint64_t weights;
};

static void enter(struct step *step, struct contest *contest, const struct userplane_config *node,
                  uint16_t tac)
{
    bool is_up = step->origin.userplane_epochs[node->id] != 0;
    bool is_open = node->weight && !(step->drained_userplanes >> node->id & 1);
    unsigned rank = 1 + (is_up << 2 | is_open << 1 | userplane_covers(node, tac));
    uint64_t weight = max_u64(node->weight, 1);

    if (rank < contest->rank)
        return;
    if (rank > contest->rank)
        *contest = (struct contest){.rank = rank};
    contest->weights += weight;
    /* The same each time that the step runs, since the engine leases an address in between. */
    if (hash_u64(step->stored->version ^ step->subject ^ node->id) % contest->weights < weight)
        contest->winner = node;
}

static bool holds(const struct userplane_config *node, const struct ip_prefix *pool,
                  const struct ip_address *address)
{
    struct ip_prefix part = userplane_pool(node, pool);

    return !address->size || ip_prefix_contains(&part, address);
}

const struct userplane_config *select_pgw_u(struct step *step, const struct apn_config *apn,
                                            uint16_t tac, const struct ip_address statics[2])
{
    struct contest contest = {0};

    for (size_t i = 0; i < step->config->userplane_count; i++) {
        const struct userplane_config *node = &step->config->userplanes[i];

        if (userplane_serves(node, apn) && holds(node, &apn->ipv4, &statics[0]) &&
            holds(node, &apn->ipv6, &statics[1]))
            enter(step, &contest, node, tac);
    }
    return contest.winner;
}

static bool can_be_sgw_u(const struct userplane_config *node, uint16_t tac)
{
    return node && node->role != ROLE_PGW && userplane_covers(node, tac);
}

const struct userplane_config *select_sgw_u(struct step *step, const struct userplane_config *pgw_u,
                                            uint16_t tac)
{
    struct contest contest = {0};

    if (can_be_sgw_u(pgw_u, tac))
        return pgw_u;
    for (size_t i = 0; i < step->config->userplane_count; i++)
        if (can_be_sgw_u(&step->config->userplanes[i], tac))
            enter(step, &contest, &step->config->userplanes[i], tac);
    return contest.winner;
}

const struct userplane_config *userplane_at(const struct config *config,
                                            const struct ip_address *address)
{
    for (size_t i = 0; i < config->userplane_count; i++)
        if (ip_equal(&config->userplanes[i].advertised_address, address))
            return &config->userplanes[i];
    return NULL;
}

struct tunnel userplane_tunnel(const struct config *config, uint8_t node, uint32_t teid)
{
    const struct userplane_config *found = config_find_userplane(config, node);

    return found ? (struct tunnel){found->advertised_address, teid} : (struct tunnel){0};
}
