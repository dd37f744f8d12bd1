/* What `dunlin why` says, and what the metrics of procedures count, in the world. */
#include "support/world_scenes.h"

#include "common/metrics/family.h"
#include "ops/radio/handover.h"
#include "ops/why/verdict.h"

static json_t *answer;
static imsi_t next_imsi;

static void open_world(const char *yaml)
{
    static const char *const names[] = {"procedure_attempts", "procedure_successes",
                                        "procedure_failures", "procedure_duration"};

    world_open(1, yaml);
    next_imsi = FIRST_IMSI;
    FOR_EACH (name, names) {
        for (struct series *each = family_find(*name)->series; each; each = each->next) {
            each->value = 0;
            each->durations = (struct histogram){0};
        }
    }
}

static struct radio_ue *new_ue(void)
{
    struct radio_ue *ue = world_add_ue(next_imsi++);

    ue->settings.retries = ue->settings.reattaches = false;
    return ue;
}

static struct radio_ue *subscriber_with(struct subscription subscription)
{
    struct radio_ue *ue = new_ue();

    world_provision(ue, &subscription);
    return ue;
}

static struct radio_ue *attach(struct radio_ue *ue)
{
    ue_attach(ue);
    rest();
    return ue;
}

static const char *said(const char *key)
{
    const char *text = json_string_value(json_object_get(answer, key));

    return text ? text : "";
}

static void ask_amid(const struct radio_ue *ue, struct surroundings surroundings)
{
    json_decref(answer);
    answer =
        verdict_of(&(struct inquiry){&world.config, ue->imsi, world_snapshot(ue), 0, surroundings});
}

static void assert_says(const char *key, const char *part)
{
    if (!strstr(said(key), part))
        fail_msg("the %s lacks '%s': %s", key, part, json_dumps(answer, JSON_INDENT(1)));
}

static void assert_verdict(const struct radio_ue *ue, const char *reason, const char *part)
{
    ask_amid(ue, (struct surroundings){0});
    assert_says("verdict", part);
    assert_string_equal(said("reason"), reason);
}

static int64_t sum_of(const char *family, const char *procedure, const char *cause)
{
    int64_t sum = 0;

    for (const struct series *each = family_find(family)->series; each; each = each->next)
        if (strcmp(each->labels[0], procedure) == 0 &&
            (!cause || strcmp(each->labels[1], cause) == 0))
            sum += each->value;
    return sum;
}

#define assert_counts(procedure, successes, failures)                                              \
    do {                                                                                           \
        assert_int_equal(sum_of("procedure_successes", procedure, NULL), successes);               \
        assert_int_equal(sum_of("procedure_failures", procedure, NULL), failures);                 \
        assert_int_equal(sum_of("procedure_attempts", procedure, NULL), (successes) + (failures)); \
    } while (0)

TEST(a_subscription_explains_its_refusals)
{
    open_world("");

    struct radio_ue *ue = new_ue();

    world_provision(ue, NULL);
    assert_verdict(attach(ue), "unknown_imsi", "no such subscriber (EMM cause #8, EPS and non-EPS");
    assert_says("state", "not provisioned");
    assert_says("advice", "dunlin subscriber add 001010000000001 --k");
    world_provision(ue, &(struct subscription){0});
    assert_verdict(ue, "", "no such subscriber");
    assert_says("advice", "mended since");

    ue = subscriber_with((struct subscription){.barred = true});
    assert_verdict(ue, "barred", "has not heard from it");
    assert_verdict(attach(ue), "barred", "is barred (EMM cause #15");
    assert_says("advice", "--clear barred");
    ue = subscriber_with((struct subscription){.forbidden_tacs = {{true, 1}}});
    assert_verdict(attach(ue), "forbidden_tac", "tracking area 1 is forbidden");
    ue = subscriber_with((struct subscription){.roaming_restricted = true});
    assert_verdict(attach(ue), "roaming", "may not roam in this network (EMM cause #14");

    assert_counts("attach", 0, 4);
    assert_int_equal(sum_of("procedure_failures", "attach", "barred"), 1);
    assert_counts("authentication", 3, 0);

    struct census census = world_census();

    assert_int_equal(census_leftovers(&census), 0);
}

