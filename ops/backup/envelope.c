#include "ops/backup/envelope.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/config/home.h"
#include "common/crypto/aes.h"
#include "common/crypto/random.h"
#include "common/crypto/seal.h"

#define MAGIC "DUNLIN BACKUP\n"

enum {
    MAGIC_SIZE = sizeof MAGIC - 1,
    SALT_SIZE = 16,
    HEAD_SIZE = MAGIC_SIZE + 2 + 1 + SALT_SIZE + 8,
    MAX_BODY_SIZE = INT32_MAX - SEAL_OVERHEAD, /* what libcrypto takes in one call */
    READ_SIZE = 1 << 20,
};

void writer_reserve(struct writer *writer, size_t size)
{
    if (writer->size + size <= writer->capacity)
        return;
    writer->capacity = 2 * writer->capacity + size;
    writer->data = must_realloc(writer->data, writer->capacity);
}

static void derive_key(const char *passphrase, const uint8_t *salt, uint8_t key[SEAL_KEY_SIZE])
{
    enum { COST = 1 << 16, BLOCK_SIZE = 8, LANES = 1, MEMORY = 128 << 20 };

    require_openssl(EVP_PBE_scrypt(passphrase, strlen(passphrase), salt, SALT_SIZE, COST,
                                   BLOCK_SIZE, LANES, MEMORY, key, SEAL_KEY_SIZE));
}

static void wrap(struct writer *out, const char *passphrase, struct bytes body)
{
    size_t size = body.size + (passphrase ? SEAL_OVERHEAD : 0);
    uint8_t salt[SALT_SIZE];
    uint8_t nonce[SEAL_NONCE_SIZE];
    uint8_t key[SEAL_KEY_SIZE];
    uint8_t checksum[SHA256_DIGEST_LENGTH];

    random_bytes(salt, sizeof salt);
    writer_reserve(out, HEAD_SIZE + size + sizeof checksum);
    write_bytes(out, bytes_of_text(MAGIC));
    write_u16(out, BACKUP_VERSION);
    write_u8(out, passphrase != NULL);
    write_bytes(out, BYTES_OF(salt));
    write_u64(out, size);
    if (passphrase) {
        random_bytes(nonce, sizeof nonce);
        derive_key(passphrase, salt, key);
        seal(key, nonce, written(out), body, out);
    } else {
        write_bytes(out, body);
    }
    SHA256(out->data, out->size, checksum);
    write_bytes(out, BYTES_OF(checksum));
}

static bool write_all(int file, struct bytes content)
{
    for (size_t done = 0; done < content.size;) {
        ssize_t size = write(file, content.data + done, content.size - done);

        if (size < 0)
            return false;
        done += (size_t)size;
    }
    return true;
}

