/*
 * SGsAP (TS 29.118), in both directions. Every message is one flat struct, in which an element is
 * absent when its member is zero or empty. Its strings point into the PDU.
 */
#pragma once

#include "common/wire/nas/emm.h"

enum { SGSAP_PORT = 29118, SGSAP_PPID = 0, SGSAP_MAX_SIZE = 1024, SGSAP_MME_NAME_SIZE = 55 };

/* 9.2 */
enum sgsap_type {
    SGSAP_PAGING_REQUEST = 0x01,
    SGSAP_PAGING_REJECT = 0x02,
    SGSAP_SERVICE_REQUEST = 0x06,
    SGSAP_DOWNLINK_UNITDATA = 0x07,
    SGSAP_UPLINK_UNITDATA = 0x08,
    SGSAP_LOCATION_UPDATE_REQUEST = 0x09,
    SGSAP_LOCATION_UPDATE_ACCEPT = 0x0a,
    SGSAP_LOCATION_UPDATE_REJECT = 0x0b,
    SGSAP_TMSI_REALLOCATION_COMPLETE = 0x0c,
    SGSAP_ALERT_REQUEST = 0x0d,
    SGSAP_ALERT_ACK = 0x0e,
    SGSAP_ALERT_REJECT = 0x0f,
    SGSAP_UE_ACTIVITY_INDICATION = 0x10,
    SGSAP_EPS_DETACH_INDICATION = 0x11,
    SGSAP_EPS_DETACH_ACK = 0x12,
    SGSAP_IMSI_DETACH_INDICATION = 0x13,
    SGSAP_IMSI_DETACH_ACK = 0x14,
    SGSAP_RESET_INDICATION = 0x15,
    SGSAP_RESET_ACK = 0x16,
    SGSAP_SERVICE_ABORT_REQUEST = 0x17,
    SGSAP_MM_INFORMATION_REQUEST = 0x1a,
    SGSAP_RELEASE_REQUEST = 0x1b,
    SGSAP_STATUS = 0x1d,
    SGSAP_UE_UNREACHABLE = 0x1f,
};

/* 9.4.18 */
enum sgsap_cause {
    SGSAP_CAUSE_EPS_DETACHED = 1,
    SGSAP_CAUSE_IMSI_UNKNOWN = 3,
    SGSAP_CAUSE_NON_EPS_DETACHED = 4,
    SGSAP_CAUSE_UE_UNREACHABLE = 6,
    SGSAP_CAUSE_NOT_COMPATIBLE_WITH_STATE = 7,
    SGSAP_CAUSE_MISSING_ELEMENT = 8,
    SGSAP_CAUSE_INVALID_ELEMENT = 9,
    SGSAP_CAUSE_CONDITIONAL_ELEMENT = 10,
    SGSAP_CAUSE_MESSAGE_UNKNOWN = 12,
    SGSAP_CAUSE_REJECTED_BY_USER = 13,
    SGSAP_CAUSE_UE_TEMPORARILY_UNREACHABLE = 14,
};

enum sgsap_update_type { SGSAP_IMSI_ATTACH = 1, SGSAP_NORMAL_UPDATE };
enum sgsap_service { SGSAP_CALL = 1, SGSAP_SMS }; /* any other value is a call too */
enum sgsap_eps_detach { SGSAP_BY_NETWORK = 1, SGSAP_BY_UE, SGSAP_EPS_NOT_ALLOWED };
enum sgsap_imsi_detach { SGSAP_EXPLICIT = 1, SGSAP_COMBINED, SGSAP_IMPLICIT };

enum sgsap_sender { SGSAP_FROM_MME = 1, SGSAP_FROM_VLR };

struct sgsap_message {
    enum sgsap_type type;
    uint8_t refusal; /* see sgsap_decode */
    uint8_t cause;
    imsi_t imsi;
    struct bytes mme_name; /* both as labels */
    struct bytes vlr_name;
    struct bytes container; /* of Unitdata and MM Information; the erroneous message of Status */

    /* Location update and detach */
    uint8_t update_type;
    uint8_t detach_type;    /* sgsap_eps_detach or sgsap_imsi_detach */
    uint8_t reject_cause;   /* TS 24.008 10.5.3.6 */
    uint8_t has_valid_tmsi; /* an enum nas_bit */
    struct lai lai;
    struct lai old_lai;
    struct bytes identity; /* a new TMSI, or the IMSI: see sgsap_give_identity */
    struct bytes nri;

    /* Paging */
    uint8_t service;
    uint8_t was_connected; /* an enum nas_bit */
    struct bytes tmsi;
    struct cs_call call;
    uint8_t emlpp;

    /* For the VLR's charging records */
    digits_t imeisv;
    struct bytes time_zone;
    struct bytes classmark;
    struct tai tai;
    struct ecgi ecgi;
};

/*
 * On failure `refusal` is the cause of the Status that clause 7 answers with, or 0 if there is to
 * be none; `type` and `imsi` are set as far as they could be read.
 */
bool sgsap_decode(struct bytes pdu, enum sgsap_sender sender, struct sgsap_message *message);
/* Fails the writer if it does not fit, or if an element is missing or of a wrong size. */
void sgsap_encode(struct writer *writer, const struct sgsap_message *message);

/* 7.1: the Status about a PDU, with as much of it as fits. */
struct sgsap_message sgsap_status(struct bytes pdu, imsi_t imsi, enum sgsap_cause cause);
/* Builds in `out` the MME's name, as TS 23.003 19.4.2.4 forms it. */
struct bytes sgsap_mme_name(struct plmn plmn, uint16_t group, uint8_t code,
                            uint8_t out[SGSAP_MME_NAME_SIZE]);
/* Makes a decoded `identity` the MS identity of an Attach or TAU Accept. */
void sgsap_give_identity(struct bytes identity, struct emm_message *accept);

const char *sgsap_type_name(enum sgsap_type type);
