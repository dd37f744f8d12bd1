#include "common/metrics/family.h"

#include <stdlib.h>
#include <string.h>

static struct family *first;

void family_register(struct family *family)
{
    family->next = first;
    first = family;
}

static bool has_labels(const struct series *series, const char *const *labels)
{
    for (size_t i = 0; series->family->labels[i]; i++)
        if (strcmp(series->labels[i], labels[i]) != 0)
            return false;
    return true;
}

static struct series *make_series(struct family *family, const char *const *labels)
{
    size_t size = 0;

    for (size_t i = 0; family->labels[i]; i++)
        size += strlen(labels[i]) + 1;

    struct series *series = must_alloc(sizeof *series + size);
    char *text = series->texts;

    series->family = family;
    for (size_t i = 0; family->labels[i]; i++) {
        series->labels[i] = text;
        text = stpcpy(text, labels[i]) + 1;
    }
    return series;
}

struct series *family_series(struct family *family, const char *const labels[MAX_LABELS])
{
    static const char *const others[MAX_LABELS] = {"other", "other", "other"};
    struct series **link = &family->series;

    for (size_t count = 1; *link && !has_labels(*link, labels); link = &(*link)->next)
        if (count++ == MAX_SERIES)
            labels = others;
    if (!*link)
        *link = make_series(family, labels);
    return *link;
}

void family_clear(struct family *family)
{
    while (family->series) {
        struct series *series = family->series;

        family->series = series->next;
        free(series);
    }
}

struct family *families_first(void)
{
    return first;
}

struct family *family_find(const char *name)
{
    struct family *family = first;

    while (family && strcmp(family->name, name) != 0)
        family = family->next;
    return family;
}
