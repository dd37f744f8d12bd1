/* The error handling of TS 24.301 clause 7, and values at the edges of their codings. */
#include "support/unit.h"

#include "common/wire/nas/emm.h"
#include "common/wire/nas/esm.h"

#define TAU_REQUEST "0748 00 0b f6 130182 0102 03 c0000001"
#define MBPS UINT64_C(1000000)

static struct emm_message emm_of(const char *text, enum nas_direction direction)
{
    struct emm_message message;

    assert_true(emm_decode(hex(text), direction, &message));
    return message;
}

static uint8_t buffer[512];

static struct bytes emm_bytes(struct emm_message message)
{
    struct writer writer = WRITER_OF(buffer);

    emm_encode(&writer, &message);
    return writer.failed ? (struct bytes){0} : written(&writer);
}

static struct esm_message esm_round_trip(struct esm_message message)
{
    struct writer writer = WRITER_OF(buffer);

    esm_encode(&writer, &message);
    assert_true(esm_decode(written(&writer), NAS_DOWNLINK, &message));
    return message;
}

TEST(emm_refusals_carry_the_type_and_cause)
{
    static const struct {
        const char *bytes;
        unsigned type, refusal;
    } cases[] = {
        {"", 0, 0},
        {"07", 0, 0},
        {"1741 00", 0, 0},                                   /* still protected */
        {"0201d9", 0, 0},                                    /* ESM */
        {"0747", 0x47, 97},                                  /* no such type */
        {"0754", 0x54, 97},                                  /* the wrong direction */
        {"0753", 0x53, 96},                                  /* no RES */
        {"0753 03 010203", 0x53, 96},                        /* a short RES */
        {"0756 08 09 10 10 00 00 00 0a 10", 0x56, 96},       /* an IMSI that is not decimal */
        {"0756 09 09 10 10 00 00 00 00 10 11", 0x56, 96},    /* one of 17 digits */
        {"0745 06 0b f6 130182 0102 03 c0000001", 0x45, 96}, /* a reserved detach type */
        {"0748 00 0b f1 130182 0102 03 c0000001", 0x48, 96}, /* not a GUTI */
        {TAU_REQUEST "05 01 00", 0x48, 96},                  /* comprehension required */
        {TAU_REQUEST "7e 0001 00", 0x48, 96},
    };

    FOR_EACH (test, cases) {
        struct emm_message message;

        assert_false(emm_decode(hex(test->bytes), NAS_UPLINK, &message));
        assert_int_equal(message.type, test->type);
        assert_int_equal(message.refusal, test->refusal);
        assert_int_equal(message.guti.m_tmsi, 0);
    }
}

TEST(esm_refusals_carry_the_header)
{
    struct esm_message message;

    assert_false(esm_decode(hex("6209d6 06"), NAS_UPLINK, &message));
    assert_int_equal(message.type, ESM_RESOURCE_MODIFICATION_REQUEST);
    assert_int_equal(message.ebi, 6);
    assert_int_equal(message.pti, 9);
    assert_int_equal(message.refusal, ESM_CAUSE_INVALID_MANDATORY_INFORMATION);
    assert_false(esm_decode(hex("6209ff"), NAS_UPLINK, &message));
    assert_int_equal(message.pti, 9);
    assert_int_equal(message.refusal, ESM_CAUSE_UNKNOWN_MESSAGE_TYPE);
    assert_false(esm_decode(hex("6209"), NAS_UPLINK, &message));
    assert_int_equal(message.refusal, 0);
}

TEST(optional_elements_that_do_not_fit_are_skipped)
{
    static const char *const same[] = {
        TAU_REQUEST "57022000",
        TAU_REQUEST "b1 81 19 050505 55 05050505 57022000 17 05", /* TV without a use */
        TAU_REQUEST "2a 02 0505 7c 0002 0505 77 01 05 57022000",  /* unknown */
        TAU_REQUEST "57022000 57024000",                          /* repeated */
        TAU_REQUEST "57022000 52 130182 0505",                    /* out of sequence */
        TAU_REQUEST "52 1a0182 0001 57022000",                    /* a bad PLMN */
        TAU_REQUEST "58 01 e0 57022000",                          /* too short */
        TAU_REQUEST "57 03 2000 05",                              /* longer than we know */
        TAU_REQUEST "57022000 31 05 e5e0",                        /* cut off */
    };

    FOR_EACH (text, same)
        assert_bytes(emm_bytes(emm_of(*text, NAS_UPLINK)), hex(same[0]));
}

TEST(unused_values_read_as_clause_9_says)
{
    assert_int_equal(emm_of("0745 05", NAS_DOWNLINK).detach_type, DETACH_NO_REATTACH);
    assert_int_equal(emm_of("0745 01", NAS_DOWNLINK).type, EMM_NETWORK_DETACH_REQUEST);
    assert_int_equal(emm_of("074c 0a 05 f400000001", NAS_UPLINK).service_type, SERVICE_PACKET);
    assert_int_equal(emm_of("0741 75 04 09101011 02e060 0003 0201dc", NAS_UPLINK).attach_type,
                     ATTACH_EPS);
}

TEST(a_guti_may_have_three_mnc_digits_or_a_wiped_plmn)
{
    assert_string_equal(plmn_text(emm_of(TAU_REQUEST, NAS_UPLINK).guti.plmn).text, "311-280");
    assert_string_equal(
        plmn_text(emm_of("0748 00 0b f6 ffffff 0102 03 c0000001", NAS_UPLINK).guti.plmn).text,
        "000-00");
}

