/* A damaged record is set aside, or it is stepped with no crash and no endless loop. */
#include "support/damage.h"
#include "support/world_scenes.h"

#include "workers/engine/internal.h"

static struct engine *engine;
static struct snapshot stored;
static struct connection connection;
static unsigned verdicts[DRAFT_BAD_RECORD + 1];

/* Every timer is due. */
static uint64_t now_ms(void *context)
{
    (void)context;
    return world.now_ms + 60000;
}

static uint64_t random_number(void *context)
{
    (void)context;
    return world_random(UINT32_MAX);
}

static void step_damaged(struct bytes record)
{
    const uint64_t next = UINT32_MAX;
    const struct event_item events[] = {
        {next, EVENT_WAKE, .subject = FIRST_IMSI},
        {next + 1, EVENT_CONNECTION_LOST, FIRST_IMSI, .connection = connection},
        {next + 2, EVENT_COMMAND, FIRST_IMSI, .argument = COMMAND_PAGE},
        {next + 3, EVENT_COMMAND, FIRST_IMSI, .argument = COMMAND_DETACH},
    };
    struct errand errand = {{.frontend = connection.frontend, .userplane_epochs = {0, 1}},
                            FIRST_IMSI,
                            events,
                            ARRAY_SIZE(events)};
    static struct draft draft;

    stored.record = record;
    verdicts[draft_make(engine, &errand, &stored, &(struct grants){0}, &draft)]++;
}

TEST(a_damaged_record_does_no_harm)
{
    struct radio_ue *ue = detached_ue();

    world_provision(ue, &(struct subscription){.apns = {{.apn = {"internet"}}, {.apn = {"ims"}}}});
    ue_attach(ue);
    rest();
    ue_ignore(ue, ESM_ACTIVATE_DEDICATED_BEARER_REQUEST, 1);
    ue_connect_pdn(ue, &(struct pdn_options){.apn = "ims"});
    world_await(ue->count.ignored == 1);
    connection = world_record(ue)->mme.link.connection;
    stored = *world_snapshot(ue);
    engine = engine_open(&world.config, &world.secrets, NULL,
                         &(struct engine_host){.now_ms = now_ms, .random = random_number});
    damage(stored.record, 10000, step_damaged);
    engine_close(engine);
    assert_true(verdicts[DRAFT_READY] > 1000 && verdicts[DRAFT_BAD_RECORD] > 1000);
}
