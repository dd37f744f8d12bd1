/* Selection by S-NAPTR against a real dnsmasq, on the loopback of a private network namespace. */
#include "support/unit.h"

#include <netinet/in.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "ops/testbed/network.h"
#include "workers/dns/lookups.h"
#include "workers/selection/nodes.h"

#define HOME ((struct plmn){1, 1, 2})
#define ABROAD ((struct plmn){311, 280, 3})
#define AREA(tac) ((struct tai){HOME, tac})
#define EPC ".epc.mnc001.mcc001.3gppnetwork.org"
#define TAC(low) "--naptr-record=tac-lb" low ".tac-hb00.tac" EPC
#define HOST(name, last) "--host-record=" name ".test,10.0.0." #last ",fd00::" #last

enum { SERVER_PORT = 5353, SILENT_PORT = 5354, PATIENCE_MS = 60000 };

static const char *const zone[] = {
    HOST("one", 1),
    HOST("two", 2),
    HOST("three", 3),
    HOST("four", 4),
    HOST("five", 5),
    TAC("01") ",20,1,a,x-3gpp-sgw:x-s5-gtp:x-s11,,two.test",
    TAC("01") ",10,9,A,X-3GPP-SGW:x-s11+nc-nr,,three.test",
    TAC("01") ",1,1,a,x-3gpp-sgw:x-s5-gtp,,five.test",
    TAC("01") ",1,1,u,x-3gpp-sgw:x-s11,,five.test",
    TAC("01") ",1,1,a,x-3gpp-mme:x-s10,,four.test",
    TAC("01") ",1,1,a,x-3gpp-mme:x-s10,,one.test",
    TAC("02") ",1,1,a,x-3gpp-sgw:x-s8-gtp,,five.test",
    TAC("03") ",1,1,,x-3gpp-sgw:x-s11,,tac-lb03.tac-hb00.tac" EPC,
    TAC("04") ",1,5535,a,x-3gpp-sgw:x-s11,,two.test",
    TAC("04") ",1,45535,a,x-3gpp-sgw:x-s11,,three.test",
    "--naptr-record=tac-lbcd.tac-hbab.tac" EPC ",1,1,,x-3gpp-sgw:x-s11,,region.test",
    "--naptr-record=region.test,1,1,a,x-3gpp-sgw:x-s11,,four.test",
    "--naptr-record=internet.apn" EPC ",1,1,s,x-3gpp-pgw:x-s5-gtp,,pool.test",
    "--srv-host=pool.test,two.test,2123,1,10",
    "--srv-host=pool.test,three.test,2123,1,30",
    "--srv-host=pool.test,four.test,2123,2,1000",
    "--naptr-record=ims.apn.epc.mnc280.mcc311.3gppnetwork.org,1,1,a,x-3gpp-pgw:x-s5-gtp,,two.test",
    "--naptr-record=ims.apn.epc.mnc280.mcc311.3gppnetwork.org,2,1,a,x-3gpp-pgw:x-s8-gtp,,five.test",
    "--naptr-record=mmec0a.mmegi8001.mme" EPC ",1,1,a,x-3gpp-mme:x-s10,,three.test",
};

static struct config config;
static struct event_base *loop;
static struct step step = {.config = &config, .subject = 1001010000000001};
static pid_t server;
static int silent_server;
static unsigned waits;

