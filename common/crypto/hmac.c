#include "common/crypto/hmac.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <stdlib.h>

#include "common/base/log.h"

void hmac_of(const char *key, struct bytes message, uint8_t mac[HMAC_SIZE])
{
    if (HMAC(EVP_sha256(), key, (int)strlen(key), message.data, message.size, mac, NULL))
        return;
    log_error("OpenSSL cannot compute HMAC-SHA-256");
    exit(EXIT_FAILURE);
}

bool hmac_matches(const char *key, struct bytes message, struct bytes mac)
{
    uint8_t expected[HMAC_SIZE];

    hmac_of(key, message, expected);
    return mac.size == HMAC_SIZE && CRYPTO_memcmp(mac.data, expected, HMAC_SIZE) == 0;
}
