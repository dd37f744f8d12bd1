/*
 * Metrics with labels, of one process and one thread. A file declares each family in one row:
 *
 *     COUNTER_FAMILY(fruit_picked, "Fruit that was picked", "tree", "colour");
 *     HISTOGRAM_FAMILY(ripening, "From blossom to fruit", "tree");
 *     ...
 *     SERIES(fruit_picked, "apple", "red")->value++;
 *     histogram_add(&SERIES(ripening, "apple")->durations, milliseconds);
 *
 * These are dunlin_fruit_picked_total and dunlin_ripening_seconds; a gauge gets no ending. A series
 * is exposed from its first mention, so a constructor names those that are known in advance. No
 * label may tell subscribers apart.
 */
#pragma once

#include "common/base/histogram.h"
#include "common/base/util.h"

enum { MAX_LABELS = 3, MAX_SERIES = 512 };

enum family_kind { FAMILY_COUNTER, FAMILY_CORE_COUNTER, FAMILY_GAUGE, FAMILY_HISTOGRAM };

struct series {
    struct series *next;
    struct family *family;
    int64_t value;
    struct histogram durations;
    const char *labels[MAX_LABELS];
    char texts[]; /* of the labels */
};

struct family {
    enum family_kind kind;
    const char *name;
    const char *help;
    const char *file;                   /* that declares it */
    const char *labels[MAX_LABELS + 1]; /* their names, then NULL */
    struct series *series;
    struct family *next;
};

#define FAMILY(family_kind, id, description, ...)                \
    static struct family id;                                     \
    __attribute__((constructor)) static void register_##id(void) \
    {                                                            \
        family_register(&(id));                                  \
    }                                                            \
    static struct family id = {(family_kind), #id, (description), __FILE__, .labels = {__VA_ARGS__}}

#define COUNTER_FAMILY(...) FAMILY(FAMILY_COUNTER, __VA_ARGS__)
/* Steps count it in the store too, and only that sum is exposed, on the page of the whole core. */
#define CORE_COUNTER_FAMILY(...) FAMILY(FAMILY_CORE_COUNTER, __VA_ARGS__)
#define GAUGE_FAMILY(...) FAMILY(FAMILY_GAUGE, __VA_ARGS__)
#define HISTOGRAM_FAMILY(...) FAMILY(FAMILY_HISTOGRAM, __VA_ARGS__)

#define SERIES(family, ...) family_series(&(family), (const char *const[MAX_LABELS]){__VA_ARGS__})

void family_register(struct family *family);

/*
 * Finds the series by a walk, or makes it at 0 with copies of the labels. The pointer may be kept.
 * Beyond MAX_SERIES, new ones share a series whose labels are all "other".
 */
struct series *family_series(struct family *family, const char *const labels[MAX_LABELS]);
/* Frees its series. For a family that is filled afresh, such as one of peers that come and go. */
void family_clear(struct family *family);

/* All families, linked by `next`. */
struct family *families_first(void);
/* NULL when no family has that name. */
struct family *family_find(const char *name);