/* Makes the new name last, where the file system can. */
static void sync_directory_of(struct path path)
{
    int directory = open(dirname(path.text), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (directory >= 0) {
        fsync(directory);
        close(directory);
    }
}

static bool replace_file(const char *path, struct bytes content, struct problem *problem)
{
    struct path target = {""};
    struct path draft = {""};
    struct stat status;

    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return refuse(problem, "it is not a file; name one, or give - for standard output");
    if (!realpath(path, target.text))
        snprintf(target.text, sizeof target.text, "%s", path);
    text_append(draft.text, sizeof draft.text, "%s.XXXXXX", target.text);

    int file = mkostemp(draft.text, O_CLOEXEC);

    if (file < 0)
        return refuse(problem, "cannot write there: %s", strerror(errno));

    bool done =
        write_all(file, content) && fsync(file) == 0 && rename(draft.text, target.text) == 0;

    if (done) {
        sync_directory_of(target);
    } else {
        refuse(problem, "cannot write it: %s", strerror(errno));
        unlink(draft.text);
    }
    close(file);
    return done;
}

bool envelope_write(const char *path, const char *passphrase, struct bytes body,
                    struct problem *problem)
{
    struct writer file = {0};
    bool done;

    if (body.size > MAX_BODY_SIZE)
        return refuse(problem, "a backup holds at most 2 GiB; use 'subscriber export --keys'");
    wrap(&file, passphrase, body);
    if (strcmp(path, "-") == 0)
        done = write_all(STDOUT_FILENO, written(&file)) ||
               refuse(problem, "cannot write it: %s", strerror(errno));
    else
        done = replace_file(path, written(&file), problem);
    free(file.data);
    return done;
}

static bool starts_as_backup(struct bytes content)
{
    return content.size && memcmp(content.data, MAGIC, min_u64(content.size, MAGIC_SIZE)) == 0;
}

/* Stops early at what is no backup, or is longer than any. */
static bool read_file(const char *path, struct writer *content, struct problem *problem)
{
    int file = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    ssize_t size;

    if (file < 0)
        return refuse(problem, "%s", strerror(errno));
    do {
        writer_reserve(content, READ_SIZE);
        size = read(file, content->data + content->size, READ_SIZE);
        content->size += size > 0 ? (size_t)size : 0;
    } while (size > 0 && starts_as_backup(written(content)) &&
             content->size < (size_t)MAX_BODY_SIZE + READ_SIZE);
    if (size < 0)
        refuse(problem, "%s", strerror(errno));
    close(file);
    return size >= 0;
}

struct envelope {
    bool is_encrypted;
    struct bytes head;
    struct bytes salt;
    struct bytes body;
};

static bool unwrap(struct bytes content, struct envelope *envelope, struct problem *problem)
{
    struct reader reader = reader_of(content);
    uint8_t checksum[SHA256_DIGEST_LENGTH];

    if (!starts_as_backup(content))
        return refuse(problem, "%s",
                      content.size ? "it is not a backup that 'dunlin backup' wrote; a list of "
                                     "SIMs is for 'dunlin subscriber import'"
                                   : "it is empty");
    read_bytes(&reader, MAGIC_SIZE);

    unsigned version = read_u16(&reader);

    envelope->is_encrypted = read_u8(&reader);
    envelope->salt = read_bytes(&reader, SALT_SIZE);
    envelope->head = (struct bytes){content.data, HEAD_SIZE};
    envelope->body = read_bytes(&reader, read_u64(&reader));

    struct bytes claimed = read_bytes(&reader, sizeof checksum);

    if (reader.failed)
        return refuse(problem, "it is cut short after %zu bytes; copy it again", content.size);
    SHA256(content.data, HEAD_SIZE + envelope->body.size, checksum);
    if (reader.left || !bytes_equal(claimed, BYTES_OF(checksum)))
        return refuse(problem, "it is damaged: its checksum is wrong; use another copy");
    return version <= BACKUP_VERSION ||
           refuse(problem,
                  "a newer Dunlin wrote it, in format %u, and this one reads up to %u; upgrade",
                  version, BACKUP_VERSION);
}

static void *decrypt(const struct envelope *envelope, const char *passphrase, struct bytes *body,
                     struct problem *problem)
{
    size_t size = envelope->body.size - min_u64(envelope->body.size, SEAL_OVERHEAD);
    uint8_t key[SEAL_KEY_SIZE];

    if (!passphrase) {
        refuse(problem, "it is encrypted; give its passphrase with --passphrase-file");
        return NULL;
    }

    uint8_t *plain = must_alloc(size + 1);

    derive_key(passphrase, envelope->salt.data, key);
    *body = (struct bytes){plain, size};
    if (size <= MAX_BODY_SIZE && unseal(key, envelope->head, envelope->body, plain, size))
        return plain;
    refuse(problem, "that is not its passphrase");
    free(plain);
    return NULL;
}

void *envelope_read(const char *path, const char *passphrase, struct bytes *body,
                    struct problem *problem)
{
    struct writer content = {0};
    struct envelope envelope = {0};
    bool is_whole =
        read_file(path, &content, problem) && unwrap(written(&content), &envelope, problem);

    if (is_whole && !envelope.is_encrypted) {
        *body = envelope.body;
        return content.data;
    }

    void *plain = is_whole ? decrypt(&envelope, passphrase, body, problem) : NULL;

    free(content.data);
    return plain;
}