static struct sockaddr_in loopback(uint16_t port)
{
    return (struct sockaddr_in){AF_INET, htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

static bool server_listens(void)
{
    struct sockaddr_in address = loopback(SERVER_PORT);
    int probe = socket(AF_INET, SOCK_STREAM, 0);
    bool listens = connect(probe, (struct sockaddr *)&address, sizeof address) == 0;

    close(probe);
    return listens;
}

/* It asks no other server, and denies every name that it does not have. */
static void start_server(const char *ttl, const char *extra_record)
{
    const char *arguments[ARRAY_SIZE(zone) + 16] = {"/usr/sbin/dnsmasq",
                                                    "--no-daemon",
                                                    "--conf-file=/dev/null",
                                                    "--no-resolv",
                                                    "--no-hosts",
                                                    "--log-facility=/dev/null",
                                                    "--listen-address=127.0.0.1",
                                                    "--bind-interfaces",
                                                    "--port=5353",
                                                    "--local=/#/",
                                                    ttl};

    memcpy(&arguments[11], zone, sizeof zone);
    arguments[11 + ARRAY_SIZE(zone)] = extra_record;
    server = fork();
    if (!server) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execv(arguments[0], (char **)arguments);
        _exit(1);
    }
    while (!server_listens()) {
        assert_int_equal(waitpid(server, NULL, WNOHANG), 0);
        usleep(10000);
    }
}

static void stop_server(void)
{
    kill(server, SIGKILL);
    waitpid(server, NULL, 0);
}

static void isolate(void)
{
    struct sockaddr_in address = loopback(SILENT_PORT);
    struct problem problem;

    if (network_first_namespace(&problem) < 0)
        skip();
    log_setup("test", LOG_SILENT);
    loop = event_base_new();
    silent_server = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    assert_int_equal(bind(silent_server, (struct sockaddr *)&address, sizeof address), 0);
}

static void begin(const char *own_address, uint16_t first_port, uint16_t second_port)
{
    if (!loop)
        isolate();
    config = (struct config){.plmn = HOME, .tac_count = 1, .tacs = {1}, .apn_count = 1};
    config.apns[0].apn = (struct apn){"internet"};
    ip_parse(own_address, &config.gtp.address);
    config.gtp.advertised_address = config.gtp.address;
    config.selection.resolver_count = second_port ? 2 : 1;
    config.selection.resolvers[0] = (struct endpoint){{IPV4_SIZE, {127, 0, 0, 1}}, first_port};
    config.selection.resolvers[1] = (struct endpoint){{IPV4_SIZE, {127, 0, 0, 1}}, second_port};
    step.lookups = lookups_open(loop, &config);
    waits = 0;
}

static void end(void)
{
    lookups_close(step.lookups);
    stop_server();
}

static void resume(void *context, bool go_on)
{
    *(int *)context = go_on ? 1 : -1;
}

static bool must_run_again(void)
{
    int resumed = 0;
    struct lookup_wait wait = {.resume = resume, .context = &resumed};

    if (!lookups_end(step.lookups))
        return false;
    waits++;
    lookups_wait(step.lookups, &wait);
    while (!resumed)
        event_base_loop(loop, EVLOOP_ONCE);
    return true;
}

/* As the engine runs a step. */
#define RUN(statement)                     \
    do {                                   \
        lookups_begin(step.lookups, true); \
        statement;                         \
    } while (must_run_again())

static uint64_t counted(const char *name)
{
    return counter_find(name)->value;
}

/* The last octets, with 0 for this core. */
static struct label order_of(struct candidates candidates)
{
    struct label label = {""};

