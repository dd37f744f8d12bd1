/* What every cmocka program includes. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/base/bytes.h"

/*
 * Defines a test. The support library's main runs them in order, or those that match the pattern
 * in its argument.
 */
#define TEST(name)                                                 \
    static void name(void);                                        \
    __attribute__((constructor)) static void register_##name(void) \
    {                                                              \
        test_register(#name, name);                                \
    }                                                              \
    static void name(void)

void test_register(const char *name, void (*body)(void));

/* The bytes that hexadecimal text spells; spaces are skipped. They last until the program ends. */
struct bytes hex(const char *text);

/* Compares as hexadecimal text, so that a failure shows both sides. */
#define assert_bytes(actual, expected) assert_string_equal(hex_of(actual), hex_of(expected))
const char *hex_of(struct bytes bytes);