TEST(tai_lists_of_every_type_are_read)
{
    struct tai_list list =
        emm_of("0749 00 54 11 22 00f110 0007 41 130182 0001 00f110 0002", NAS_DOWNLINK).tai_list;

    assert_int_equal(list.count, 5);
    assert_int_equal(list.tais[2].tac, 9);
    assert_int_equal(list.tais[3].plmn.mnc, 280);
    assert_true(tai_equal(list.tais[4], (struct tai){{1, 1, 2}, 2}));
    assert_int_equal(emm_of("0749 00 54 06 3f 00f110 0007", NAS_DOWNLINK).tai_list.count, 16);
}

TEST(a_missing_or_oversized_field_fails_the_encoder)
{
    const struct emm_message bad[] = {
        {.type = 0x47},
        {.type = EMM_ATTACH_COMPLETE},
        {.type = EMM_GUTI_REALLOCATION_COMMAND},
        {.type = EMM_AUTHENTICATION_RESPONSE, .res = bytes_of_text("seventeen octets!")},
        {.type = EMM_TAU_ACCEPT, .tai_list = {.count = MAX_TAI_LIST + 1}},
        {.type = EMM_DETACH_REQUEST, .imsi = imsi_parse("001010000000001"), .ksi = 16},
    };

    FOR_EACH (message, bad)
        assert_int_equal(emm_bytes(*message).size, 0);
}

TEST(timers_round_up)
{
    static const uint32_t cases[][3] = {
        /* asked, as a GPRS timer, as a GPRS timer 3 */
        {1, 2, 2},          {62, 62, 62},          {63, 120, 90},
        {3240, 3240, 3600}, {86400, 11160, 86400}, {UINT32_MAX - 1, 11160, 31 * 320 * 3600},
    };

    FOR_EACH (test, cases) {
        struct emm_message message = {
            .type = EMM_TAU_ACCEPT, .t3412 = **test, .t3412_extended = **test};

        assert_true(emm_decode(emm_bytes(message), NAS_DOWNLINK, &message));
        assert_int_equal(message.t3412, (*test)[1]);
        assert_int_equal(message.t3412_extended, (*test)[2]);
    }
}

TEST(rates_round_up)
{
    static const uint64_t cases[][3] = {
        /* asked, for a bearer, for an APN */
        {1, 1000, 1000},
        {65000, 72000, 72000},
        {569000, 576000, 576000},
        {8640000, 8640000, 8640000},
        {8640001, 8700000, 8700000},
        {16000001, 17 * MBPS, 17 * MBPS},
        {129 * MBPS, 130 * MBPS, 130 * MBPS},
        {256 * MBPS, 256 * MBPS, 256 * MBPS},
        {257 * MBPS, 260 * MBPS, 257024000},
        {512 * MBPS, 520 * MBPS, 512 * MBPS},
        {10000 * MBPS, 10000 * MBPS, 10000 * MBPS},
        {65280 * MBPS, 65280 * MBPS, 65280 * MBPS},
        {65281 * MBPS, 65284 * MBPS, 65284 * MBPS},
        {UINT64_MAX, UINT64_MAX, UINT64_MAX},
    };

    FOR_EACH (test, cases) {
        struct esm_message message =
            esm_round_trip((struct esm_message){.type = ESM_MODIFY_BEARER_REQUEST,
                                                .qos = {.qci = 1, .guaranteed = {.uplink = **test}},
                                                .apn_ambr = {.downlink = **test}});

        assert_int_equal(message.qos.guaranteed.uplink, (*test)[1]);
        assert_int_equal(message.qos.guaranteed.downlink, 0);
        assert_int_equal(message.apn_ambr.downlink, (*test)[2]);
        assert_int_equal(message.apn_ambr.uplink, 0);
    }
}

TEST(times_and_names_have_the_octets_of_24_008)
{
    /* 2023-11-14 22:13:20, at +05:45 */
    assert_bytes(emm_bytes((struct emm_message){
                     .type = EMM_INFORMATION, .universal_time = 1700000000, .time_zone = 345}),
                 hex("0761 47 32 11 41 22 31 02 32"));
    assert_int_equal(emm_of("0761 47 32 31 41 22 31 02 32", NAS_DOWNLINK).universal_time, 0);
    assert_int_equal(emm_of("0761 46 49", NAS_DOWNLINK).time_zone, -210);
    assert_bytes(
        emm_bytes((struct emm_message){.type = EMM_INFORMATION, .short_name = {"a\xff🐦\xc3"}}),
        hex("0761 45 09 90 0061 fffd fffd fffd"));
}

TEST(security_capabilities_are_replayed_as_9_9_3_36_says)
{
    static const char *const cases[][3] = {
        /* UE network capability, MS network capability, replayed */
        {"f070", "", "f070"},
        {"f070 c0", "", "f070 c000"},
        {"f070 c0c0 1900", "", "f070 c040"},
        {"f070 0080 19", "6500", "f070"},
        {"f070", "e5e034", "f070 0000 70"},
        {"f071 c040", "6522", "f071 c040 11"},
    };
    uint8_t out[MAX_UE_SECURITY_CAPABILITY];

    FOR_EACH (test, cases)
        assert_bytes(emm_security_capability(hex((*test)[0]), hex((*test)[1]), out),
                     hex((*test)[2]));
}

TEST(drx_gives_a_paging_cycle)
{
    assert_int_equal(emm_drx_frames(0x0a00), 0);
    assert_int_equal(emm_drx_frames(0x0a60), 32);
    assert_int_equal(emm_drx_frames(0x0a97), 256);
}

TEST(any_type_or_cause_has_a_name)
{
    assert_string_equal(emm_type_name(EMM_NETWORK_DETACH_REQUEST), "Detach Request");
    assert_string_equal(esm_type_name(0), "unknown ESM message");
    assert_string_equal(emm_cause_name(11), "PLMN not allowed");
    assert_string_equal(esm_cause_name(255), "unknown cause");
}
