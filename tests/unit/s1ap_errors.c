/* TS 36.413 clause 10, and PDUs from later releases, put together by hand. */
#include "support/unit.h"

#include "common/wire/s1ap/s1ap.h"

#define MME_ID "0000 00 02 0007"
#define ENB_ID "0008 00 02 0009"
#define NAS "001a 00 03 02 0746"
#define TAI "0043 00 06 00 132108 0005"
#define ECGI "0064 40 08 00 132108 00000010"
#define RRC_CAUSE "0086 40 01 30"
#define CAUSE "0002 40 02 0280"
#define GLOBAL_ENB "003b 00 08 00 132108 00 000010"
#define SUPPORTED_TAS "0040 00 07 00 000140 132108"

#define INITIAL_UE "000c40"
#define UPLINK_NAS "000d40"
#define S1_SETUP "001100"
#define RELEASE_REQUEST "001240"
#define SETUP_RESPONSE "200900"

#define DECODE(header, ...) decode(header, (const char *[]){__VA_ARGS__, NULL})

static struct s1ap_scratch scratch;
static struct s1ap_message message;
static struct s1ap_message reply;
static struct s1ap_result result;

static enum s1ap_status decode_pdu(struct bytes pdu)
{
    result = s1ap_decode(pdu, &message, &scratch);
    return result.status;
}

static enum s1ap_status decode(const char *header, const char **ies)
{
    static uint8_t buffer[128];
    struct writer pdu = WRITER_OF(buffer);
    size_t count = 0;

    while (ies[count])
        count++;
    write_bytes(&pdu, hex(header));

    struct length_mark length = length_begin(&pdu, 1);

    write_uint(&pdu, count, 3);
    for (size_t i = 0; i < count; i++)
        write_bytes(&pdu, hex(ies[i]));
    length_end(&pdu, length);
    assert_false(pdu.failed);
    return decode_pdu(written(&pdu));
}

static void assert_reply(enum s1ap_type type, enum s1ap_cause cause)
{
    uint8_t buffer[128];
    struct writer writer = WRITER_OF(buffer);

    assert_true(s1ap_error_reply(&result, &message, &reply));
    assert_int_equal(reply.type, type);
    assert_int_equal(reply.cause, cause);
    s1ap_encode(&writer, &reply);
    assert_false(writer.failed);
}

static void assert_no_reply(void)
{
    assert_false(s1ap_error_reply(&result, &message, &reply));
}

static void assert_one_error(uint16_t id, enum s1ap_criticality criticality, bool missing)
{
    assert_int_equal(result.diagnostics.ies.count, 1);
    assert_int_equal(result.diagnostics.ies.items[0].id, id);
    assert_int_equal(result.diagnostics.ies.items[0].criticality, criticality);
    assert_int_equal(result.diagnostics.ies.items[0].missing, missing);
}

TEST(a_transfer_syntax_error_keeps_the_ids_before_it)
{
    assert_int_equal(DECODE(UPLINK_NAS, MME_ID, ENB_ID, "001a 00 02 0507"),
                     S1AP_TRANSFER_SYNTAX_ERROR);
    assert_int_equal(message.type, S1AP_UPLINK_NAS_TRANSPORT);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR);
    assert_true(reply.has_mme_ue_id && reply.mme_ue_id == 7);
    assert_true(reply.has_enb_ue_id && reply.enb_ue_id == 9);

    assert_int_equal(DECODE("800d40", MME_ID), S1AP_TRANSFER_SYNTAX_ERROR); /* no such kind */
    assert_int_equal(DECODE("000dc0", MME_ID), S1AP_TRANSFER_SYNTAX_ERROR); /* nor criticality */
    assert_int_equal(decode_pdu((struct bytes){0}), S1AP_TRANSFER_SYNTAX_ERROR);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR);
    assert_false(reply.diagnostics.has_procedure || reply.has_mme_ue_id);
}

TEST(a_bad_error_indication_is_never_answered)
{
    assert_int_equal(decode_pdu(hex("000f40 09 00")), S1AP_TRANSFER_SYNTAX_ERROR);
    assert_no_reply();
    assert_int_equal(DECODE("000f40", "7000 00 01 00"), S1AP_ABSTRACT_SYNTAX_ERROR);
    assert_no_reply();
}

