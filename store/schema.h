/*
 * The format of everything stored: tagged fields, described by one table per struct.
 *
 * A field is a varint key (tag << 1, plus 1 if a length follows), then a varint or a length and
 * that many bytes. Fields that are zero or empty are left out, and tags ascend. A tag is never
 * reused or dropped, and new ones are higher, so what a newer version added is a tail that a struct
 * keeps in its `unknown` member and writes back.
 */
#pragma once

#include "common/base/bytes.h"

enum field_type {
    FIELD_NUMBER, /* an unsigned integer, bool or enum of 1 to 8 bytes */
    FIELD_OCTETS, /* uint8_t[N] */
    FIELD_TEXT,   /* char[N], terminated */
    FIELD_VIEW,   /* struct bytes; after a read it points into the input */
    FIELD_IP,     /* struct ip_address */
    FIELD_STRUCT,
    FIELD_SLOTS, /* an array of structs; one is in use when its first field is not zero or empty */
};

struct field {
    uint16_t tag;
    enum field_type type;
    size_t offset;
    size_t size;
    const struct schema *schema;
    uint64_t most; /* of a number; 0 for whatever fits */
};

struct schema {
    const struct field *fields;
    size_t field_count;
    size_t size;
    ptrdiff_t unknown; /* the offset of that member; -1 for a value type that cannot grow */
};

#define MEMBER(type, member) (((type *)0)->member)
#define FIELD(tag, kind, type, member, schema)                                    \
    {                                                                             \
        tag, kind, offsetof(type, member), sizeof MEMBER(type, member), schema, 0 \
    }
/* A number that makes its struct unreadable when it is above `most`: a count, or an index. */
#define BOUNDED(tag, type, member, most)                                                   \
    {                                                                                      \
        tag, FIELD_NUMBER, offsetof(type, member), sizeof MEMBER(type, member), NULL, most \
    }
#define NUMBER(tag, type, member) \
    BOUNDED(tag, type, member, _Generic(MEMBER(type, member), bool : 1, default : 0))
#define OCTETS(tag, type, member) FIELD(tag, FIELD_OCTETS, type, member, NULL)
#define TEXT(tag, type, member) FIELD(tag, FIELD_TEXT, type, member, NULL)
#define VIEW(tag, type, member) FIELD(tag, FIELD_VIEW, type, member, NULL)
#define IP(tag, type, member) FIELD(tag, FIELD_IP, type, member, NULL)
#define STRUCT(tag, type, member, schema) FIELD(tag, FIELD_STRUCT, type, member, &(schema))
#define SLOTS(tag, type, member, schema) FIELD(tag, FIELD_SLOTS, type, member, &(schema))

#define SCHEMA(type, fields)                                              \
    {                                                                     \
        fields, ARRAY_SIZE(fields), sizeof(type), offsetof(type, unknown) \
    }
#define VALUE_SCHEMA(type, fields)                   \
    {                                                \
        fields, ARRAY_SIZE(fields), sizeof(type), -1 \
    }

void schema_write(struct writer *writer, const struct schema *schema, const void *value);
/* Zeroes `value` first. Slots come back at the index that they had. */
bool schema_read(struct bytes bytes, const struct schema *schema, void *value);

/* Of the stored form, which has no padding. For small structs: longer forms are cut. */
uint64_t schema_digest(const struct schema *schema, const void *value);

static inline bool schema_equal(const struct schema *schema, const void *a, const void *b)
{
    return schema_digest(schema, a) == schema_digest(schema, b);
}

/* The value types of common/. In slots, a packet filter is in use when it has a direction. */
extern const struct schema plmn_schema, tai_schema, ecgi_schema, cell_csg_schema, guti_schema,
    ip_prefix_schema, bit_rates_schema, bearer_qos_schema, tunnel_schema, packet_filter_schema,
    pcc_rule_schema;
