/* What `dunlin drill chaos` decides by itself: its faults, and whether memory is flat. */
#include "support/unit.h"

#include "ops/drill/faults.h"
#include "ops/drill/trend.h"

enum { LONGEST_MS = 6000, MEGABYTE = 1 << 20 };

static uint64_t digest_of_faults(uint64_t seed)
{
    struct dealer dealer = {.state = seed, .longest_ms = LONGEST_MS};
    uint64_t digest = 0;

    for (size_t i = 0; i < 100; i++) {
        struct fault fault = faults_deal(&dealer).faults[0];

        digest = hash_u64(digest + fault.role + 8ULL * fault.harm + 64 * fault.end_ms);
    }
    return digest;
}

TEST(a_seed_decides_the_faults)
{
    assert_int_equal(digest_of_faults(1), digest_of_faults(1));
    assert_int_not_equal(digest_of_faults(1), digest_of_faults(2));
}

TEST(each_deck_does_every_harm_to_every_role_and_spares_the_first_of_several)
{
    struct dealer dealer = {.state = 1, .longest_ms = LONGEST_MS};

    for (size_t deck = 0; deck < 100; deck++) {
        unsigned dealt[ROLE_COUNT][HARM_COUNT] = {0};

        for (struct bout bout = {0}; !bout.ends_deck;) {
            bout = faults_deal(&dealer);
            for (const struct fault *fault = bout.faults; fault < bout.faults + bout.count;
                 fault++) {
                dealt[fault->role][fault->harm]++;
                assert_in_range(fault->end_ms - fault->start_ms, 1, LONGEST_MS);
                if (fault->role == ROLE_FRONTEND || fault->role == ROLE_WORKER)
                    assert_true(fault->index || fault->harm != HARM_KILL);
            }
        }
        for (enum role role = ROLE_FRONTEND; role < ROLE_COUNT; role++)
            FOR_EACH (count, dealt[role])
                assert_int_equal(*count, 1);
    }
}

/* A process that warms up, and has a peak now and then. */
static struct growth life(uint64_t seconds, uint64_t leak_per_second)
{
    struct trend trend = {0};

    for (uint64_t at = 0; at < seconds; at += 2)
        trend_add(&trend, 1000 * at,
                  (at < seconds / 5 ? 2ULL
                   : at % 7         ? 8ULL
                                    : 30ULL) *
                          MEGABYTE +
                      leak_per_second * at);
    return trend_end(&trend);
}

TEST(a_slow_leak_shows_but_warming_up_and_peaks_do_not)
{
    struct growth flat = life(1200, 0);
    struct growth leaky = life(1200, 2048);

    assert_true(flat.watched_ms && growth_is_flat(&flat));
    assert_false(growth_is_flat(&leaky));
    assert_false(life(30, MEGABYTE).watched_ms);
}
