/*
 * One record that several MMEs step. The world makes the record. From there on each draft is taken
 * for committed, and the test plays the frontends.
 */
#include "support/world_scenes.h"

#include <stdlib.h>

#include "common/wire/pfcp/pfcp.h"
#include "workers/engine/internal.h"

enum { MMES = 8, OWN = 0, OTHER = 1 };

static struct {
    struct engine *engine;
    struct snapshot *snapshot;
    struct pool pool;
    struct draft draft;
    uint64_t sequence;
    uint32_t userplane_epoch;  /* as the next event's frontend sees it */
    struct output last_output; /* of the kind that was counted */
} core;

static uint64_t now_ms(void *context)
{
    (void)context;
    return world.now_ms;
}

static uint64_t random_number(void *context)
{
    (void)context;
    return world_random(UINT32_MAX);
}

static void open_pool(const struct radio_ue *ue)
{
    core.pool = (struct pool){.count = MMES};
    for (unsigned i = 0; i < MMES; i++)
        core.pool.members[i] = (struct pool_member){incarnation_of(1, world.config.mme_code + i),
                                                    .has_enbs = true, .takes_ues = true};
    core.engine = engine_open(&world.config, &world.secrets, NULL,
                              &(struct engine_host){.now_ms = now_ms, .random = random_number});
    core.snapshot = snapshot_copy(world_snapshot(ue));
    core.sequence = UINT32_MAX;
    core.userplane_epoch = 0;
}

static void close_pool(void)
{
    engine_close(core.engine);
    free(core.snapshot);
}

/* Returns how many outputs of that kind the MME gets. */
static unsigned run(unsigned mme, struct event_item event, enum output_kind kind)
{
    struct errand errand = {
        {.frontend = core.pool.members[mme].incarnation}, FIRST_IMSI, &event, 1};
    struct snapshot after = *core.snapshot;
    struct snapshot *before = core.snapshot;
    unsigned count = 0;

    event.subject = FIRST_IMSI;
    errand.origin.userplane_epochs[1] = core.userplane_epoch;
    engine_set_pool(core.engine, &core.pool);
    assert_int_equal(draft_make(core.engine, &errand, before, &(struct grants){0}, &core.draft),
                     DRAFT_READY);
    after.record = core.draft.commit.record;
    core.snapshot = snapshot_copy(&after);
    free(before);

    struct reader outputs = reader_of(
        receipt_outputs(&(struct receipt){.results = core.draft.results}, event.sequence));

    for (struct output output; output_read(&outputs, &output);) {
        if (output.kind == kind) {
            core.last_output = output;
            count++;
        }
    }
    return count;
}

static struct event_item wake(void)
{
    return (struct event_item){++core.sequence, .kind = EVENT_WAKE};
}

static struct event_item command(enum command command)
{
    return (struct event_item){++core.sequence, EVENT_COMMAND, .argument = command};
}

static void open_pool_with_idle_ue(void)
{
    struct radio_ue *ue = attached_ue();

    go_idle(ue);
    open_pool(ue);
}

TEST(what_another_mme_says_leaves_once_through_the_ues_own)
{
    open_pool(attached_ue());
    assert_int_equal(run(OTHER, command(COMMAND_REALLOCATE_GUTI), OUTPUT_S1AP), 0);
    assert_int_equal(run(OTHER, wake(), OUTPUT_S1AP), 0);
    assert_int_equal(run(OWN, wake(), OUTPUT_S1AP), 1);
    assert_int_equal(core.draft.outbox.size, 0);
    assert_int_equal(run(OWN, wake(), OUTPUT_S1AP), 0);
    close_pool();
}

static unsigned deciphered_in_trace(void)
{
    struct reader entries = reader_of(core.draft.trace);
    unsigned count = 0;

    for (struct entry entry; entry_read(&entries, &entry);) {
        assert_true(entry.kind != ENTRY_S1AP || entry.flags & ENTRY_DECIPHERED);
        count += entry.kind == ENTRY_S1AP;
    }
    return count;
}

TEST(what_waits_for_another_mme_is_traced_once)
{
    open_pool(attached_ue());
    core.engine->tracer.watch.traced = (struct traced){1, {FIRST_IMSI}};
    run(OTHER, command(COMMAND_REALLOCATE_GUTI), OUTPUT_S1AP);
    assert_int_equal(deciphered_in_trace(), 1);
    assert_int_equal(run(OWN, wake(), OUTPUT_S1AP), 1);
    assert_int_equal(deciphered_in_trace(), 0);
    close_pool();
}

