/* The frontend's Diameter logic on a virtual clock: routing, failover, and peers' requests. */
#include "support/damage.h"
#include "support/stage.h"

#include "common/bus/alias.h"
#include "frontend/diameter/diameter.h"

#define WORKER (&stage.workers[0])
#define TEXT bytes_of_text

enum { FIRST_HSS, SECOND_HSS, RELAY, AF, PEER_COUNT };
enum { ANSWER_MS = 3000 };

AVP(AVP_PADDING, 64000, VENDOR_3GPP, 0, AVP_OCTETS);

static struct diameter_link links[PEER_COUNT];
static struct {
    size_t peer;
    struct diameter_message message;
} sent[64];
static size_t sent_count, taken_count;
static uint8_t buffer[MAX_DIAMETER_SIZE];

static bool send_to(size_t peer, struct bytes message)
{
    assert_true(sent_count < ARRAY_SIZE(sent));
    sent[sent_count].peer = peer;
    assert_true(diameter_read(keep(message), &sent[sent_count++].message));
    return true;
}

static void see(size_t peer, struct diameter_link *link)
{
    *link = links[peer];
}

static void begin(void)
{
    stage_begin(1);
    stage.config.diameter = (struct diameter_config){
        .identity = {"core.home"},
        .realm = {"home"},
        .answer_ms = ANSWER_MS,
        .peer_count = PEER_COUNT,
        .peers = {{{"hss1.home"}, .priority = 1},
                  {{"hss2.home"}, .priority = 2},
                  {{"relay.home"}, .priority = 3, .realm_count = 1, .realms = {{"abroad"}}},
                  {{"af.home"}, .priority = 0}},
    };
    links[FIRST_HSS] = links[SECOND_HSS] =
        (struct diameter_link){true, false, APPLICATION_S6A, .realm = {"home"}};
    links[RELAY] = (struct diameter_link){true, true, .realm = {"home"}};
    links[AF] = (struct diameter_link){true, false, APPLICATION_RX, .realm = {"home"}};
    sent_count = taken_count = 0;
    frontend_diameter_attach(stage.frontend, &(struct diameter_io){send_to, see});
    stage_settle();
}

static const struct diameter_message *expect_at(size_t peer)
{
    assert_true(taken_count < sent_count);
    assert_int_equal(sent[taken_count].peer, peer);
    return &sent[taken_count++].message;
}

static void assert_quiet(void)
{
    assert_int_equal(taken_count, sent_count);
    assert_int_equal(tray_left(&WORKER->events), 0);
}

static struct output request_for(const char *realm, const char *host)
{
    struct writer writer = WRITER_OF(buffer);

    diameter_request_begin(&writer,
                           &(struct diameter_request){DIAMETER_APP_S6A, DIAMETER_PURGE_UE,
                                                      TEXT("s;1"), TEXT(realm), TEXT(host)});
    return (struct output){OUTPUT_DIAMETER_REQUEST, FIRST_IMSI, .argument = 11,
                           .payload = diameter_end(&writer)};
}

static void ask(const char *realm, const char *host)
{
    fake_worker_output(request_for(realm, host));
}

static void reply(size_t peer, const struct diameter_message *request, uint32_t result)
{
    frontend_diameter_receive(stage.frontend, peer,
                              diameter_answer(&WRITER_OF(buffer), request, result));
    stage_settle();
}

/* A result of 0 stands for none. */
static void expect_outcome(uint32_t result)
{
    struct event_item event = fake_worker_expect(WORKER, EVENT_PEER_ANSWER);
    struct diameter_message answer;

    assert_int_equal(event.subject, FIRST_IMSI);
    assert_int_equal(event.argument, 11);
    assert_int_equal(diameter_read(event.payload, &answer) ? diameter_result(&answer) : 0, result);
    fake_worker_answer(WORKER, event, NULL, 0);
    assert_quiet();
    assert_int_equal(stage_status("diameter_pending"), 0);
}

TEST(a_request_goes_by_host_realm_application_and_priority)
{
    static const struct {
        const char *realm, *host;
        size_t peer;
    } cases[] = {
        {"HOME", "", FIRST_HSS},
        {"home", "HSS2.home", SECOND_HSS},
        {"home", "hss3.home", RELAY},
        {"abroad", "", RELAY},
    };

    begin();
    FOR_EACH (row, cases) {
        ask(row->realm, row->host);

        const struct diameter_message *request = expect_at(row->peer);

        assert_bytes(avp_find(request->avps, AVP_ORIGIN_HOST).bytes, TEXT("core.home"));
        reply(row->peer, request, DIAMETER_SUCCESS);
        reply(row->peer, request, DIAMETER_SUCCESS);
        expect_outcome(DIAMETER_SUCCESS);
    }
    ask("elsewhere", "");
    stage_wait(ANSWER_MS + FRONTEND_TICK_MS);
    expect_outcome(0);
}

