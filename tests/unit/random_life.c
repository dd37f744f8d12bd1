/*
 * A few UEs live through a random mix of every procedure, begun without waiting for one another,
 * while messages are lost and processes die. Then the faults stop, and all must agree. With an
 * even seed there are two S-GWs to move between.
 *
 *     SEED=7 test_random_life         that seed alone
 *     SEED=100 SEEDS=50 ...           fifty seeds from there
 *     SECONDS_TO_RUN=3600 ...         seeds for an hour, from SEED or else from the time of day
 */
#include "support/life.h"

#include <inttypes.h>
#include <stdlib.h>

#include "common/base/clock.h"
#include "common/config/notation.h"

#define FIRST_IMSI UINT64_C(1001010000000001)

enum { UES = 4, ROUNDS = 3, DEEDS = 150, DEFAULT_SEEDS = 12 };
enum { FORGETTING_MS = 110000 }; /* longer than the three timers below */

#define YAML                  \
    "new_guti_at_tau: true\n" \
    "timers: {t3412: 60s, reachable_margin: 20s, implicit_detach: 20s}\n"

static struct life lives[UES];

static void require_no_blame(void)
{
    struct problem problem;
    const struct radio_ue *victim = NULL;

    if (world_is_blameless(&problem))
        return;
    FOR_EACH (life, lives)
        if (strstr(problem.text, digits_text(life->ue->imsi).text))
            victim = life->ue;
    world_fail(victim, problem.text);
}

static void live_wildly(void)
{
    static const unsigned chances[] = {0, 0, 3, 12}, jitters[] = {0, 5, 40};
    static const unsigned pauses[] = {1, 10, 10, 50, 50, 300, 300, 4000};
    struct life *life = &ANY(lives);

    /* A UE whose answer was lost has other filters than the core, until it is asked again. */
    world.radio->binding_grace_ms = 60000;
    world.faults.nas_loss = ANY(chances);
    world.faults.nas_duplicates = ANY(chances);
    world.faults.pfcp_loss = ANY(chances);
    world.faults.pfcp_duplicates = ANY(chances);
    world.faults.result_loss = ANY(chances) / 3;
    world.faults.frame_duplicates = ANY(chances);
    world.faults.jitter_ms = ANY(jitters);
    for (unsigned i = 0; i < DEEDS; i++) {
        if (world_chance(25))
            life = &ANY(lives);
        life_do_something(life);
        world_run(world_random(ANY(pauses)));
        require_no_blame();
    }
}

static void rest(void)
{
    bool is_at_rest = world_rest();

    require_no_blame();
    if (!is_at_rest)
        world_fail(NULL, "the world does not come to rest");
}

static void go_quiet(void)
{
    FOR_EACH (life, lives)
        enb_release_ue(life->ue, S1AP_CAUSE_USER_INACTIVITY);
    rest();
}

static void check_life(const struct life *life)
{
    struct radio_ue *ue = life->ue;
    struct problem problem;

    /* In limited service a UE makes no periodic update, so it cannot know of its implicit detach.
     */
    if (ue->limited_service && !record_in_use(world_record(ue)))
        return;
    if (!world_agrees_on(ue, &problem) || (ue->registered && !world_carries_packets(ue, &problem)))
        world_fail(ue, problem.text);
    if (ue->registered && (life->is_removed || life->subscription.barred))
        world_fail(ue, "it is served without the right to be");
    rest();
}

/* An E-RAB Release Indication can die with its connection. Then only an update tells the core. */
static bool may_have_kept_a_loss_quiet(const struct life *life)
{
    return life->has_dropped_bearer ||
           (life->lossy_context && life->lossy_context != life->ue->count.context_setups);
}

/* A connected UE agrees at once. Another does after a periodic update, or an implicit detach. */
static void calm_down(void)
{
    world_note("** the faults stop");
    world.faults = (struct world_faults){0};
    world.mishap.armed = false;
    FOR_EACH (life, lives) {
        life->ue->faults = (struct ue_faults){0};
        ue_set_coverage(life->ue, true);
    }
    rest();
    FOR_EACH (life, lives) {
        if (ue_is_connected(life->ue) && !may_have_kept_a_loss_quiet(life))
            check_life(life);
        life->has_dropped_bearer = false;
        life->lossy_context = 0;
    }
    go_quiet();
    world_run(FORGETTING_MS);
    rest();
    FOR_EACH (life, lives)
        ue_request_service(life->ue);
    rest();
}

static void check_everything(void)
{
    struct problem problem;

    world_note("** the checks");
    FOR_EACH (life, lives)
        check_life(life);
    if (!world_is_accounted_for(&problem))
        world_fail(NULL, problem.text);
}

static void attach_all(void)
{
    FOR_EACH (life, lives) {
        life_subscribe_to_all(life);
        life_provision(life);
        life->ue->settings.pdn = life_any_pdn(NULL);
        if (!ue_is_connected(life->ue))
            ue_attach(life->ue);
    }
    rest();
    FOR_EACH (life, lives)
        if (!life->ue->registered)
            world_fail(life->ue, "it cannot attach");
}

static void detach_all(void)
{
    FOR_EACH (life, lives)
        ue_detach(life->ue);
    rest();
    check_everything();

    struct census census = world_census();

    assert_int_equal(census_leftovers(&census), 0);
    for (size_t i = 0; i < world.config.userplane_count; i++)
        assert_int_equal(gateway_status(world.gateways[i]).sessions, 0);
    for (size_t i = 0; i < WORLD_ENBS; i++)
        assert_int_equal(world.radio->enbs[i]->connections.count, 0);
}

static void be_born(uint64_t seed)
{
    imsi_t imsi = FIRST_IMSI;

    world_open(seed, seed % 2 ? YAML : YAML WORLD_SECOND_SGW);
    /* The first two share a shard, and so a queue. */
    for (size_t i = 0; i < UES; i++, imsi++) {
        while (i == 1 && subject_shard(imsi) != subject_shard(FIRST_IMSI))
            imsi++;
        lives[i] = (struct life){.ue = world_add_ue(imsi)};
        lives[i].stranger = radio_add_stranger(world.radio->enbs[i % WORLD_ENBS]);
    }
    attach_all();
}

static void live(uint64_t seed)
{
    print_message("SEED=%" PRIu64 "\n", seed);
    be_born(seed);
    for (unsigned round = 0; round < ROUNDS; round++) {
        live_wildly();
        calm_down();
        check_everything();
        attach_all();
        check_everything();
    }
    detach_all();
}

static uint64_t setting(const char *name, uint64_t otherwise)
{
    const char *text = getenv(name);
    uint64_t value = otherwise;

    if (text && !number_parse(text, 0, UINT32_MAX, &value))
        fail_msg("%s must be a number", name);
    return value;
}

TEST(random_lives_end_in_agreement)
{
    uint64_t seconds = setting("SECONDS_TO_RUN", 0);
    uint64_t end_ms = monotonic_ms() + 1000 * seconds;
    uint64_t seed = setting("SEED", seconds ? wall_ms() / 1000 % UINT32_MAX : 1);
    uint64_t count = setting("SEEDS", getenv("SEED") || seconds ? 1 : DEFAULT_SEEDS);

    for (uint64_t i = 0; i < count || monotonic_ms() < end_ms; i++)
        live(seed + i);
}