TEST(security_explains_its_refusals)
{
    open_world("eir: {check: list, blocked: ['35000001']}\n");

    struct radio_ue *ue = new_ue();

    ue->keys.k[15] ^= 1;
    assert_verdict(attach(ue), "wrong_key",
                   "another K or OPc than the subscription (EMM cause #20");
    assert_int_equal(json_array_size(json_object_get(answer, "events")), 1);
    ue = new_ue();
    ue->faults.wrong_response = true;
    assert_verdict(attach(ue), "wrong_res", "RES");
    assert_counts("authentication", 0, 2);

    ue = new_ue();
    ue->settings.integrity = 0x08;
    assert_verdict(attach(ue), "no_algorithm", "EMM cause #23");
    ue = new_ue();
    ue->settings.imeisv = digits_parse("3500000112345601", 16, 16);
    assert_verdict(attach(ue), "imei_blocked", "3500000112345601, is blocked (EMM cause #6");
    assert_counts("attach", 0, 4);
}

/* In place of a UE that has ignored the request. */
static void answer_for(struct radio_ue *ue, enum emm_type request,
                       const struct emm_message *message)
{
    uint8_t buffer[64];
    struct writer pdu = WRITER_OF(buffer);
    uint32_t ignored = ue->count.ignored;

    ue_ignore(ue, request, 1);
    if (!ue->connection)
        ue_attach(ue);
    world_await(ue->count.ignored > ignored);
    emm_encode(&pdu, message);
    ue_send_raw_nas(ue, written(&pdu));
}

TEST(a_phone_that_objects_is_quoted)
{
    static const uint8_t auts[AKA_AUTS_SIZE] = {1};

    open_world("");

    struct radio_ue *ue = new_ue();

    answer_for(ue, EMM_AUTHENTICATION_REQUEST,
               &(struct emm_message){.type = EMM_AUTHENTICATION_FAILURE,
                                     .cause = EMM_CAUSE_SYNCH_FAILURE,
                                     .auts = BYTES_OF(auts)});
    rest();
    assert_verdict(ue, "false_auts", "EMM cause #21, synch failure");
    ue = new_ue();
    answer_for(ue, EMM_SECURITY_MODE_COMMAND,
               &(struct emm_message){.type = EMM_SECURITY_MODE_REJECT,
                                     .cause = EMM_CAUSE_SECURITY_MODE_REJECTED});
    rest();
    assert_verdict(ue, "security_mode_rejected", "EMM cause #24");

    /* The SIM leaps ahead again while it is being resynchronised. */
    ue = new_ue();
    ue->sqn = UINT64_C(1) << 40;
    ue_attach(ue);
    world_await(ue->count.resynchronisations);
    ue->sqn *= 2;
    rest();
    assert_verdict(ue, "sqn_refused", "even after resynchronisation");
    assert_counts("authentication", 1, 2);
}

TEST(silence_is_named_by_its_step)
{
    static const struct {
        enum emm_type type;
        const char *verdict;
    } steps[] = {
        {EMM_AUTHENTICATION_REQUEST, "did not answer the Authentication Request"},
        {EMM_SECURITY_MODE_COMMAND, "did not answer the Security Mode Command"},
        {EMM_ATTACH_ACCEPT, "did not answer the Attach Accept"},
    };

    open_world("timers: {t3460: 1s, t3450: 1s}\n");
    FOR_EACH (step, steps) {
        struct radio_ue *ue = new_ue();

        ue_ignore(ue, step->type, 9);
        assert_verdict(attach(ue), "ue_silent", step->verdict);
    }

    struct radio_ue *ue = new_ue();

    ue->faults.fail_context_setups = 1;
    assert_verdict(attach(ue), "context_setup_failed", "Initial Context Setup (S1AP cause #");
    assert_counts("attach", 0, 4);
}

static struct radio_ue *attach_to(struct pdn_options pdn, struct subscribed_apn subscribed)
{
    struct radio_ue *ue = subscriber_with((struct subscription){.apns = {subscribed}});

    ue->settings.pdn = pdn;
    return attach(ue);
}

