/*
 * A PDU carries only the low bits of its COUNT. The receiver takes the lowest COUNT that ends in
 * them and has not passed (TS 24.301 4.4.3.1), so a replay meets another COUNT and fails its MAC.
 * Under EIA0 nothing is verified, and COUNT wraps (4.4.3.2, 4.4.3.3 and 4.4.3.5).
 */
#include "common/crypto/nas_security.h"

enum {
    EMM_DISCRIMINATOR = 7,
    MAC_SIZE = 4,
    SEQUENCE_OFFSET = 1 + MAC_SIZE,
    SHORTEST_MESSAGE = 2,
    SERVICE_REQUEST_SIZE = 4,
    SHORT_SEQUENCE_BITS = 5,
    KSI_MASK = 7,
};

/* What a received PDU claims. The masks say how much of the MAC and of the COUNT it carries. */
struct claim {
    struct bytes covered;
    uint32_t mac;
    uint32_t mac_mask;
    uint32_t sequence;
    uint32_t sequence_mask;
};

static bool is_ciphered(enum security_header header)
{
    return header == SECURITY_HEADER_CIPHERED || header == SECURITY_HEADER_CIPHERED_NEW;
}

static bool has_full_mac(enum security_header header)
{
    return header >= SECURITY_HEADER_INTEGRITY && header <= SECURITY_HEADER_CIPHERED_NEW;
}

static bool are_known(uint8_t integrity, uint8_t ciphering)
{
    return integrity < EPS_ALGORITHM_COUNT && ciphering < EPS_ALGORITHM_COUNT;
}

static uint32_t *next_count(struct nas_security *security, enum nas_direction direction)
{
    return direction == NAS_UPLINK ? &security->uplink_count : &security->downlink_count;
}

static void pass_count(struct nas_security *security, enum nas_direction direction, uint32_t count)
{
    bool wraps = security->integrity == EPS_ALGORITHM_NULL;

    *next_count(security, direction) = wraps ? (count + 1) % NAS_COUNT_LIMIT : count + 1;
}

static uint32_t mac_of(const struct nas_security *security, enum nas_direction direction,
                       uint32_t count, struct bytes covered)
{
    struct eps_input input = {security->integrity_key, count,
                              .direction = direction == NAS_DOWNLINK};

    return eps_mac(security->integrity, &input, covered.data, 8 * covered.size);
}

static void cipher(const struct nas_security *security, enum nas_direction direction,
                   uint32_t count, uint8_t *data, size_t size)
{
    struct eps_input input = {security->ciphering_key, count,
                              .direction = direction == NAS_DOWNLINK};

    eps_cipher(security->ciphering, &input, data, size);
}

static bool holds_at(const struct nas_security *security, enum nas_direction direction,
                     const struct claim *claim, uint32_t count)
{
    return count < NAS_COUNT_LIMIT &&
           (mac_of(security, direction, count, claim->covered) & claim->mac_mask) == claim->mac;
}

/* Sets `count` to the estimate, and passes it if the claim holds there. */
static enum nas_verdict verify(struct nas_security *security, enum nas_direction direction,
                               const struct claim *claim, uint32_t *count)
{
    uint32_t next = *next_count(security, direction);

    if (!are_known(security->integrity, security->ciphering) || next > NAS_COUNT_LIMIT)
        return NAS_UNVERIFIABLE;
    *count = next + ((claim->sequence - next) & claim->sequence_mask);
    if (security->integrity == EPS_ALGORITHM_NULL) {
        *count %= NAS_COUNT_LIMIT;
    } else if (!holds_at(security, direction, claim, *count)) {
        uint32_t one_lap_ago = *count - claim->sequence_mask - 1;

        return holds_at(security, direction, claim, one_lap_ago) ? NAS_REPLAYED : NAS_WRONG_MAC;
    }
    pass_count(security, direction, *count);
    return NAS_VERIFIED;
}

/* Takes the next COUNT and room for a PDU, or neither. */
static uint8_t *begin_pdu(struct nas_security *security, enum nas_direction direction, size_t size,
                          struct writer *out, uint32_t *count)
{
    *count = *next_count(security, direction);
    if (*count >= NAS_COUNT_LIMIT || !are_known(security->integrity, security->ciphering))
        out->failed = true;

    uint8_t *pdu = write_space(out, size);

    if (pdu)
        pass_count(security, direction, *count);
    return pdu;
}

bool nas_security_select(struct nas_security *security, uint8_t integrity, uint8_t ciphering)
{
    if (!are_known(integrity, ciphering))
        return false;
    security->integrity = integrity;
    security->ciphering = ciphering;
    kdf_nas_key(security->kasme, KDF_NAS_INTEGRITY, integrity, security->integrity_key);
    kdf_nas_key(security->kasme, KDF_NAS_CIPHERING, ciphering, security->ciphering_key);
    return true;
}

struct nas_envelope nas_peek(struct bytes pdu)
{
    struct nas_envelope invalid = {.header = SECURITY_HEADER_INVALID};

    if (pdu.size < SHORTEST_MESSAGE)
        return invalid;

    /* In a bare ESM message the same four bits hold a bearer identity. */
    enum security_header header = (pdu.data[0] & 0xf) == EMM_DISCRIMINATOR ? pdu.data[0] >> 4 : 0;

