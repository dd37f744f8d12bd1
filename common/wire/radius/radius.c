/*
 * A packet is: code (1) | identifier (1) | length (2) | authenticator (16) | attributes. Each of
 * those is a type, a length that counts these two octets, and a value.
 */
#include "common/wire/radius/radius.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <stdlib.h>

#include "common/base/log.h"

enum { LENGTH_AT = 2, AUTHENTICATOR_AT = 4, HEADER_SIZE = 20, ATTRIBUTE_HEADER_SIZE = 2 };
enum { MD5_SIZE = 16, VENDOR_3GPP = 10415, VENDOR_HEADER_SIZE = 6 };

static const uint8_t zeros[MD5_SIZE];

static uint8_t read_attribute(struct reader *reader, struct bytes *value)
{
    uint8_t type = read_u8(reader);

    *value = read_bytes(reader, (size_t)read_u8(reader) - ATTRIBUTE_HEADER_SIZE);
    return type;
}

bool radius_read(struct bytes bytes, struct radius_packet *packet)
{
    struct reader reader = reader_of(bytes);

    packet->code = read_u8(&reader);
    packet->identifier = read_u8(&reader);
    packet->whole = (struct bytes){bytes.data, read_u16(&reader)};
    packet->authenticator = read_bytes(&reader, RADIUS_AUTHENTICATOR_SIZE);
    packet->attributes = read_bytes(&reader, packet->whole.size - HEADER_SIZE);

    struct reader attributes = reader_of(packet->attributes);

    for (struct bytes value; attributes.left;)
        read_attribute(&attributes, &value);
    return !reader.failed && !attributes.failed && packet->whole.size <= MAX_RADIUS_SIZE;
}

struct bytes radius_next(struct bytes *attributes, enum radius_attribute type)
{
    struct reader reader = reader_of(*attributes);
    struct bytes found = {0};

    for (struct bytes value; reader.left && !found.data;)
        if (read_attribute(&reader, &value) == type && !reader.failed)
            found = value;
    *attributes = read_rest(&reader);
    return found;
}

struct bytes radius_find(const struct radius_packet *packet, enum radius_attribute type)
{
    struct bytes attributes = packet->attributes;

    return radius_next(&attributes, type);
}

static void write_header(struct writer *writer, enum radius_code code, uint8_t identifier,
                         const uint8_t authenticator[RADIUS_AUTHENTICATOR_SIZE])
{
    write_u8(writer, code);
    write_u8(writer, identifier);
    write_u16(writer, 0);
    write_bytes(writer, (struct bytes){authenticator, RADIUS_AUTHENTICATOR_SIZE});
}

void radius_begin(struct writer *writer, enum radius_code code)
{
    write_header(writer, code, 0, zeros);
}

void radius_put(struct writer *writer, enum radius_attribute type, struct bytes value)
{
    size_t length = ATTRIBUTE_HEADER_SIZE + value.size;
    size_t outer = length + (type & RADIUS_3GPP ? VENDOR_HEADER_SIZE : 0);

    if (!value.size)
        return;
    writer->failed |= outer > UINT8_MAX;
    if (type & RADIUS_3GPP) {
        write_u8(writer, RADIUS_VENDOR_SPECIFIC);
        write_u8(writer, (uint8_t)outer);
        write_u32(writer, VENDOR_3GPP);
    }
    write_u8(writer, (uint8_t)type);
    write_u8(writer, (uint8_t)length);
    write_bytes(writer, value);
}

void radius_put_number(struct writer *writer, enum radius_attribute type, uint32_t number)
{
    uint8_t value[sizeof number];

    write_u32(&WRITER_OF(value), number);
    radius_put(writer, type, BYTES_OF(value));
}

struct bytes radius_end(struct writer *writer)
{
    if (writer->failed || writer->size > MAX_RADIUS_SIZE)
        return (struct bytes){0};
    write_u16(&(struct writer){writer->data + LENGTH_AT, .capacity = 2}, (uint16_t)writer->size);
    return written(writer);
}

static void require_md5(bool worked)
{
    if (worked)
        return;
    log_error("OpenSSL cannot compute MD5, which RADIUS needs");
    exit(EXIT_FAILURE);
}

static void md5_of(struct bytes first, struct bytes second, uint8_t digest[MD5_SIZE])
{
    EVP_MD_CTX *context = EVP_MD_CTX_new();

    require_md5(context && EVP_DigestInit(context, EVP_md5()) &&
                EVP_DigestUpdate(context, first.data, first.size) &&
                EVP_DigestUpdate(context, second.data, second.size) &&
                EVP_DigestFinal(context, digest, NULL));
    EVP_MD_CTX_free(context);
}

