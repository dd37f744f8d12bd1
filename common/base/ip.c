#include "common/base/ip.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>

struct ip_address ip_from_bytes(struct bytes bytes)
{
    struct ip_address address = {0};

    if (bytes.size == IPV4_SIZE || bytes.size == IPV6_SIZE) {
        address.size = (uint8_t)bytes.size;
        memcpy(address.octets, bytes.data, bytes.size);
    }
    return address;
}

bool ip_parse(const char *text, struct ip_address *address)
{
    bool is_ipv6 = strchr(text, ':');

    *address = (struct ip_address){0};
    if (inet_pton(is_ipv6 ? AF_INET6 : AF_INET, text, address->octets) != 1)
        return false;
    address->size = is_ipv6 ? IPV6_SIZE : IPV4_SIZE;
    return true;
}

bool ip_prefix_parse(const char *text, struct ip_prefix *prefix)
{
    char address[INET6_ADDRSTRLEN];
    const char *slash = strchr(text, '/');
    char *end;

    if (!slash || (size_t)(slash - text) >= sizeof address || slash[1] < '0' || slash[1] > '9')
        return false;
    snprintf(address, sizeof address, "%.*s", (int)(slash - text), text);

    unsigned long length = strtoul(slash + 1, &end, 10);

    if (*end || !ip_parse(address, &prefix->address) || length > 8UL * prefix->address.size)
        return false;
    prefix->length = (uint8_t)length;
    return true;
}

struct label ip_text(const struct ip_address *address)
{
    struct label label = {"none"};

    if (address->size)
        inet_ntop(address->size == IPV4_SIZE ? AF_INET : AF_INET6, address->octets, label.text,
                  sizeof label.text);
    return label;
}

struct label ip_prefix_text(const struct ip_prefix *prefix)
{
    struct label label = ip_text(&prefix->address);
    size_t used = strlen(label.text);

    snprintf(label.text + used, sizeof label.text - used, "/%u", prefix->length);
    return label;
}

bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_address *address)
{
    size_t whole = prefix->length / 8;
    unsigned rest = prefix->length % 8;

    if (!address->size || address->size != prefix->address.size ||
        prefix->length > 8 * address->size)
        return false;
    return memcmp(address->octets, prefix->address.octets, whole) == 0 &&
           (!rest || (address->octets[whole] ^ prefix->address.octets[whole]) >> (8 - rest) == 0);
}

static unsigned bit_at(const struct ip_address *address, unsigned position)
{
    return address->octets[position / 8] >> (7 - position % 8) & 1;
}

struct ip_address ip_subnet(const struct ip_prefix *prefix, unsigned length, uint64_t index)
{
    struct ip_address subnet = {.size = prefix->address.size};

    for (unsigned position = length; position-- > 0;) {
        unsigned bit = position < prefix->length ? bit_at(&prefix->address, position) : index & 1;

        subnet.octets[position / 8] |= (uint8_t)(bit << (7 - position % 8));
        index >>= 1;
    }
    return subnet;
}

uint64_t ip_subnet_index(const struct ip_prefix *prefix, unsigned length,
                         const struct ip_address *address)
{
    uint64_t index = 0;

    for (unsigned position = prefix->length; position < length; position++)
        index = index << 1 | bit_at(address, position);
    return index;
}
