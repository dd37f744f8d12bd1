#include "support/unit.h"

#include "common/crypto/aka.h"
#include "common/crypto/nas_security.h"

#include <stdio.h>

#define MESSAGE hex("0761 430a 0102030405060708090a0b0c0d0e0f10")

static struct nas_security context(uint8_t integrity, uint8_t ciphering, uint32_t count)
{
    struct nas_security security = {{1, 2, 3}, .ksi = 5, .uplink_count = count};

    assert_true(nas_security_select(&security, integrity, ciphering));
    return security;
}

static struct bytes keep(const struct writer *writer)
{
    return hex(hex_of(written(writer)));
}

static struct bytes send_uplink(struct nas_security *ue, enum security_header header)
{
    uint8_t buffer[64];
    struct writer pdu = WRITER_OF(buffer);

    assert_true(header == SECURITY_HEADER_SERVICE_REQUEST
                    ? nas_make_service_request(ue, &pdu)
                    : nas_protect(ue, NAS_UPLINK, header, MESSAGE, &pdu));
    return keep(&pdu);
}

/* Also checks that a refusal changes nothing. */
static enum nas_verdict receive_uplink(struct nas_security *mme, struct bytes pdu)
{
    uint8_t buffer[64];
    struct writer plain = WRITER_OF(buffer);
    uint32_t before = mme->uplink_count;
    uint32_t count = UINT32_MAX;
    bool is_short = nas_peek(pdu).header == SECURITY_HEADER_SERVICE_REQUEST;
    enum nas_verdict verdict = is_short ? nas_check_service_request(mme, pdu, &count)
                                        : nas_unprotect(mme, NAS_UPLINK, pdu, &plain, &count);

    if (verdict != NAS_VERIFIED) {
        assert_int_equal(mme->uplink_count, before);
        assert_int_equal(count, UINT32_MAX);
        assert_int_equal(plain.size, 0);
        return verdict;
    }
    assert_int_equal((count + 1) % NAS_COUNT_LIMIT, mme->uplink_count % NAS_COUNT_LIMIT);
    if (!is_short)
        assert_bytes(written(&plain), MESSAGE);
    return verdict;
}

TEST(every_pair_of_algorithms_carries_a_message_once)
{
    for (int pair = EPS_ALGORITHM_COUNT; pair < EPS_ALGORITHM_COUNT * EPS_ALGORITHM_COUNT; pair++) {
        struct nas_security ue = context(pair / EPS_ALGORITHM_COUNT, pair % EPS_ALGORITHM_COUNT, 0);
        struct nas_security mme = ue;

        for (enum security_header header = 1; header <= 4; header++) {
            struct bytes pdu = send_uplink(&ue, header);
            bool readable = memmem(pdu.data, pdu.size, MESSAGE.data, MESSAGE.size);

            assert_int_equal(readable, header % 2 || ue.ciphering == EPS_ALGORITHM_NULL);
            assert_int_equal(nas_peek(pdu).header, header);
            assert_bytes(nas_peek(pdu).plain, header % 2 ? MESSAGE : hex(""));
            assert_int_equal(receive_uplink(&mme, pdu), NAS_VERIFIED);
            assert_int_equal(receive_uplink(&mme, pdu), NAS_REPLAYED);
        }
    }
}

TEST(the_count_is_estimated_across_losses_and_overflows)
{
    struct nas_security ue = context(2, 2, 0);
    struct nas_security mme = ue;

    for (uint32_t turn = 0; turn < 600; turn++) {
        bool is_short = turn % 2;
        enum security_header header =
            is_short ? SECURITY_HEADER_SERVICE_REQUEST : SECURITY_HEADER_CIPHERED;

        ue.uplink_count += turn / 2 % (is_short ? 32 : 256);

        struct bytes pdu = send_uplink(&ue, header);

        assert_int_equal(receive_uplink(&mme, pdu), NAS_VERIFIED);
        assert_int_equal(mme.uplink_count, ue.uplink_count);
        assert_int_equal(receive_uplink(&mme, pdu), NAS_REPLAYED);
    }
}

