/* The tables of the warning procedures: their syntaxes, then S1AP's messages, then SBc-AP's. */
#include "common/wire/warning/warning.h"

#include "common/wire/s1ap/tables.h"

#define SYNTAX static const struct s1ap_syntax
#define IN_MESSAGE(member) MEMBER(struct warning_message, member)
#define FLAGGED(member) IN_MESSAGE(member), FLAG(struct warning_message, has_##member)

static bool has_octets(const void *value)
{
    return ((const struct bytes *)value)->size;
}

static void read_sized(struct per_reader *in, struct bytes *string, size_t least, size_t most)
{
    *string = per_read_aligned(in, least < most ? per_read_integer(in, least, most) : most);
}

static void write_sized(struct per_writer *out, struct bytes string, size_t least, size_t most)
{
    if (least < most)
        per_write_integer(out, string.size, least, most);
    else
        out->octets->failed |= string.size != most;
    per_write_aligned(out, string);
}

#define OCTET_STRING(name, least, most)                                 \
    static void read_##name(struct s1ap_decoder *decoder, void *value)  \
    {                                                                   \
        read_sized(&decoder->in, value, least, most);                   \
    }                                                                   \
    static void write_##name(struct per_writer *out, const void *value) \
    {                                                                   \
        write_sized(out, *(const struct bytes *)value, least, most);    \
    }                                                                   \
    SYNTAX name = {CUSTOM(name), .is_given = has_octets}

OCTET_STRING(content, 1, 9600);
OCTET_STRING(coordinates, 1, 1024);
OCTET_STRING(security, 50, 50);

/* ENUMERATED {true} takes no bits, and an open type that is empty is one zero octet. */
static void read_indicator(struct s1ap_decoder *decoder, void *value)
{
    (void)decoder;
    *(bool *)value = true;
}

static void write_indicator(struct per_writer *out, const void *value)
{
    (void)value;
    per_write_bits(out, 0, 8);
}

static bool has_report(const void *value)
{
    return ((const struct warning_report *)value)->list.size;
}

/* S1AP makes a report a CHOICE of three lists. Each begins with its count, on a new octet. */
static void read_s1_report(struct s1ap_decoder *decoder, void *value)
{
    struct warning_report *report = value;

    report->kind = per_read_index(&decoder->in, REPORT_KINDS);
    report->list = read_rest(&decoder->in.octets);
    decoder->not_understood |= report->kind >= REPORT_KINDS || !report->list.size;
}

static void write_s1_report(struct per_writer *out, const void *value)
{
    const struct warning_report *report = value;

    per_write_index(out, report->kind, REPORT_KINDS);
    per_write_aligned(out, report->list);
}

/* SBc-AP makes it a SEQUENCE in which each is optional. Only one list at a time is understood. */
enum { SBC_REPORT_BITS = 5, SBC_FIRST_LIST = 0x08 };

static void read_sbc_report(struct s1ap_decoder *decoder, void *value)
{
    struct warning_report *report = value;
    uint64_t present = per_read_bits(&decoder->in, SBC_REPORT_BITS);

    while (report->kind < REPORT_KINDS && present != (unsigned)SBC_FIRST_LIST >> report->kind)
        report->kind++;
    report->list = read_rest(&decoder->in.octets);
    decoder->not_understood |= report->kind == REPORT_KINDS;
}

static void write_sbc_report(struct per_writer *out, const void *value)
{
    const struct warning_report *report = value;

    per_write_bits(out, SBC_FIRST_LIST >> report->kind, SBC_REPORT_BITS);
    per_write_aligned(out, report->list);
}

SYNTAX ignored = {.form = FORM_IGNORED};
SYNTAX indicator = {CUSTOM(indicator)};
SYNTAX s1_report = {CUSTOM(s1_report), .is_given = has_report};
SYNTAX sbc_report = {CUSTOM(sbc_report), .is_given = has_report};
SYNTAX one_octet = {OCTETS(1)};
SYNTAX two_octets = {OCTETS(2)};
SYNTAX broadcasts = {INTEGER(0, UINT16_MAX)};
SYNTAX s1_period = {INTEGER(0, MAX_REPETITION_PERIOD)};
SYNTAX sbc_period = {INTEGER(0, MAX_REPETITION_PERIOD + 1)};
SYNTAX extended_period = {INTEGER(4096, 131071)};
SYNTAX cause = {INTEGER(0, UINT8_MAX)};
SYNTAX sbc_tai = {SEQUENCE(FIELD(s1ap_plmn_syntax, MEMBER(struct tai, plmn)),
                           FIELD(two_octets, MEMBER(struct tai, tac))),
                  .is_closed = true};
