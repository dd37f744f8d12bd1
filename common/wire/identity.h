/* The identities of TS 23.003 as plain values. Each codec has its own way to put them on a wire. */
#pragma once

#include "common/base/bytes.h"

struct plmn {
    uint16_t mcc;
    uint16_t mnc;
    uint8_t mnc_digits; /* 2 or 3; 0 for no PLMN */
};

struct tai {
    struct plmn plmn;
    uint16_t tac;
};

struct lai {
    struct plmn plmn;
    uint16_t lac;
};

struct ecgi {
    struct plmn plmn;
    uint32_t cell; /* 28 bits */
};

enum { MAX_CSG_ID = (1 << 27) - 1 };

/* The closed subscriber group of a cell (TS 23.003 4.7). An open cell has none. */
struct cell_csg {
    uint32_t id;
    bool exists;
    bool is_hybrid; /* it serves others than its members too */
    bool is_member; /* the UE in question */
};

enum csg_membership { CSG_UNSTATED, CSG_MEMBER, CSG_NOT_MEMBER };

static inline bool cell_is_closed(struct cell_csg csg)
{
    return csg.exists && !csg.is_hybrid;
}

static inline bool cell_csg_equal(struct cell_csg a, struct cell_csg b)
{
    return a.exists == b.exists && a.id == b.id && a.is_hybrid == b.is_hybrid &&
           a.is_member == b.is_member;
}

struct guti {
    struct plmn plmn;
    uint16_t mme_group;
    uint8_t mme_code;
    uint32_t m_tmsi;
};

/* The most that a UE can be given (TS 24.301 9.9.3.33, TS 24.008 10.5.1.13). */
enum { MAX_TAI_LIST = 16, MAX_EQUIVALENT_PLMNS = 15 };

bool plmn_equal(struct plmn a, struct plmn b);
bool tai_equal(struct tai a, struct tai b);
bool guti_equal(const struct guti *a, const struct guti *b);
/* "001-01", or "311-280" for a three-digit MNC. */
bool plmn_parse(const char *text, struct plmn *plmn);
struct label plmn_text(struct plmn plmn);

/*
 * An IMSI, IMEI or MSISDN is the decimal number "1" followed by its digits, which keeps leading
 * zeros. So 0 is none, and an IMSI fits 51 bits.
 */
typedef uint64_t digits_t;
typedef digits_t imsi_t;

enum { IMSI_MIN_DIGITS = 6, IMSI_MAX_DIGITS = 15, DIGITS_MAX = 18 };

/*
 * An emergency caller who has proved no IMSI goes by this plus the 14 digits of its IMEI. No IMSI
 * is such a number, and it fits 51 bits too. Its text is "imei-" and those digits.
 */
#define EQUIPMENT_BASE UINT64_C(2000000000000000)
#define EQUIPMENT_RANGE UINT64_C(100000000000000)

static inline bool is_equipment(digits_t identity)
{
    return identity >= EQUIPMENT_BASE && identity < EQUIPMENT_BASE + EQUIPMENT_RANGE;
}

/* 0 unless the text is `least` to `most` decimal digits. */
digits_t digits_parse(const char *text, size_t least, size_t most);
struct label digits_text(digits_t digits);
imsi_t imsi_parse(const char *text);
/* The same, or the text of such a caller. */
imsi_t ue_name_parse(const char *text);

/* An access point name in dotted text; empty for none. */
struct apn {
    char name[100];
};

/* Labels of letters, digits and hyphens, 62 characters at most (TS 23.003 9.1). */
bool apn_is_valid(const char *name);
/* Ignores letter case and an operator identifier (".mnc001.mcc001.gprs") on either side. */
bool apn_matches(const char *a, const char *b);
/* The length-prefixed labels that NAS, GTP and PFCP all use. Reads to the reader's end. */
void apn_read(struct reader *reader, struct apn *apn);
void apn_write(struct writer *writer, const struct apn *apn);
/* The same for any domain name. */
void labels_read(struct reader *reader, char *name, size_t size);
void labels_write(struct writer *writer, const char *name);