TEST(a_request_passes_from_peer_to_peer)
{
    begin();
    ask("home", "");

    const struct diameter_message *first = expect_at(FIRST_HSS);

    reply(FIRST_HSS, first, DIAMETER_TOO_BUSY);

    const struct diameter_message *second = expect_at(SECOND_HSS);

    assert_false(first->flags & DIAMETER_FLAG_RETRANSMITTED);
    assert_true(second->flags & DIAMETER_FLAG_RETRANSMITTED);
    assert_int_equal(second->end_to_end, first->end_to_end);
    frontend_diameter_bounce(stage.frontend, SECOND_HSS, second->end_to_end);
    reply(RELAY, expect_at(RELAY), DIAMETER_UNABLE_TO_DELIVER);
    expect_outcome(DIAMETER_UNABLE_TO_DELIVER);
}

TEST(a_silent_peer_is_tried_last_until_it_speaks)
{
    begin();
    ask("home", "");

    const struct diameter_message *slow = expect_at(FIRST_HSS);

    stage_wait(ANSWER_MS - 1);
    assert_quiet();
    stage_wait(1);
    reply(SECOND_HSS, expect_at(SECOND_HSS), DIAMETER_SUCCESS);
    expect_outcome(DIAMETER_SUCCESS);
    ask("home", "");
    reply(FIRST_HSS, slow, DIAMETER_SUCCESS);
    stage_wait(3ULL * ANSWER_MS);
    expect_at(SECOND_HSS);
    expect_at(FIRST_HSS);
    expect_at(RELAY);
    expect_outcome(0);
}

TEST(a_request_waits_for_a_connection_and_nonsense_is_no_answer)
{
    begin();
    links[RELAY].open = false;
    stage_settle();
    ask("abroad", "");
    stage_wait(ANSWER_MS / 2);
    assert_quiet();
    links[RELAY].open = true;
    stage_wait(FRONTEND_TICK_MS);

    struct diameter_message other = *expect_at(RELAY);

    other.command = DIAMETER_NOTIFY;
    reply(RELAY, &other, DIAMETER_SUCCESS);
    expect_outcome(0);
}

struct script {
    uint32_t application, command;
    const char *session;
    const char *user, *address, *realm, *host;
    size_t padding;
};

static void peer_asks(uint32_t id, struct script script)
{
    static const uint8_t zeroes[sizeof buffer];
    uint8_t whole[sizeof buffer];
    struct writer writer = WRITER_OF(buffer);
    struct diameter_message message;
    struct ip_address address;

    diameter_request_begin(&writer, &(struct diameter_request){
                                        script.application, script.command, TEXT(script.session),
                                        TEXT(script.realm ?: "home"), TEXT(script.host ?: "")});
    if (script.user)
        avp_put_text(&writer, AVP_USER_NAME, script.user);
    if (script.address && ip_parse(script.address, &address))
        avp_put_address(&writer, AVP_FRAMED_IP_ADDRESS, &address);
    if (script.padding)
        avp_put_bytes(&writer, AVP_PADDING, (struct bytes){zeroes, script.padding});
    diameter_read(diameter_end(&writer), &message);
    message.hop_by_hop = id;
    frontend_diameter_receive(
        stage.frontend, AF,
        diameter_with_origin(&WRITER_OF(whole), &message,
                             &(struct diameter_origin){"af.home", "home", 0}));
    stage_settle();
}

static void expect_answer(uint32_t id, uint32_t result)
{
    const struct diameter_message *answer = expect_at(AF);

    assert_int_equal(answer->hop_by_hop, id);
    assert_int_equal(diameter_result(answer), result);
    assert_bytes(avp_find(answer->avps, AVP_ORIGIN_REALM).bytes, TEXT("home"));
}

/* Returns its subject. */
static subject_t worker_serves(uint32_t id)
{
    struct event_item event = fake_worker_expect(WORKER, EVENT_DIAMETER_REQUEST);
    struct diameter_message request;

    assert_true(diameter_read(event.payload, &request));
    assert_int_equal(request.hop_by_hop, id);

    struct output answer = {OUTPUT_DIAMETER_ANSWER, .argument = event.argument,
                            .payload =
                                diameter_answer(&WRITER_OF(buffer), &request, DIAMETER_SUCCESS)};

    fake_worker_answer(WORKER, event, (struct output[]){answer, answer}, 2);
    return event.subject;
}