SYNTAX tais = {LIST(UINT16_MAX, struct tai, sbc_tai)};
SYNTAX enbs = {LIST(256, struct s1ap_global_enb_id, s1ap_global_enb_id_syntax)};

// clang-format off
#define MUST(id, criticality) {id, S1AP_##criticality, IS_MANDATORY}
#define MAY(id, criticality) {id, S1AP_##criticality, IS_OPTIONAL}
#define IES(...) .rules = (const struct s1ap_ie_rule[]){__VA_ARGS__}, \
    .rule_count = ARRAY_SIZE(((const struct s1ap_ie_rule[]){__VA_ARGS__}))
#define IDS(interface) MUST(interface##_ID, REJECT), MUST(interface##_SERIAL, REJECT)

/* TS 36.413 9.3.6 */
enum {
    S1_ID = 111, S1_SERIAL = 112, S1_AREA = 113, S1_PERIOD = 114, S1_BROADCASTS = 115,
    S1_ETWS_TYPE = 116, S1_SECURITY = 117, S1_CODING = 118, S1_CONTENT = 119, S1_COMPLETED = 120,
    S1_CANCELLED = 141, S1_CONCURRENT = 142, S1_EXTENDED_PERIOD = 144, S1_RESTARTED_CELLS = 182,
    S1_RESTARTED_TAIS = 188, S1_RESTARTED_AREAS = 190, S1_KILL_ALL = 191, S1_FAILED_CELLS = 222,
    S1_COORDINATES = 286,
};

static const struct s1ap_field s1_ies[] = {
    [IE_DIAGNOSTICS] = FIELD(s1ap_diagnostics_syntax, IN_MESSAGE(diagnostics)),
    [IE_GLOBAL_ENB_ID] = FIELD(s1ap_global_enb_id_syntax, FLAGGED(enb)),
    [S1_ID] = FIELD(two_octets, FLAGGED(id)),
    [S1_SERIAL] = FIELD(two_octets, FLAGGED(serial)),
    [S1_AREA] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(area)),
    [S1_PERIOD] = FIELD(s1_period, IN_MESSAGE(period)),
    [S1_BROADCASTS] = FIELD(broadcasts, IN_MESSAGE(broadcasts)),
    [S1_ETWS_TYPE] = FIELD(two_octets, FLAGGED(etws_type)),
    [S1_SECURITY] = FIELD(security, IN_MESSAGE(security)),
    [S1_CODING] = FIELD(one_octet, FLAGGED(coding)),
    [S1_CONTENT] = FIELD(content, IN_MESSAGE(content)),
    [S1_COMPLETED] = FIELD(s1_report, IN_MESSAGE(report)),
    [S1_CANCELLED] = FIELD(s1_report, IN_MESSAGE(report)),
    [S1_CONCURRENT] = FIELD(indicator, IN_MESSAGE(concurrent)),
    [S1_EXTENDED_PERIOD] = FIELD(extended_period, IN_MESSAGE(extended_period)),
    [S1_RESTARTED_CELLS] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(cells)),
    [S1_RESTARTED_TAIS] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(restarted_tais)),
    [S1_RESTARTED_AREAS] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(restarted_areas)),
    [S1_KILL_ALL] = FIELD(indicator, IN_MESSAGE(stop_all)),
    [S1_FAILED_CELLS] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(cells)),
    [S1_COORDINATES] = FIELD(coordinates, IN_MESSAGE(coordinates)),
};

