/*
 * Public warnings on both of their interfaces: SBc-AP (TS 29.168) to a cell broadcast centre, and
 * the procedures of TS 36.413 8.12 to an eNodeB.
 *
 * The two say nearly the same under different numbers, so they share one struct, and an MME passes
 * a message on by decoding it for one interface and encoding it for the other. Lists of cells and
 * areas, which it does not read, stay encoded: their octets are the same on both. The conventions
 * are those of s1ap.h, whose own message is spared these members.
 */
#pragma once

#include "common/wire/s1ap/s1ap.h"

enum { SBCAP_PPID = 24, MAX_WARNING_PDU = 64 * 1024, MAX_REPETITION_PERIOD = 4095 };

enum warning_interface { WARNING_ON_SBC, WARNING_ON_S1 };

/* With the members that each uses. "ids" is id and serial, [these] are optional, (these) SBc's. */
enum warning_message_type {
    WARNING_UNKNOWN_MESSAGE,
    /*
     * ids period broadcasts [area extended_period etws_type security coding content concurrent
     * coordinates] ([tais wants_indication enb])
     */
    WARNING_WRITE_REQUEST,
    WARNING_WRITE_RESPONSE, /* ids [diagnostics], and on S1 [report], on SBc cause [tais] */
    WARNING_STOP_REQUEST,   /* S1's Kill: ids [area stop_all] ([tais wants_indication]) */
    WARNING_STOP_RESPONSE,  /* as the other response */
    WARNING_RESTART,        /* cells enb restarted_tais [restarted_areas] */
    WARNING_FAILURE,        /* cells enb */

    /* SBc only. */
    WARNING_WRITE_INDICATION, /* ids [report] */
    WARNING_STOP_INDICATION,  /* ids [report empty_enbs] */
    WARNING_ERROR_INDICATION, /* [cause diagnostics] */

    WARNING_TYPE_COUNT
};

enum sbcap_cause {
    SBCAP_ACCEPTED = 0,
    SBCAP_PARAMETER_VALUE_INVALID = 2,
    SBCAP_TRACKING_AREA_NOT_VALID = 4,
    SBCAP_UNRECOGNISED_MESSAGE = 5,
    SBCAP_MISSING_MANDATORY_ELEMENT = 6,
    SBCAP_TRANSFER_SYNTAX_ERROR = 13,
    SBCAP_NOT_COMPATIBLE_WITH_STATE = 15,
    SBCAP_ABSTRACT_SYNTAX_ERROR_REJECT = 16,
    SBCAP_ABSTRACT_SYNTAX_ERROR_NOTIFY = 17,
    SBCAP_FALSELY_CONSTRUCTED_MESSAGE = 18,
};

/* Where a broadcast has begun, or was cancelled. It is absent while its list is empty. */
struct warning_report {
    enum { REPORT_BY_CELL, REPORT_BY_TAI, REPORT_BY_EMERGENCY_AREA, REPORT_KINDS } kind;
    struct bytes list;
};

struct warning_message {
    enum warning_message_type type;
    bool has_id, has_serial, has_cause, has_etws_type, has_coding, has_enb;
    uint16_t id, serial;
    enum sbcap_cause cause;

    S1AP_LIST(struct tai) tais; /* whose eNodeBs get it; in a response, those that are unknown */
    struct bytes area;          /* in which of their cells they broadcast it */
    struct s1ap_global_enb_id enb;
    bool wants_indication, stop_all, concurrent;

    uint16_t period; /* in seconds; SBc allows one more than MAX_REPETITION_PERIOD */
    uint32_t extended_period;
    uint16_t broadcasts;
    uint16_t etws_type;
    uint8_t coding;
    struct bytes security, content, coordinates;

    struct warning_report report;
    S1AP_LIST(struct s1ap_global_enb_id) empty_enbs; /* that had nothing to stop */
    struct bytes cells, restarted_tais, restarted_areas;
    struct s1ap_diagnostics diagnostics;
};

/* As s1ap_encode and s1ap_decode. */
void warning_encode(struct writer *writer, enum warning_interface interface,
                    const struct warning_message *message);
struct s1ap_result warning_decode(struct bytes pdu, enum warning_interface interface,
                                  struct warning_message *message, struct s1ap_scratch *scratch);

/* What to tell a centre of a result that has a cause. */
enum sbcap_cause sbcap_cause_of(const struct s1ap_result *result);

/* An `area` that is the message's `tais`. */
void warning_write_area(struct writer *writer, const struct warning_message *message);
/* The list of a report by cell, with one cell, for the response to a request of this type. */
void warning_write_cell(struct writer *writer, enum warning_message_type request, struct ecgi cell);
