/*
 * The outside of a backup, which is the same in every version. Numbers are big-endian.
 *
 *     "DUNLIN BACKUP\n" | version (2) | encrypted (1) | salt (16) | size (8) | body | SHA-256 (32)
 *
 * The checksum is of all before it. An encrypted body is sealed under scrypt of the passphrase.
 */
#pragma once

#include "common/base/bytes.h"
#include "common/base/text.h"

enum { BACKUP_VERSION = 1 };

/* Makes room for so many more bytes in a writer whose data is from the heap, or NULL. */
void writer_reserve(struct writer *writer, size_t size);

/*
 * A path of "-" is a standard stream, and `passphrase` may be NULL. A file is private, and takes
 * its name only when it is whole and on the disk.
 */
bool envelope_write(const char *path, const char *passphrase, struct bytes body,
                    struct problem *problem);
/* Returns memory for the caller to free, in which `body` lies; or NULL. */
void *envelope_read(const char *path, const char *passphrase, struct bytes *body,
                    struct problem *problem);