static void worker_finds(alias_t alias, subject_t subject)
{
    struct event_item event = fake_worker_expect(WORKER, EVENT_LOOK_UP);
    struct reader reader = reader_of(event.payload);
    struct aliases aliases = {0};

    while (reader.left)
        aliases_put(&aliases, read_u64(&reader));
    assert_true(aliases_contain(&aliases, alias));
    assert_quiet();
    fake_worker_answer(WORKER, event,
                       &(struct output){OUTPUT_FOUND, subject, .argument = event.argument}, 1);
}

TEST(a_request_names_its_subscriber_or_is_about_a_stranger)
{
    begin();

    struct session_id ours = session_id_make(&stage.key, "core.home", FIRST_IMSI + 1, 5);

    peer_asks(1,
              (struct script){DIAMETER_APP_GX, DIAMETER_RE_AUTH, ours.text, .host = "core.home"});
    assert_int_equal(worker_serves(1), FIRST_IMSI + 1);
    expect_answer(1, DIAMETER_SUCCESS);
    peer_asks(2,
              (struct script){DIAMETER_APP_S6A, DIAMETER_PURGE_UE, "a", .user = "001010000000001"});
    assert_int_equal(worker_serves(2), FIRST_IMSI);
    expect_answer(2, DIAMETER_SUCCESS);
    peer_asks(3, (struct script){DIAMETER_APP_S13, DIAMETER_ME_IDENTITY_CHECK, .session = "b"});
    assert_false(subject_is_imsi(worker_serves(3)));
    expect_answer(3, DIAMETER_SUCCESS);
    assert_quiet();
}

TEST(a_look_up_holds_back_the_rest_of_its_session)
{
    const struct script aar = {DIAMETER_APP_RX, DIAMETER_AA, "call", .address = "10.45.0.2"};
    const struct script str = {DIAMETER_APP_RX, DIAMETER_SESSION_TERMINATION, .session = "call"};
    const struct ip_address address = {IPV4_SIZE, {10, 45, 0, 2}};

    begin();
    peer_asks(1, aar);
    peer_asks(2, str);
    worker_finds(alias_of_address(&address), FIRST_IMSI);
    peer_asks(3, str);
    for (uint32_t id = 1; id <= 3; id++) {
        assert_int_equal(worker_serves(id), FIRST_IMSI);
        expect_answer(id, DIAMETER_SUCCESS);
    }
    peer_asks(4, aar);
    peer_asks(5, str);
    worker_finds(alias_of_session(TEXT("call")), 0);
    expect_answer(4, DIAMETER_IP_CAN_SESSION_NOT_AVAILABLE);
    worker_finds(alias_of_session(TEXT("call")), 0);
    expect_answer(5, DIAMETER_UNKNOWN_SESSION_ID);
    assert_int_equal(stage_status("diameter_pending"), 0);
}

TEST(what_is_not_for_this_core_reaches_no_worker)
{
    static const struct {
        struct script script;
        uint32_t result;
    } cases[] = {
        {{DIAMETER_APP_RX, DIAMETER_AA, "a", .host = "other.home"}, DIAMETER_UNABLE_TO_DELIVER},
        {{DIAMETER_APP_RX, DIAMETER_AA, "a", .realm = "abroad"}, DIAMETER_REALM_NOT_SERVED},
        {{1, DIAMETER_AA, .session = "a"}, DIAMETER_APPLICATION_UNSUPPORTED},
        {{DIAMETER_APP_RX, DIAMETER_AA, .session = ""}, DIAMETER_MISSING_AVP},
        {{DIAMETER_APP_S6A, DIAMETER_PURGE_UE, .session = "a"}, DIAMETER_MISSING_AVP},
        {{DIAMETER_APP_S6A, DIAMETER_PURGE_UE, "a", .user = "alice"}, DIAMETER_INVALID_AVP_VALUE},
    };

    begin();
    FOR_EACH (row, cases) {
        peer_asks(7, row->script);
        expect_answer(7, row->result);
        assert_quiet();
    }
}

