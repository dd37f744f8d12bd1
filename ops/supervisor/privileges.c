#include "ops/supervisor/privileges.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/capability.h>

#include "common/base/log.h"
#include "common/config/home.h"

#define SERVICE_USER "dunlin"
#define MAY(name) (UINT64_C(1) << CAP_##name)

/* A role that has no row needs nothing. The units in ops/packaging/systemd grant `needs`. */
static const struct grant {
    const char *role;
    uint64_t needs;
    uint64_t as_root;
} grants[] = {
    /* Root's frontend may have socket buffers beyond net.core.rmem_max. */
    {"frontend", MAY(NET_RAW), MAY(NET_ADMIN)},
    /* Root's user plane mounts the BPF file system, and finds maps that have no pins. */
    {"userplane", MAY(NET_ADMIN) | MAY(BPF) | MAY(PERFMON), MAY(SYS_ADMIN)},
};

/* NULL stands for all the roles. Any role may be given a port below 1024. */
static uint64_t used_by(const char *role)
{
    bool is_root = geteuid() == 0;
    uint64_t used = MAY(NET_BIND_SERVICE) | (is_root ? MAY(DAC_OVERRIDE) : 0);

    FOR_EACH (grant, grants)
        if (!role || strcmp(grant->role, role) == 0)
            used |= grant->needs | (is_root ? grant->as_root : 0);
    return used;
}

/* What is kept becomes ambient, and so outlasts an exec. */
static bool keep_only(uint64_t wanted)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct halves[_LINUX_CAPABILITY_U32S_3] = {0};

    if (syscall(SYS_capget, &header, halves) != 0)
        return false;
    for (unsigned i = 0; i < ARRAY_SIZE(halves); i++) {
        uint32_t kept = halves[i].permitted & (uint32_t)(wanted >> 32 * i);

        halves[i] = (struct __user_cap_data_struct){kept, kept, kept};
    }
    if (syscall(SYS_capset, &header, halves) != 0)
        return false;
    for (unsigned long number = 0; number <= CAP_LAST_CAP; number++)
        if (wanted >> number & 1)
            prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, number, 0, 0); /* if it is there */
    return true;
}

/* Without the second step, an exec would give root all its capabilities back. */
bool privileges_limit(const char *role)
{
    return keep_only(used_by(role)) && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0;
}

bool privileges_become_service(void)
{
    struct path home = home_directory();
    struct stat found;

    if (geteuid() != 0 || stat(home.text, &found) != 0 || found.st_uid == 0)
        return true;

    const struct passwd *user = getpwnam(SERVICE_USER);

    if (!user || user->pw_uid != found.st_uid)
        return true;
    /* Root's default state directory is not that user's. */
    if (setenv("DUNLIN_DIR", home.text, true) == 0 && prctl(PR_SET_KEEPCAPS, 1) == 0 &&
        initgroups(SERVICE_USER, user->pw_gid) == 0 && setgid(user->pw_gid) == 0 &&
        setuid(found.st_uid) == 0 && keep_only(used_by(NULL)))
        return true;
    log_error("cannot become the user " SERVICE_USER ", who owns %s: %s", home.text,
              strerror(errno));
    return false;
}
