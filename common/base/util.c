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

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>

/*
 * It stands here because every program links this file.
 * nng 1.5.2 may leak a pipe that is closed in mid-handshake, or a closing pipe's message.
 * freeDiameter 1.2.1 does not free all that it has when it stops, such as its list of CAs.
 */
const char *__lsan_default_suppressions(void)
{
    return "leak:libnng.so\nleak:libfdcore.so\nleak:libfdproto.so\n"
           "leak:gnutls_x509_crt_list_import2";
}
#endif
