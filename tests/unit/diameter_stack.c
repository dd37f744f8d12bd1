/* freeDiameter on loopback in a private namespace, against scripted peers. The tests run in order.
 */
#include "support/damage.h"

#include <netinet/in.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "frontend/diameter/stack.h"
#include "ops/sim/diameter_peer.h"
#include "ops/testbed/network.h"

#define LOOPBACK         \
    {                    \
        IPV4_SIZE,       \
        {                \
            127, 0, 0, 1 \
        }                \
    }

enum { HSS, AF, GUARDED };
enum { HSS_PORT = 3870, PATIENCE_MS = 60000 };

AVP(AVP_OF_NO_DICTIONARY, 64000, VENDOR_3GPP, AVP_M, AVP_OCTETS);

static struct config config = {
    .diameter = {.identity = {"core.test"},
                 .realm = {"test"},
                 .address = LOOPBACK,
                 .port = DIAMETER_PORT,
                 .answer_ms = 30000,
                 .watchdog_ms = 30000,
                 .reconnect_ms = 1000,
                 .peer_count = 3,
                 .peers = {{{"hss.test"}, LOOPBACK, .port = HSS_PORT},
                           {.identity = {"af.test"}},
                           {{"guarded.test"}, .tls = true}}},
};
static struct event_base *loop;
static struct diameter_peer *hss;
static struct bytes received[MAX_DIAMETER_PEERS];
static uint32_t bounced;
static uint8_t buffer[1024];

static void turn(uint64_t deadline)
{
    assert_true(monotonic_ms() < deadline);
    event_base_loopexit(loop, &(struct timeval){.tv_usec = 2000});
    event_base_dispatch(loop);
}

#define await(condition)                                                  \
    for (uint64_t deadline = monotonic_ms() + PATIENCE_MS; !(condition);) \
    turn(deadline)

static void on_message(void *context, size_t peer, struct bytes message)
{
    (void)context;
    received[peer] = keep(message);
}

static void on_bounce(void *context, size_t peer, uint32_t end_to_end)
{
    (void)context;
    assert_int_equal(peer, HSS);
    bounced = end_to_end;
}

static void on_failure(void *context)
{
    (void)context;
    fail();
}

static struct diameter_link link_of(size_t peer)
{
    struct diameter_link link;

    diameter_stack_see(peer, &link);
    return link;
}

static struct diameter_peer *peer_open(const char *identity, uint32_t application, uint16_t port)
{
    bool is_sctp = port == HSS_PORT && config.diameter.peers[HSS].transport == DIAMETER_SCTP;

    return diameter_peer_open(&(struct diameter_peer_setup){
        loop,
        socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, is_sctp ? IPPROTO_SCTP : 0),
        {LOOPBACK, port},
        port != DIAMETER_PORT,
        identity,
        "test",
        application});
}

/* The library may not listen yet, or may still be tidying up the last connection. */
static struct diameter_peer *knock(const char *identity)
{
    for (uint64_t end = monotonic_ms() + PATIENCE_MS;; turn(end)) {
        struct diameter_peer *peer = peer_open(identity, DIAMETER_APP_RX, DIAMETER_PORT);

        await(peer->capabilities || !peer->connected);
        if (peer->capabilities && peer->capabilities != DIAMETER_UNABLE_TO_COMPLY)
            return peer;
        diameter_peer_close(peer);
    }
}

static struct bytes request_of(uint32_t application, uint32_t command, uint32_t end_to_end)
{
    struct writer writer = WRITER_OF(buffer);

    diameter_begin(&writer, &(struct diameter_message){DIAMETER_FLAG_REQUEST, command, application,
                                                       .end_to_end = end_to_end,
                                                       .session_id = bytes_of_text("s;1")});
    avp_put_text(&writer, AVP_DESTINATION_REALM, "test");
    avp_put_text(&writer, AVP_OF_NO_DICTIONARY, "kept");
    return diameter_end(&writer);
}

