#include "workers/engine/tallies.h"

static void add(struct tallies *tallies, const char *kind, const char *name, int value)
{
    struct tally tally = {.value = value};
    struct writer text = {.data = (uint8_t *)tally.name, .capacity = sizeof tally.name - 1};

    write_bytes(&text, bytes_of_text(kind));
    write_bytes(&text, bytes_of_text(name));
    for (struct tally *same = tallies->items; same < tallies->items + tallies->count; same++) {
        if (strcmp(same->name, tally.name) != 0)
            continue;
        same->value += value;
        if (!same->value)
            *same = tallies->items[--tallies->count];
        return;
    }
    if (value)
        tallies->items[tallies->count++] = tally;
}

void tallies_add_record(struct tallies *tallies, const struct record *record, int sign)
{
    if (record->mme.state == EMM_REGISTERED) {
        uint8_t code = record->mme.mme_code;
        char digits[] = {(char)('0' + code / 100), (char)('0' + code / 10 % 10),
                         (char)('0' + code % 10), '\0'};

        add(tallies, TALLY_OF_MME, digits, sign);
    }
    FOR_EACH (session, record->pgw.sessions) {
        int bearers = 0;

        if (!session->lbi)
            continue;
        FOR_EACH (bearer, record->pgw.bearers)
            bearers += bearer->lbi == session->lbi;
        add(tallies, TALLY_OF_APN, session->apn.name, sign * bearers);
    }
}
