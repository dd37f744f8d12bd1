/*
 * The aligned variant of ASN.1's Packed Encoding Rules (X.691), as bit cursors.
 *
 * Like the byte cursors they fail for good, so a codec checks once at the end. A failed reader
 * returns the lowest value of each range, which is always safe to use as an index.
 */
#pragma once

#include "common/base/bytes.h"

struct per_reader {
    struct reader octets;
    struct writer *scratch; /* where the fragments of a string of 16K or more are joined */
    uint8_t current;        /* the octet last taken */
    uint8_t bits_left;      /* in `current` */
    bool failed;
};

static inline struct per_reader per_reader_of(struct bytes bytes, struct writer *scratch)
{
    return (struct per_reader){.octets = reader_of(bytes), .scratch = scratch};
}

void per_fail(struct per_reader *reader);
/* Up to 64 bits, from wherever the cursor is. */
uint64_t per_read_bits(struct per_reader *reader, unsigned count);
/* Moves to the next octet boundary first. */
struct bytes per_read_aligned(struct per_reader *reader, size_t size);
/* A BIT STRING or OCTET STRING with a fixed size of up to 64 bits, as a number. */
uint64_t per_read_fixed(struct per_reader *reader, unsigned bits);
/* A constrained whole number; also a count or size whose upper bound is below 64K. */
uint64_t per_read_integer(struct per_reader *reader, uint64_t low, uint64_t high);
/* The index in an extensible ENUMERATED or CHOICE. Additions count on from `root_count`. */
uint32_t per_read_index(struct per_reader *reader, uint32_t root_count);
/* An unconstrained length below 16K. */
size_t per_read_length(struct per_reader *reader);
/* An unconstrained OCTET STRING, or the contents of an open type. */
struct bytes per_read_string(struct per_reader *reader);
/* Passes over what follows the root of a SEQUENCE whose extension bit was set. */
void per_skip_additions(struct per_reader *reader);

/* A value outside its range fails `octets`. */
struct per_writer {
    struct writer *octets;
    uint8_t bits_free; /* in the last octet */
};

void per_write_bits(struct per_writer *writer, uint64_t value, unsigned count);
void per_write_aligned(struct per_writer *writer, struct bytes bytes);
void per_write_fixed(struct per_writer *writer, uint64_t value, unsigned bits);
void per_write_integer(struct per_writer *writer, uint64_t value, uint64_t low, uint64_t high);
void per_write_index(struct per_writer *writer, uint32_t index, uint32_t root_count);
void per_write_string(struct per_writer *writer, struct bytes bytes);

/* What is written between the two calls becomes an open type. */
size_t per_open_begin(struct per_writer *writer);
void per_open_end(struct per_writer *writer, size_t start);