    if (header == SECURITY_HEADER_PLAIN)
        return (struct nas_envelope){header, .plain = pdu};
    /* 9.3.1: types 13 to 15 are read as 12. */
    if (header >= SECURITY_HEADER_SERVICE_REQUEST && pdu.size >= SERVICE_REQUEST_SIZE)
        return (struct nas_envelope){SECURITY_HEADER_SERVICE_REQUEST, pdu,
                                     pdu.data[1] >> SHORT_SEQUENCE_BITS};
    if (!has_full_mac(header) || pdu.size < NAS_SECURITY_OVERHEAD + SHORTEST_MESSAGE)
        return invalid;
    if (is_ciphered(header))
        return (struct nas_envelope){.header = header};
    return (struct nas_envelope){
        header, .plain = {pdu.data + NAS_SECURITY_OVERHEAD, pdu.size - NAS_SECURITY_OVERHEAD}};
}

bool nas_protect(struct nas_security *security, enum nas_direction direction,
                 enum security_header header, struct bytes plain, struct writer *out)
{
    if (!has_full_mac(header) || plain.size < SHORTEST_MESSAGE)
        out->failed = true;

    uint32_t count;
    uint8_t *pdu = begin_pdu(security, direction, NAS_SECURITY_OVERHEAD + plain.size, out, &count);

    if (!pdu)
        return false;

    struct writer head = {.data = pdu, .capacity = SEQUENCE_OFFSET};
    struct bytes covered = {pdu + SEQUENCE_OFFSET, 1 + plain.size};

    pdu[SEQUENCE_OFFSET] = (uint8_t)count;
    memcpy(pdu + NAS_SECURITY_OVERHEAD, plain.data, plain.size);
    if (is_ciphered(header))
        cipher(security, direction, count, pdu + NAS_SECURITY_OVERHEAD, plain.size);
    write_u8(&head, header << 4 | EMM_DISCRIMINATOR);
    write_u32(&head, mac_of(security, direction, count, covered));
    return true;
}

enum nas_verdict nas_unprotect(struct nas_security *security, enum nas_direction direction,
                               struct bytes pdu, struct writer *plain, uint32_t *count)
{
    enum security_header header = nas_peek(pdu).header;
    struct writer extended = *plain;
    size_t size = pdu.size - NAS_SECURITY_OVERHEAD;
    uint8_t *message = has_full_mac(header) ? write_space(&extended, size) : NULL;

    if (!message)
        return NAS_UNVERIFIABLE;

    struct reader mac = reader_of((struct bytes){pdu.data + 1, MAC_SIZE});
    struct claim claim = {
        .covered = {pdu.data + SEQUENCE_OFFSET, 1 + size},
        .mac = read_u32(&mac),
        .mac_mask = UINT32_MAX,
        .sequence = pdu.data[SEQUENCE_OFFSET],
        .sequence_mask = UINT8_MAX,
    };
    uint32_t estimate;
    enum nas_verdict verdict = verify(security, direction, &claim, &estimate);

    if (verdict != NAS_VERIFIED)
        return verdict;
    memcpy(message, pdu.data + NAS_SECURITY_OVERHEAD, size);
    if (is_ciphered(header))
        cipher(security, direction, estimate, message, size);
    *plain = extended;
    if (count)
        *count = estimate;
    return NAS_VERIFIED;
}

/* 9.9.3.28: the short MAC is the low half of the MAC of the first two octets. */
bool nas_make_service_request(struct nas_security *security, struct writer *out)
{
    uint32_t count;
    uint8_t *pdu = begin_pdu(security, NAS_UPLINK, SERVICE_REQUEST_SIZE, out, &count);
    struct writer writer = {.data = pdu, .capacity = SERVICE_REQUEST_SIZE};

    if (!pdu)
        return false;
    write_u8(&writer, SECURITY_HEADER_SERVICE_REQUEST << 4 | EMM_DISCRIMINATOR);
    write_u8(&writer, security->ksi << SHORT_SEQUENCE_BITS | count % (1 << SHORT_SEQUENCE_BITS));
    write_u16(&writer, (uint16_t)mac_of(security, NAS_UPLINK, count, written(&writer)));
    return true;
}

enum nas_verdict nas_check_service_request(struct nas_security *security, struct bytes pdu,
                                           uint32_t *count)
{
    struct nas_envelope envelope = nas_peek(pdu);

    if (envelope.header != SECURITY_HEADER_SERVICE_REQUEST)
        return NAS_UNVERIFIABLE;
    if (envelope.ksi != (security->ksi & KSI_MASK))
        return NAS_WRONG_MAC;

    struct claim claim = {
        .covered = {pdu.data, 2},
        .mac = (uint32_t)pdu.data[2] << 8 | pdu.data[3],
        .mac_mask = UINT16_MAX,
        .sequence = pdu.data[1],
        .sequence_mask = (1 << SHORT_SEQUENCE_BITS) - 1,
    };
    uint32_t estimate;
    enum nas_verdict verdict = verify(security, NAS_UPLINK, &claim, &estimate);

    if (verdict == NAS_VERIFIED && count)
        *count = estimate;
    return verdict;
}
