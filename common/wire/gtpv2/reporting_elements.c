/* A codec for each kind of value that change reporting uses (TS 29.274 8). */
#include "common/wire/gtpv2/elements.h"
#include "common/wire/gtpv2/grammar.h"

/* Table 8.61-1. The other actions are about other radios, or need a feature that is not offered. */
static const uint8_t actions[] = {
    [CHANGES_OF_TAI] = 3, [CHANGES_OF_ECGI] = 4, [CHANGES_OF_BOTH] = 6};

static struct reporting_action take_action(struct reader *value)
{
    const uint8_t *found = memchr(actions, read_u8(value), sizeof actions);

    return (struct reporting_action){true, found ? (uint8_t)(found - actions) : 0};
}

static struct ip_address take_address(struct reader *value)
{
    struct ip_address address = ip_from_bytes(read_rest(value));

    if (!address.size)
        reader_fail(value);
    return address;
}

CODEC(reporting_action, struct reporting_action, 1, take_action(value),
      write_u8(value, actions[it->changes & CHANGES_OF_BOTH]), it->is_given);
CODEC(address, struct ip_address, IPV4_SIZE, take_address(value),
      write_bytes(value, (struct bytes){it->octets, it->size}), it->size);
