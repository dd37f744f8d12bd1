/*
 * Inside the codec: a message is a table with one row for each information element, in the order of
 * clause 8. A row gives the element's framing (TS 24.007 11.2), the size of its value, and the
 * codec that moves the value to and from a field of the message's struct.
 *
 * Optional elements that Dunlin has no use for need no row, as their identifier tells their size.
 * The exception is TV of more than one octet, which gets an IGNORED_TV row.
 */
#pragma once

#include "common/wire/nas/nas.h"

/*
 * `read` fails the reader if the value is bad, and may leave octets unread. `write` writes nothing
 * if the value is absent. Half an octet is read and written as the low half of one.
 */
struct nas_codec {
    void (*read)(struct reader *value, void *field);
    void (*write)(struct writer *value, const void *field);
};

enum nas_framing {
    NAS_HALF,      /* the low half of an octet: of its own if mandatory, else of the identifier's */
    NAS_HIGH_HALF, /* of the octet before */
    NAS_FIXED,
    NAS_LENGTH,
    NAS_LONG_LENGTH,
};

struct nas_element {
    uint8_t iei; /* 0 for a mandatory element */
    uint8_t framing;
    uint16_t least; /* octets of value */
    uint16_t most;
    const struct nas_codec *codec;
    uint16_t offset;
    uint16_t size; /* of the field, which is cleared after a bad value */
};

/* A row's last argument is one of these. A codec of the whole message sets it only if all is well.
 */
#define FIELD_OF(type, name, codec) &(codec), offsetof(type, name), sizeof((type){0}.name)
#define WHOLE(codec) &(codec), 0, 0

/* clang-format off */
#define V_LOW(...)                   {0,   NAS_HALF,        1,     1,          __VA_ARGS__}
#define V_HIGH(...)                  {0,   NAS_HIGH_HALF,   1,     1,          __VA_ARGS__}
#define V(size, ...)                 {0,   NAS_FIXED,       size,  size,       __VA_ARGS__}
#define LV(least, most, ...)         {0,   NAS_LENGTH,      least, most,       __VA_ARGS__}
#define LV_E(least, ...)             {0,   NAS_LONG_LENGTH, least, UINT16_MAX, __VA_ARGS__}
#define TV_HALF(iei, ...)            {iei, NAS_HALF,        1,     1,          __VA_ARGS__}
#define TV(iei, size, ...)           {iei, NAS_FIXED,       size,  size,       __VA_ARGS__}
#define IGNORED_TV(iei, size)        {iei, NAS_FIXED,       size,  size,       NULL, 0, 0}
#define TLV(iei, least, most, ...)   {iei, NAS_LENGTH,      least, most,       __VA_ARGS__}
#define TLV_E(iei, least, ...)       {iei, NAS_LONG_LENGTH, least, UINT16_MAX, __VA_ARGS__}
/* clang-format on */

enum { NAS_BOTH_WAYS = NAS_UPLINK | NAS_DOWNLINK };

struct nas_layout {
    unsigned type; /* its low octet goes on the wire */
    unsigned directions;
    const char *name;
    const struct nas_element *elements;
    size_t count;
};

#define ELEMENTS(array) (array), ARRAY_SIZE(array)
#define NO_ELEMENTS NULL, 0

/* Lists of layouts end with one that has no name. Both give NULL if there is none. */
const struct nas_layout *nas_layout_of(const struct nas_layout *layouts, unsigned type);
const struct nas_layout *nas_layout_received(const struct nas_layout *layouts, uint8_t type,
                                             enum nas_direction direction);

/* What follows the message type. False if clause 7.5 refuses it. */
bool nas_read_elements(struct reader *reader, const struct nas_layout *layout, void *message);
void nas_write_elements(struct writer *writer, const struct nas_layout *layout,
                        const void *message);