TEST(sessions_explain_their_refusals)
{
    const struct subscribed_apn any = {.apn = {"*"}}, ipv4 = {{"internet"}, .pdn_type = PDN_IPV4};
    struct radio_ue *ue;

    open_world("");
    ue = attach_to((struct pdn_options){.apn = "web"}, any);
    assert_verdict(ue, "unknown_apn", "APN \"web\", which this core does not have (ESM cause #27");
    ue = attach_to((struct pdn_options){.apn = "ims"}, ipv4);
    assert_verdict(ue, "apn_not_subscribed", "ESM cause #33");
    ue = attach_to((struct pdn_options){.type = PDN_IPV6}, ipv4);
    assert_verdict(ue, "pdn_type", "ESM cause #50");
    ue = attach_to((struct pdn_options){.apn = "scarce", .type = PDN_IPV6}, any);
    assert_verdict(ue, "pdn_type", "\"scarce\"");
    do
        ue = attach_to((struct pdn_options){.apn = "scarce"}, any);
    while (ue->registered);
    assert_verdict(ue, "pool_exhausted", "\"scarce\" has no free address (ESM cause #26");
    assert_counts("attach", 5, 5);

    world.faults.first_gateway_is_deaf = true;
    ue = new_ue();
    ue_attach(ue);
    world_await(ue->count.rejects);
    assert_verdict(ue, "no_user_plane", "ESM cause #34");
}

TEST(routine_does_not_push_a_refusal_out)
{
    open_world("");

    struct radio_ue *ue = attach(new_ue());

    ue_connect_pdn(ue, &(struct pdn_options){.apn = "ims"});
    rest();
    for (unsigned i = 0; i < MAX_HAPPENINGS; i++) {
        go_idle(ue);
        ue_request_service(ue);
        rest();
    }
    assert_verdict(ue, "apn_not_subscribed", "connected, with 10.45.0.2 in APN \"internet\", but");

    const json_t *events = json_object_get(answer, "events");

    assert_int_equal(json_array_size(events), 4);
    assert_int_equal(json_integer_value(json_object_get(json_array_get(events, 3), "count")), 16);
    assert_counts("service_request", 16, 0);
    assert_counts("s1_release", 16, 0);

    world_provision(ue, &(struct subscription){.apns = {{.apn = {"internet"}}, {.apn = {"ims"}}}});
    rest();
    ue_connect_pdn(ue, &(struct pdn_options){.apn = "ims"});
    rest();
    assert_verdict(ue, "", "in APN \"ims\".");
    ue_disconnect_pdn(ue, ue_pdn(ue, "ims")->ebi);
    rest();
    assert_counts("pdn_connectivity", 1, 1);
    assert_counts("bearer_activation", 1, 0);
    assert_counts("pdn_disconnect", 1, 0);
}

TEST(an_attach_counts_once_however_it_goes)
{
    open_world("");

    struct radio_ue *ue = attach(new_ue());

    ue_detach(ue);
    rest();
    assert_verdict(ue, "ue_detached", "it was detached because the phone asked");

    /* Its GUTI is unknown now, so a stranger's record asks twice for the IMSI. */
    ue_ignore(ue, EMM_IDENTITY_REQUEST, 1);
    ue->sqn += UINT64_C(1) << 40;
    world.faults.nas_duplicates = world.faults.frame_duplicates = 100;
    ue_attach(ue);
    world_await(ue->registered);
    world.faults = (struct world_faults){0};
    rest();
    assert_true(ue->count.identifications && ue->count.resynchronisations);
    assert_counts("attach", 2, 0);
    assert_counts("authentication", 2, 0);
    assert_counts("detach", 1, 0);
    assert_true(
        family_series(family_find("procedure_duration"), (const char *[MAX_LABELS]){"attach"})
            ->durations.sum_ms > world.config.timer_ms[T3470]);

    /* The worker's first draft is thrown away. */
    world.mishap = (struct world_mishap){.armed = true, .call = CALL_COMMIT};
    ue_switch_off(ue);
    rest();
    assert_false(world.mishap.armed);
    assert_counts("detach", 2, 0);
}