static void hmac_md5_of(const char *secret, struct bytes packet, uint8_t mac[MD5_SIZE])
{
    require_md5(HMAC(EVP_md5(), secret, (int)strlen(secret), packet.data, packet.size, mac, NULL));
}

/* RFC 2865 5.2 */
static void put_password(struct writer *writer, struct bytes password,
                         const struct radius_seal *seal)
{
    uint8_t hidden[MAX_RADIUS_PASSWORD] = {0};
    size_t size = max_u64((password.size + MD5_SIZE - 1) / MD5_SIZE, 1) * MD5_SIZE;
    const uint8_t *previous = seal->random;

    if (size > sizeof hidden) {
        writer->failed = true;
        return;
    }
    write_bytes(&WRITER_OF(hidden), password);
    for (uint8_t *block = hidden; block < hidden + size; previous = block, block += MD5_SIZE) {
        uint8_t pad[MD5_SIZE];

        md5_of(bytes_of_text(seal->secret), (struct bytes){previous, MD5_SIZE}, pad);
        for (size_t i = 0; i < MD5_SIZE; i++)
            block[i] ^= pad[i];
    }
    radius_put(writer, RADIUS_USER_PASSWORD, (struct bytes){hidden, size});
}

static struct bytes seal_access(struct writer *writer, const struct radius_packet *request,
                                const struct radius_seal *seal)
{
    struct bytes password = radius_find(request, RADIUS_USER_PASSWORD);

    write_header(writer, request->code, seal->identifier, seal->random);
    radius_put(writer, RADIUS_MESSAGE_AUTHENTICATOR, BYTES_OF(zeros));
    if (!radius_find(request, RADIUS_CHAP_PASSWORD).data)
        put_password(writer, password.data ? password : bytes_of_text(seal->password), seal);
    for (struct reader attributes = reader_of(request->attributes); attributes.left;) {
        struct bytes value;
        uint8_t type = read_attribute(&attributes, &value);

        if (type != RADIUS_USER_PASSWORD)
            radius_put(writer, type, value);
    }

    struct bytes sealed = radius_end(writer);

    if (sealed.size)
        hmac_md5_of(seal->secret, sealed, writer->data + HEADER_SIZE + ATTRIBUTE_HEADER_SIZE);
    return sealed;
}

struct bytes radius_seal(struct writer *writer, const struct radius_packet *request,
                         const struct radius_seal *seal)
{
    if (request->code == RADIUS_ACCESS_REQUEST)
        return seal_access(writer, request, seal);

    /* RFC 2866 3 */
    write_header(writer, request->code, seal->identifier, zeros);
    write_bytes(writer, request->attributes);

    struct bytes sealed = radius_end(writer);

    if (sealed.size)
        md5_of(sealed, bytes_of_text(seal->secret), writer->data + AUTHENTICATOR_AT);
    return sealed;
}

static bool answers(enum radius_code answer, enum radius_code request)
{
    if (request == RADIUS_ACCOUNTING_REQUEST)
        return answer == RADIUS_ACCOUNTING_RESPONSE;
    return answer == RADIUS_ACCESS_ACCEPT || answer == RADIUS_ACCESS_REJECT ||
           answer == RADIUS_ACCESS_CHALLENGE;
}

/* Both digests are over the answer with the request's authenticator in place of its own. */
bool radius_verify(const struct radius_packet *answer, const struct radius_packet *request,
                   const char *secret)
{
    uint8_t copy[MAX_RADIUS_SIZE];
    struct bytes covered = write_copy(&WRITER_OF(copy), answer->whole);
    struct bytes mac = radius_find(answer, RADIUS_MESSAGE_AUTHENTICATOR);
    uint8_t expected[MD5_SIZE];

    memcpy(copy + AUTHENTICATOR_AT, request->authenticator.data, RADIUS_AUTHENTICATOR_SIZE);
    md5_of(covered, bytes_of_text(secret), expected);
    if (!answers(answer->code, request->code) || answer->identifier != request->identifier ||
        CRYPTO_memcmp(expected, answer->authenticator.data, MD5_SIZE) != 0)
        return false;
    /* RFC 3579 3.2 defines it for answers to an Access-Request. */
    if (!mac.data || request->code != RADIUS_ACCESS_REQUEST)
        return true;
    if (mac.size != MD5_SIZE)
        return false;
    memset(copy + (mac.data - answer->whole.data), 0, MD5_SIZE);
    hmac_md5_of(secret, covered, expected);
    return CRYPTO_memcmp(expected, mac.data, MD5_SIZE) == 0;
}
