/* How each EEA and EIA feeds COUNT, BEARER and DIRECTION to its cipher, and what it does then. */
#include "common/crypto/algorithms.h"

#include "common/crypto/aes.h"
#include "common/crypto/stream_ciphers.h"

static uint32_t bearer_word(const struct eps_input *input)
{
    return (uint32_t)input->bearer << 27;
}

static uint32_t bearer_and_direction(const struct eps_input *input)
{
    return bearer_word(input) | (uint32_t)input->direction << 26;
}

/* The 64 bits from `start`, a multiple of 8, with zeros for those past the message's end. */
static uint64_t message_word(const uint8_t *message, size_t bits, size_t start)
{
    uint64_t word = 0;

    if (start >= bits)
        return 0;
    for (size_t at = start; at < start + 64; at += 8)
        word = word << 8 | (at < bits ? message[at / 8] : 0);
    return bits - start >= 64 ? word : word & ~(UINT64_MAX >> (bits - start));
}

static void add_keystream(struct generator *generator, uint32_t (*next)(struct generator *),
                          uint8_t *data, size_t size)
{
    uint32_t word = 0;

    for (size_t i = 0; i < size; i++, word <<= 8) {
        if (i % 4 == 0)
            word = next(generator);
        data[i] ^= word >> 24;
    }
}

/* Multiplies modulo x^64 + x^4 + x^3 + x + 1, with no branch on the operands. */
static uint64_t gf64_multiply(uint64_t a, uint64_t b)
{
    uint64_t product = 0;

    for (int bit = 0; bit < 64; bit++, b >>= 1) {
        product ^= a & -(b & 1);
        a = a << 1 ^ (0x1b & -(a >> 63));
    }
    return product;
}

static uint64_t snow3g_next64(struct generator *generator)
{
    uint64_t high = snow3g_next(generator);

    return high << 32 | snow3g_next(generator);
}

/* TS 35.215 4: the message is a polynomial, evaluated at a secret point. */
static uint32_t eia1(const struct eps_input *input, const uint8_t *message, size_t bits)
{
    uint32_t direction = input->direction;
    uint32_t iv[] = {input->count, bearer_word(input), input->count ^ direction << 31,
                     bearer_word(input) ^ direction << 15};
    struct generator generator;

    snow3g_start(&generator, input->key, iv);

    uint64_t p = snow3g_next64(&generator);
    uint64_t q = snow3g_next64(&generator);
    uint64_t value = 0;

    for (size_t start = 0; start < bits; start += 64)
        value = gf64_multiply(value ^ message_word(message, bits, start), p);
    return (uint32_t)(gf64_multiply(value ^ bits, q) >> 32) ^ snow3g_next(&generator);
}

/* The first half of EEA2's counter block, and what EIA2 puts before the message. */
static uint64_t aes_prefix(const struct eps_input *input)
{
    return (uint64_t)input->count << 32 | bearer_and_direction(input);
}

static void xor_halves(uint8_t block[AES_BLOCK], uint64_t high, uint64_t low)
{
    for (size_t i = 8; i-- > 0; high >>= 8, low >>= 8) {
        block[i] ^= (uint8_t)high;
        block[i + 8] ^= (uint8_t)low;
    }
}

/* B.1.3: counter mode. */
static void eea2(const struct eps_input *input, uint8_t *data, size_t size)
{
    struct aes *aes = aes_with_key(input->key);

    for (size_t start = 0; start < size; start += AES_BLOCK) {
        uint8_t block[AES_BLOCK] = {0};

        xor_halves(block, aes_prefix(input), start / AES_BLOCK);
        aes_encrypt(aes, block, block);
        xor_into(data + start, block, min_u64(AES_BLOCK, size - start));
    }
}

static void double_subkey(uint8_t key[AES_BLOCK])
{
    uint8_t carry = (uint8_t)(0x87 * (key[0] >> 7));

    for (size_t i = AES_BLOCK; i-- > 0;) {
        uint8_t octet = key[i];

        key[i] = (uint8_t)(octet << 1 ^ carry);
        carry = octet >> 7;
    }
}

/* B.2.3: CMAC (NIST SP 800-38B). OpenSSL's own takes only whole octets, and allocates. */
static uint32_t eia2(const struct eps_input *input, const uint8_t *message, size_t bits)
{
    struct aes *aes = aes_with_key(input->key);
    uint8_t subkey[AES_BLOCK] = {0};
    uint8_t state[AES_BLOCK] = {0};
    size_t last_block_bits = (64 + bits) % 128;

    xor_halves(state, aes_prefix(input), message_word(message, bits, 0));
    for (size_t start = 64; start < bits; start += 128) {
        aes_encrypt(aes, state, state);
        xor_halves(state, message_word(message, bits, start),
                   message_word(message, bits, start + 64));
    }
    aes_encrypt(aes, subkey, subkey);
    double_subkey(subkey);
    if (last_block_bits) {
        state[last_block_bits / 8] ^= 0x80 >> last_block_bits % 8;
        double_subkey(subkey);
    }
    xor_into(state, subkey, AES_BLOCK);
    aes_encrypt(aes, state, state);
    return word_of(state[0], state[1], state[2], state[3]);
}

/* TS 35.221 4: each set bit adds the 32 bits of keystream that start at its position. */
static uint32_t eia3(const struct eps_input *input, const uint8_t *message, size_t bits)
{
    uint32_t direction = input->direction;
    uint32_t iv[] = {input->count, bearer_word(input), input->count ^ direction << 31,
                     bearer_word(input) ^ direction << 15};
    struct generator generator;

    zuc_start(&generator, input->key, iv);

    uint64_t window = zuc_next(&generator);
    uint32_t sum = 0;

    for (size_t at = 0; at <= bits; at++) {
        uint32_t bit = at == bits ? 1 : message[at / 8] >> (7 - at % 8) & 1;

        if (at % 32 == 0)
            window = window << 32 | zuc_next(&generator);
        sum ^= (uint32_t)(window >> (32 - at % 32)) & -bit;
    }
    return sum ^ (bits % 32 ? zuc_next(&generator) : (uint32_t)window);
}

void eps_cipher(enum eps_algorithm algorithm, const struct eps_input *input, uint8_t *data,
                size_t size)
{
    uint32_t iv[] = {input->count, bearer_and_direction(input), input->count,
                     bearer_and_direction(input)};
    struct generator generator;

    switch (algorithm) {
    case EPS_ALGORITHM_SNOW3G:
        snow3g_start(&generator, input->key, iv);
        add_keystream(&generator, snow3g_next, data, size);
        break;
    case EPS_ALGORITHM_AES:
        eea2(input, data, size);
        break;
    case EPS_ALGORITHM_ZUC:
        zuc_start(&generator, input->key, iv);
        add_keystream(&generator, zuc_next, data, size);
        break;
    default:
        break;
    }
}

uint32_t eps_mac(enum eps_algorithm algorithm, const struct eps_input *input,
                 const uint8_t *message, size_t bits)
{
    switch (algorithm) {
    case EPS_ALGORITHM_SNOW3G:
        return eia1(input, message, bits);
    case EPS_ALGORITHM_AES:
        return eia2(input, message, bits);
    case EPS_ALGORITHM_ZUC:
        return eia3(input, message, bits);
    default:
        return 0;
    }
}
