/* The frontend's RADIUS client on a virtual clock. The scenario `radius` has a real server. */
#include "support/damage.h"
#include "support/stage.h"

#include <openssl/hmac.h>

#include "common/config/cluster.h"
#include "common/metrics/family.h"
#include "common/wire/radius/radius.h"
#include "frontend/radius/radius.h"

#define WORKER (&stage.workers[0])
#define SECRET "s3cret"

enum { RETRY = 1000, FIRST = 1, SECOND = 2 };
enum signature { UNSIGNED, SIGNED, BADLY_SIGNED };

static struct sent {
    struct endpoint to;
    struct radius_packet packet;
} sent[300];
static size_t sent_count;

static void record(void *context, const struct endpoint *to, struct bytes datagram)
{
    (void)context;
    assert_true(sent_count < ARRAY_SIZE(sent));
    sent[sent_count].to = *to;
    assert_true(radius_read(keep(datagram), &sent[sent_count++].packet));
}

static void begin(void)
{
    stage_begin(1);
    stage.config.apn_count = 1;
    stage.config.apns[0].apn = (struct apn){"corporate"};
    stage.config.apns[0].radius =
        (struct radius_config){2,
                               {{IPV4_SIZE, {10, 0, 0, FIRST}}, {IPV4_SIZE, {10, 0, 0, SECOND}}},
                               1812,
                               1813,
                               SECRET,
                               .retry_ms = RETRY,
                               .attempts = 2};
    sent_count = 0;
    frontend_radius_attach(stage.frontend, record, NULL);
}

static struct output request_for(const char *apn)
{
    static uint8_t buffer[256];
    struct writer writer = WRITER_OF(buffer);

    radius_begin(&writer, RADIUS_ACCESS_REQUEST);
    radius_put(&writer, RADIUS_CALLED_STATION_ID, bytes_of_text(apn));
    radius_put(&writer, RADIUS_USER_PASSWORD, bytes_of_text("in the clear"));
    return (struct output){OUTPUT_RADIUS_REQUEST, FIRST_IMSI, .argument = 11,
                           .payload = radius_end(&writer)};
}

static void ask(const char *apn)
{
    fake_worker_output(request_for(apn));
}

/* RFC 2865 3 and RFC 3579 3.2 */
static struct bytes answer_to(const struct sent *request, enum radius_code code, const char *secret,
                              enum signature signature)
{
    uint8_t buffer[128];
    struct writer writer = WRITER_OF(buffer);
    uint8_t digest[16] = {0};

    radius_begin(&writer, code);
    if (signature)
        radius_put(&writer, RADIUS_MESSAGE_AUTHENTICATOR, BYTES_OF(digest));

    struct bytes answer = radius_end(&writer);

    buffer[1] = request->packet.identifier;
    memcpy(buffer + 4, request->packet.authenticator.data, sizeof digest);
    if (signature == SIGNED)
        HMAC(EVP_md5(), secret, (int)strlen(secret), buffer, answer.size, buffer + 22, NULL);
    write_bytes(&writer, bytes_of_text(secret));
    EVP_Digest(buffer, writer.size, digest, NULL, EVP_md5(), NULL);
    memcpy(buffer + 4, digest, sizeof digest);
    return keep(answer);
}

static void receive(const struct sent *from, struct bytes datagram)
{
    frontend_radius_receive(stage.frontend, &from->to, datagram);
    stage_settle();
}

static void expect_outcome(struct bytes answer)
{
    struct event_item event = fake_worker_expect(WORKER, EVENT_PEER_ANSWER);

    assert_int_equal(event.argument, 11);
    assert_bytes(event.payload, answer);
    fake_worker_answer(WORKER, event, NULL, 0);
    assert_int_equal(tray_left(&WORKER->events), 0);
}

