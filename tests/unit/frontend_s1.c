/* S1 Setup, Reset, configuration updates and clause 10 of TS 36.413. */
#include "support/stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "support/tshark.h"

static struct fake_worker *const worker = stage.workers;

static void assert_json(json_t *value, const char *expected)
{
    char *text = json_dumps(value, JSON_COMPACT);

    for (char *quote; (quote = strchr(text, '"'));)
        *quote = '\'';
    assert_string_equal(text, expected);
    free(text);
}

static void assert_refused(json_t *answer)
{
    assert_non_null(json_object_get(answer, "error"));
}

static void assert_lost(struct connection connection)
{
    struct event_item event = fake_worker_expect(worker, EVENT_CONNECTION_LOST);

    assert_true(connection_equal(event.connection, connection));
    fake_worker_answer(worker, event, NULL, 0);
}

TEST(setup_is_answered_with_the_configured_identity)
{
    stage_begin(1);

    struct fake_enb *enb = fake_enb_ready(5, 2);

    assert_int_equal(enb->stream, 0);
    tshark_expect("s1ap",
                  &(struct tshark_case){enb->pdu, "s1ap.MMEname=north; s1ap.MME_Group_ID=4; "
                                                  "s1ap.MME_Code=9; s1ap.RelativeMMECapacity=50"},
                  1);
    assert_json(stage_command("{'command': 'enbs'}"),
                "{'enbs':[{'id':5,'name':'mast','address':'10.200.0.5','tacs':[2],"
                "'connections':0,'mme_code':9,'key':17205638987781}],'refused':[]}");
}

TEST(the_setup_request_of_srsenb_is_accepted)
{
    FILE *file = fopen(SOURCE_DIR "/../shared/captures/srsran-s1ap.txt", "r");
    char line[1024] = "#";

    if (!file) {
        print_message("skipped: the captures are absent\n");
        skip();
        return;
    }
    while (line[0] == '#')
        assert_non_null(fgets(line, sizeof line, file));
    fclose(file);
    line[strcspn(line, "\r\n")] = '\0';
    stage_begin(1);
    fake_enb_send_pdu(fake_enb_connect(0, 2), hex(line));
    fake_enb_expect(stage.enbs, S1AP_S1_SETUP_RESPONSE);
    assert_json(stage_command("{'command': 'enbs'}"),
                "{'enbs':[{'id':411,'name':'srsenb01','address':'10.200.0.0','tacs':[7],"
                "'connections':0,'mme_code':9,'key':17205638988187}],'refused':[]}");
}

static enum s1ap_cause refusal_of(struct plmn plmn, uint16_t tac, char log[static 512])
{
    FILE *file = tmpfile();
    int saved = dup(STDERR_FILENO);

    stage_wait(1000);
    log_setup("frontend", LOG_WARNING);
    dup2(fileno(file), STDERR_FILENO);
    fake_enb_send(stage.enbs, fake_setup_request(1, &(struct s1ap_supported_ta){tac, {&plmn, 1}}));
    dup2(saved, STDERR_FILENO);
    close(saved);
    log_setup("frontend", LOG_SILENT);
    rewind(file);
    assert_non_null(fgets(log, 512, file));
    fclose(file);
    return fake_enb_expect(stage.enbs, S1AP_S1_SETUP_FAILURE).cause;
}

static json_t *refusals(void)
{
    return json_object_get(stage_command("{'command': 'enbs'}"), "refused");
}

TEST(a_refused_enb_has_one_entry_until_it_is_set_up)
{
    char log[512];

    stage_begin(1);
    fake_enb_connect(0, 2);
    refusal_of((struct plmn){1, 1, 3}, 1, log);
    refusal_of(HOME_PLMN, 9, log);

    json_t *refused = refusals();
    json_t *refusal = json_array_get(refused, 0);

    assert_int_equal(json_array_size(refused), 1);
    assert_int_equal(json_integer_value(json_object_get(refusal, "attempts")), 2);
    assert_string_equal(json_string_value(json_object_get(refusal, "cause")), "tac");
    fake_enb_send(stage.enbs,
                  fake_setup_request(1, &(struct s1ap_supported_ta){1, {&HOME_PLMN, 1}}));
    fake_enb_expect(stage.enbs, S1AP_S1_SETUP_RESPONSE);
    assert_json(refusals(), "[]");
}

