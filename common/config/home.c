#include "common/config/home.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/crypto/random.h"

#define APPEND(path, ...) text_append((path).text, sizeof(path).text, __VA_ARGS__)

static const char *variable(const char *name)
{
    const char *value = getenv(name);

    return value && value[0] ? value : NULL;
}

static const char *user_home(void)
{
    if (variable("HOME"))
        return variable("HOME");

    const struct passwd *user = getpwuid(geteuid());

    return user ? user->pw_dir : "";
}

struct path home_directory(void)
{
    const char *chosen = variable("DUNLIN_DIR");
    const char *state = variable("XDG_STATE_HOME");
    struct path path = {""};

    if (chosen && chosen[0] != '/' && getcwd(path.text, sizeof path.text))
        APPEND(path, "/%s", chosen);
    else if (chosen)
        APPEND(path, "%s", chosen);
    else if (geteuid() == 0)
        APPEND(path, "/var/lib/dunlin");
    else if (state && state[0] == '/')
        APPEND(path, "%s/dunlin", state);
    else
        APPEND(path, "%s/.local/state/dunlin", user_home());
    return path;
}

struct path home_path(const char *name)
{
    struct path path = home_directory();

    APPEND(path, "/%s", name);
    return path;
}

static bool fail(const char *action, const char *path)
{
    log_error("cannot %s %s: %s", action, path, strerror(errno));
    return false;
}

/* An empty directory was made for us. One that holds anything keeps the mode that it has. */
static void make_private_if_empty(DIR *directory)
{
    size_t entries = 0;

    while (entries <= 2 && readdir(directory))
        entries++;
    if (entries <= 2)
        fchmod(dirfd(directory), 0700);
}

bool home_create(void)
{
    struct path path = home_directory();

    if (strlen(path.text) > MAX_HOME_LENGTH) {
        log_error("the state directory's path is too long for the Unix sockets in it; set "
                  "DUNLIN_DIR to one of at most %d bytes instead of %s",
                  MAX_HOME_LENGTH, path.text);
        return false;
    }
    /* A parent that cannot be made shows in the last mkdir. */
    for (char *slash = strchr(path.text + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path.text, 0700);
        *slash = '/';
    }
    if (mkdir(path.text, 0700) != 0 && errno != EEXIST)
        return fail("create the state directory (DUNLIN_DIR)", path.text);

    DIR *directory = opendir(path.text);

    if (!directory)
        return fail("open the state directory (DUNLIN_DIR)", path.text);
    make_private_if_empty(directory);
    closedir(directory);
    return true;
}

/* What root writes in a service's directory must be that service's to read. */
static bool give_to_owner(int file)
{
    struct stat home;

    return geteuid() != 0 || stat(home_directory().text, &home) != 0 || home.st_uid == 0 ||
           fchown(file, home.st_uid, home.st_gid) == 0 || errno == EPERM || errno == EINVAL;
}

/* Writes a draft, and lets `publish` (rename or link) give it its name. */
static bool write_whole(const char *name, struct bytes content,
                        int (*publish)(const char *, const char *))
{
    struct path path = home_path(name);
    struct path draft = home_path("draft.XXXXXX");
    int file = mkostemp(draft.text, O_CLOEXEC);

    if (file < 0)
        return fail("write", path.text);
    errno = ENOSPC; /* what a short write means */

    bool done = write(file, content.data, content.size) == (ssize_t)content.size &&
                give_to_owner(file) && fsync(file) == 0 &&
                (publish(draft.text, path.text) == 0 || errno == EEXIST);

    if (!done)
        fail("write", path.text);
    close(file);
    unlink(draft.text);
    return done;
}

bool home_write(const char *name, struct bytes content)
{
    return write_whole(name, content, rename);
}

struct secrets secrets_make(void)
{
    struct secrets secrets = {.created = wall_ms() / 1000};

    random_bytes(secrets.identifier_key, sizeof secrets.identifier_key);
    random_bytes(secrets.storage_key, sizeof secrets.storage_key);
    return secrets;
}

void secrets_write(struct writer *writer, const struct secrets *secrets)
{
    write_bytes(writer, BYTES_OF(secrets->identifier_key));
    write_bytes(writer, BYTES_OF(secrets->storage_key));
    write_u64(writer, secrets->created);
}

struct secrets secrets_read(struct bytes bytes)
{
    struct reader reader = reader_of(bytes);
    struct secrets secrets;

    read_into(&reader, secrets.identifier_key, sizeof secrets.identifier_key);
    read_into(&reader, secrets.storage_key, sizeof secrets.storage_key);
    secrets.created = read_u64(&reader);
    return secrets;
}

/* A file that cannot be looked at still counts, so that the reason is reported. */
bool home_has_secrets(void)
{
    return access(home_path("secrets").text, F_OK) == 0 || errno == EACCES;
}

/* link never replaces a file, so of two processes that race, both read the winner's. */
bool home_keep_secrets(const struct secrets *secrets)
{
    uint8_t content[SECRETS_SIZE];

    secrets_write(&WRITER_OF(content), secrets);
    return home_create() && write_whole("secrets", BYTES_OF(content), link);
}

bool home_open(struct secrets *secrets)
{
    struct path path = home_path("secrets");
    uint8_t content[SECRETS_SIZE + 1];

    if (!home_has_secrets()) {
        *secrets = secrets_make();
        if (!home_keep_secrets(secrets))
            return false;
    }

    int file = open(path.text, O_RDONLY | O_CLOEXEC);

    if (file < 0)
        return fail("read", path.text);

    ssize_t size = read(file, content, sizeof content);

    close(file);
    if (size != SECRETS_SIZE) {
        log_error("%s is damaged; restore it from a backup, since it unlocks the subscribers' keys",
                  path.text);
        return false;
    }
    *secrets = secrets_read(BYTES_OF(content));
    return true;
}

/* No fsync: a restart waits for this, and a host takes longer to boot than stamps run ahead. */
static uint64_t advance_stamp(int file)
{
    char text[24] = "";

    if (flock(file, LOCK_EX) != 0 || read(file, text, sizeof text - 1) < 0)
        return 0;

    uint64_t stamp = max_u64(wall_ms() / 1000, strtoull(text, NULL, 10) + 1);
    int size = snprintf(text, sizeof text, "%llu\n", (unsigned long long)stamp);

    return pwrite(file, text, (size_t)size, 0) == size ? stamp : 0;
}

uint64_t home_stamp(const char *name)
{
    struct path path = home_path(name);

    if (!home_create())
        return 0;
    APPEND(path, ".stamp");

    int file = open(path.text, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    uint64_t stamp = file < 0 ? 0 : advance_stamp(file);

    if (!stamp)
        fail("update", path.text);
    if (file >= 0)
        close(file);
    return stamp;
}
