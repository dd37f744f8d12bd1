/* The engine's promises, one at a time, in the whole core on a virtual clock. */
#include "support/world_scenes.h"

#include <stdio.h>

#define IPHONE_CAPTURE SOURCE_DIR "/../shared/captures/iphone6-s1ap.txt"

enum { DOUBT_MS = 5000 };

static uint64_t counted(const char *name)
{
    return counter_find(name)->value;
}

static void reallocate_guti(struct radio_ue *ue)
{
    uint32_t before = ue->count.guti_reallocations;

    world_command(ue, COMMAND_REALLOCATE_GUTI);
    assert_well(ue);
    assert_int_equal(ue->count.guti_reallocations, before + 1);
}

TEST(a_repeated_event_sends_its_outputs_again_and_runs_once)
{
    struct radio_ue *ue = attached_ue();
    uint64_t repeated = counted("worker_events_repeated");
    uint32_t count = world_record(ue)->mme.security.downlink_count;
    uint64_t start_ms = world.now_ms;

    world.mishap = (struct world_mishap){true, CALL_COMMIT, .after = true};
    world_command(ue, COMMAND_REALLOCATE_GUTI);
    world_await(ue->count.guti_reallocations == 1);
    assert_true(world.now_ms - start_ms < world.config.timer_ms[T3450]);
    assert_well(ue);
    assert_int_equal(counted("worker_events_repeated"), repeated + 1);
    assert_int_equal(world_record(ue)->mme.security.downlink_count, count + 1);
}

TEST(a_stale_cache_conflicts)
{
    struct radio_ue *ue = attached_ue();
    struct record *record = world_record(ue);
    uint64_t conflicts = counted("worker_conflicts");
    uint32_t count = record->mme.security.downlink_count += 10;

    world_write_record(ue, record);
    reallocate_guti(ue);
    assert_int_equal(counted("worker_conflicts"), conflicts + 1);
    assert_int_equal(ue->security.downlink_count, count + 1);
}

TEST(a_frozen_worker_cannot_commit_what_another_has_done)
{
    struct radio_ue *ue = attached_ue();
    uint64_t conflicts = counted("worker_conflicts");

    world.mishap = (struct world_mishap){true, CALL_COMMIT, .freeze_ms = 4000};
    reallocate_guti(ue);
    assert_true(counted("worker_conflicts") > conflicts);
}

TEST(an_unreadable_record_is_set_aside_and_its_batch_is_served)
{
    struct radio_ue *victim = attached_ue();
    imsi_t imsi = FIRST_IMSI + 1;

    while (subject_shard(imsi) != subject_shard(FIRST_IMSI))
        imsi++;

    struct radio_ue *neighbour = world_add_ue(imsi);

    ue_attach(neighbour);
    go_idle(victim);
    world_write_bytes(victim, hex("01 09 7f"));
    world_command(victim, COMMAND_PAGE);
    world_command(neighbour, COMMAND_REALLOCATE_GUTI);
    rest();
    assert_int_equal(world.errors, 1);
    assert_non_null(strstr(world.first_error.text, digits_text(victim->imsi).text));
    assert_int_equal(world_census().set_aside, 1);
    assert_int_equal(neighbour->count.guti_reallocations, 1);
    world.errors = 0;
    assert_served(neighbour);

    /* The victim is told that the core does not know it, and starts afresh. */
    ue_request_service(victim);
    assert_served(victim);
    assert_int_equal(victim->count.attaches, 2);
}

TEST(unknown_fields_survive_a_step)
{
    struct radio_ue *ue = attached_ue();
    struct record *record = world_record(ue);
    struct bytes *const tails[] = {
        &record->unknown,
        &record->mme.unknown,
        &record->mme.pdns[0].unknown,
        &record->mme.bearers[0].unknown,
        &record->hss.unknown,
        &record->sgws[0].unknown,
        &record->sgws[0].bearers[0].unknown,
        &record->pgw.sessions[0].unknown,
        &record->pcrf.unknown,
        &record->sx.sessions[0].unknown,
    };
    struct bytes newer = hex("d10f 02 beef"); /* tag 1000, with two octets */

    FOR_EACH (tail, tails)
        **tail = newer;
    world_write_record(ue, record);
    go_idle(ue);
    ue_request_service(ue);
    reallocate_guti(ue);
    assert_ptr_equal(world_record(ue), record);
    FOR_EACH (tail, tails)
        assert_bytes(**tail, newer);
}

