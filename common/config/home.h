/* The state directory, $DUNLIN_DIR, where every command finds the running core. */
#pragma once

#include <limits.h>
#include <sys/un.h>

#include "common/base/bytes.h"

struct path {
    char text[PATH_MAX];
};

/* A file in the state directory. */
struct path home_path(const char *name);

/* Made once, at the first start, and the same in every process of a core. */
struct secrets {
    uint8_t identifier_key[16]; /* hides the structure of M-TMSIs, TEIDs and SEIDs */
    uint8_t storage_key[32];    /* encrypts K and OPc in the store */
    uint64_t created;           /* seconds since 1970: the core's recovery time stamp */
};

/* The two keys, then the time of their creation. */
enum { SECRETS_SIZE = 16 + 32 + 8 };

struct secrets secrets_make(void);
void secrets_write(struct writer *writer, const struct secrets *secrets);
struct secrets secrets_read(struct bytes bytes);

bool home_has_secrets(void);
/* Does nothing if there are some already. Logs the reason when it fails. */
bool home_keep_secrets(const struct secrets *secrets);
/* Creates the directory and the secrets if need be. Logs the reason when it fails. */
bool home_open(struct secrets *secrets);

/*
 * Seconds since 1970, but greater at every call for a name, even within one second or after the
 * clock went back. Logs the reason and returns 0 when it fails.
 */
uint64_t home_stamp(const char *name);

/* The directory itself, as an absolute path. */
struct path home_directory(void);
/* Only creates the directory. Logs the reason when it fails. */
bool home_create(void);
/* Puts a private file there, whole or not at all. Logs the reason when it fails. */
bool home_write(const char *name, struct bytes content);

/* home_create makes sure that a socket with a name of this length fits a sockaddr_un. */
enum {
    MAX_SOCKET_NAME = 23,
    MAX_HOME_LENGTH = sizeof((struct sockaddr_un *)0)->sun_path - sizeof "/" - MAX_SOCKET_NAME,
};