TEST(the_frontend_answers_when_no_worker_does)
{
    const struct script purge = {DIAMETER_APP_S6A, DIAMETER_PURGE_UE, "a",
                                 .user = "001010000000001"};

    begin();
    peer_asks(1, purge);
    fake_worker_answer(WORKER, fake_worker_expect(WORKER, EVENT_DIAMETER_REQUEST), NULL, 0);
    fake_worker_kill(WORKER);
    peer_asks(2, purge);
    stage_wait(DIAMETER_SERVE_MS);
    expect_answer(1, DIAMETER_UNABLE_TO_COMPLY);
    expect_answer(2, DIAMETER_TOO_BUSY);
    fake_worker_start(WORKER);
    stage_settle();
    assert_quiet();
}

TEST(an_answer_waits_for_its_connection)
{
    begin();
    links[AF].open = false;
    peer_asks(1, (struct script){DIAMETER_APP_S13, DIAMETER_ME_IDENTITY_CHECK, .session = "b"});
    worker_serves(1);
    assert_quiet();
    links[AF].open = true;
    stage_settle();
    expect_answer(1, DIAMETER_SUCCESS);
}

TEST(each_reset_reaches_every_record_and_ours_every_mme)
{
    begin();
    stage.records = 5;
    for (uint32_t id = 1; id <= 2; id++) {
        peer_asks(id, (struct script){DIAMETER_APP_S6A, DIAMETER_RESET, .session = "r"});
        expect_answer(id, DIAMETER_SUCCESS);
    }
    assert_int_equal(fake_worker_drain(WORKER, EVENT_DIAMETER_REQUEST), 2 * stage.records);
    assert_int_equal(
        json_array_size(json_object_get(stage_command("{'command':'hss_reset'}"), "sent")), 2);
    for (size_t peer = FIRST_HSS; peer <= SECOND_HSS; peer++) {
        const struct diameter_message *request = expect_at(peer);

        assert_int_equal(request->command, DIAMETER_RESET);
        reply(peer, request, DIAMETER_SUCCESS);
    }
    assert_quiet();
}

static void flood(size_t count, struct script script)
{
    while (count--)
        peer_asks(1, script);
}

TEST(peers_requests_are_bounded)
{
    begin();
    fake_worker_kill(WORKER);
    flood(MAX_DIAMETER_REQUESTS + 1,
          (struct script){DIAMETER_APP_S6A, DIAMETER_PURGE_UE, "a", .user = "001010000000001"});
    expect_answer(1, DIAMETER_TOO_BUSY);
    assert_quiet();
    assert_int_equal(stage_status("diameter_pending"), MAX_DIAMETER_REQUESTS);
}

TEST(so_are_their_bytes_though_a_look_up_keeps_them_out_of_the_queue)
{
    enum { PADDING = 60000 };
    const struct script large = {DIAMETER_APP_RX, DIAMETER_AA, "call", .padding = PADDING};

    begin();
    flood(MAX_DIAMETER_BYTES / PADDING + 1, large);
    expect_answer(1, DIAMETER_TOO_BUSY);
    assert_in_range(stage_status("diameter_pending"), 1000, MAX_DIAMETER_BYTES / PADDING);
    links[AF].open = false;
    stage_settle();
    stage_wait(2ULL * DIAMETER_SERVE_MS + 2ULL * FRONTEND_TICK_MS);
    peer_asks(2, large);
    assert_int_equal(stage_status("diameter_pending"), 1);
}

TEST(resets_and_answers_that_wait_are_bounded)
{
    const struct script reset = {DIAMETER_APP_S6A, DIAMETER_RESET, .session = "r"};

    begin();
    fake_worker_kill(WORKER);
    flood(MAX_DIAMETER_RESETS + 1, reset);
    for (size_t i = 0; i < MAX_DIAMETER_RESETS; i++)
        expect_answer(1, DIAMETER_SUCCESS);
    expect_answer(1, DIAMETER_TOO_BUSY);
    links[AF].open = false;
    stage_settle();
    flood(MAX_DIAMETER_QUEUE + 5, reset);
    assert_int_equal(stage_counted("diameter_answers_lost"), 5);
}

TEST(our_requests_are_bounded)
{
    begin();
    fake_worker_outputs(request_for("elsewhere", ""), MAX_DIAMETER_REQUESTS + 1);
    assert_int_equal(fake_worker_expect(WORKER, EVENT_PEER_ANSWER).payload.size, 0);
    assert_int_equal(stage_counted("diameter_requests_unrouted"), 1);
    assert_int_equal(stage_status("diameter_pending"), MAX_DIAMETER_REQUESTS);
}