TEST(the_ue_of_a_dead_mme_is_paged_through_the_others)
{
    open_pool(attached_ue());
    core.pool.members[OWN].dead = true;
    assert_int_equal(run(OTHER, command(COMMAND_PAGE), OUTPUT_PAGING), 1);
    for (unsigned mme = OTHER + 1; mme < MMES; mme++)
        assert_int_equal(run(mme, wake(), OUTPUT_PAGING), 1);
    assert_int_equal(core.draft.outbox.size, 0);
    close_pool();
}

TEST(paging_that_waits_for_an_mme_that_dies_goes_through_another)
{
    open_pool_with_idle_ue();
    assert_int_equal(run(OTHER, command(COMMAND_PAGE), OUTPUT_PAGING), 0);
    core.pool.members[OWN].dead = true;
    assert_int_equal(run(OTHER, wake(), OUTPUT_PAGING), 1);
    assert_int_equal(core.draft.outbox.size, 0);
    close_pool();
}

TEST(a_receipt_outlasts_the_events_of_all_other_mmes)
{
    open_pool_with_idle_ue();

    struct event_item page = command(COMMAND_PAGE);

    assert_int_equal(run(OWN, page, OUTPUT_PAGING), 1);
    for (unsigned mme = OTHER; mme < MMES; mme++)
        assert_int_equal(run(mme, wake(), OUTPUT_PAGING), 0);
    assert_int_equal(run(OWN, page, OUTPUT_PAGING), 1);
    close_pool();
}

TEST(paging_is_not_taken_for_the_same_paging_that_has_expired)
{
    open_pool_with_idle_ue();
    core.pool.count = 2;
    assert_int_equal(run(OTHER, command(COMMAND_PAGE), OUTPUT_PAGING), 0);
    world.now_ms += 60000;
    assert_int_equal(run(OTHER, wake(), OUTPUT_PAGING), 1);
    assert_int_equal(run(OWN, wake(), OUTPUT_PAGING), 1);
    close_pool();
}

struct asked {
    unsigned mme;
    uint64_t token, seid;
    uint8_t type;
};

static struct asked last_asked(unsigned mme)
{
    struct pfcp_message request;
    struct pfcp_storage lists;

    assert_true(pfcp_decode(core.last_output.payload, &request, &lists, NULL));
    return (struct asked){mme, core.last_output.argument, request.seid ?: request.f_seid.seid,
                          request.type};
}

static struct asked rebuild_through(unsigned mme, uint32_t userplane_epoch)
{
    core.userplane_epoch = userplane_epoch;
    assert_int_equal(run(mme, wake(), OUTPUT_PFCP_REQUEST), 1);
    return last_asked(mme);
}

/* Returns how many requests follow. */
static unsigned carry_out(struct asked asked)
{
    const struct ip_address *node = &world.config.userplanes[0].pfcp_address;
    uint8_t buffer[256];
    struct writer response = WRITER_OF(buffer);

    pfcp_encode(&response, &(struct pfcp_message){.type = asked.type + 1,
                                                  .seid = asked.seid,
                                                  .cause = PFCP_ACCEPTED,
                                                  .node_id = *node,
                                                  .f_seid = {asked.seid, *node}});
    return run(asked.mme,
               (struct event_item){++core.sequence, EVENT_PFCP_RESPONSE, .argument = asked.token,
                                   .payload = written(&response)},
               OUTPUT_PFCP_REQUEST);
}

TEST(a_session_is_rebuilt_when_another_mmes_abandoned_request_is_carried_out_late)
{
    for (unsigned is_answered_first = 0; is_answered_first < 2; is_answered_first++) {
        open_pool_with_idle_ue();

        struct asked abandoned = rebuild_through(OTHER, 1);
        struct asked current = rebuild_through(OWN, 2);

        assert_int_equal(carry_out(is_answered_first ? abandoned : current), 0);
        assert_int_equal(carry_out(is_answered_first ? current : abandoned), 1);

        struct asked again = last_asked(OWN);

        assert_int_equal(again.type, PFCP_SESSION_ESTABLISHMENT_REQUEST);
        assert_int_equal(carry_out(again), 0);
        close_pool();
    }
}

TEST(a_session_that_is_established_after_its_deletion_is_deleted_again)
{
    open_pool_with_idle_ue();

    struct asked stray = rebuild_through(OTHER, 1);

    assert_int_equal(carry_out(stray), 0);
    stray.seid = seid_make(&core.engine->identifiers, FIRST_IMSI, 77);
    assert_int_equal(carry_out(stray), 1);

    struct asked deletion = last_asked(OTHER);

    assert_true(deletion.type == PFCP_SESSION_DELETION_REQUEST && deletion.seid == stray.seid);
    assert_int_equal(carry_out(deletion), 0);
    close_pool();
}
