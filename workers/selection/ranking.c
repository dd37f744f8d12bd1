#include "workers/selection/ranking.h"

#include <math.h>

struct place place_draw(subject_t subject, const struct ip_address *node, uint64_t tier,
                        double weight)
{
    uint64_t hash = hash_u64(hash_u64(subject) ^ bytes_hash(ip_bytes(node)));
    double uniform = (double)(hash >> 11 | 1) / 0x1p53;

    return (struct place){tier, -log(uniform) / weight};
}

static bool comes_before(struct place a, struct place b)
{
    return a.tier != b.tier ? a.tier < b.tier : a.luck < b.luck;
}

void ranking_offer(struct ranking *ranking, const struct ip_address *node, struct place place)
{
    struct candidates *candidates = &ranking->candidates;
    size_t at = 0;

    while (at < candidates->count && !ip_equal(&candidates->addresses[at], node))
        at++;
    if (at == MAX_CANDIDATES)
        at--;
    if (at == candidates->count)
        candidates->count++;
    else if (!comes_before(place, ranking->places[at]))
        return;
    for (; at && comes_before(place, ranking->places[at - 1]); at--) {
        candidates->addresses[at] = candidates->addresses[at - 1];
        ranking->places[at] = ranking->places[at - 1];
    }
    candidates->addresses[at] = *node;
    ranking->places[at] = place;
}
