/* Changes a script: one message in it, the order of its events, or what it starts from. */
#include "fuzz/script.h"
#include "fuzz/target.h"

static uint64_t dice;

static unsigned roll(size_t bound)
{
    return hash_u64(++dice) % bound;
}

/* The result lasts until the next call. */
static struct bytes mutated(struct bytes bytes)
{
    static uint8_t room[MAX_SCRIPT_SIZE];
    struct writer writer = {.data = room, .capacity = min_u64(bytes.size + 300, sizeof room)};

    write_bytes(&writer, bytes);
    mutate_octets(&writer);
    return written(&writer);
}

/* A full script loses its last act. */
static struct act *insert(struct script *script, struct act act)
{
    size_t length = script_length(script);
    struct act *place = &script->acts[roll(min_u64(length + 1, MAX_ACTS))];

    act.origin = (place->kind ? place : place - 1)->origin;
    act.subject = script->stored.subject;
    memmove(place + 1, place, (size_t)(&script->acts[MAX_ACTS - 1] - place) * sizeof *place);
    *place = act;
    return place;
}

static void borrow(struct script *script, const struct script *lender)
{
    struct act *act = insert(script, lender->acts[roll(script_length(lender))]);

    act->link = roll(2) ? ON_OWN_LINK : roll(ACT_LINKS);
    if (act->kind == EVENT_PFCP_RESPONSE || act->kind == EVENT_PEER_ANSWER)
        act->answers = 1 + roll(2);
}

static void interrupt(struct script *script)
{
    const struct act accidents[] = {
        {EVENT_WAKE, .awaits_deadline = true},
        {EVENT_WAKE, .delay_ms = roll(1 << roll(24))},
        {EVENT_WAKE, .follows_rollback = true},
        {EVENT_CONNECTION_LOST, .link = 1 + roll(ACT_LINKS - 1)},
        {EVENT_COMMAND, .argument = roll(16)},
        {EVENT_PEER_ANSWER, .answers = 1 + roll(2)},
    };

    insert(script, accidents[roll(ARRAY_SIZE(accidents))]);
}

static void change(struct script *script)
{
    struct act *act = &script->acts[roll(script_length(script))];
    struct act *last = &script->acts[MAX_ACTS - 1];
    unsigned choice = roll(20);

    if (choice == 0) {
        struct bytes *part = roll(4) ? &script->stored.record : &script->stored.subscription;

        *part = mutated(*part);
        script->is_damaged = true;
    } else if (choice < 3) {
        memmove(act, act + 1, (size_t)(last - act) * sizeof *act);
        last->kind = 0;
    } else if (choice < 5) {
        borrow(script, script);
    } else if (choice < 8 || !act->payload.size) {
        interrupt(script);
    } else if (act->nas.size && choice < 18) {
        act->nas = mutated(act->nas);
    } else {
        act->payload = mutated(act->payload);
    }
}

static bool read_script(struct bytes bytes, struct script *script)
{
    return schema_read(bytes, &script_schema, script) && script_length(script);
}

void mutate_script(struct writer *input, struct bytes other, uint64_t seed)
{
    static uint8_t room[MAX_SCRIPT_SIZE];
    struct writer changed = {.data = room, .capacity = min_u64(input->capacity, sizeof room)};
    struct script script, lender;

    dice = hash_u64(seed);
    if (!read_script(written(input), &script))
        return;
    if (read_script(other, &lender))
        borrow(&script, &lender);
    else
        change(&script);
    schema_write(&changed, &script_schema, &script);
    if (changed.failed)
        return;
    input->size = 0;
    write_bytes(input, written(&changed));
}
