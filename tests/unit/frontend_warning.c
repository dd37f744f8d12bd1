/* Warnings when things go wrong: silent eNodeBs and MMEs, bad commands, and floods. */
#include "support/stage.h"

#include "frontend/state.h"

static unsigned told;

static struct bytes encode(enum warning_interface interface, struct warning_message message)
{
    static uint8_t buffer[2048];
    struct writer pdu = WRITER_OF(buffer);

    warning_encode(&pdu, interface, &message);
    assert_false(pdu.failed);
    return written(&pdu);
}

static struct bytes request(void)
{
    return encode(WARNING_ON_SBC, (struct warning_message){WARNING_WRITE_REQUEST, .serial = 7});
}

static json_t *order(unsigned token)
{
    return stage_command("{'command':'warning','token':%u,'pdu':'%s'}", token, hex_of(request()));
}

static void respond(struct fake_enb *enb, enum warning_message_type type, uint16_t serial)
{
    fake_enb_send_pdu(enb, encode(WARNING_ON_S1, (struct warning_message){type, .serial = serial}));
}

static bool take_pdu(void *association, struct bytes pdu)
{
    return association && pdu.size;
}

static void count_told(void *context, uint64_t incarnation, const char *text)
{
    (void)context, (void)text;
    assert_int_equal(incarnation_mme_code(incarnation), 3);
    told++;
}

static void begin_in_a_pool(void)
{
    stage_begin(1);
    told = 0;
    stage.frontend->warnings.io = (struct warning_io){NULL, take_pdu, count_told};
    frontend_see_pool(
        stage.frontend,
        &(struct pool_view){.pool = {2, .members = {{.incarnation = incarnation_of(1, 3)},
                                                    {incarnation_of(1, 4), .dead = true}}}});
}

TEST(a_silent_enodeb_is_given_up_on)
{
    stage_begin(1);

    struct fake_enb *prompt = fake_enb_ready(1, 1);
    struct fake_enb *silent = fake_enb_ready(2, 2);

    order(1);
    respond(prompt, WARNING_WRITE_RESPONSE, 7);
    respond(prompt, WARNING_WRITE_RESPONSE, 7);
    respond(silent, WARNING_WRITE_RESPONSE, 8);
    respond(silent, WARNING_STOP_RESPONSE, 7);
    assert_true(json_is_false(json_object_get(order(1), "ended")));
    stage_wait(WARNING_ANSWER_MS + 500);
    assert_true(json_is_true(json_object_get(order(1), "ended")));
    assert_int_equal(stage_counted("warning_requests_sent"), 2);
    assert_int_equal(stage_counted("warning_requests_unanswered"), 1);
    assert_int_equal(stage_counted("warning_broadcasts_failed"), 1);
}

TEST(a_silent_mme_is_counted)
{
    struct ip_address address = {IPV4_SIZE, {192, 0, 2, 40}};

    begin_in_a_pool();
    stage.config.cell_broadcast = (struct cell_broadcast_config){1, .centres = {address}};
    centre_receive(stage.frontend, centre_up(stage.frontend, &address, &address), request());
    assert_int_equal(told, 1);
    stage_wait(WARNING_MEMORY_MS + 500);
    assert_int_equal(stage_counted("warning_reports_missed"), 1);
    assert_int_equal(stage.frontend->warnings.delivery_count, 0);
}

TEST(bad_commands_are_refused)
{
    static const char *const commands[] = {
        "{'command':'warning'}",
        "{'command':'warning','token':1,'pdu':'zz'}",
        "{'command':'warning','token':1,'pdu':'0000'}",
        "{'command':'warning_report','token':1}",
    };

    stage_begin(1);
    FOR_EACH (command, commands)
        assert_non_null(json_object_get(stage_command("%s", *command), "error"));
}

TEST(floods_are_bounded)
{
    static const uint8_t cells[1024];
    struct warning_message failure = {WARNING_FAILURE, .enb.plmn = HOME_PLMN,
                                      .cells = BYTES_OF(cells)};

    begin_in_a_pool();

    struct fake_enb *enb = fake_enb_ready(1, 1);

    for (unsigned token = 1; token <= MAX_WARNING_DELIVERIES + 10; token++)
        order(token);
    assert_int_equal(stage_counted("warning_requests_sent"), MAX_WARNING_DELIVERIES + 10);
    assert_int_equal(stage_counted("warning_requests_unanswered"), 10);

    for (size_t i = 0; i < MAX_WARNING_NOTICE_BYTES / sizeof cells; i++)
        frontend_s1_receive(stage.frontend, enb->peer, encode(WARNING_ON_S1, failure));
    stage_wait(1000);
    assert_int_equal(told, 1);
    assert_in_range(stage_counted("warning_notices_dropped"), 1, 20);
}