static void assert_served(struct diameter_peer *af)
{
    struct diameter_message request;

    received[AF].size = 0;
    await(link_of(AF).open);

    uint32_t id = diameter_peer_send(af, request_of(DIAMETER_APP_RX, DIAMETER_RE_AUTH, 0));

    await(received[AF].size);
    diameter_read(received[AF], &request);
    assert_bytes(avp_find(request.avps, AVP_OF_NO_DICTIONARY).bytes, bytes_of_text("kept"));
    assert_true(diameter_stack_send(AF, diameter_answer(&WRITER_OF(buffer), &request, 2002)));
    await(diameter_peer_answer(af, id));
    assert_int_equal(diameter_result(diameter_peer_answer(af, id)), 2002);
}

TEST(it_dials_a_peer_and_carries_any_avp)
{
    struct problem problem;
    struct diameter_message answer;
    const struct diameter_message *request;

    if (network_first_namespace(&problem) < 0)
        fail_msg("%s", problem.text);
    if (access("/proc/net/sctp", F_OK) == 0)
        config.diameter.peers[HSS].transport = DIAMETER_SCTP;
    loop = event_base_new();
    hss = peer_open("hss.test", DIAMETER_APP_S6A, HSS_PORT);
    assert_true(diameter_stack_start(&(struct diameter_stack_setup){
        loop, &config, 1234, NULL, on_message, on_bounce, on_failure}));
    await(link_of(HSS).open);
    assert_int_equal(link_of(HSS).applications, APPLICATION_S6A);
    assert_string_equal(link_of(HSS).realm.text, "test");

    diameter_stack_send(HSS, request_of(DIAMETER_APP_S6A, DIAMETER_NOTIFY, 41));
    await(request = diameter_peer_take_request(hss));
    assert_bytes(avp_find(request->avps, AVP_OF_NO_DICTIONARY).bytes, bytes_of_text("kept"));
    diameter_peer_reply(hss, request, DIAMETER_TOO_BUSY);
    await(received[HSS].size);
    diameter_read(received[HSS], &answer);
    assert_int_equal(answer.end_to_end, 41);
    assert_int_equal(diameter_result(&answer), DIAMETER_TOO_BUSY);
    assert_int_equal(bounced, 0);
}

TEST(only_configured_peers_are_accepted)
{
    enum { DIAMETER_NO_COMMON_SECURITY = 5017 };
    struct diameter_peer *peers[] = {knock("stranger.test"), knock("guarded.test"),
                                     knock("AF.test")};

    assert_int_equal(peers[0]->capabilities, DIAMETER_UNKNOWN_PEER);
    assert_int_equal(peers[1]->capabilities, DIAMETER_NO_COMMON_SECURITY);
    assert_false(link_of(GUARDED).open);
    assert_served(peers[2]);
    FOR_EACH (peer, peers)
        diameter_peer_close(*peer);
}

TEST(nonsense_ends_only_its_own_connection)
{
    static const char *const nonsense[] = {
        "474554202f20485454502f312e300d0a0d0a",
        "01000000 00000000",
        "01000008 80000101",
        "01010000 80000101", /* one byte longer than MAX_DIAMETER_SIZE */
        /* An AVP that is shorter than its header; the same within a group of a DWR. */
        "0100001c c0000109 01000014 00000001 00000001  00000107 40000000",
        "01000024 80000118 00000000 00000001 00000001  0000011c 40000010 00000118 40000004",
    };

    FOR_EACH (text, nonsense) {
        struct diameter_peer *af = knock("af.test");

        assert_served(af);
        diameter_peer_send_raw(af, hex(*text));
        await(!af->connected);
        diameter_peer_close(af);
    }
    assert_true(counter_find("diameter_messages_malformed")->value >= 3);
    assert_true(link_of(HSS).open);
}

TEST(a_lost_connection_bounces_its_requests_and_is_made_again)
{
    diameter_stack_send(HSS, request_of(DIAMETER_APP_S6A, DIAMETER_NOTIFY, 42));
    await(diameter_peer_take_request(hss));
    diameter_peer_hang_up(hss);
    await(bounced == 42);
    await(hss->connected && link_of(HSS).open);
}

TEST(it_stops_although_its_peer_does_not_answer)
{
    diameter_stack_stop();
    await(hss->disconnects);
    diameter_peer_close(hss);
    event_base_free(loop);
}
