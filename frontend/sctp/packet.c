/* CRC32c, by the processor where it has the instruction. */
#include "frontend/sctp/packet.h"

#include <usrsctp.h>

#ifdef __x86_64__
#include <nmmintrin.h>

__attribute__((target("sse4.2"))) static uint32_t hardware_crc32c(const uint8_t *data, size_t size)
{
    uint64_t crc = UINT32_MAX;
    uint64_t word;

    for (; size >= sizeof word; data += sizeof word, size -= sizeof word) {
        memcpy(&word, data, sizeof word);
        crc = _mm_crc32_u64(crc, word);
    }
    while (size--)
        crc = _mm_crc32_u8((uint32_t)crc, *data++);
    return ~(uint32_t)crc;
}
#endif

static uint32_t crc32c(uint8_t *data, size_t size)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("sse4.2"))
        return hardware_crc32c(data, size);
#endif
    return usrsctp_crc32c(data, size);
}

bool packet_set_checksum(uint8_t *packet, size_t size)
{
    uint32_t found;

    memcpy(&found, packet + PACKET_CHECKSUM, sizeof found);
    memset(packet + PACKET_CHECKSUM, 0, sizeof found);

    uint32_t right = crc32c(packet, size);

    memcpy(packet + PACKET_CHECKSUM, &right, sizeof right);
    return found == right;
}
