#include "ops/drill/faults.h"

#include "common/base/bytes.h"

enum { BRIEF_MS = 800, MOST_STAGGER_MS = 500, MOST_CALM_MS = 500, LONG_ONE_IN = 3 };

static const struct {
    enum role role;
    unsigned machines;
} roles[CHAOS_ROLES] = {{ROLE_FRONTEND, CHAOS_FRONTENDS},
                        {ROLE_WORKER, CHAOS_WORKERS},
                        {ROLE_USERPLANE, 1},
                        {ROLE_REDIS, 1}};

static uint64_t draw_below(struct dealer *dealer, uint64_t bound)
{
    dealer->state = hash_u64(dealer->state + 1);
    return dealer->state % bound;
}

static struct fault draw_fault(struct dealer *dealer, unsigned card)
{
    unsigned machines = roles[card / HARM_COUNT].machines;
    struct fault fault = {.role = roles[card / HARM_COUNT].role, .harm = card % HARM_COUNT};
    unsigned spared = machines > 1 && fault.harm == HARM_KILL;

    fault.index = spared + (unsigned)draw_below(dealer, machines - spared);

    bool is_long = !draw_below(dealer, LONG_ONE_IN) && (fault.index || fault.role != ROLE_FRONTEND);
    uint64_t most_ms = is_long ? dealer->longest_ms : min_u64(dealer->longest_ms, BRIEF_MS);

    fault.start_ms = draw_below(dealer, min_u64(dealer->longest_ms, MOST_STAGGER_MS));
    fault.end_ms = fault.start_ms + 1 + draw_below(dealer, most_ms);
    return fault;
}

static bool has_victim(const struct bout *bout, const struct fault *fault)
{
    for (size_t i = 0; i < bout->count; i++)
        if (bout->faults[i].role == fault->role && bout->faults[i].index == fault->index)
            return true;
    return false;
}

struct bout faults_deal(struct dealer *dealer)
{
    struct bout bout = {.calm_ms = draw_below(dealer, min_u64(dealer->longest_ms, MOST_CALM_MS))};

    if (!dealer->cards_left)
        for (; dealer->cards_left < ARRAY_SIZE(dealer->cards); dealer->cards_left++)
            dealer->cards[dealer->cards_left] = (uint8_t)dealer->cards_left;
    for (uint64_t tries = 1 + draw_below(dealer, MOST_FAULTS_AT_ONCE); tries && dealer->cards_left;
         tries--) {
        uint8_t *card = &dealer->cards[draw_below(dealer, dealer->cards_left)];
        struct fault fault = draw_fault(dealer, *card);

        if (has_victim(&bout, &fault))
            continue;
        bout.faults[bout.count++] = fault;
        *card = dealer->cards[--dealer->cards_left];
    }
    bout.ends_deck = !dealer->cards_left;
    return bout;
}
