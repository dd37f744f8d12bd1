/* The linker passes every call to Redis through here, so that a test can stop a worker at one. */
#pragma once

#include "store/client.h"

typedef void store_caller(struct store *store, const struct call *call, const struct bytes *words,
                          size_t count);

/* While it is set, it gets the calls, and passes on those that it wants to. */
extern store_caller *store_tap;
store_caller store_call_untapped __asm__("__real_store_call");
