/*
 * A message passes through a chain of nng's callbacks, and each wakes another thread of a pool.
 * Those wake-ups cost more than all else on the bus; one thread runs the chain with none. nng 1.5.2
 * has no setting for the pool's size, so all but one of its threads get a callback that never ends.
 */
#include "common/bus/threads.h"

#include <glob.h>
#include <nng/nng.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/text.h"

enum { MAX_PARKED = 256 };

static void park(void *unused)
{
    (void)unused;
    for (;;)
        pause();
}

/* A thread that has not named itself yet is missed, which only leaves it at work. */
static size_t count_pool_threads(void)
{
    glob_t names;
    size_t count = 0;

    if (glob("/proc/self/task/*/comm", GLOB_NOSORT, NULL, &names) != 0)
        return 0;
    for (size_t i = 0; i < names.gl_pathc; i++) {
        char *name = text_file_read(names.gl_pathv[i], 64, &(struct problem){0});

        count += name && strcmp(name, "nng:task\n") == 0;
        free(name);
    }
    globfree(&names);
    return count;
}

void keep_nng_to_one_thread(void)
{
    static nng_aio *parked[MAX_PARKED];
    static size_t count;
    size_t pool = count_pool_threads();

    for (; count + 1 < pool && count < MAX_PARKED; count++) {
        if (nng_aio_alloc(&parked[count], park, NULL) != 0)
            return;
        nng_sleep_aio(0, parked[count]);
    }
}