TEST(a_request_is_repeated_and_then_goes_to_the_next_server)
{
    begin();
    ask("corporate");
    stage_wait(4ULL * RETRY + 4ULL * FRONTEND_TICK_MS);
    assert_int_equal(sent_count, 4);
    assert_bytes(sent[1].packet.whole, sent[0].packet.whole);
    assert_null(memmem(sent[0].packet.whole.data, sent[0].packet.whole.size, "clear", 5));
    assert_int_equal(sent[1].to.address.octets[3], FIRST);
    assert_int_equal(sent[2].to.address.octets[3], SECOND);
    assert_false(bytes_equal(sent[2].packet.authenticator, sent[0].packet.authenticator));
    expect_outcome((struct bytes){0});
    ask("unknown");
    expect_outcome((struct bytes){0});
    assert_int_equal(stage_status("radius_pending"), 0);
}

static bool is_shown_as_up(const struct endpoint *server)
{
    frontend_note_peers(stage.frontend);
    return SERIES(*family_find("peer_up"), "radius", endpoint_text(server).text)->value;
}

TEST(a_silent_server_is_tried_last_for_a_while)
{
    begin();
    ask("corporate");
    stage_wait(2ULL * RETRY + 2ULL * FRONTEND_TICK_MS);

    struct bytes accept = answer_to(&sent[2], RADIUS_ACCESS_ACCEPT, SECRET, UNSIGNED);

    receive(&sent[2], accept);
    expect_outcome(accept);
    ask("corporate");
    assert_int_equal(sent[3].to.address.octets[3], SECOND);
    assert_false(is_shown_as_up(&sent[0].to));
    assert_true(is_shown_as_up(&sent[3].to));
    accept = answer_to(&sent[3], RADIUS_ACCESS_ACCEPT, SECRET, UNSIGNED);
    receive(&sent[3], accept);
    expect_outcome(accept);
    stage_wait(RADIUS_SHUN_MS);
    ask("corporate");
    assert_int_equal(sent[4].to.address.octets[3], FIRST);
}

static struct bytes genuine;

static void receive_damaged(struct bytes datagram)
{
    if (!bytes_equal(datagram, genuine))
        frontend_radius_receive(stage.frontend, &sent[0].to, datagram);
}

TEST(only_an_authentic_answer_counts)
{
    begin();
    ask("corporate");
    genuine = answer_to(&sent[0], RADIUS_ACCESS_ACCEPT, SECRET, SIGNED);
    damage(genuine, 2000, receive_damaged);
    receive(&sent[0], answer_to(&sent[0], RADIUS_ACCESS_ACCEPT, "other", SIGNED));
    receive(&sent[0], answer_to(&sent[0], RADIUS_ACCESS_ACCEPT, SECRET, BADLY_SIGNED));
    receive(&sent[0], answer_to(&sent[0], RADIUS_ACCOUNTING_RESPONSE, SECRET, UNSIGNED));
    receive(&(struct sent){.to = {sent[0].to.address, 1813}}, genuine);
    assert_int_equal(tray_left(&WORKER->events), 0);
    receive(&sent[0], genuine);
    receive(&sent[0], genuine);
    expect_outcome(genuine);

    /* This server has shown that it signs. */
    ask("corporate");
    receive(&sent[1], answer_to(&sent[1], RADIUS_ACCESS_ACCEPT, SECRET, UNSIGNED));
    assert_int_equal(tray_left(&WORKER->events), 0);
}

TEST(requests_wait_for_a_free_identifier)
{
    begin();
    for (size_t i = 0; i < 257; i++)
        ask("corporate");
    assert_int_equal(sent_count, 256);
    receive(&sent[9], answer_to(&sent[9], RADIUS_ACCESS_REJECT, SECRET, UNSIGNED));
    assert_int_equal(sent_count, 257);
    assert_int_equal(sent[256].packet.identifier, sent[9].packet.identifier);
}

TEST(a_request_too_many_fails_at_once)
{
    begin();
    fake_worker_outputs(request_for("corporate"), MAX_RADIUS_REQUESTS + 1);
    assert_int_equal(fake_worker_expect(WORKER, EVENT_PEER_ANSWER).payload.size, 0);
    assert_int_equal(stage_counted("radius_requests_unanswered"), 1);
    assert_int_equal(sent_count, 256);
}