static const struct s1ap_definition s1_messages[] = {
    [WARNING_WRITE_REQUEST] = {
        "Write-Replace Warning Request", 36, S1AP_INITIATING, S1AP_REJECT,
        IES(IDS(S1), MAY(S1_AREA, IGNORE), MUST(S1_PERIOD, REJECT), MAY(S1_EXTENDED_PERIOD, REJECT),
            MUST(S1_BROADCASTS, REJECT), MAY(S1_ETWS_TYPE, IGNORE), MAY(S1_SECURITY, IGNORE),
            MAY(S1_CODING, IGNORE), MAY(S1_CONTENT, IGNORE), MAY(S1_CONCURRENT, REJECT),
            MAY(S1_COORDINATES, IGNORE))},

    [WARNING_WRITE_RESPONSE] = {
        "Write-Replace Warning Response", 36, S1AP_SUCCESSFUL, S1AP_REJECT,
        IES(IDS(S1), MAY(S1_COMPLETED, IGNORE), MAY(IE_DIAGNOSTICS, IGNORE))},

    [WARNING_STOP_REQUEST] = {
        "Kill Request", 43, S1AP_INITIATING, S1AP_REJECT,
        IES(IDS(S1), MAY(S1_AREA, IGNORE), MAY(S1_KILL_ALL, REJECT))},

    [WARNING_STOP_RESPONSE] = {
        "Kill Response", 43, S1AP_SUCCESSFUL, S1AP_REJECT,
        IES(IDS(S1), MAY(S1_CANCELLED, IGNORE), MAY(IE_DIAGNOSTICS, IGNORE))},

    [WARNING_RESTART] = {
        "PWS Restart Indication", 49, S1AP_INITIATING, S1AP_IGNORE,
        IES(MUST(S1_RESTARTED_CELLS, REJECT), MUST(IE_GLOBAL_ENB_ID, REJECT),
            MUST(S1_RESTARTED_TAIS, REJECT), MAY(S1_RESTARTED_AREAS, REJECT))},

    [WARNING_FAILURE] = {
        "PWS Failure Indication", 51, S1AP_INITIATING, S1AP_IGNORE,
        IES(MUST(S1_FAILED_CELLS, REJECT), MUST(IE_GLOBAL_ENB_ID, REJECT))},
};

/* TS 29.168, SBC-AP-Constants */
enum {
    SBC_CAUSE = 1, SBC_DIAGNOSTICS = 2, SBC_CODING = 3, SBC_ID = 5, SBC_BROADCASTS = 7,
    SBC_PERIOD = 10, SBC_SERIAL = 11, SBC_TAIS = 14, SBC_AREA = 15, SBC_CONTENT = 16,
    SBC_SECURITY = 17, SBC_ETWS_TYPE = 18, SBC_OMC = 19, SBC_CONCURRENT = 20,
    SBC_EXTENDED_PERIOD = 21, SBC_UNKNOWN_TAIS = 22, SBC_SCHEDULED = 23, SBC_INDICATE_WRITE = 24,
    SBC_CANCELLED = 25, SBC_INDICATE_STOP = 26, SBC_STOP_ALL = 27, SBC_ENB = 28,
    SBC_EMPTY_ENBS = 29, SBC_RESTARTED_CELLS = 30, SBC_RESTARTED_TAIS = 31,
    SBC_RESTARTED_AREAS = 32, SBC_FAILED_CELLS = 33, SBC_COORDINATES = 46,
};

