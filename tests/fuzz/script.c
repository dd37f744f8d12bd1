#include "fuzz/script.h"

static const struct field act_fields[] = {
    NUMBER(1, struct act, kind),
    NUMBER(2, struct act, link),
    NUMBER(3, struct act, answers),
    NUMBER(4, struct act, awaits_deadline),
    NUMBER(5, struct act, follows_rollback),
    NUMBER(6, struct act, delay_ms),
    OCTETS(7, struct act, random_key),
    VIEW(8, struct act, origin),
    NUMBER(9, struct act, subject),
    OCTETS(10, struct act, connection),
    NUMBER(11, struct act, argument),
    VIEW(12, struct act, payload),
    NUMBER(13, struct act, security_header),
    NUMBER(14, struct act, uses_offered_context),
    VIEW(15, struct act, nas),
};
static const struct schema act_schema = VALUE_SCHEMA(struct act, act_fields);

static const struct field fields[] = {
    VIEW(1, struct script, yaml),
    OCTETS(2, struct script, secrets),
    NUMBER(3, struct script, now_ms),
    NUMBER(4, struct script, stored.subject),
    NUMBER(5, struct script, stored.epoch),
    NUMBER(6, struct script, stored.version),
    VIEW(7, struct script, stored.record),
    NUMBER(8, struct script, stored.revision),
    VIEW(9, struct script, stored.subscription),
    NUMBER(10, struct script, stored.sqn.sqn),
    NUMBER(11, struct script, stored.sqn.epoch),
    VIEW(12, struct script, stored.radio_capability),
    NUMBER(13, struct script, is_damaged),
    SLOTS(14, struct script, acts, act_schema),
};
const struct schema script_schema = VALUE_SCHEMA(struct script, fields);

size_t script_length(const struct script *script)
{
    size_t length = 0;

    while (length < MAX_ACTS && script->acts[length].kind)
        length++;
    return length;
}
