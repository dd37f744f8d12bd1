#include "support/damage.h"

#include <stdlib.h>

void damage(struct bytes pdu, size_t mutations, void (*consume)(struct bytes damaged))
{
    uint64_t random = bytes_hash(pdu);

    for (size_t turn = 0; turn < pdu.size + mutations; turn++) {
        size_t size = min_u64(turn, pdu.size);
        uint8_t *copy = memcpy(must_alloc(max_u64(size, 1)), pdu.data, size);

        for (size_t changes = size && size == pdu.size ? 1 + turn % 3 : 0; changes; changes--) {
            random = hash_u64(random + 1);
            copy[(random >> 16) % size] ^= random & 0x100 ? (uint8_t)random : 1U << random % 8;
        }
        consume((struct bytes){copy, size});
        free(copy);
    }
}

struct bytes keep(struct bytes bytes)
{
    return hex(hex_of(bytes));
}
