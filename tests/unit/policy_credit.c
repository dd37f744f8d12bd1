/* The P-GW's account, with the test as its OCS and as Sx: the cases that need a clock or a race. */
#include "support/unit.h"

#include "workers/pgw/context.h"

enum { LBI = 5, SERIAL = 9 };

static struct config config;
static struct arena arena;
static struct step step;
static struct pgw_ue ue;
static struct account *const account = &ue.accounts[0];

/* The letters since the last call, of which at most one may be for the OCS. */
static const struct gy_message *to_ocs;
static const struct gtp_message *to_sgw;

static void collect(void)
{
    struct writer stored = {.data = arena_take(&arena, 4096), .capacity = 4096};

    to_ocs = NULL;
    to_sgw = NULL;
    for (const struct letter *letter; (letter = step_next_letter(&step));) {
        if (letter->route == GY_TO_OCS) {
            assert_null(to_ocs);
            to_ocs = letter->message;
        } else if (letter->route == S5_TO_SGW) {
            to_sgw = letter->message;
        }
    }
    schema_write(&stored, &pgw_ue_schema, &ue);
    assert_true(schema_read(written(&stored), &pgw_ue_schema, &ue));
}

static void open_account(bool free_when_silent)
{
    static const struct permutation key = {{1, 2}};
    struct config_error error;

    assert_true(config_parse("test",
                             "plmn: 001-01\ntacs: [1]\naddress: 10.200.0.1\n"
                             "apns: [{name: prepaid, ipv4: 10.45.0.0/16}]",
                             &config, &error));
    config.apns[0].online_charging = (struct online_charging_config){true, 7, free_when_silent};
    arena_reset(&arena);
    step = (struct step){.config = &config,
                         .identifiers = &key,
                         .subject = imsi_parse("001010000000001"),
                         .now_ms = 1000,
                         .arena = &arena};
    ue = (struct pgw_ue){.sessions = {{.lbi = LBI, .serial = SERIAL, .apn = {"prepaid"}}},
                         .bearers = {{.lbi = LBI, .ebi = LBI}}};
    ue.sessions[0].stage = STAGE_CREDIT;
    ue.sessions[0].request = ue.sessions[0].response = step_pack(
        &step, &gtp_message_schema,
        &(struct gtp_message){.type = GTP_CREATE_SESSION_RESPONSE, .cause = GTP_ACCEPTED});
    pgw_open_account(&step, &ue, &ue.sessions[0]);
    collect();
    assert_true(to_ocs && to_ocs->type == GY_START && !to_sgw);
}

static void hear(struct gy_message message)
{
    message.account = 1;
    pgw_receive_gy(&step, &ue, &message);
    collect();
}

static void grant(uint64_t volume, uint32_t validity)
{
    hear((struct gy_message){
        GY_GRANT, .grant = {.has_volume = true, .volume = volume, .validity_seconds = validity}});
}

static void refuse_with(enum gy_cause cause)
{
    hear((struct gy_message){GY_REFUSAL, .cause = cause});
}

static void use(uint64_t bytes)
{
    pgw_take_usage(&step, &ue, SERIAL, (struct used_units){.uplink = bytes}, false);
    collect();
}

static void complete(void)
{
    pgw_usage_is_complete(&step, &ue, account);
    collect();
}

static void disconnect(void)
{
    pgw_delete_session(&step, &ue, &ue.sessions[0]);
    collect();
}

static void pass_deadline(uint64_t ms)
{
    assert_int_equal(pgw_deadline(&ue), step.now_ms + ms);
    step.now_ms += ms;
    pgw_expire(&step, &ue);
    collect();
}

static void assert_reported(enum gy_type type, uint64_t bytes)
{
    assert_non_null(to_ocs);
    assert_int_equal(to_ocs->type, type);
    assert_int_equal(to_ocs->used.uplink, bytes);
}

TEST(a_silent_ocs_refuses_a_connection_unless_that_is_free)
{
    open_account(false);
    refuse_with(GY_SILENT);
    assert_true(to_sgw && to_sgw->cause == GTP_SYSTEM_FAILURE && !account->state);
    open_account(true);
    refuse_with(GY_SILENT);
    assert_true(to_sgw && to_sgw->cause == GTP_ACCEPTED && !account->state);
    open_account(true);
    refuse_with(GY_DENIED);
    assert_true(to_sgw && to_sgw->cause == GTP_NOT_AUTHORISED_BY_CHARGING && !account->state);
}

TEST(units_are_reported_again_only_if_they_never_arrived)
{
    for (enum gy_cause cause = GY_SILENT; cause <= GY_UNDELIVERED; cause++) {
        open_account(false);
        grant(100, 0);
        use(100);
        assert_reported(GY_UPDATE, 100);
        refuse_with(cause);
        assert_true(!to_ocs && to_sgw && to_sgw->type == GTP_DELETE_BEARER_REQUEST);
        use(5);
        complete();
        assert_reported(GY_END, cause == GY_SILENT ? 5 : 105);
        assert_false(account->state);
    }
}

TEST(a_free_spell_is_counted_and_ends_with_another_try)
{
    open_account(true);
    grant(100, 0);
    use(100);
    refuse_with(GY_SILENT);
    use(5000);
    assert_true(!to_ocs && !to_sgw && !account->limits_volume);
    pass_deadline(60000);
    complete();
    assert_reported(GY_UPDATE, 5000);
    assert_int_equal(to_ocs->used.seconds, 60);
    use(30);
    grant(100, 0);
    assert_int_equal(account->volume_left, 70);
}

TEST(the_end_waits_for_the_last_usage_and_for_an_open_request)
{
    open_account(false);
    grant(100, 0);
    use(120);
    assert_reported(GY_UPDATE, 120);
    disconnect();
    use(7);
    complete();
    assert_null(to_ocs);
    grant(100, 0);
    assert_reported(GY_END, 7);
    assert_false(account->state);

    open_account(false);
    disconnect();
    assert_reported(GY_END, 0);
    assert_false(account->state);
}

TEST(an_empty_grant_holds_packets_until_its_validity_ends)
{
    open_account(false);
    grant(0, 5);
    use(0);
    assert_true(!to_ocs && ue.sessions[0].lbi && account->limits_volume && !account->volume_left);
    pass_deadline(5000);
    complete();
    assert_reported(GY_UPDATE, 0);
    assert_int_equal(to_ocs->used.seconds, 0);
    grant(0, 0);
    assert_true(to_sgw && to_sgw->type == GTP_DELETE_BEARER_REQUEST);
}

TEST(a_service_that_turns_out_free_ends_only_its_credit_control)
{
    open_account(false);
    grant(100, 0);
    use(100);
    refuse_with(GY_NOT_APPLICABLE);
    assert_reported(GY_END, 0);
    use(1000);
    assert_true(!to_ocs && ue.sessions[0].lbi && !account->limits_volume);
    disconnect();
    complete();
    assert_true(!to_ocs && !account->state);
}
