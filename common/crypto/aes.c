/* OpenSSL 3 takes longer to find a cipher than to use it, so each thread keeps its context. */
#include "common/crypto/aes.h"

#include "common/base/log.h"

#include <openssl/err.h>
#include <openssl/evp.h>
#include <stdlib.h>

struct aes {
    EVP_CIPHER_CTX *context;
};

void require_openssl(bool succeeded)
{
    if (succeeded)
        return;
    log_error("OpenSSL failed: %s", ERR_error_string(ERR_get_error(), NULL));
    abort();
}

struct aes *aes_with_key(const uint8_t key[AES_BLOCK])
{
    static _Thread_local struct aes aes;

    if (!aes.context) {
        aes.context = EVP_CIPHER_CTX_new();
        require_openssl(aes.context &&
                        EVP_EncryptInit_ex2(aes.context, EVP_aes_128_ecb(), NULL, NULL, NULL));
    }
    require_openssl(EVP_EncryptInit_ex2(aes.context, NULL, key, NULL, NULL));
    return &aes;
}

void aes_encrypt(struct aes *aes, const uint8_t in[AES_BLOCK], uint8_t out[AES_BLOCK])
{
    int size;

    require_openssl(EVP_EncryptUpdate(aes->context, out, &size, in, AES_BLOCK));
}
