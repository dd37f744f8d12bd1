#include "support/unit.h"

#include "common/config/config.h"
#include "common/config/notation.h"

#define HEAD "plmn: 001-01\ntacs: [1, 2]\naddress: 10.200.0.1\n"
#define APN(more) "apns:\n  - {name: internet, ipv4: 10.45.0.0/16" more "}\n"
#define RULE(text) APN(", rules: [{name: voice, " text "}]")

static struct config config;
static struct config_error error;

static void load(const char *yaml)
{
    if (!config_parse("core.yaml", yaml, &config, &error))
        fail_msg("%s", error.text);
}

TEST(the_minimal_file_gets_the_defaults)
{
    load(HEAD APN(", dns: [10.45.0.1]"));

    const struct apn_config *apn = config_find_apn(&config, "Internet");

    assert_true(config_serves_tai(&config, (struct tai){{1, 1, 2}, 2}));
    assert_false(config_serves_tai(&config, (struct tai){{1, 1, 3}, 2}));
    assert_string_equal(ip_text(&config.advertised_address).text, "10.200.0.1");
    assert_int_equal(config.s1ap_port, 36412);
    assert_int_equal(config.workers, 2);
    assert_int_equal(config.integrity.count, 3);
    assert_memory_equal(config.integrity.algorithms, "\2\1\3", 3);
    assert_memory_equal(config.ciphering.algorithms, "\2\1\3\0", 4);
    assert_int_equal(config.timer_ms[T3412], 54 * 60 * 1000);
    assert_int_equal(config.causes.hss_unavailable, 17);
    assert_false(config.has_time_zone);
    FOR_EACH (timer, config.timer_ms)
        assert_int_not_equal(*timer, 0);
    assert_non_null(apn);
    assert_int_equal(apn->mtu, 1400);
    assert_int_equal(apn->qos.qci, 9);
    assert_int_equal(apn->ambr.downlink, 1000000000);
    assert_int_equal(apn->ue_requested_gbr, 1000000);
    assert_int_equal(apn->dns.count, 1);
    assert_true(apn->dual_stack_bearers);
}

TEST(given_values_replace_the_defaults)
{
    load(HEAD "tai_lists: [[1, 0x2]]\ntime_zone: -03:30\nciphering: EEA0\n"
              "timers: {t3413: 500ms}\n" RULE("qci: 1, gbr: 64k/128k, filters: udp") "---\n");

    const struct pcc_rule *rule = config.apns[0].rules;

    assert_int_equal(config.tai_lists[0].count, 2);
    assert_int_equal(config.tai_lists[0].tacs[1], 2);
    assert_int_equal(config.time_zone_minutes, -210);
    assert_int_equal(config.ciphering.count, 1);
    assert_int_equal(config.timer_ms[T3413], 500);
    assert_int_equal(config.timer_ms[T3422], 6000);
    assert_int_equal(rule->qos.maximum.downlink, 128000);
    assert_int_equal(rule->qos.arp.priority, DEFAULT_ARP_PRIORITY);
    assert_int_equal(rule->precedence, DEFAULT_RULE_PRECEDENCE);
    assert_int_equal(rule->filter_count, 1);
    assert_int_equal(rule->filters[0].protocol, 17);
}

