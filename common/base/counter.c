#include "common/base/counter.h"

#include <string.h>

static struct counter *first;

void counter_register(struct counter *counter)
{
    struct counter **link = &first;

    while (*link && strcmp((*link)->name, counter->name) < 0)
        link = &(*link)->next;
    counter->next = *link;
    *link = counter;
}

const struct counter *counters_first(void)
{
    return first;
}

struct counter *counter_find(const char *name)
{
    struct counter *counter = first;

    while (counter && strcmp(counter->name, name) != 0)
        counter = counter->next;
    return counter;
}