TEST(moves_and_changes_are_counted)
{
    open_world("");

    struct radio_ue *ue = attach(new_ue());
    struct radio_enb *const *enbs = world.radio->enbs;
    struct subscription subscription = {.apns = {{.apn = {"internet"}, .qos.qci = 8}}};

    enb_hand_over(ue, enbs[1], &(struct handover_options){0});
    rest();
    enb_hand_over(ue, enbs[0], &(struct handover_options){.kind = HANDOVER_S1});
    rest();
    enb_hand_over(ue, enbs[1],
                  &(struct handover_options){.kind = HANDOVER_S1, .names_unknown_target = true});
    rest();
    assert_verdict(ue, "handover_refused", "unknown-targetID");
    assert_counts("x2_handover", 1, 0);
    assert_counts("s1_handover", 1, 1);

    world_provision(ue, &subscription);
    rest();
    subscription.apns[0].qos.qci = 7;
    ue->faults.refuse_bearers = 1;
    world_provision(ue, &subscription);
    rest();
    assert_verdict(ue, "ue_refused_bearer", "ESM cause #26");
    assert_counts("bearer_modification", 1, 1);

    go_idle(ue);
    ue_move(ue, enbs[2]);
    rest();
    assert_counts("tau", 1, 0);
    world_command(ue, COMMAND_DETACH);
    rest();
    assert_verdict(ue, "operator", "the operator asked for it");
    assert_counts("paging", 1, 0);
    assert_counts("detach", 1, 0);
}

TEST(a_phone_that_vanishes_is_followed_to_its_implicit_detach)
{
    open_world("timers: {t3412: 60s, reachable_margin: 20s, implicit_detach: 20s}\n");

    struct radio_ue *ue = attach(new_ue());

    go_idle(ue);
    ue_set_coverage(ue, false);
    world_command(ue, COMMAND_PAGE);
    rest();
    assert_verdict(ue, "no_paging_answer", "attached and idle");
    assert_counts("paging", 0, 1);
    world_await(world_record(ue)->mme.unreachable);
    assert_verdict(ue, "unreachable", "missed its periodic update");
    world_await(!world_snapshot(ue)->version);
    assert_verdict(ue, "implicit_detach", "implicit detach");
    assert_says("state", "detached");
}

TEST(silence_points_at_the_surroundings)
{
    static const struct {
        struct surroundings around;
        const char *advice;
    } cases[] = {
        {{0}, "dunlin up"},
        {{.has_frontend = true}, "not ready"},
        {{true, .is_ready = true}, "MME address 10.200.0.1"},
        {{true, true, .refused_setup = {"TAC 7"}}, "S1 Setup was refused to TAC 7"},
        {{true, true, .is_overloaded = true, .enbs = 1}, "overloaded"},
        {{true, true, .enbs = 2}, "has 2 eNodeBs"},
    };

    open_world("");

    const struct radio_ue *ue = new_ue();

    FOR_EACH (each, cases) {
        ask_amid(ue, each->around);
        assert_says("advice", each->advice);
    }
}

TEST(made_up_imsis_push_out_only_each_other)
{
    enum { KEPT = 128 };

    open_world("history: 1h\n");

    struct radio_ue *barred = attach(subscriber_with((struct subscription){.barred = true}));

    for (unsigned sent = 0; sent < KEPT + 10; next_imsi++) {
        if (subject_shard(next_imsi) != subject_shard(barred->imsi))
            continue;

        struct radio_ue *ue = radio_add_ue(world.radio->enbs[0], next_imsi, &barred->keys);

        ue_attach(ue);
        world_await(ue->count.rejects);
        sent++;
    }
    assert_int_equal(test_redis_command(&world.redis, "KEYS h:*")->elements, KEPT + 1);
    assert_in_range(test_redis_command(&world.redis, "PTTL h:{%02x}:1001010000000001",
                                       subject_shard(barred->imsi))
                        ->integer,
                    1, 3600 * 1000);
    assert_verdict(barred, "barred", "its last attach failed");
}

TEST(a_history_is_bounded_and_reads_as_text_however_it_is_cut)
{
    uint8_t buffers[2][MAX_HISTORY_SIZE];
    struct happening events[MAX_HAPPENINGS];
    struct bytes history = {0};

    for (unsigned i = 0; i <= MAX_HAPPENINGS; i++) {
        struct writer writer = WRITER_OF(buffers[i % 2]);

        history_add(&writer, history, &(struct happening){.cause = i, .detail = "\033{imsi}\xff"});
        history = written(&writer);
    }
    assert_int_equal(history_read(history, events), MAX_HAPPENINGS);
    assert_int_equal(events[0].cause, 1);
    assert_string_equal(reason_fill("{it} {imsi}", events[0].detail, "1").text, "?{imsi}? 1");
    for (size_t size = 0; size < history.size; size++)
        assert_int_equal(history_read((struct bytes){history.data, size}, events),
                         size / (history.size / MAX_HAPPENINGS));
}
