/* IP addresses and prefixes as plain values. */
#pragma once

#include "common/base/bytes.h"

enum { IPV4_SIZE = 4, IPV6_SIZE = 16 };

/* In network order. Octets past `size` are zero; a size of 0 means no address. */
struct ip_address {
    uint8_t size;
    uint8_t octets[IPV6_SIZE];
};

struct ip_prefix {
    struct ip_address address;
    uint8_t length;
};

static inline struct bytes ip_bytes(const struct ip_address *address)
{
    return (struct bytes){address->octets, address->size};
}

static inline bool ip_equal(const struct ip_address *a, const struct ip_address *b)
{
    return bytes_equal(ip_bytes(a), ip_bytes(b));
}

/* No address unless there are 4 or 16 bytes. */
struct ip_address ip_from_bytes(struct bytes bytes);

bool ip_parse(const char *text, struct ip_address *address);
bool ip_prefix_parse(const char *text, struct ip_prefix *prefix);
struct label ip_text(const struct ip_address *address);
struct label ip_prefix_text(const struct ip_prefix *prefix);

bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_address *address);

/* The start of the `index`th subnet of `length` bits in `prefix`. With 32 or 128: an address. */
struct ip_address ip_subnet(const struct ip_prefix *prefix, unsigned length, uint64_t index);
/* The reverse: which subnet of `length` bits holds `address`. */
uint64_t ip_subnet_index(const struct ip_prefix *prefix, unsigned length,
                         const struct ip_address *address);