TEST(a_damaged_truncated_or_reflected_pdu_is_refused)
{
    static const enum security_header headers[] = {SECURITY_HEADER_CIPHERED,
                                                   SECURITY_HEADER_SERVICE_REQUEST};
    struct nas_security ue = context(2, 2, 0);
    struct nas_security mme = ue;
    uint8_t buffer[64];
    struct writer downlink = WRITER_OF(buffer);

    FOR_EACH (header, headers) {
        struct bytes pdu = send_uplink(&ue, *header);

        for (size_t bit = 8; bit < 8 * pdu.size; bit++) {
            memcpy(buffer, pdu.data, pdu.size);
            buffer[bit / 8] ^= 1 << bit % 8;
            assert_int_equal(receive_uplink(&mme, (struct bytes){buffer, pdu.size}), NAS_WRONG_MAC);
            assert_int_not_equal(receive_uplink(&mme, (struct bytes){pdu.data, bit / 8}),
                                 NAS_VERIFIED);
        }
    }
    assert_true(nas_protect(&mme, NAS_DOWNLINK, SECURITY_HEADER_CIPHERED, MESSAGE, &downlink));
    assert_int_equal(receive_uplink(&mme, written(&downlink)), NAS_WRONG_MAC);
    assert_int_equal(receive_uplink(&mme, MESSAGE), NAS_UNVERIFIABLE);
}

TEST(a_spent_count_is_never_used_again)
{
    struct nas_security ue = context(2, 2, NAS_COUNT_LIMIT - 1);
    struct nas_security mme = ue;
    struct nas_security wrapped = context(2, 2, 0);
    uint8_t buffer[64];
    struct writer out = WRITER_OF(buffer);

    assert_int_equal(receive_uplink(&mme, send_uplink(&ue, 2)), NAS_VERIFIED);
    assert_false(nas_protect(&ue, NAS_UPLINK, SECURITY_HEADER_CIPHERED, MESSAGE, &out));
    out = WRITER_OF(buffer);
    assert_false(nas_make_service_request(&ue, &out));
    assert_int_equal(receive_uplink(&mme, send_uplink(&wrapped, 2)), NAS_WRONG_MAC);
}

TEST(under_eia0_the_count_wraps)
{
    struct nas_security ue = context(0, 0, NAS_COUNT_LIMIT - 1);
    struct nas_security mme = ue;

    assert_int_equal(receive_uplink(&mme, send_uplink(&ue, 2)), NAS_VERIFIED);
    assert_int_equal(receive_uplink(&mme, send_uplink(&ue, 2)), NAS_VERIFIED);
    assert_int_equal(mme.uplink_count, 1);
}

TEST(a_small_buffer_or_an_unknown_algorithm_costs_no_count)
{
    struct nas_security ue = context(2, 2, 0);
    struct nas_security mme = ue;
    uint8_t buffer[8];
    struct writer small = WRITER_OF(buffer);

    assert_int_equal(nas_unprotect(&mme, NAS_UPLINK, send_uplink(&ue, 2), &small, NULL),
                     NAS_UNVERIFIABLE);
    assert_false(nas_protect(&mme, NAS_DOWNLINK, SECURITY_HEADER_CIPHERED, MESSAGE, &small));
    assert_int_equal(mme.uplink_count + mme.downlink_count, 0);
    assert_false(nas_security_select(&mme, 4, 0));
    mme.integrity = 4;
    assert_int_equal(receive_uplink(&mme, hex("17 00000000 00 0761")), NAS_UNVERIFIABLE);
}

TEST(peeking_tells_the_kinds_apart)
{
    assert_int_equal(nas_peek(hex("07")).header, SECURITY_HEADER_INVALID);
    assert_int_equal(nas_peek(hex("17 00000000 00 07")).header, SECURITY_HEADER_INVALID);
    assert_int_equal(nas_peek(hex("67 00000000 00 0761")).header, SECURITY_HEADER_INVALID);
    assert_int_equal(nas_peek(hex("5200c2")).header, SECURITY_HEADER_PLAIN);
    assert_bytes(nas_peek(hex("0755 01")).plain, hex("0755 01"));
    assert_int_equal(nas_peek(hex("f7 a1 0000")).header, SECURITY_HEADER_SERVICE_REQUEST);
    assert_int_equal(nas_peek(hex("c7 a1 0000")).ksi, 5);
}

