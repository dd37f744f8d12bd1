#include "workers/engine/tallies.h"

#include "workers/outcomes/counts.h"

const char *const ue_state_names[UE_STATE_COUNT] = {
    [UES_IDLE] = "idle",           [UES_CONNECTED] = "connected", [UES_ATTACHING] = "attaching",
    [UES_DETACHING] = "detaching", [UES_ARRIVING] = "arriving",
};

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
    if (value && tallies->count < ARRAY_SIZE(tallies->items))
        tallies->items[tallies->count++] = tally;
}

static void add_numbered(struct tallies *tallies, const char *kind, uint8_t number, int value)
{
    char digits[] = {(char)('0' + number / 100), (char)('0' + number / 10 % 10),
                     (char)('0' + number % 10), '\0'};

    add(tallies, kind, digits, value);
}

static enum ue_state state_of(const struct mme_ue *ue)
{
    static const enum ue_state states[] = {
        [EMM_DEREGISTERED] = UES_ABSENT, [EMM_ATTACHING] = UES_ATTACHING,
        [EMM_REGISTERED] = UES_IDLE,     [EMM_DETACHING] = UES_DETACHING,
        [EMM_ARRIVING] = UES_ARRIVING,
    };

    if (ue->state == EMM_REGISTERED && ue->link.connection.frontend)
        return UES_CONNECTED;
    return ue->state < ARRAY_SIZE(states) ? states[ue->state] : UES_ABSENT;
}

/*
 * The record says in which state it is counted, since a release without that tally may have stored
 * it. The idle need none: they are the registered who are not connected.
 */
static void add_record(struct tallies *tallies, const struct record *record, int sign)
{
    if (record->tallied_state > UES_IDLE && record->tallied_state < UE_STATE_COUNT)
        add(tallies, TALLY_OF_STATE, ue_state_names[record->tallied_state], sign);
    if (record->mme.state == EMM_REGISTERED)
        add_numbered(tallies, TALLY_OF_MME, record->mme.mme_code, sign);
    if (record->mme.state == EMM_REGISTERED && record->mme.plmn.mnc_digits)
        add(tallies, TALLY_OF_PLMN, plmn_text(record->mme.plmn).text, sign);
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
        if (record->tallied_state)
            add(tallies, TALLY_OF_SESSIONS, session->apn.name, sign);
    }
}

void tallies_take_record(struct tallies *tallies, const struct record *record)
{
    tallies->count = 0;
    add_record(tallies, record, -1);
}

void tallies_add_record(struct tallies *tallies, struct record *record)
{
    record->tallied_state = state_of(&record->mme);
    add_record(tallies, record, 1);
}

static int64_t sum_of(const struct tally *tallies, size_t count, const char *kind, const char *name)
{
    size_t length = strlen(kind);
    int64_t sum = 0;

    for (size_t i = 0; i < count; i++)
        if (strncmp(tallies[i].name, kind, length) == 0 &&
            (!name || strcmp(tallies[i].name + length, name) == 0))
            sum += tallies[i].value;
    return sum;
}

int64_t tallies_count_ues(const struct tally *tallies, size_t count, enum ue_state state)
{
    if (state != UES_IDLE)
        return sum_of(tallies, count, TALLY_OF_STATE, ue_state_names[state]);
    return sum_of(tallies, count, TALLY_OF_MME, NULL) -
           sum_of(tallies, count, TALLY_OF_STATE, ue_state_names[UES_CONNECTED]);
}

void tallies_add_endings(struct tallies *tallies, struct bytes journal)
{
    struct reader reader = reader_of(journal);

    for (struct ending ending; journal_next_ending(&reader, &ending);)
        add(tallies, TOTAL_MARK, counts_total_name(ending).text, 1);
}