TEST(timers_fire_after_every_worker_was_replaced)
{
    struct radio_ue *ue = attached_ue();
    uint64_t due_ms = world.now_ms + world.config.timer_ms[T3450];

    ue_ignore(ue, EMM_GUTI_REALLOCATION_COMMAND, 1);
    world_command(ue, COMMAND_REALLOCATE_GUTI);
    world_await(ue->count.ignored == 1);
    for (unsigned i = 0; i < WORLD_WORKERS; i++)
        world_crash_worker(i);
    world_await(ue->count.guti_reallocations == 1);
    assert_in_range(world.now_ms, due_ms, due_ms + 500);
    assert_well(ue);
}

/* Returns how many leases were freed for being in doubt. */
static uint64_t crash_and_settle(enum world_call call, bool after, uint64_t leases_meanwhile)
{
    uint64_t recovered = counted("worker_leases_recovered");

    world.mishap = (struct world_mishap){true, call, after, 0};
    world_await(!world.mishap.armed);
    world_run(DOUBT_MS / 2);
    assert_int_equal(world_census().doubts, 1);
    assert_int_equal(world_census().leases, leases_meanwhile);
    rest();
    return counted("worker_leases_recovered") - recovered;
}

TEST(a_lease_that_was_never_committed_is_freed)
{
    struct radio_ue *ue = detached_ue();

    ue_attach(ue);
    assert_int_equal(crash_and_settle(CALL_LEASE, true, 2), 1);
    assert_well(ue);
}

TEST(a_lease_in_doubt_is_kept_if_its_record_holds_it)
{
    struct radio_ue *ue = detached_ue();

    ue_attach(ue);
    assert_int_equal(crash_and_settle(CALL_CONFIRM, false, 1), 0);
    assert_well(ue);
}

TEST(a_lease_that_was_dropped_but_not_released_is_freed)
{
    ue_detach(attached_ue());
    assert_int_equal(crash_and_settle(CALL_RELEASE, false, 1), 1);

    struct census census = world_census();

    assert_int_equal(census_leftovers(&census), 0);
}

static void ask_status(struct radio_ue *ue)
{
    uint32_t statuses = ue->count.statuses;

    ue_send_nas(ue, hex("077f"));
    world_await(ue->count.statuses > statuses);
}

TEST(after_a_rollback_no_count_is_used_twice)
{
    struct radio_ue *ue = attached_ue();

    world_save_store();
    for (int i = 0; i < 5; i++)
        ask_status(ue);
    world_roll_back_store();
    reallocate_guti(ue);
    assert_int_equal(ue->count.attaches, 1);
    assert_int_equal(ue->count.authentications, 1);
}

TEST(after_a_rollback_no_sqn_is_used_twice)
{
    struct radio_ue *ue = attached_ue();

    ue_detach(ue);
    rest();
    world_save_store();
    for (int i = 0; i < 3; i++) {
        ue_attach(ue);
        rest();
        ue_detach(ue);
        rest();
    }
    world_roll_back_store();
    ue_attach(ue);
    assert_well(ue);
    assert_int_equal(ue->count.authentications, 5);
    assert_int_equal(ue->count.resynchronisations, 0);
}

TEST(a_rollback_to_before_the_first_vector_uses_no_sqn_twice)
{
    struct radio_ue *ue = world_add_ue(attached_ue()->imsi + 1);

    world_save_store();
    ue_attach(ue);
    rest();
    ue_detach(ue);
    rest();
    world_roll_back_store();
    ue_attach(ue);
    assert_well(ue);
    assert_int_equal(ue->count.authentications, 2);
    assert_int_equal(ue->count.resynchronisations, 0);
}

TEST(a_challenge_that_was_open_at_a_rollback_gives_no_key)
{
    struct radio_ue *ue = world_add_ue(attached_ue()->imsi + 1);

    ue_attach(ue);
    world_await(world_record(ue)->mme.vetting.stage == VETTING_CHALLENGE);
    world_save_store();
    world_roll_back_store();
    assert_well(ue);
    assert_int_equal(ue->count.attach_requests, 1);
    assert_int_equal(ue->count.authentications, 2);
}

TEST(new_keys_come_before_a_count_wraps)
{
    for (int uplink = 0; uplink < 2; uplink++) {
        struct radio_ue *ue = attached_ue();
        struct record *record = world_record(ue);
        struct nas_security *core = &record->mme.security;

        if (uplink)
            ue->security.uplink_count = core->uplink_count = NAS_COUNT_LIMIT - 100;
        else
            ue->security.downlink_count = core->downlink_count = NAS_COUNT_LIMIT - 100;
        world_expect_count(core);
        world_write_record(ue, record);
        ask_status(ue);
        assert_well(ue);
        assert_int_equal(ue->count.authentications, 2);
        assert_int_equal(ue->count.attaches, 1);
        assert_true(ue->security.uplink_count < 10 && ue->security.downlink_count < 10);
    }
}

