/* Each thread keeps one GCM context, as aes.c does, and keys it at every use. */
#include "common/crypto/seal.h"

#include "common/crypto/aes.h"

#include <openssl/evp.h>

enum operation { DECRYPT, ENCRYPT };

/* Does all but the tag. */
static EVP_CIPHER_CTX *run_gcm(enum operation operation, const uint8_t *key, const uint8_t *nonce,
                               struct bytes associated, struct bytes in, uint8_t *out)
{
    static _Thread_local EVP_CIPHER_CTX *context;
    int size;

    if (!context) {
        context = EVP_CIPHER_CTX_new();
        require_openssl(context &&
                        EVP_EncryptInit_ex2(context, EVP_aes_256_gcm(), NULL, NULL, NULL));
    }
    require_openssl(EVP_CipherInit_ex2(context, NULL, key, nonce, operation == ENCRYPT, NULL) &&
                    EVP_CipherUpdate(context, NULL, &size, associated.data, (int)associated.size) &&
                    EVP_CipherUpdate(context, out, &size, in.data, (int)in.size));
    return context;
}

void seal(const uint8_t key[SEAL_KEY_SIZE], const uint8_t nonce[SEAL_NONCE_SIZE],
          struct bytes associated, struct bytes secret, struct writer *out)
{
    write_bytes(out, (struct bytes){nonce, SEAL_NONCE_SIZE});

    uint8_t *ciphertext = write_space(out, secret.size);
    uint8_t *tag = write_space(out, SEAL_TAG_SIZE);

    if (!tag)
        return;

    EVP_CIPHER_CTX *context = run_gcm(ENCRYPT, key, nonce, associated, secret, ciphertext);
    int size;

    require_openssl(EVP_CipherFinal_ex(context, tag, &size) &&
                    EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, SEAL_TAG_SIZE, tag) > 0);
}

bool unseal(const uint8_t key[SEAL_KEY_SIZE], struct bytes associated, struct bytes sealed,
            void *secret, size_t size)
{
    struct reader reader = reader_of(sealed);
    struct bytes nonce = read_bytes(&reader, SEAL_NONCE_SIZE);
    struct bytes ciphertext = read_bytes(&reader, size);
    uint8_t tag[SEAL_TAG_SIZE];

    read_into(&reader, tag, sizeof tag);
    if (!reader.failed && !reader.left) {
        EVP_CIPHER_CTX *context = run_gcm(DECRYPT, key, nonce.data, associated, ciphertext, secret);
        int rest;

        require_openssl(EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, sizeof tag, tag) > 0);
        if (EVP_CipherFinal_ex(context, tag, &rest))
            return true;
    }
    memset(secret, 0, size);
    return false;
}