TEST(an_unknown_procedure_goes_by_its_criticality)
{
    assert_int_equal(DECODE("00c800", MME_ID, NAS), S1AP_UNKNOWN_PROCEDURE);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_int_equal(reply.diagnostics.procedure, 200);
    assert_int_equal(reply.diagnostics.ies.count, 0);
    assert_int_equal(reply.mme_ue_id, 7);

    assert_int_equal(DECODE("00c840", MME_ID), S1AP_UNKNOWN_PROCEDURE);
    assert_no_reply();
    assert_int_equal(decode_pdu(hex("00c880 01 ff")), S1AP_UNKNOWN_PROCEDURE);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_NOTIFY);
}

TEST(an_unknown_ie_goes_by_its_criticality)
{
    assert_int_equal(DECODE(RELEASE_REQUEST, "7000 40 01 00", MME_ID, ENB_ID, CAUSE), S1AP_OK);
    assert_no_reply();

    assert_int_equal(DECODE(RELEASE_REQUEST, "7000 80 01 00", MME_ID, ENB_ID, CAUSE), S1AP_OK);
    assert_one_error(0x7000, S1AP_NOTIFY, false);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_NOTIFY);

    assert_int_equal(DECODE(S1_SETUP, GLOBAL_ENB, SUPPORTED_TAS, "7000 80 01 00"), S1AP_OK);
    assert_one_error(0x7000, S1AP_NOTIFY, false);
    assert_no_reply(); /* the response carries it */

    assert_int_equal(DECODE(RELEASE_REQUEST, "7000 00 01 00", MME_ID, ENB_ID, CAUSE),
                     S1AP_ABSTRACT_SYNTAX_ERROR);
    assert_one_error(0x7000, S1AP_REJECT, false);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_int_equal(reply.enb_ue_id, 9);
}

