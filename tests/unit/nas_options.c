/* What ESM carries as bytes: protocol configuration options and traffic flow templates. */
#include "support/tshark.h"

#include "common/wire/nas/esm.h"
#include "common/wire/nas/pco.h"
#include "common/wire/nas/tft.h"

#define SM "gsm_a.gm.sm."

static void expect_in_modify_request(struct esm_message message, const char *expected)
{
    uint8_t buffer[512];
    struct writer writer = WRITER_OF(buffer);

    message.type = ESM_MODIFY_BEARER_REQUEST;
    esm_encode(&writer, &message);
    tshark_expect("nas-eps_plain", &(struct tshark_case){written(&writer), expected}, 1);
}

TEST(options_are_written_and_found)
{
    uint8_t buffer[MAX_PCO_SIZE];
    struct writer writer = WRITER_OF(buffer);
    struct bytes contents;

    pco_write(&writer, PCO_DNS_IPV4, hex("0a2d0001"));
    pco_write(&writer, PCO_PCSCF_IPV4, hex("0a2d0002"));
    pco_write(&writer, PCO_IPV4_MTU, hex("0578"));
    expect_in_modify_request((struct esm_message){.pco = written(&writer)},
                             SM "pco.dns.ipv4=10.45.0.1;" SM "pco.pcscf.ipv4=10.45.0.2;" SM
                                "pco.ipv4_link_mtu_size=1400");
    assert_true(pco_find(written(&writer), PCO_IPV4_MTU, &contents));
    assert_bytes(contents, hex("0578"));
    assert_false(pco_find(written(&writer), PCO_PAP, NULL));
    assert_false(pco_find(hex(""), PCO_PAP, NULL));
    assert_true(pco_find(hex("80 0056 0001 aa 000d 00"), PCO_DNS_IPV4, NULL));
}

TEST(options_end_at_a_container_that_is_cut_short)
{
    struct reader options = pco_open(hex("80 000d00 0010 02 05"));
    struct pco_container container;

    assert_true(pco_next(&options, &container));
    assert_false(pco_next(&options, &container));
    assert_true(options.failed);
}

static const struct tft every_component = {
    TFT_CREATE,
    4,
    {
        {1, FILTER_UPLINK, 10, .remote = {{4, {192, 0, 2, 0}}, 23},
         .local = {{4, {10, 0, 0, 2}}, 32}, .protocol = 17, .local_ports = {5060, 5060},
         .remote_ports = {0, 1023}},
        {2, FILTER_DOWNLINK, 11, .remote = {{16, {0x20, 1}}, 20}, .spi = 0x1234, .tos = 0xb8,
         .tos_mask = 0xfc, .flow_label = 0xabcde},
        {3, FILTER_BOTH_WAYS, 12, .remote = {{16, {0x20, 2}}, 48}, .local = {{16, {0xfd}}, 64},
         .local_ports = {7, 9}, .remote_ports = {53, 53}},
        {15, FILTER_BOTH_WAYS, .precedence = 255},
    },
    .named_filters = 1 << 2 | 1 << 15,
};

static struct bytes tft_bytes(const struct tft *tft, uint8_t buffer[MAX_TFT_SIZE])
{
    struct writer writer = {.data = buffer, .capacity = MAX_TFT_SIZE};

    tft_encode(&writer, tft);
    assert_false(writer.failed);
    return written(&writer);
}

TEST(every_component_reaches_tshark_and_comes_back)
{
    uint8_t first[MAX_TFT_SIZE], second[MAX_TFT_SIZE];
    struct bytes bytes = tft_bytes(&every_component, first);
    struct tft tft;

    /* clang-format off */
    expect_in_modify_request((struct esm_message){.tft = bytes},
        SM "tft.pkt_flt_dir=2,1,3,3;" SM "ip4_address=192.0.2.0,10.0.0.2;"
        SM "ip4_mask=255.255.254.0,255.255.255.255;" SM "ip6_address=2001::,2002::,fd00::;"
        SM "ip6_mask=ffff:f000::;" SM "ip6_prefix_length=48,64;" SM "tft.port=5060,53;"
        SM "tft.port_low=0,7;" SM "tft.port_high=1023,9;" SM "tft.security=0x00001234;"
        SM "tft.traffic_mask=0xfc,0x00;" SM "tft.flow_label_type=0x0abcde;" SM "tft.param_id=3");
    /* clang-format on */
    assert_int_equal(tft_decode(bytes, &tft), 0);
    assert_bytes(tft_bytes(&tft, second), bytes);
}