    for (const struct ip_address *it = candidates.addresses;
         it < candidates.addresses + candidates.count; it++)
        text_append(label.text, sizeof label.text, "%u", it->size ? it->octets[it->size - 1] : 0);
    return label;
}

static void pause_briefly(uint64_t since)
{
    assert_true(monotonic_ms() - since < PATIENCE_MS);
    event_base_loopexit(loop, &(struct timeval){.tv_usec = 2000});
    event_base_dispatch(loop);
}

/* On a busy machine an answer may come too late for the first step that asks. */
#define EVENTUALLY(condition)                                      \
    for (uint64_t since = monotonic_ms();; pause_briefly(since)) { \
        bool holds;                                                \
                                                                   \
        RUN(holds = (condition));                                  \
        if (holds)                                                 \
            break;                                                 \
    }
#define IS(candidates, expected) (strcmp(order_of(candidates).text, expected) == 0)

TEST(names_services_flags_and_order_lead_to_the_nodes)
{
    begin("10.0.0.1", SERVER_PORT, 0);
    start_server("--local-ttl=600", NULL);
    EVENTUALLY(IS(select_sgws(&step, AREA(1)), "320"));
    assert_true(waits >= 1);
    EVENTUALLY(IS(select_mmes(&step, AREA(1)), "4"));
    EVENTUALLY(IS(select_sgws(&step, AREA(2)), "50"));
    EVENTUALLY(IS(select_sgws(&step, AREA(0xabcd)), "40"));
    EVENTUALLY(IS(select_pgws(&step, "IMS.mnc280.mcc311.gprs", ABROAD), "5"));
    EVENTUALLY(IS(select_old_mme(&step, &(struct guti){HOME, 0x8001, 10, 1}), "3"));

    uint64_t queries = counted("dns_queries");

    /* None of these asks: one is cached, one is no name, and one has a row. */
    config.selection.sgws =
        (struct node_table){1, {{{IPV4_SIZE, {10, 0, 0, 9}}, .tac_count = 1, .tacs = {7}}}};
    EVENTUALLY(IS(select_sgws(&step, AREA(1)), "320") && IS(select_pgws(&step, "a b", HOME), "") &&
               IS(select_sgws(&step, AREA(7)), "90"));
    assert_int_equal(counted("dns_queries"), queries);
    end();
}

TEST(an_unknown_name_or_a_loop_leaves_the_core_itself_and_is_remembered)
{
    begin("10.0.0.1", SERVER_PORT, 0);
    start_server("--local-ttl=600", NULL);

    uint64_t queries = counted("dns_queries");

    EVENTUALLY(IS(select_sgws(&step, AREA(9)), "0"));
    EVENTUALLY(IS(select_sgws(&step, AREA(9)), "0"));
    assert_int_equal(counted("dns_queries"), queries + 1);
    EVENTUALLY(IS(select_sgws(&step, AREA(3)), "0"));
    assert_in_range(counted("dns_queries") - queries, 2, 8);
    end();
}

TEST(preference_and_srv_weight_share_the_subscribers_out)
{
    unsigned sgws[8] = {0};
    unsigned pgws[8] = {0};

    begin("fd00::1", SERVER_PORT, 0);
    start_server("--local-ttl=600", NULL);
    EVENTUALLY(select_sgws(&step, AREA(4)).count == 3 &&
               select_pgws(&step, "internet", HOME).count == 4);
    for (unsigned i = 0; i < 4000; i++, step.subject++) {
        struct candidates chosen = select_pgws(&step, "internet", HOME);

        sgws[select_sgws(&step, AREA(4)).addresses[0].octets[15]]++;
        pgws[chosen.addresses[0].octets[15]]++;
        assert_int_equal(chosen.addresses[2].octets[15], 4);
    }
    assert_in_range(sgws[2], 2850, 3150);
    assert_in_range(pgws[3], 2850, 3150);
    end();
}

TEST(a_gateway_that_dns_has_only_for_other_areas_is_left)
{
    struct ip_address listed = {IPV4_SIZE, {10, 0, 0, 2}};
    struct ip_address unknown = {IPV4_SIZE, {10, 0, 0, 77}};

    begin("10.0.0.1", SERVER_PORT, 0);
    start_server("--local-ttl=600", NULL);
    selection_warm_up(&config, step.lookups);
    EVENTUALLY(lookups_have_node(step.lookups, DNS_HOME_PGW, &listed));
    EVENTUALLY(!sgw_serves(&step, &listed, AREA(2)));
    EVENTUALLY(sgw_serves(&step, &listed, AREA(1)) && sgw_serves(&step, &unknown, AREA(2)));
    end();
}

TEST(a_stale_answer_serves_while_it_is_refreshed_and_while_dns_is_away)
{
    begin("10.0.0.1", SERVER_PORT, 0);
    start_server("--local-ttl=1", NULL);
    EVENTUALLY(IS(select_sgws(&step, AREA(2)), "50"));
    waits = 0;
    stop_server();
    start_server("--local-ttl=1", TAC("02") ",0,1,a,x-3gpp-sgw:x-s5-gtp,,two.test");
    EVENTUALLY(IS(select_sgws(&step, AREA(2)), "250"));
    stop_server();

    uint64_t failures = counted("dns_names_failed");

    EVENTUALLY(IS(select_sgws(&step, AREA(2)), "250") && counted("dns_names_failed") > failures);
    assert_int_equal(waits, 0);
    lookups_close(step.lookups);
}

static size_t queries_at_silent_server(void)
{
    size_t count = 0;

    for (uint8_t buffer[512]; recv(silent_server, buffer, sizeof buffer, 0) > 0;)
        count++;
    return count;
}

TEST(the_next_resolver_is_tried_and_then_preferred)
{
    begin("10.0.0.1", SILENT_PORT, SERVER_PORT);
    start_server("--local-ttl=600", NULL);

    uint64_t queries = counted("dns_queries");

    EVENTUALLY(IS(select_sgws(&step, AREA(1)), "320"));
    EVENTUALLY(select_pgws(&step, "internet", HOME).count == 4);
    assert_in_range(queries_at_silent_server(), 1, counted("dns_queries") - queries - 1);
    end();
}

TEST(silent_dns_is_waited_for_once)
{
    struct candidates chosen;

    begin("10.0.0.1", SILENT_PORT, 0);
    RUN(chosen = select_sgws(&step, AREA(1)));
    assert_true(IS(chosen, "0"));
    RUN(chosen = select_sgws(&step, AREA(1)));
    RUN(chosen = select_pgws(&step, "ims", ABROAD));
    assert_true(IS(chosen, ""));
    assert_int_equal(waits, 1);
    assert_true(queries_at_silent_server() >= 2);
    lookups_close(step.lookups);
}

TEST(closing_ends_a_wait)
{
    int resumed = 0;
    struct lookup_wait wait = {.resume = resume, .context = &resumed};

    begin("10.0.0.1", SILENT_PORT, 0);
    lookups_begin(step.lookups, true);
    assert_int_equal(select_sgws(&step, AREA(1)).count, 0);
    assert_true(lookups_end(step.lookups));
    lookups_wait(step.lookups, &wait);
    lookups_close(step.lookups);
    assert_int_equal(resumed, -1);
}

/* Returns whether a step would wait for that name. */
static bool waits_for(unsigned number)
{
    struct dns_question question = {DNS_SGW, ""};

    text_append(question.name, sizeof question.name, "name-%u.test", number);
    lookups_begin(step.lookups, true);
    lookups_find(step.lookups, &question);
    return lookups_end(step.lookups);
}

TEST(names_that_are_being_resolved_are_bounded)
{
    enum { MAX_RESOLVING = 512 };
    uint64_t refused = counted("dns_names_over_limit");

    begin("10.0.0.1", SILENT_PORT, 0);
    for (unsigned number = 0; number < MAX_RESOLVING; number++)
        assert_true(waits_for(number));
    assert_false(waits_for(MAX_RESOLVING));
    assert_int_equal(counted("dns_names_over_limit"), refused + 1);
    lookups_close(step.lookups);
}

TEST(the_least_used_name_makes_room)
{
    enum { MAX_NAMES = 2048 };
    const struct ip_address node = {IPV4_SIZE, {10, 0, 0, 3}};

    begin("10.0.0.1", SERVER_PORT, 0);
    start_server("--local-ttl=600", NULL);
    EVENTUALLY(IS(select_sgws(&step, AREA(1)), "320"));
    for (unsigned tac = 0x100; tac < 0x100 + MAX_NAMES; tac++) {
        assert_true(lookups_have_node(step.lookups, DNS_SGW, &node));
        RUN(select_sgws(&step, AREA(tac)));
    }
    assert_false(lookups_have_node(step.lookups, DNS_SGW, &node));
    end();
}
