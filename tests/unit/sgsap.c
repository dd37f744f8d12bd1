/* The SGsAP codec, against tshark and against TS 29.118 clause 7. */
#include "support/damage.h"
#include "support/tshark.h"

#include "common/wire/sgsap.h"

#define IMSI "0108 0910100000000010"
#define PAGE "01" IMSI "0204 03766c72 200101 0304 01020304 1c03 812143 0405 00f1100007 1f0121"

static struct bytes encoded(struct sgsap_message message)
{
    uint8_t buffer[SGSAP_MAX_SIZE];
    struct writer pdu = WRITER_OF(buffer);

    message.imsi = imsi_parse("001010000000001");
    sgsap_encode(&pdu, &message);
    assert_false(pdu.failed);
    return keep(written(&pdu));
}

TEST(tshark_reads_what_the_mme_sends)
{
    const struct plmn plmn = {311, 280, 3};
    uint8_t room[SGSAP_MME_NAME_SIZE];
    struct bytes name = sgsap_mme_name(plmn, 0xabc, 0xd, room);
    const struct tshark_case cases[] = {
        {encoded((struct sgsap_message){.type = SGSAP_LOCATION_UPDATE_REQUEST,
                                        .mme_name = name,
                                        .update_type = SGSAP_NORMAL_UPDATE,
                                        .lai = {plmn, 7},
                                        .has_valid_tmsi = NAS_NO,
                                        .imeisv = digits_parse("1234567890123456", 16, 16),
                                        .ecgi = {plmn, 99}}),
         "sgsap.mme_name=mmec0d.mmegi0abc.mme.epc.mnc280.mcc311.3gppnetwork.org; "
         "e212.imsi=001010000000001; sgsap.imeisv=1234567890123456; sgsap.eci=99; "
         "gsm_a.gm.gmm.tmsi_flag=0"},
        {encoded((struct sgsap_message){.type = SGSAP_IMSI_DETACH_INDICATION,
                                        .mme_name = name,
                                        .detach_type = SGSAP_IMPLICIT}),
         "sgsap.imsi_det_non_eps=3"},
        {encoded((struct sgsap_message){.type = SGSAP_UE_UNREACHABLE,
                                        .cause = SGSAP_CAUSE_UE_UNREACHABLE}),
         "sgsap.msg_type=0x1f; sgsap.sgs_cause=6"},
    };

    tshark_expect("sgsap", cases, ARRAY_SIZE(cases));
}

TEST(bad_input_gets_the_cause_of_clause_7)
{
    static const struct {
        const char *pdu;
        uint8_t refusal;
    } cases[] = {
        {"", 0},
        {"1d" IMSI, 0}, /* a Status is never answered */
        {"05" IMSI, SGSAP_CAUSE_MESSAGE_UNKNOWN},
        {"0c" IMSI, SGSAP_CAUSE_MESSAGE_UNKNOWN}, /* in the wrong direction */
        {"07" IMSI, SGSAP_CAUSE_MISSING_ELEMENT},
        {"07 16028904" IMSI, SGSAP_CAUSE_MISSING_ELEMENT}, /* out of sequence */
        {"07" IMSI "160589", SGSAP_CAUSE_INVALID_ELEMENT},
        {"0d 0108 09101000000000a0", SGSAP_CAUSE_INVALID_ELEMENT},
        {"15", SGSAP_CAUSE_CONDITIONAL_ELEMENT},
    };
    struct sgsap_message message;

    FOR_EACH (row, cases) {
        assert_false(sgsap_decode(hex(row->pdu), SGSAP_FROM_VLR, &message));
        assert_int_equal(message.refusal, row->refusal);
    }
}

TEST(what_is_unknown_repeated_or_optional_and_bad_is_skipped)
{
    struct sgsap_message message;

    assert_true(sgsap_decode(hex("0a" IMSI "7f0100 0406 00f1100007ff 0405 00f1100008 0e01f4"),
                             SGSAP_FROM_VLR, &message));
    assert_int_equal(message.lai.lac, 7);
    assert_int_equal(message.identity.size, 0);
}

static void decode_and_answer(struct bytes pdu)
{
    struct sgsap_message message;
    uint8_t buffer[SGSAP_MAX_SIZE];
    struct writer answer = WRITER_OF(buffer);

    if (sgsap_decode(pdu, SGSAP_FROM_VLR, &message) || !message.refusal)
        return;
    message = sgsap_status(pdu, message.imsi, message.refusal);
    sgsap_encode(&answer, &message);
    assert_false(answer.failed);
}

TEST(any_damage_can_be_answered)
{
    damage(hex(PAGE), 5000, decode_and_answer);
}