TEST(a_wrong_plmn_or_tac_gets_its_cause_and_a_log_of_both_sides)
{
    char log[512];

    stage_begin(1);
    fake_enb_connect(0, 2);
    assert_int_equal(refusal_of((struct plmn){1, 1, 3}, 1, log), S1AP_CAUSE_UNKNOWN_PLMN);
    assert_non_null(strstr(log, "offers TAC 1 in PLMN 001-001"));
    assert_int_equal(refusal_of(HOME_PLMN, 9, log), S1AP_CAUSE_MISC_UNSPECIFIED);
    assert_non_null(strstr(log, "offers TAC 9 in PLMN 001-01"));
    assert_non_null(strstr(log, "plmn: 001-01, tacs: [1, 2, 7]"));
    assert_int_equal(stage_status("enbs"), 0);
}

TEST(a_name_that_is_not_text_is_left_out_and_the_enb_is_served)
{
    uint8_t pdu[128];
    struct bytes plain =
        fake_encode(fake_setup_request(1, &(struct s1ap_supported_ta){1, {&HOME_PLMN, 1}}));

    memcpy(pdu, plain.data, plain.size);
    memcpy(memmem(pdu, plain.size, "mast", 4), (uint8_t[]){0xff, 0, '\n', 'x'}, 4);
    stage_begin(1);
    fake_enb_send_pdu(fake_enb_connect(0, 2), (struct bytes){pdu, plain.size});
    fake_enb_expect(stage.enbs, S1AP_S1_SETUP_RESPONSE);

    json_t *enb = json_array_get(json_object_get(stage_command("{'command': 'enbs'}"), "enbs"), 0);

    assert_string_equal(json_string_value(json_object_get(enb, "name")), "");
}

TEST(a_new_setup_replaces_the_old_association_or_resets_its_own)
{
    struct s1ap_supported_ta area = {1, {&HOME_PLMN, 1}};

    stage_begin(1);

    struct connection old = fake_ue_connect(fake_enb_ready(0, 1), 1, FIRST_IMSI);
    struct fake_enb *again = fake_enb_connect(1, 2);

    fake_enb_send(again, fake_setup_request(0, &area));
    fake_enb_expect(again, S1AP_S1_SETUP_RESPONSE);
    assert_null(stage.enbs[0].peer);
    assert_lost(old);
    old = fake_ue_connect(again, 1, FIRST_IMSI);
    fake_enb_send(again, fake_setup_request(0, &area));
    fake_enb_expect(again, S1AP_S1_SETUP_RESPONSE);
    assert_lost(old);
    assert_true(again->peer && stage_status("enbs") == 1);
}

TEST(before_setup_all_is_refused_and_time_runs_out)
{
    stage_begin(1);

    struct fake_enb *enb = fake_enb_connect(0, 2);

    fake_enb_send(enb, fake_initial_message(3, FIRST_IMSI));
    fake_enb_expect(enb, S1AP_ERROR_INDICATION);
    tshark_expect("s1ap",
                  &(struct tshark_case){enb->pdu, "s1ap.protocol=3; s1ap.ENB_UE_S1AP_ID=3; "
                                                  "s1ap.procedureCode=15,12"},
                  1);
    fake_enb_send(enb, (struct s1ap_message){.type = S1AP_ENB_CONFIGURATION_UPDATE});
    fake_enb_expect(enb, S1AP_ENB_CONFIGURATION_UPDATE_FAILURE);
    assert_int_equal(tray_left(&worker->events), 0);
    fake_enb_ready(1, 1);
    stage_wait(SETUP_WAIT_MS - 1);
    assert_non_null(enb->peer);
    stage_wait(250);
    assert_true(!enb->peer && stage.enbs[1].peer);
}

