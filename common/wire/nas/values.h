/* Inside the codec: the values of TS 24.301 9.9, each with the type of field that it fills. */
#pragma once

#include "common/wire/nas/table.h"

/* Defines the codec nas_NAME from the functions NAME_read and NAME_write. */
#define NAS_CODEC(name) const struct nas_codec nas_##name = {name##_read, name##_write}

/* values.c */
extern const struct nas_codec nas_octets;     /* struct bytes */
extern const struct nas_codec nas_number;     /* uint8_t */
extern const struct nas_codec nas_three_bits; /* uint8_t */
extern const struct nas_codec nas_flag;       /* bool */
extern const struct nas_codec nas_bit;        /* uint8_t: an enum nas_bit */
extern const struct nas_codec nas_timer;      /* uint32_t: GPRS timer, and GPRS timer 2 */
extern const struct nas_codec nas_timer_3;    /* uint32_t */
extern const struct nas_codec nas_t3324;      /* struct emm_message */
extern const struct nas_codec nas_edrx;       /* struct edrx */

/* identities.c */
extern const struct nas_codec nas_eps_identity;    /* struct emm_message: IMSI, GUTI or IMEI */
extern const struct nas_codec nas_mobile_identity; /* the same: IMSI, IMEI(SV), TMSI or none */
extern const struct nas_codec nas_ms_identity;     /* the same: TMSI or IMSI */
extern const struct nas_codec nas_imeisv;          /* digits_t */
extern const struct nas_codec nas_guti;            /* struct guti */
extern const struct nas_codec nas_tai;             /* struct tai */
extern const struct nas_codec nas_lai;             /* struct lai */
extern const struct nas_codec nas_tai_list;        /* struct tai_list */
extern const struct nas_codec nas_plmn_list;       /* struct plmn_list */

/* emm_values.c: struct emm_message, but for the last */
extern const struct nas_codec nas_attach_type;
extern const struct nas_codec nas_update_type;
extern const struct nas_codec nas_service_type;
extern const struct nas_codec nas_identity_type;
extern const struct nas_codec nas_ue_detach_type;
extern const struct nas_codec nas_network_detach_type;
extern const struct nas_codec nas_algorithms;
extern const struct nas_codec nas_imeisv_request;
extern const struct nas_codec nas_drx;
extern const struct nas_codec nas_bearer_status;
extern const struct nas_codec nas_time_zone;
extern const struct nas_codec nas_universal_time;
extern const struct nas_codec nas_daylight_saving;
extern const struct nas_codec nas_network_features; /* uint32_t */

/* network_name.c */
extern const struct nas_codec nas_network_name; /* struct network_name */

/* rates.c */
extern const struct nas_codec nas_qos; /* struct bearer_qos */
extern const struct nas_codec nas_optional_qos;
extern const struct nas_codec nas_extended_qos;
extern const struct nas_codec nas_apn_ambr; /* struct bit_rates */
extern const struct nas_codec nas_extended_apn_ambr;
