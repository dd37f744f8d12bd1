/*
 * Makes seeds of a program's own traffic. The linker puts the recorder in front of each decoder and
 * of record_step, and it files what they are given under $FUZZ_SEEDS/TARGET, while that is set.
 */
#pragma once

#include "common/base/bytes.h"

/* Keeps one of each size and beginning. */
void seed_keep(const char *target, struct bytes seed);

/* Declares real_NAME, and wrapped_NAME to take its calls. CMakeLists.txt tells the linker. */
#define WRAP(name)                                         \
    __typeof__(name) real_##name __asm__("__real_" #name); \
    __typeof__(name) wrapped_##name __asm__("__wrap_" #name)
