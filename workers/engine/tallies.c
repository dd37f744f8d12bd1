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

static void add_numbered(struct tallies *tallies, const char *kind, uint8_t number, int value)
{
    char digits[] = {(char)('0' + number / 100), (char)('0' + number / 10 % 10),
                     (char)('0' + number % 10), '\0'};

    add(tallies, kind, digits, value);
}

void tallies_add_record(struct tallies *tallies, const struct record *record, int sign)
{
    if (record->mme.state == EMM_REGISTERED)
        add_numbered(tallies, TALLY_OF_MME, record->mme.mme_code, sign);
    FOR_EACH (session, record->sx.sessions)
        if (session->serial)
            add_numbered(tallies, TALLY_OF_USERPLANE, session->node, sign);
    FOR_EACH (session, record->pgw.sessions) {
        int bearers = 0;

        if (!session->lbi)
            continue;
        FOR_EACH (bearer, record->pgw.bearers)
            bearers += bearer->lbi == session->lbi;
        add(tallies, TALLY_OF_APN, session->apn.name, sign * bearers);
    }
}
