#include "userplane/fast/pins.h"

#include <bpf/bpf.h>
#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <linux/magic.h>

/* The systemd units see this directory as the whole file system. Root finds their pins there. */
#define SERVICE_PINS BPF_FILE_SYSTEM "/dunlin"

/* Unlike a namespace's inode, this is never used again. */
static uint64_t namespace_cookie(void)
{
    int any = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    uint64_t cookie = 0;

    if (any < 0)
        return 0;
    getsockopt(any, SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &(socklen_t){sizeof cookie});
    close(any);
    return cookie;
}

void pins_init(struct pins *pins, uint32_t device_handle)
{
    const char *parent = access(SERVICE_PINS, F_OK) == 0 ? SERVICE_PINS : BPF_FILE_SYSTEM;

    snprintf(pins->directory.text, sizeof pins->directory.text, "%s/dunlin-%" PRIu64 "-%06x",
             parent, namespace_cookie(), device_handle);
}

static struct label path_of(const struct pins *pins, const char *name)
{
    struct label path = pins->directory;

    text_append(path.text, sizeof path.text, "/%s", name);
    return path;
}

int pins_open(const struct pins *pins, const char *name)
{
    int map = bpf_obj_get(path_of(pins, name).text);

    return map < 0 ? -1 : map;
}

bool pins_prepare(const struct pins *pins)
{
    struct statfs found;
    bool is_mounted = statfs(BPF_FILE_SYSTEM, &found) == 0 && found.f_type == BPF_FS_MAGIC;

    return (is_mounted || mount("bpf", BPF_FILE_SYSTEM, "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC,
                                "mode=0700") == 0) &&
           (mkdir(pins->directory.text, 0700) == 0 || errno == EEXIST);
}

bool pins_add(const struct pins *pins, const char *name, int map)
{
    struct label fresh = path_of(pins, "new");

    unlink(fresh.text);
    return bpf_obj_pin(map, fresh.text) == 0 && rename(fresh.text, path_of(pins, name).text) == 0;
}

void pins_remove_all(const struct pins *pins)
{
    DIR *directory = opendir(pins->directory.text);

    if (!directory)
        return;
    for (const struct dirent *entry; (entry = readdir(directory));)
        unlinkat(dirfd(directory), entry->d_name, 0);
    closedir(directory);
    rmdir(pins->directory.text);
}
