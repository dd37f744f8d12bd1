/* The store keeps no order, so each page looks at every IMSI and keeps the first few. */
#include "ops/provision/selection.h"

#include <stdlib.h>

/* The IMSI filled up with zeros to its greatest length, and then how short it was. */
static uint64_t rank(imsi_t imsi)
{
    unsigned length = IMSI_MAX_DIGITS;

    for (; imsi && imsi < UINT64_C(1000000000000000); length--)
        imsi *= 10;
    return imsi << 4 | length;
}

static int compare(const void *a, const void *b)
{
    uint64_t first = rank(*(const imsi_t *)a);
    uint64_t second = rank(*(const imsi_t *)b);

    return (first > second) - (first < second);
}

static void sort_and_cut(struct selection *selection)
{
    if (selection->count)
        qsort(selection->imsis, selection->count, sizeof(imsi_t), compare);
    if (selection->limit && selection->count > selection->limit) {
        selection->count = selection->limit;
        selection->has_more = true;
    }
}

static void offer(void *context, imsi_t imsi)
{
    struct selection *selection = context;

    selection->matches++;
    if (selection->after && rank(imsi) <= rank(selection->after))
        return;
    if (selection->has_more && rank(imsi) > rank(selection->imsis[selection->limit - 1]))
        return;
    if (selection->count == selection->capacity) {
        selection->capacity = 2 * selection->capacity + 64;
        selection->imsis = must_realloc(selection->imsis, selection->capacity * sizeof imsi);
    }
    selection->imsis[selection->count++] = imsi;
    if (selection->count == 2 * selection->limit)
        sort_and_cut(selection);
}

static bool has_digits(digits_t digits, const char *wanted)
{
    return digits && strstr(digits_text(digits).text, wanted);
}

static void offer_if_found(void *context, const struct subscriber *subscriber, bool readable)
{
    const struct selection *selection = context;

    if (has_digits(subscriber->imsi, selection->search) ||
        (readable && has_digits(subscriber->subscription.msisdn, selection->search)))
        offer(context, subscriber->imsi);
}

enum outcome selection_make(struct selection *selection, struct subscribers *store)
{
    enum outcome outcome;
    uint64_t cursor = 0;

    if (selection->search && selection->search[0])
        do
            outcome = subscribers_list(store, &cursor, offer_if_found, selection);
        while (outcome == OUTCOME_DONE && cursor);
    else
        outcome = subscribers_each_imsi(store, offer, selection);
    sort_and_cut(selection);
    return outcome;
}