TEST(a_missing_ie_goes_by_our_criticality)
{
    assert_int_equal(DECODE(S1_SETUP, GLOBAL_ENB), S1AP_ABSTRACT_SYNTAX_ERROR);
    assert_one_error(64, S1AP_REJECT, true);
    assert_reply(S1AP_S1_SETUP_FAILURE, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_false(reply.diagnostics.has_procedure);
    assert_int_equal(reply.diagnostics.ies.count, 1);

    assert_int_equal(DECODE(INITIAL_UE, ENB_ID, NAS, TAI), S1AP_OK);
    assert_int_equal(message.rrc_cause, S1AP_RRC_UNKNOWN);

    assert_int_equal(DECODE(SETUP_RESPONSE, ENB_ID), S1AP_ABSTRACT_SYNTAX_ERROR);
    assert_no_reply(); /* to a response */
}

TEST(a_failure_message_needs_both_ids)
{
    assert_int_equal(DECODE("000900", MME_ID, ENB_ID), S1AP_ABSTRACT_SYNTAX_ERROR);
    assert_reply(S1AP_INITIAL_CONTEXT_SETUP_FAILURE, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_int_equal(DECODE("000900", MME_ID), S1AP_ABSTRACT_SYNTAX_ERROR);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
}

TEST(a_repeated_ie_is_falsely_constructed)
{
    assert_int_equal(DECODE(RELEASE_REQUEST, MME_ID, "0000 00 02 0008", ENB_ID, CAUSE),
                     S1AP_ABSTRACT_SYNTAX_ERROR);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_FALSELY_CONSTRUCTED_MESSAGE);
    assert_int_equal(reply.mme_ue_id, 7);
}

TEST(values_from_a_later_release)
{
    assert_int_equal(DECODE(INITIAL_UE, ENB_ID, NAS, TAI, ECGI, "0086 40 01 89"), S1AP_OK);
    assert_int_equal(message.rrc_cause, S1AP_RRC_UNKNOWN);
    assert_int_equal(DECODE(INITIAL_UE, ENB_ID, NAS, TAI, ECGI, "0086 40 01 70"),
                     S1AP_TRANSFER_SYNTAX_ERROR);

    assert_int_equal(DECODE(RELEASE_REQUEST, MME_ID, ENB_ID, "0002 40 02 2850"), S1AP_OK);
    assert_string_equal(s1ap_cause_text(message.cause).text, "nas/9");
    assert_int_equal(DECODE(RELEASE_REQUEST, MME_ID, ENB_ID, "0002 40 03 80 0100"), S1AP_OK);
    assert_int_equal(message.cause, S1AP_CAUSE_NONE);
}

TEST(a_reset_that_is_not_understood_resets_nothing)
{
    assert_int_equal(DECODE("000e00", CAUSE, "005c 40 03 80 0100"), S1AP_ABSTRACT_SYNTAX_ERROR);
    assert_one_error(92, S1AP_REJECT, true);
    assert_int_equal(DECODE("000e00", CAUSE, "005c 00 07 40 00 7000 40 01 00"),
                     S1AP_ABSTRACT_SYNTAX_ERROR);
    assert_one_error(92, S1AP_REJECT, false);
}

TEST(extensions_inside_a_list_are_skipped)
{
    /* The first TA has an iE-Extension and an addition. */
    assert_int_equal(DECODE(S1_SETUP, GLOBAL_ENB,
                            "0040 00 17 01 c00140 132108 0000 7000 40 01 00 01 01aa 000180 00f110"),
                     S1AP_OK);
    assert_int_equal(message.supported_tas.count, 2);
    assert_int_equal(message.supported_tas.items[0].tac, 5);
    assert_int_equal(message.supported_tas.items[1].tac, 6);
    assert_string_equal(plmn_text(message.supported_tas.items[1].plmns.items[0]).text, "001-01");
}

TEST(an_erab_with_an_odd_address_is_dropped_alone)
{
    assert_int_equal(
        DECODE(SETUP_RESPONSE, MME_ID, ENB_ID,
               "0033 40 1c 01 0032 40 09 0a17 0a0000 00000001 0032 40 0a 0c1f 0a000001 00000002"),
        S1AP_OK);
    assert_int_equal(message.erabs.count, 1);
    assert_int_equal(message.erabs.items[0].id, 6);
}

TEST(bad_digits_and_names_are_not_understood)
{
    assert_int_equal(DECODE(INITIAL_UE, ENB_ID, NAS, "0043 00 06 00 1a2108 0005", ECGI, RRC_CAUSE),
                     S1AP_ABSTRACT_SYNTAX_ERROR);
    assert_one_error(67, S1AP_REJECT, false);
    assert_int_equal(DECODE(S1_SETUP, GLOBAL_ENB, "003c 40 04 0080 610a", SUPPORTED_TAS), S1AP_OK);
    assert_int_equal(message.name.size, 0);
}

TEST(a_home_enodeb_may_name_its_csg)
{
    assert_int_equal(DECODE(INITIAL_UE, ENB_ID, NAS, TAI, ECGI, RRC_CAUSE, "007f 00 04 00000020"),
                     S1AP_OK);
    assert_true(cell_is_closed(message.csg));
    assert_int_equal(message.csg.id, 1);
    assert_no_reply();
}

TEST(the_encoder_refuses_what_the_wire_cannot_hold)
{
    const struct s1ap_erab no_tunnel = {.id = 5};
    const struct s1ap_message cases[] = {
        {.type = S1AP_UNKNOWN_MESSAGE},
        {.type = S1AP_UE_CONTEXT_RELEASE_REQUEST},
        {.type = S1AP_UE_CONTEXT_RELEASE_COMPLETE, .enb_ue_id = S1AP_MAX_ENB_UE_ID + 1},
        {.type = S1AP_ERAB_RELEASE_COMMAND},
        {.type = S1AP_UPLINK_NAS_TRANSPORT},
        {.type = S1AP_ERAB_SETUP_RESPONSE, .erabs = {&no_tunnel, 1}},
        {.type = S1AP_ENB_CONFIGURATION_UPDATE, .paging_drx = 100},
        {.type = S1AP_UE_CONTEXT_MODIFICATION_REQUEST, .security_key = hex("00")},
    };

    FOR_EACH (one, cases) {
        uint8_t buffer[128];
        struct writer writer = WRITER_OF(buffer);

        s1ap_encode(&writer, one);
        assert_true(writer.failed);
    }
}