static const struct s1ap_field sbc_ies[] = {
    [SBC_CAUSE] = FIELD(cause, FLAGGED(cause)),
    [SBC_DIAGNOSTICS] = FIELD(s1ap_diagnostics_syntax, IN_MESSAGE(diagnostics)),
    [SBC_CODING] = FIELD(one_octet, FLAGGED(coding)),
    [SBC_ID] = FIELD(two_octets, FLAGGED(id)),
    [SBC_BROADCASTS] = FIELD(broadcasts, IN_MESSAGE(broadcasts)),
    [SBC_PERIOD] = FIELD(sbc_period, IN_MESSAGE(period)),
    [SBC_SERIAL] = FIELD(two_octets, FLAGGED(serial)),
    [SBC_TAIS] = FIELD(tais, IN_MESSAGE(tais)),
    [SBC_AREA] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(area)),
    [SBC_CONTENT] = FIELD(content, IN_MESSAGE(content)),
    [SBC_SECURITY] = FIELD(security, IN_MESSAGE(security)),
    [SBC_ETWS_TYPE] = FIELD(two_octets, FLAGGED(etws_type)),
    [SBC_OMC] = FIELD(ignored),
    [SBC_CONCURRENT] = FIELD(indicator, IN_MESSAGE(concurrent)),
    [SBC_EXTENDED_PERIOD] = FIELD(extended_period, IN_MESSAGE(extended_period)),
    [SBC_UNKNOWN_TAIS] = FIELD(tais, IN_MESSAGE(tais)),
    [SBC_SCHEDULED] = FIELD(sbc_report, IN_MESSAGE(report)),
    [SBC_INDICATE_WRITE] = FIELD(indicator, IN_MESSAGE(wants_indication)),
    [SBC_CANCELLED] = FIELD(sbc_report, IN_MESSAGE(report)),
    [SBC_INDICATE_STOP] = FIELD(indicator, IN_MESSAGE(wants_indication)),
    [SBC_STOP_ALL] = FIELD(indicator, IN_MESSAGE(stop_all)),
    [SBC_ENB] = FIELD(s1ap_global_enb_id_syntax, FLAGGED(enb)),
    [SBC_EMPTY_ENBS] = FIELD(enbs, IN_MESSAGE(empty_enbs)),
    [SBC_RESTARTED_CELLS] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(cells)),
    [SBC_RESTARTED_TAIS] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(restarted_tais)),
    [SBC_RESTARTED_AREAS] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(restarted_areas)),
    [SBC_FAILED_CELLS] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(cells)),
    [SBC_COORDINATES] = FIELD(coordinates, IN_MESSAGE(coordinates)),
};

#define SBC_RESPONSE IES(IDS(SBC), MUST(SBC_CAUSE, REJECT), MAY(SBC_DIAGNOSTICS, IGNORE), \
                         MAY(SBC_UNKNOWN_TAIS, IGNORE))

static const struct s1ap_definition sbc_messages[] = {
    [WARNING_WRITE_REQUEST] = {
        "Write-Replace Warning Request", 0, S1AP_INITIATING, S1AP_REJECT,
        IES(IDS(SBC), MAY(SBC_TAIS, REJECT), MAY(SBC_AREA, IGNORE), MUST(SBC_PERIOD, REJECT),
            MAY(SBC_EXTENDED_PERIOD, REJECT), MUST(SBC_BROADCASTS, REJECT),
            MAY(SBC_ETWS_TYPE, IGNORE), MAY(SBC_SECURITY, IGNORE), MAY(SBC_CODING, IGNORE),
            MAY(SBC_CONTENT, IGNORE), MAY(SBC_OMC, IGNORE), MAY(SBC_CONCURRENT, REJECT),
            MAY(SBC_INDICATE_WRITE, IGNORE), MAY(SBC_ENB, IGNORE), MAY(SBC_COORDINATES, IGNORE))},

    [WARNING_WRITE_RESPONSE] = {
        "Write-Replace Warning Response", 0, S1AP_SUCCESSFUL, S1AP_REJECT, SBC_RESPONSE},

    [WARNING_STOP_REQUEST] = {
        "Stop Warning Request", 1, S1AP_INITIATING, S1AP_REJECT,
        IES(IDS(SBC), MAY(SBC_TAIS, REJECT), MAY(SBC_AREA, IGNORE), MAY(SBC_OMC, IGNORE),
            MAY(SBC_INDICATE_STOP, IGNORE), MAY(SBC_STOP_ALL, REJECT))},

    [WARNING_STOP_RESPONSE] = {
        "Stop Warning Response", 1, S1AP_SUCCESSFUL, S1AP_REJECT, SBC_RESPONSE},

    [WARNING_ERROR_INDICATION] = {
        "Error Indication", 2, S1AP_INITIATING, S1AP_IGNORE,
        IES(MAY(SBC_CAUSE, IGNORE), MAY(SBC_DIAGNOSTICS, IGNORE))},

    [WARNING_WRITE_INDICATION] = {
        "Write-Replace Warning Indication", 3, S1AP_INITIATING, S1AP_IGNORE,
        IES(IDS(SBC), MAY(SBC_SCHEDULED, REJECT))},

    [WARNING_STOP_INDICATION] = {
        "Stop Warning Indication", 4, S1AP_INITIATING, S1AP_IGNORE,
        IES(IDS(SBC), MAY(SBC_CANCELLED, REJECT), MAY(SBC_EMPTY_ENBS, IGNORE))},

    [WARNING_RESTART] = {
        "PWS Restart Indication", 5, S1AP_INITIATING, S1AP_IGNORE,
        IES(MUST(SBC_RESTARTED_CELLS, REJECT), MUST(SBC_ENB, REJECT),
            MUST(SBC_RESTARTED_TAIS, REJECT), MAY(SBC_RESTARTED_AREAS, REJECT))},

    [WARNING_FAILURE] = {
        "PWS Failure Indication", 6, S1AP_INITIATING, S1AP_IGNORE,
        IES(MUST(SBC_FAILED_CELLS, REJECT), MUST(SBC_ENB, REJECT))},
};
// clang-format on