TEST(sequence_numbers_overflow)
{
    struct radio_ue *ue = attached_ue();

    while (ue->security.downlink_count < 250 || ue->security.uplink_count < 250)
        ask_status(ue);
    /* A Service Request has only five bits of the COUNT, and its KeNB depends on all of them. */
    for (int i = 0; i < 10; i++) {
        go_idle(ue);
        ue_request_service(ue);
        world_await(ue_is_connected(ue));
        ask_status(ue);
    }
    assert_well(ue);
    assert_true(ue->security.uplink_count > 256 && ue->security.downlink_count > 256);
    assert_int_equal(ue->count.authentications, 1);
}

TEST(bad_nas_is_answered_as_clause_7_says)
{
    static const struct {
        const char *sent, *answer;
    } cases[] = {
        {"07", ""},                 /* 7.2: too short for a type */
        {"0f41", ""},               /* another protocol */
        {"077f", "0760 61"},        /* 7.4: an unknown type, #97 */
        {"0742", "0760 61"},        /* one of the other direction */
        {"0760 61", ""},            /* a status is never answered */
        {"0756", "0760 60"},        /* 7.5.1: no mandatory element, #96 */
        {"0748 00", "074b 60"},     /* that in a TAU Request */
        {"0205ff", "0205e8 61"},    /* 7.4 for ESM */
        {"0200d0 11", "0200d1 51"}, /* 7.3.1: no PTI, #81 */
        {"02ffd2 05", "02ffd3 51"}, /* the reserved one */
        {"5205d0 11", "0205d1 2b"}, /* 7.3.2: a request with an EBI, #43 */
        {"0205d2 09", "0205d3 2b"}, /* a linked EBI that is not in use */
        {"0205d0", "0205d1 60"},    /* 7.5.3 */
        {"0205d4 05", "0205d5 60"},
        {"9200ca", ""},                    /* 7.3.2: an answer about no bearer */
        {"0205d2 05 0a01ff", "0205d3 60"}, /* 7.5.1: an element that must be understood */
        {"0205d2 05 5a01ff", "0205d3 31"}, /* 7.6.1: one that need not is skipped */
    };
    struct radio_ue *ue = attached_ue();

    FOR_EACH (row, cases) {
        world.last_nas = (struct bytes){0};
        ue_send_nas(ue, hex(row->sent));
        world_run(100);
        if (!bytes_equal(world.last_nas, hex(row->answer)))
            fail_msg("%s is answered with \"%s\"", row->sent, hex_of(world.last_nas));
    }
    /* The UE did not mean these requests, so it may well object to the answers. */
    world.radio->violation_count = 0;
    assert_well(ue);
    assert_int_equal(ue->count.attaches, 1);
}

static struct bytes first_pdu_of(const char *path)
{
    FILE *file = fopen(path, "r");
    char line[4096] = "#";

    if (!file) {
        print_message("skipped: there is no %s\n", path);
        skip();
    }
    while (line[0] == '#')
        assert_non_null(fgets(line, sizeof line, file));
    fclose(file);
    return hex(text_trim(line));
}

/* It comes with the GUTI and the MAC of another network, so it is asked for its IMSI first. */
TEST(an_iphone_gets_an_authentication_request)
{
    static struct s1ap_scratch scratch;
    struct bytes pdu = first_pdu_of(IPHONE_CAPTURE);
    struct radio_ue *subscriber = detached_ue();
    struct radio_ue *iphone = radio_add_stranger(subscriber->enb);
    struct s1ap_message initial;
    uint8_t buffer[32];
    struct writer identity = WRITER_OF(buffer);

    assert_int_equal(s1ap_decode(pdu, &initial, &scratch).status, S1AP_OK);
    stranger_send(iphone, initial.nas, NULL);
    world_await(iphone->last_message == EMM_IDENTITY_REQUEST);
    emm_encode(&identity,
               &(struct emm_message){.type = EMM_IDENTITY_RESPONSE, .imsi = subscriber->imsi});
    ue_send_raw_nas(iphone, written(&identity));
    world_await(iphone->last_message == EMM_AUTHENTICATION_REQUEST);
    assert_int_equal(iphone->count.nas_received, 2);
}
