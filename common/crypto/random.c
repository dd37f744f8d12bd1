/* One system call fills a pool for many draws. Bytes are wiped from it as they are handed out. */
#include "common/crypto/random.h"

#include "common/base/log.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

static _Thread_local uint8_t pool[2048];
static _Thread_local size_t available;

static void forget_pool(void)
{
    available = 0;
}

__attribute__((constructor)) static void forget_pool_at_fork(void)
{
    pthread_atfork(NULL, NULL, forget_pool);
}

static void refill(void)
{
    ssize_t size = getrandom(pool, sizeof pool, 0);

    if (size < 0 && errno != EINTR) {
        log_error("the kernel gives no random bytes: %s", strerror(errno));
        abort();
    }
    available = size < 0 ? 0 : (size_t)size;
}

void random_bytes(void *out, size_t size)
{
    for (uint8_t *next = out; size;) {
        if (!available)
            refill();

        size_t taken = min_u64(size, available);

        available -= taken;
        memcpy(next, pool + available, taken);
        memset(pool + available, 0, taken);
        next += taken;
        size -= taken;
    }
}

uint64_t random_u64(void)
{
    uint64_t value;

    random_bytes(&value, sizeof value);
    return value;
}
