/*
 * How ASN.1 types are described, for the codec's own files.
 *
 * A syntax says how a value looks on the wire; a field ties a syntax to a member of a C struct.
 * Sequences, choices and lists are syntaxes made of fields, so one description serves both
 * directions. The few types with rules of their own (values.c) bring their own functions.
 */
#pragma once

#include "common/wire/per.h"
#include "common/wire/s1ap/s1ap.h"

enum { S1AP_MAX_ERRORS = 256 };

/* The abstract syntax errors found so far in one PDU. */
struct s1ap_findings {
    struct s1ap_ie_error *errors; /* room for S1AP_MAX_ERRORS */
    size_t count;
    bool rejected;
    bool repeated;
};

/* Reads the contents of one open type. */
struct s1ap_decoder {
    struct per_reader in;
    struct s1ap_findings *findings;
    bool not_understood; /* well formed, but with a value that means nothing to us */
};

struct s1ap_field {
    const struct s1ap_syntax *syntax;
    uint16_t offset;
    uint16_t size;
    uint16_t flag; /* the offset of its has_ flag plus 1, or 0 */
    bool optional;
};

/* One of a sequence's iE-Extensions. It is sent if it is given. */
struct s1ap_extension {
    uint16_t id;
    enum s1ap_criticality criticality;
    struct s1ap_field field;
};

enum s1ap_form {
    FORM_IGNORED, /* accepted unread, and never sent */
    FORM_INTEGER,
    FORM_BITS,
    FORM_ENUMERATED,
    FORM_SEQUENCE,
    FORM_CHOICE,
    FORM_LIST,
    FORM_CUSTOM,
};

struct s1ap_syntax {
    enum s1ap_form form;
    void (*read)(struct s1ap_decoder *decoder, void *value);
    void (*write)(struct per_writer *out, const void *value);
    /* Whether to send an optional value that has no flag. NULL: if any of it is not zero. */
    bool (*is_given)(const void *value);

    uint64_t low, high; /* of an integer, an enumeration's C values, or a list's count */
    uint8_t bits;
    uint8_t root_count;       /* of an extensible enumeration */
    const uint16_t *meanings; /* of an enumeration, if not `low` to `high` */

    const struct s1ap_field *fields; /* members, alternatives, or a list's one item */
    uint8_t field_count;
    bool is_closed;                      /* a sequence with no extension marker */
    size_t (*choose)(const void *value); /* the alternative to send; NULL for the first */
    uint16_t item_id;                    /* if each item of a list is wrapped as an IE */
    enum s1ap_criticality item_criticality;
    const struct s1ap_extension *extensions;
    uint8_t extension_count;
};

#define MEMBER(type, member) .offset = offsetof(type, member), .size = sizeof(((type *)0)->member)
#define FLAG(type, member) .flag = (offsetof(type, member) + 1)
#define OPTIONAL .optional = true
/* A field with no MEMBER hands the whole of the enclosing struct to its syntax. */
#define FIELD(...)             \
    {                          \
        .syntax = &__VA_ARGS__ \
    }

#define FIELDS(...)                                     \
    .fields = (const struct s1ap_field[]){__VA_ARGS__}, \
    .field_count = ARRAY_SIZE(((const struct s1ap_field[]){__VA_ARGS__}))

#define INTEGER(least, most) .form = FORM_INTEGER, .low = (least), .high = (most)
#define BITS(count) .form = FORM_BITS, .bits = (count)
#define OCTETS(count) BITS(8 * (count))
/* The C values run from `first` to `last`, of which `root` come before the extension marker. */
#define ENUMERATED(root, first, last) \
    .form = FORM_ENUMERATED, .root_count = (root), .low = (first), .high = (last)
#define ENUMERATED_AS(array) \
    ENUMERATED(ARRAY_SIZE(array), 0, ARRAY_SIZE(array) - 1), .meanings = (array)
/* As S1AP writes them all: ending in "iE-Extensions OPTIONAL, ...". */
#define SEQUENCE(...) .form = FORM_SEQUENCE, FIELDS(__VA_ARGS__)
#define EXTENDED_BY(array) .extensions = (array), .extension_count = ARRAY_SIZE(array)
#define CHOICE(...) .form = FORM_CHOICE, FIELDS(__VA_ARGS__)
#define LIST(most, type, item) \
    .form = FORM_LIST, .high = (most), FIELDS(FIELD(item, .size = sizeof(type)))
#define CUSTOM(name) .form = FORM_CUSTOM, .read = read_##name, .write = write_##name
#define EACH_AS_IE(id, criticality) .item_id = (id), .item_criticality = (criticality)

/* In values.c, each with its C type. */
extern const struct s1ap_syntax s1ap_string_syntax;     /* struct bytes */
extern const struct s1ap_syntax s1ap_name_syntax;       /* struct bytes */
extern const struct s1ap_syntax s1ap_key_syntax;        /* struct bytes */
extern const struct s1ap_syntax s1ap_plmn_syntax;       /* struct plmn */
extern const struct s1ap_syntax s1ap_imsi_syntax;       /* imsi_t */
extern const struct s1ap_syntax s1ap_enb_id_syntax;     /* struct s1ap_global_enb_id */
extern const struct s1ap_syntax s1ap_erab_id_syntax;    /* uint8_t */
extern const struct s1ap_syntax s1ap_address_syntax;    /* struct s1ap_erab */
extern const struct s1ap_syntax s1ap_gateway_syntax;    /* struct ip_address */
extern const struct s1ap_syntax s1ap_bit_rate_syntax;   /* uint64_t */
extern const struct s1ap_syntax s1ap_algorithms_syntax; /* uint16_t */
extern const struct s1ap_syntax s1ap_opaque_syntax;     /* struct bytes: a whole IE, unread */
/* Of a struct s1ap_erab, like s1ap_address_syntax. */
extern const struct s1ap_syntax s1ap_downlink_forwarding_syntax, s1ap_uplink_forwarding_syntax;
extern const struct s1ap_syntax s1ap_transport_syntax;     /* struct s1ap_erab: its `tunnel` */
extern const struct s1ap_syntax s1ap_local_network_syntax; /* struct bytes */
/* In ies.c, each for the struct of its name. */
extern const struct s1ap_syntax s1ap_tai_syntax, s1ap_ecgi_syntax, s1ap_global_enb_id_syntax,
    s1ap_diagnostics_syntax;
/* In cause.c. */
extern const struct s1ap_syntax s1ap_cause_syntax; /* enum s1ap_cause */

/* Below, `parent` is the struct that holds the field. */
bool s1ap_is_given(const struct s1ap_field *field, const void *parent);
void s1ap_read_field(struct s1ap_decoder *decoder, const struct s1ap_field *field, void *parent);
void s1ap_write_field(struct per_writer *out, const struct s1ap_field *field, const void *parent);

/* A ProtocolIE-Field, with its value still encoded. */
struct s1ap_raw_ie {
    uint16_t id;
    enum s1ap_criticality criticality;
    struct bytes value;
};

struct s1ap_raw_ie s1ap_read_raw_ie(struct per_reader *in);
/* With no field, or a value not understood, notes the IE by its criticality and returns false. */
bool s1ap_read_ie(struct s1ap_decoder *decoder, struct s1ap_raw_ie ie,
                  const struct s1ap_field *field, void *parent);
void s1ap_write_ie(struct per_writer *out, uint16_t id, enum s1ap_criticality criticality,
                   const struct s1ap_field *field, const void *parent);
void s1ap_skip_extensions(struct per_reader *in);
void s1ap_note(struct s1ap_findings *findings, struct s1ap_ie_error error);