TEST(newcomers_and_enbs_are_limited)
{
    stage_begin(0);
    for (size_t i = 0; i <= MAX_NEWCOMERS; i++)
        fake_enb_connect(i, 2);
    assert_true(!stage.enbs[0].peer && stage.enbs[1].peer);
    assert_int_equal(stage_counted("s1_newcomers_evicted"), 1);

    stage_begin(0);
    for (size_t i = 0; i < MAX_ENBS; i++)
        fake_enb_ready(i, 1);

    struct fake_enb *extra = fake_enb_connect(MAX_ENBS, 2);

    fake_enb_send(extra,
                  fake_setup_request(MAX_ENBS, &(struct s1ap_supported_ta){1, {&HOME_PLMN, 1}}));
    assert_int_equal(fake_enb_expect(extra, S1AP_S1_SETUP_FAILURE).cause,
                     S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
}

static void page(uint16_t tac)
{
    struct tai tais[] = {{HOME_PLMN, tac}, {HOME_PLMN, 7}};
    struct s1ap_message paging = {.type = S1AP_PAGING, .has_s_tmsi = true, .tais = {tais, 2}};

    fake_worker_output((struct output){OUTPUT_PAGING, .payload = fake_encode(paging)});
}

TEST(paging_follows_the_tracking_areas_as_they_are_updated)
{
    struct s1ap_supported_ta area = {9, {&HOME_PLMN, 1}};
    struct s1ap_message update = {.type = S1AP_ENB_CONFIGURATION_UPDATE,
                                  .supported_tas = {&area, 1}};

    stage_begin(1);

    struct fake_enb *first = fake_enb_ready(0, 1);
    struct fake_enb *second = fake_enb_ready(1, 2);

    fake_enb_send(first, update);
    fake_enb_expect(first, S1AP_ENB_CONFIGURATION_UPDATE_FAILURE);
    page(1);
    fake_enb_expect(first, S1AP_PAGING);
    assert_int_equal(tray_left(&second->pdus), 0);
    area.tac = 2;
    fake_enb_send(first, update);
    fake_enb_expect(first, S1AP_ENB_CONFIGURATION_UPDATE_ACKNOWLEDGE);
    page(1);
    assert_int_equal(stage_counted("s1_pagings_unserved"), 1);
    page(2);
    assert_true(tray_left(&first->pdus) == 1 && tray_left(&second->pdus) == 1);
}

TEST(a_reset_from_an_enb_ends_only_its_own_connections)
{
    stage_begin(1);

    struct fake_enb *enb = fake_enb_ready(0, 1);
    struct connection foreign = fake_ue_connect(fake_enb_ready(1, 1), 1, 0);
    struct connection ues[] = {fake_ue_connect(enb, 1, 0), fake_ue_connect(enb, 2, 0),
                               fake_ue_connect(enb, 3, 0)};
    struct s1ap_connection list[] = {{true, false, ues[0].mme_ue_id, 0},
                                     {true, false, foreign.mme_ue_id, 0},
                                     {false, true, 0, 2}};
    struct s1ap_message reset = {
        .type = S1AP_RESET, .cause = S1AP_CAUSE_HARDWARE_FAILURE, .connections = {list, 3}};

    fake_enb_send(enb, reset);

    struct s1ap_message answer = fake_enb_expect(enb, S1AP_RESET_ACKNOWLEDGE);

    assert_int_equal(answer.connections.count, 3);
    assert_int_equal(answer.connections.items[1].mme_ue_id, foreign.mme_ue_id);
    assert_int_equal(fake_worker_drain(worker, EVENT_CONNECTION_LOST), 2);
    reset.connections.count = 0;
    fake_enb_send(enb, reset);
    assert_int_equal(fake_enb_expect(enb, S1AP_RESET_ACKNOWLEDGE).connections.count, 0);
    assert_lost(ues[2]);
    assert_int_equal(stage_status("connections"), 1);
}

TEST(an_operators_reset_is_repeated_until_it_is_acknowledged)
{
    stage_begin(1);

    struct fake_enb *enb = fake_enb_ready(3, 1);
    struct connection chosen = fake_ue_connect(enb, 1, FIRST_IMSI);
    struct connection other = fake_ue_connect(enb, 2, FIRST_IMSI + 1);

    assert_refused(stage_command("{'command': 'reset', 'enb': 4}"));
    assert_refused(stage_command("{'command': 'reset', 'enb': 3, 'imsis': []}"));
    assert_refused(stage_command("{'command': 'reset', 'enb': 3, 'imsis': ['001010000000009']}"));
    assert_json(stage_command("{'command': 'reset', 'enb': 3, 'imsis': ['001010000000001']}"),
                "{'connections':1}");
    assert_lost(chosen);
    assert_refused(stage_command("{'command': 'reset', 'enb': 3}"));
    stage_wait(10250);
    for (int i = 0; i < 2; i++) {
        struct s1ap_message reset = fake_enb_expect(enb, S1AP_RESET);

        assert_int_equal(reset.connections.count, 1);
        assert_int_equal(reset.connections.items[0].mme_ue_id, chosen.mme_ue_id);
    }
    fake_enb_send(enb, (struct s1ap_message){.type = S1AP_RESET_ACKNOWLEDGE});
    stage_command("{'command': 'reset', 'enb': 3}");
    assert_lost(other);
    stage_wait(60000);
    assert_int_equal(tray_left(&enb->pdus), S1_TRANSMISSIONS);
    assert_int_equal(fake_enb_expect(enb, S1AP_RESET).connections.count, 0);
    assert_int_equal(stage_counted("s1_requests_failed"), 1);
}

TEST(enbs_hear_of_a_new_weight_one_update_at_a_time)
{
    stage_begin(1);

    struct fake_enb *enb = fake_enb_ready(0, 1);

    frontend_obey(stage.frontend, &(struct mme_orders){.has_weight = true});

    struct s1ap_message update = fake_enb_expect(enb, S1AP_MME_CONFIGURATION_UPDATE);
    struct bytes first = enb->pdu;

    assert_true(update.has_capacity && update.capacity == 0);
    frontend_obey(stage.frontend, &(struct mme_orders){.has_weight = true, .name = "south"});
    fake_enb_send(enb, (struct s1ap_message){.type = S1AP_MME_CONFIGURATION_UPDATE_FAILURE,
                                             .cause = S1AP_CAUSE_MISC_UNSPECIFIED,
                                             .time_to_wait = 20});
    stage_wait(19999);
    assert_int_equal(tray_left(&enb->pdus), 0);
    stage_wait(250);
    fake_enb_expect(enb, S1AP_MME_CONFIGURATION_UPDATE);
    assert_bytes(enb->pdu, first);
    fake_enb_send(enb, (struct s1ap_message){.type = S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE});
    assert_bytes(fake_enb_expect(enb, S1AP_MME_CONFIGURATION_UPDATE).name, bytes_of_text("south"));
}

TEST(bad_pdus_get_the_answer_of_clause_10)
{
    static const struct {
        const char *pdu;
        const char *answer; /* as tshark reads it; NULL for none */
    } rows[] = {
        {"", "s1ap.protocol=0"},
        {"000c 40 3e 0000", "s1ap.protocol=0"},
        /* Procedure 200, with each criticality. */
        {"00c8 00 03 000000", "s1ap.protocol=1; s1ap.procedureCode=15,200"},
        {"00c8 80 03 000000", "s1ap.protocol=2; s1ap.procedureCode=15,200"},
        {"00c8 40 03 000000", NULL},
        /* An S1 Setup Request, then an Initial UE Message, with no IEs. */
        {"0011 00 03 000000", "s1ap.protocol=1; s1ap.procedureCode=17; s1ap.iE_ID=59,64"},
        {"000c 40 03 000000", "s1ap.protocol=1; s1ap.procedureCode=15,12; s1ap.iE_ID=8,26,67"},
        /* An eNB Configuration Update with IE 999, to reject and then to notify. */
        {"001d 00 08 000001 03e7 00 01 00", "s1ap.S1AP_PDU=2; s1ap.iE_ID=999"},
        {"001d 00 08 000001 03e7 80 01 00", "s1ap.S1AP_PDU=1; s1ap.iE_ID=999"},
        /* An Overload Stop, which only an MME sends. */
        {"0023 00 03 000000", "s1ap.protocol=3; s1ap.procedureCode=15,35"},
        /* Error Indications: cut short, with a rejected IE, and empty. */
        {"000f 40 09 00", NULL},
        {"000f 40 08 000001 03e7 00 01 00", NULL},
        {"000f 40 03 000000", NULL},
    };
    struct tshark_case cases[ARRAY_SIZE(rows)];
    size_t count = 0;

    stage_begin(1);

    struct fake_enb *enb = fake_enb_ready(0, 1);

    fake_ue_connect(enb, 1, 0);
    FOR_EACH (row, rows) {
        fake_enb_send_pdu(enb, hex(row->pdu));
        if (row->answer)
            cases[count++] = (struct tshark_case){tray_take(&enb->pdus).payload, row->answer};
        assert_int_equal(tray_left(&enb->pdus), 0);
    }
    tshark_expect("s1ap", cases, count);
    assert_true(stage_status("connections") == 1 && !tray_left(&worker->events));
}

TEST(no_damaged_pdu_touches_another_enbs_connection)
{
    stage_begin(1);

    struct connection bystander = fake_ue_connect(fake_enb_ready(0, 1), 1, FIRST_IMSI);
    struct fake_enb *enb = fake_enb_ready(1, 1);
    static const enum s1ap_type types[] = {S1AP_INITIAL_UE_MESSAGE, S1AP_UPLINK_NAS_TRANSPORT,
                                           S1AP_UE_CONTEXT_RELEASE_COMPLETE, S1AP_ERROR_INDICATION,
                                           S1AP_RESET};

    FOR_EACH (type, types) {
        struct bytes good = fake_encode(fake_ue_message(*type, bystander));
        uint8_t pdu[128];

        for (size_t bit = 0; bit < 8 * good.size; bit++) {
            memcpy(pdu, good.data, good.size);
            pdu[bit / 8] ^= 1 << bit % 8;
            fake_enb_send_pdu(enb, (struct bytes){pdu, good.size});
            fake_enb_send_pdu(enb, (struct bytes){good.data, bit / 8});
            fake_worker_drain(worker, EVENT_S1AP);
        }
    }
    fake_enb_send(stage.enbs, fake_ue_message(S1AP_UPLINK_NAS_TRANSPORT, bystander));
    assert_int_equal(fake_worker_expect(worker, EVENT_S1AP).subject, FIRST_IMSI);
    assert_int_equal(tray_left(&stage.enbs[0].pdus), 0);
}