TEST(every_operation_survives_a_round_trip)
{
    static const char *const cases[] = {
        "00", "40", "61 31 07 02 3011", "81 21 07 02 3006", "a2 01 0f", "d0 03 02 01 02",
    };
    uint8_t buffer[MAX_TFT_SIZE];
    struct tft tft;

    FOR_EACH (text, cases) {
        assert_int_equal(tft_decode(hex(*text), &tft), 0);
        assert_bytes(tft_bytes(&tft, buffer), hex(*text));
    }
}

TEST(bad_templates_get_their_causes)
{
    static const struct {
        const char *bytes;
        uint8_t cause;
    } cases[] = {
        {"d0 0101aa 0101bb", 41},                 /* two tokens in a row */
        {"e0", 42},                               /* a reserved operation */
        {"20", 42},                               /* no filters to create */
        {"41 31 07 02 3011", 42},                 /* filters where none belong */
        {"22 31 07 02 3011", 42},                 /* fewer than counted */
        {"21 31 07 02 3011 32", 42},              /* more than counted */
        {"21 31 07 05 41 0009 0007", 44},         /* an empty range */
        {"21 31 07 08 40 0009 60 00000001", 44},  /* a port and an SPI */
        {"21 31 07 00", 45},                      /* no component */
        {"21 31 07 02 3111", 45},                 /* a reserved component */
        {"21 31 07 04 3011 3006", 45},            /* a component twice */
        {"21 31 07 09 10 0a000000 ff00ff00", 45}, /* a mask with holes */
        {"22 31 07 02 3011 31 08 02 3006", 45},   /* an id twice */
        {"22 31 07 02 3011 32 07 02 3006", 45},   /* a precedence twice */
    };
    struct tft tft;

    FOR_EACH (test, cases)
        assert_int_equal(tft_decode(hex(test->bytes), &tft), test->cause);
}

TEST(damaged_templates_are_refused_or_valid)
{
    uint8_t buffer[MAX_TFT_SIZE], again[MAX_TFT_SIZE];
    struct bytes bytes = tft_bytes(&every_component, buffer);
    struct tft tft;

    /* Cut just before its parameters, a template is still whole. */
    for (size_t size = 0; size < bytes.size; size++)
        assert_int_equal(tft_decode((struct bytes){buffer, size}, &tft) == 0,
                         size == bytes.size - 4);
    for (uint64_t i = 1; bytes.size && i <= 20000; i++) {
        tft_bytes(&every_component, buffer);
        buffer[(hash_u64(i) >> 8) % bytes.size] = (uint8_t)hash_u64(i);
        if (tft_decode(bytes, &tft) == 0)
            assert_int_equal(tft_decode(tft_bytes(&tft, again), &tft), 0);
    }
}

TEST(operations_change_a_bearers_filters)
{
    static const struct {
        const char *change;
        uint8_t cause, count;
    } steps[] = {
        {"21 31 07 02 3011", 0, 1},
        {"61 12 08 02 3006", 0, 2},
        {"81 12 09 02 3001", 0, 2},
        {"a1 01", 44, 2},
        {"a2 01 02", 41, 2},
        {"40", 41, 2},
        {"c0", 0, 2},
        {"a2 02 09", 0, 1},
    };
    struct tft current = {0}, change;

    FOR_EACH (step, steps) {
        assert_int_equal(tft_decode(hex(step->change), &change), 0);
        assert_int_equal(tft_apply(&current, &change, true), step->cause);
        assert_int_equal(current.count, step->count);
    }
    assert_int_equal(current.filters[0].protocol, 17);
    assert_int_equal(tft_apply(&current, &(struct tft){.operation = TFT_DELETE}, false), 0);
    assert_int_equal(current.count, 0);
}
