/* The warning codec: texts and rare IEs as tshark reads them, and damaged PDUs. */
#include "support/tshark.h"

#include "common/wire/warning/pages.h"

#define PAGES "s1ap.WarningMessageContents.nb_pages"
#define PAGE "s1ap.WarningMessageContents.decoded_page"

static struct s1ap_scratch scratch;

static struct bytes encode(enum warning_interface interface, const struct warning_message *message)
{
    static uint8_t space[1 << 16];
    static struct writer all = {.data = space, .capacity = sizeof space};
    uint8_t buffer[4096];
    struct writer pdu = WRITER_OF(buffer);

    warning_encode(&pdu, interface, message);
    assert_false(pdu.failed);
    return write_copy(&all, written(&pdu));
}

/* Tshark reaches SBc-AP only through SCTP, so the PDU goes into a DATA chunk. */
static void expect_on_sbc(struct bytes pdu, const char *expected)
{
    uint8_t buffer[1024];
    struct writer packet = WRITER_OF(buffer);

    write_bytes(&packet, hex("0001 0002 00000001 00000000  0003"));
    write_u16(&packet, (uint16_t)(16 + pdu.size));
    write_u64(&packet, 0);
    write_u32(&packet, SBCAP_PPID);
    write_bytes(&packet, pdu);
    write_uint(&packet, 0, -pdu.size % 4);
    tshark_expect("sctp", &(struct tshark_case){written(&packet), expected}, 1);
}

static struct bytes request_with(const char *text)
{
    struct warning_message message = {.type = WARNING_WRITE_REQUEST};
    struct cbs_pages pages;
    struct problem problem;

    assert_true(warning_set_text(&message, text, &pages, &problem));
    return encode(WARNING_ON_S1, &message);
}

static bool is_refused(const char *text)
{
    return !warning_set_text(&(struct warning_message){0}, text, &(struct cbs_pages){{0}},
                             &(struct problem){""});
}

struct long_text {
    char text[4096];
};

static struct long_text repeat(const char *start, const char *piece, size_t count, const char *end)
{
    struct long_text result = {""};

    text_append(result.text, sizeof result.text, "%s", start);
    while (count--)
        text_append(result.text, sizeof result.text, "%s", piece);
    text_append(result.text, sizeof result.text, "%s", end);
    return result;
}

TEST(tshark_shows_the_very_text)
{
    struct long_text escape_at_the_edge = repeat(PAGES "=2; " PAGE "=", "a", 92, ",€5");
    struct long_text two_wide_pages = repeat(PAGES "=2; " PAGE "=", "ж", 41, ",я");
    struct tshark_case cases[] = {
        {request_with("Über 5€ @ [Ærø]!"), "s1ap.DataCodingScheme=0f; " PAGE "=Über 5€ @ [Ærø]!"},
        {request_with("Uwaga: powódź"), "s1ap.DataCodingScheme=48; " PAGE "=Uwaga: powódź"},
        {request_with(repeat("", "a", 92, "€5").text), escape_at_the_edge.text},
        {request_with(repeat("", "ж", 41, "я").text), two_wide_pages.text},
        {request_with(repeat("", "a", 1395, "").text), PAGES "=15"},
        {request_with(repeat("", "ж", 615, "").text), PAGES "=15"},
    };

    tshark_expect("s1ap", cases, ARRAY_SIZE(cases));
}

TEST(a_text_that_cannot_be_sent_whole_is_refused)
{
    assert_true(is_refused(""));
    assert_true(is_refused("wave \xf0\x9f\x8c\x8a"));
    assert_true(is_refused("Latin-1 \xe9"));
    assert_true(is_refused(repeat("", "a", 1396, "").text));
    assert_true(is_refused(repeat("", "a", 1394, "€").text));
    assert_true(is_refused(repeat("", "a", 615, "ж").text));
}

static struct bytes full_request(void)
{
    static const uint8_t security[50] = {1};
    static const uint8_t emergency_area[] = {0x40, 0x00, 0x00, 0xab, 0xcd, 0xef};
    static const struct tai tais[] = {{{311, 280, 3}, 1}, {{1, 1, 2}, 65534}};

    return encode(WARNING_ON_SBC,
                  &(struct warning_message){
                      WARNING_WRITE_REQUEST, .id = 4352, .serial = 0x1234, .tais = {tais, 2},
                      .area = BYTES_OF(emergency_area), .extended_period = 131071,
                      .broadcasts = 65535, .has_etws_type = true, .etws_type = 0x0580,
                      .security = BYTES_OF(security), .coordinates = {security, 2},
                      .concurrent = true, .wants_indication = true});
}

TEST(a_request_passes_from_one_interface_to_the_other)
{
    struct tshark_case on_sbc = {
        full_request(),
        "sbc-ap.tAC=1,65534; sbc-ap.Extended_Repetition_Period=131071; "
        "sbc-ap.Emergency_Area_ID=abcdef; "
        "sbc-ap.Warning_Area_Coordinates=0100; sbc-ap.Send_Write_Replace_Warning_Indication=0"};
    struct warning_message message;

    assert_int_equal(warning_decode(on_sbc.pdu, WARNING_ON_SBC, &message, &scratch).cause,
                     S1AP_CAUSE_NONE);

    struct tshark_case on_s1 = {
        encode(WARNING_ON_S1, &message),
        "s1ap.id=111,112,113,114,144,115,116,117,142,286; s1ap.ExtendedRepetitionPeriod=131071; "
        "s1ap.EmergencyAreaID=abcdef; s1ap.WarningType.value=2; s1ap.WarningAreaCoordinates=0100"};

    expect_on_sbc(on_sbc.pdu, on_sbc.expected);
    tshark_expect("s1ap", &on_s1, 1);
}

TEST(extensions_for_5g_are_skipped)
{
    struct bytes stop = hex("00010016 400002 00050002 1112 000b0002 4001 0000 00264001 00");
    struct warning_message message;

    expect_on_sbc(stop, "sbc-ap.RAT_Selector_5GS=0");
    assert_int_equal(warning_decode(stop, WARNING_ON_SBC, &message, &scratch).cause,
                     S1AP_CAUSE_NONE);
    assert_int_equal(message.serial, 0x4001);
}

TEST(damage_is_refused_or_can_be_passed_on)
{
    struct bytes whole = full_request();
    struct warning_message message;
    uint8_t damaged[512];
    uint8_t buffer[1024];

    for (size_t size = 0; size < whole.size; size++)
        assert_int_equal(
            warning_decode((struct bytes){whole.data, size}, WARNING_ON_SBC, &message, &scratch)
                .status,
            S1AP_TRANSFER_SYNTAX_ERROR);
    for (size_t bit = 0; bit < 8 * whole.size; bit++) {
        struct writer pdu = WRITER_OF(buffer);

        memcpy(damaged, whole.data, whole.size);
        damaged[bit / 8] ^= 1 << bit % 8;
        if (warning_decode((struct bytes){damaged, whole.size}, WARNING_ON_SBC, &message, &scratch)
                .status != S1AP_OK)
            continue;
        warning_encode(&pdu, WARNING_ON_SBC, &message);
        assert_false(pdu.failed);
    }
}