/* The length-prefixed value after `marker` in the capture's PDU of that number, from 0. */
static struct bytes captured(size_t number, const char *marker)
{
    FILE *file = fopen(SOURCE_DIR "/../shared/captures/srsran-s1ap.txt", "r");
    char line[1024] = "";

    if (!file) {
        print_message("../shared/captures is absent\n");
        skip();
    }
    for (size_t seen = 0; seen <= number; seen += line[0] != '#')
        assert_non_null(fgets(line, sizeof line, file));
    fclose(file);
    line[strcspn(line, "\n")] = '\0';

    const char *found = strstr(line, marker);

    assert_non_null(found);

    struct reader reader = reader_of(hex(found + strlen(marker)));

    return read_bytes(&reader, read_u8(&reader));
}

static struct bytes captured_nas(size_t number)
{
    struct bytes field = captured(number, "001a00");

    return (struct bytes){field.data + 1, field.size - 1};
}

/* The receiver accepts the PDU, and the sender makes the very same. */
static void replay(struct nas_security *security, enum nas_direction direction, struct bytes pdu)
{
    struct nas_security sender = *security;
    uint8_t buffers[2][256];
    struct writer plain = WRITER_OF(buffers[0]);
    struct writer remade = WRITER_OF(buffers[1]);

    assert_int_equal(nas_unprotect(security, direction, pdu, &plain, NULL), NAS_VERIFIED);
    assert_true(nas_protect(&sender, direction, nas_peek(pdu).header, written(&plain), &remade));
    assert_bytes(written(&remade), pdu);
}

static void assert_captured_kenb(const struct nas_security *security, uint32_t count, size_t number)
{
    uint8_t kenb[KDF_KEY_SIZE];

    kdf_kenb(security->kasme, count, kenb);
    assert_bytes(BYTES_OF(kenb), captured(number, "004900"));
}

TEST(a_session_of_srsue_and_srsepc_verifies)
{
    const uint8_t *challenge = captured_nas(3).data;
    const uint8_t *rand = challenge + 3;
    const uint8_t *autn = rand + AKA_RAND_SIZE + 1;
    struct plmn plmn = {1, 1, 2};
    struct sim_keys keys;
    struct usim_answer answer;
    struct nas_security security = {.ksi = challenge[2]};

    assert_true(hex_parse("00112233445566778899aabbccddeeff", keys.k, sizeof keys.k));
    assert_true(hex_parse("63bfa50ee6523365ff14c1f45f88737d", keys.opc, sizeof keys.opc));
    assert_int_equal(usim_check_autn(&keys, rand, autn, plmn, &answer), USIM_ACCEPTED);
    assert_memory_equal(answer.res, captured_nas(4).data + 3, AKA_RES_SIZE);
    memcpy(security.kasme, answer.kasme, KDF_KEY_SIZE);

    uint8_t algorithms = nas_peek(captured_nas(5)).plain.data[2];

    assert_true(nas_security_select(&security, algorithms & 7, algorithms >> 4));
    replay(&security, NAS_DOWNLINK, captured_nas(5));
    replay(&security, NAS_UPLINK, captured_nas(6));
    assert_captured_kenb(&security, 0, 7);
    security.downlink_count++; /* the Attach Accept, deep inside its E-RAB */
    replay(&security, NAS_UPLINK, captured_nas(10));
    replay(&security, NAS_DOWNLINK, captured_nas(11));

    struct nas_security ue = security;
    uint32_t count;

    assert_bytes(send_uplink(&ue, SECURITY_HEADER_SERVICE_REQUEST), captured_nas(16));
    assert_int_equal(nas_check_service_request(&security, captured_nas(16), &count), NAS_VERIFIED);
    assert_captured_kenb(&security, count, 17);
    replay(&security, NAS_UPLINK, captured_nas(20));
}