TEST(an_error_names_the_file_line_key_and_what_is_allowed)
{
    static const char *const cases[][2] = {
        {"", "core.yaml:1: plmn: is missing; it must be MCC-MNC"},
        {"- a", "core.yaml:1: expected keys with values"},
        {HEAD, "core.yaml:1: apns: is missing"},
        {HEAD "workers: 0\n",
         ":4: workers: \"0\" is not allowed; it must be a number from 1 to 64"},
        {HEAD "wrokers: 1\n", ":4: wrokers: unknown key; did you mean workers?"},
        {HEAD "quota: 1\n", ":4: quota: unknown key; the keys here are plmn, functions,"},
        {HEAD "tacs: [3]\n", ":4: tacs: duplicate key; line 2 gave it first"},
        {"tacs:\n- 1\n- 0x1\n", ":3: tacs[1]: \"0x1\" is in the list twice"},
        {"tacs: &a [*a]\n", ":1: tacs[0]: must be a number"},
        {"address: 0.0.0.0\n", ":1: address: \"0.0.0.0\" is not allowed"},
        {HEAD "integrity: [eia0]\n", "is not allowed; it must be one of eia1, eia2, eia3"},
        {HEAD "ciphering: []\n", ":4: ciphering: is empty"},
        {HEAD "timers:\n  t3412: 54\n", ":5: timers.t3412: \"54\" is not allowed"},
        {HEAD "timers:\n\tt3412: 54m\n", "indent with spaces"},
        {HEAD "# caf\xe9\n" APN(""), ":4: invalid trailing UTF-8 octet; save the file as UTF-8"},
        {HEAD APN("") "---\nworkers: 1\n", ":7: a second YAML document"},
        {HEAD "tai_lists: [[1], [3]]\n" APN(""), ":4: tai_lists[1][0]: 3 is not one of the tacs"},
        {HEAD APN(", qci: 65"), ":5: apns[0].qci: 65 is a GBR QCI"},
        {HEAD APN(", ipv6: 'fd00::/64'"), ":5: apns[0].ipv6: fd00::/64 is too small"},
        {HEAD APN(", ipv6: 'fd00::/56', ipv6_prefix_length: 56"), "fd00::/56 is too small"},
        {HEAD "apns: [{name: a}]", ":4: apns[0].name: a needs a pool"},
        {HEAD "apns: [{name: a, ipv4: 10.0.0.0/31}]", "10.0.0.0/31 is too small"},
        {HEAD "apns: [{name: a, ipv4: 10.0.0.1/24}]", "write 10.0.0.0/24"},
        {HEAD "apns: [{name: a, ipv4: 10.0.0.0/8}]", "holds the core's own address, 10.200.0.1"},
        {HEAD APN("") "  - {name: b, ipv4: 10.45.8.0/24}", ":6: apns[1].ipv4: 10.45.8.0/24 overl"},
        {HEAD APN("") "  - {name: b, ipv4: 10.44.0.0/15}", "overlaps 10.45.0.0/16"},
        {HEAD APN("") "  - {name: INTERNET, ipv4: 10.4.0.0/16}", ":6: apns[1].name: duplicate APN"},
        {HEAD RULE("qci: 1, filters: [udp]"), ":5: apns[0].rules[0].name: voice: QCI 1 has a gua"},
        {HEAD RULE("qci: 1, gbr: 2M, mbr: 1M, filters: udp"), "is below the gbr"},
        {HEAD RULE("qci: 5, filters: [udp port 1]"), "filters[0]: a filter has no word \"port\""},
    };

    FOR_EACH (item, cases) {
        assert_false(config_parse("core.yaml", (*item)[0], &config, &error));
        if (!strstr(error.text, (*item)[1]))
            fail_msg("expected '%s' in '%s'", (*item)[1], error.text);
    }
}

TEST(quantities_are_exact)
{
    static const char *const bad_rates[] = {"", "k", "-1", "1.5", "11G", "1.M", "99999999999999G"};
    uint64_t value;

    assert_true(rate_parse("2.5M", &value));
    assert_string_equal(rate_text(value).text, "2500k");
    assert_true(duration_parse("1.5h", &value));
    assert_string_equal(duration_text(value).text, "90m");
    FOR_EACH (text, bad_rates)
        assert_false(rate_parse(*text, &value));
}

TEST(a_filter_prints_as_it_was_written)
{
    static const char *const good[] = {
        "udp remote 192.0.2.0/24 remote-port 5060-5070 local-port 4000 downlink",
        "esp remote 2001:db8::1/128 spi 7 tos 0xb8/0xfc uplink",
        "protocol 47 local 10.45.0.0/16",
        "flow-label 5",
    };
    static const char *const bad[] = {
        "",       "downlink",          "udp tcp",           "remote-port 9-8",
        "remote", "remote-port 65536", "icmp local-port 1", "remote ::1 local 10.0.0.1",
    };
    struct packet_filter filter;
    struct problem problem;

    FOR_EACH (text, good) {
        assert_true(filter_parse(*text, &filter, &problem));
        assert_string_equal(filter_text(&filter).text, *text);
    }
    assert_true(filter_parse(good[0], &filter, &problem));
    assert_int_equal(filter.direction, FILTER_DOWNLINK);
    assert_int_equal(filter.remote_ports.high, 5070);
    assert_int_equal(filter.local_ports.low, 4000);
    FOR_EACH (text, bad)
        assert_false(filter_parse(*text, &filter, &problem));
}

TEST(a_redis_beyond_loopback_needs_a_password)
{
    load(HEAD APN("") "redis: [127.0.0.9:1, localhost:2, '[::1]:3', /run/redis.sock]\n");
    assert_int_equal(config.redis.seed_count, 4);
    load(HEAD APN("") "redis: 192.0.2.1:6379\nredis_password: sesame\n");
    assert_string_equal(config.redis.seeds[0], "192.0.2.1:6379");
    assert_false(
        config_parse("core.yaml", HEAD APN("") "redis: 192.0.2.1:6379\n", &config, &error));
    assert_non_null(strstr(error.text, "needs a redis_password"));
}
