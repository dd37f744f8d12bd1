/*
 * The event triggers that a PCRF must ask for (TS 29.212 4.5.3). Each list takes the place of the
 * one before. A link has a bit for each row of the table that is in force.
 */
#include "workers/remote/policy/internal.h"

static const struct {
    uint32_t trigger;
    uint8_t changes;
} kinds[] = {
    {TRIGGER_TAI, CHANGES_OF_TAI},
    {TRIGGER_ECGI, CHANGES_OF_ECGI},
    {TRIGGER_USER_LOCATION, CHANGES_OF_BOTH},
    {TRIGGER_PRESENCE, CHANGES_OF_PRESENCE},
    {TRIGGER_ACCESS_NETWORK_INFO, CHANGES_OF_BEARERS},
};

static uint8_t rows_for(const struct gx_message *decision)
{
    uint8_t rows = 0;

    FOR_EACH (kind, kinds)
        if (kind->trigger != TRIGGER_USER_LOCATION && kind->changes & decision->triggers.changes)
            rows |= 1U << (kind - kinds);
    return rows;
}

void triggers_write(struct writer *writer, struct policy_link *link,
                    const struct gx_message *decision)
{
    if (!decision->triggers.is_given || rows_for(decision) == link->triggers)
        return;
    link->triggers = rows_for(decision);
    FOR_EACH (kind, kinds)
        if (link->triggers >> (kind - kinds) & 1)
            avp_put(writer, AVP_EVENT_TRIGGER, kind->trigger);
    if (!link->triggers)
        avp_put(writer, AVP_EVENT_TRIGGER, TRIGGER_NONE);
}

void triggers_read(struct policy_link *link, struct avps list, struct gx_message *decision)
{
    uint8_t rows = 0;

    AVP_EACH (trigger, list, AVP_EVENT_TRIGGER) {
        decision->triggers.is_given = true;
        FOR_EACH (kind, kinds) {
            if (kind->trigger == avp_number(trigger)) {
                rows |= 1U << (kind - kinds);
                decision->triggers.changes |= kind->changes;
            }
        }
    }
    if (decision->triggers.is_given && !list.fault->result)
        link->triggers = rows;
}

void triggers_report(struct writer *writer, const struct step *step, const struct policy_link *link,
                     const struct gx_message *change)
{
    FOR_EACH (kind, kinds)
        if (link->triggers >> (kind - kinds) & 1 && kind->changes & change->triggers.changes)
            avp_put(writer, AVP_EVENT_TRIGGER, kind->trigger);
    if (writer->size)
        whereabouts_write(writer, step, &change->facts);
}
