#include "common/base/util.h"

#include <stdlib.h>

#include "common/base/log.h"

static void *or_exit(void *memory, size_t size)
{
    if (!memory) {
        log_error("out of memory, asking for %zu bytes", size);
        exit(EXIT_FAILURE);
    }
    return memory;
}

void *must_alloc(size_t size)
{
    return or_exit(calloc(1, size ? size : 1), size);
}

void *must_realloc(void *memory, size_t size)
{
    return or_exit(realloc(memory, size ? size : 1), size);
}
