/*
 * Diameter's AVPs (RFC 6733 4). An application describes those it uses, one row each:
 *
 *     AVP(AVP_AMBR, 1435, VENDOR_3GPP, AVP_M, AVP_GROUPED);
 *
 * Writing appends to a struct writer. Reading looks in a list of AVPs, a message's or a group's.
 * What is required and missing, or there and malformed, reads as zero and is noted in the fault
 * that the list shares with its message. So a codec reads straight down and checks once.
 *
 * libfdproto is not used here. It makes a heap object of every AVP, looks each up in a locked
 * dictionary and logs through a global hook, while a step is pure and allocates nothing.
 */
#pragma once

#include "common/base/ip.h"

enum { VENDOR_IETF = 0, VENDOR_3GPP = 10415, VENDOR_ETSI = 13019 };
/* The V flag follows from the vendor. */
enum { AVP_NO_FLAGS = 0, AVP_M = 0x40, AVP_V = 0x80 };

enum avp_type {
    AVP_OCTETS, /* also UTF8String, DiameterIdentity and IPFilterRule */
    AVP_32,     /* Unsigned32, Integer32, Enumerated and Time */
    AVP_64,
    AVP_ADDRESS, /* with its family in front; not Framed-IP-Address, which is AVP_OCTETS */
    AVP_GROUPED,
};

struct avp {
    uint32_t code;
    uint32_t vendor;
    uint8_t flags;
    enum avp_type type;
};

/* An array of one, so that its name is a pointer. */
#define AVP(name, code, vendor, flags, type) \
    static const struct avp name[1] __attribute__((unused)) = {{code, vendor, flags, type}}

/* For AVP_32 and AVP_64, in the width that the row gives. */
void avp_put(struct writer *writer, const struct avp *avp, uint64_t number);
/* Also for a group whose members are already encoded. */
void avp_put_bytes(struct writer *writer, const struct avp *avp, struct bytes value);
void avp_put_text(struct writer *writer, const struct avp *avp, const char *text);
/* Writes nothing for no address. The family goes in front if the row says AVP_ADDRESS. */
void avp_put_address(struct writer *writer, const struct avp *avp, const struct ip_address *value);
/* As Framed-IPv6-Prefix has it (RFC 3162 2.3). Writes nothing for no address. */
void avp_put_prefix(struct writer *writer, const struct avp *avp, const struct ip_prefix *prefix);

/* What is written between these two is the AVP's value. */
size_t avp_begin(struct writer *writer, const struct avp *avp);
void avp_end(struct writer *writer, size_t mark);

/* AVP_GROUP(writer, AVP_AMBR) { members } is the same. Do not jump out of the block. */
#define AVP_GROUP(writer, avp) AVP_GROUP_AT(writer, avp, __COUNTER__)
#define AVP_GROUP_AT(writer, avp, unique) AVP_GROUP_WITH(writer, avp, unique)
#define AVP_GROUP_WITH(writer, avp, unique)                                        \
    for (size_t mark_##unique = avp_begin(writer, avp); mark_##unique != SIZE_MAX; \
         avp_end(writer, mark_##unique), mark_##unique = SIZE_MAX)

/* The first thing that was wrong with a message. */
struct avp_fault {
    uint32_t result;    /* 0 while all is well */
    struct avp avp;     /* for Failed-AVP; its code is 0 for none */
    struct bytes value; /* as it came */
};

/* A list of AVPs, or the value of one. It is absent when bytes.data is NULL. */
struct avps {
    struct bytes bytes;
    struct avp_fault *fault;
    const struct avp *avp; /* whose value this is; NULL for a message's list */
};

static inline bool avp_present(struct avps value)
{
    return value.bytes.data;
}

/*
 * The first such AVP in a list. With avp_need its absence is a fault, unless the list is absent
 * too: so the members of an optional group can be read without asking whether it is there.
 */
struct avps avp_find(struct avps list, const struct avp *avp);
struct avps avp_need(struct avps list, const struct avp *avp);
/* Takes the next such AVP off the front of `rest`. */
struct avps avp_next(struct avps *rest, const struct avp *avp);

/* AVP_EACH(rule, install, AVP_CHARGING_RULE_DEFINITION) { ... } */
#define AVP_EACH(item, list, avp) \
    for (struct avps item##_rest = (list), item; avp_present((item) = avp_next(&item##_rest, avp));)

/* These take what was found: avp_number(avp_need(ambr, AVP_MAX_UL)). Absent gives zeros. */
uint64_t avp_number(struct avps value);
uint64_t avp_number_or(struct avps value, uint64_t otherwise);
/* A fault unless it is `least` to `most`. */
uint64_t avp_number_in(struct avps value, uint64_t least, uint64_t most);
/* A fault unless it is exactly `size` bytes. */
void avp_copy(struct avps value, void *out, size_t size);
/* A fault unless it fits with its terminator, and has no NUL of its own. */
void avp_text(struct avps value, char *text, size_t size);
struct ip_address avp_address(struct avps value);
struct ip_prefix avp_prefix(struct avps value);
/* Notes DIAMETER_INVALID_AVP_VALUE, for a check of the caller's own. Nothing if it is absent. */
void avp_refuse(struct avps value);

/* Any AVP, for code that passes them on. */
struct raw_avp {
    struct avp avp; /* of type AVP_OCTETS */
    struct bytes value;
};

/* False at the end of the reader, or on a bad length, which fails the reader. */
bool raw_avp_read(struct reader *reader, struct raw_avp *raw);

static inline bool avp_is(const struct avp *a, const struct avp *b)
{
    return a->code == b->code && a->vendor == b->vendor;
}