static const struct s1ap_protocol protocols[] = {
    [WARNING_ON_SBC] = {sbc_messages, ARRAY_SIZE(sbc_messages), sbc_ies,
                        ~(1U << WARNING_ERROR_INDICATION)},
    [WARNING_ON_S1] = {s1_messages, ARRAY_SIZE(s1_messages), s1_ies, 0},
};

void warning_encode(struct writer *writer, enum warning_interface interface,
                    const struct warning_message *message)
{
    s1ap_write_pdu(writer, &protocols[interface], message->type, message);
}

struct s1ap_result warning_decode(struct bytes pdu, enum warning_interface interface,
                                  struct warning_message *message, struct s1ap_scratch *scratch)
{
    unsigned type;

    *message = (struct warning_message){0};

    struct s1ap_result result = s1ap_read_pdu(pdu, &protocols[interface], &type, message, scratch);

    message->type = type;
    return result;
}

enum sbcap_cause sbcap_cause_of(const struct s1ap_result *result)
{
    if (result->status == S1AP_OK)
        return SBCAP_ABSTRACT_SYNTAX_ERROR_NOTIFY;
    if (result->status == S1AP_TRANSFER_SYNTAX_ERROR)
        return SBCAP_TRANSFER_SYNTAX_ERROR;
    if (result->status == S1AP_UNKNOWN_PROCEDURE)
        return SBCAP_UNRECOGNISED_MESSAGE;
    if (result->cause == S1AP_CAUSE_FALSELY_CONSTRUCTED_MESSAGE)
        return SBCAP_FALSELY_CONSTRUCTED_MESSAGE;
    for (size_t i = 0; i < result->diagnostics.ies.count; i++)
        if (result->diagnostics.ies.items[i].missing)
            return SBCAP_MISSING_MANDATORY_ELEMENT;
    return SBCAP_ABSTRACT_SYNTAX_ERROR_REJECT;
}

void warning_write_area(struct writer *writer, const struct warning_message *message)
{
    struct per_writer out = {.octets = writer};

    per_write_index(&out, REPORT_BY_TAI, REPORT_KINDS); /* an area has the same three forms */
    s1ap_write_field(&out, &sbc_ies[SBC_TAIS], message);
}

SYNTAX scheduled_cell = {SEQUENCE(FIELD(s1ap_ecgi_syntax))};
/* With no member, its Number of Broadcasts is 0, which stands for unknown. */
SYNTAX cancelled_cell = {SEQUENCE(FIELD(s1ap_ecgi_syntax), FIELD(broadcasts))};

void warning_write_cell(struct writer *writer, enum warning_message_type request, struct ecgi cell)
{
    struct per_writer out = {.octets = writer};
    struct s1ap_field item = {.syntax = request == WARNING_STOP_REQUEST ? &cancelled_cell
                                                                        : &scheduled_cell};

    per_write_integer(&out, 1, 1, UINT16_MAX);
    s1ap_write_field(&out, &item, &cell);
}
