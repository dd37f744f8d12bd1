/* The few macros that every file wants. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(format_at, arguments_at) \
    __attribute__((format(printf, format_at, arguments_at)))

/* Points `item` at each element of a fixed array in turn. */
#define FOR_EACH(item, array) \
    for (__typeof__ (&(array)[0])(item) = (array); (item) < (array) + ARRAY_SIZE(array); (item)++)

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* Short text returned by value, so that it can stand in a printf argument: imsi_text(imsi).text */
struct label {
    char text[128];
};

/* Zeroed memory. A process that cannot get it exits, and its supervisor starts another. */
void *must_alloc(size_t size) __attribute__((returns_nonnull, malloc));
void *must_realloc(void *memory, size_t size) __attribute__((returns_nonnull));
