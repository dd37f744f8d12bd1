/* The kernel's random bytes, buffered. No two threads, nor a parent and its child, share any. */
#pragma once

#include "common/base/util.h"

void random_bytes(void *out, size_t size);
uint64_t random_u64(void);
