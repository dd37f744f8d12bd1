/* A record keeps only a summary of the rules that it sent, which is enough to find what changed. */
#include "workers/sx/internal.h"

enum { KIND_SHIFT = 14, DSCP_BITS = 6 };

/* In the digest of a FAR. The rest is then a hash of that tunnel, and the DSCP. */
#define INTO_TUNNEL (UINT32_C(1) << 31)

enum change { UNCHANGED, CREATED, UPDATED };

void summary_add(struct writer *summary, enum rule_kind kind, uint32_t id, uint64_t digest)
{
    write_u16(summary, (uint16_t)(kind << KIND_SHIFT | id));
    write_u32(summary, (uint32_t)hash_u64(digest));
}

void summary_add_far(struct writer *summary, const struct pfcp_far *far, uint8_t discards)
{
    uint32_t tunnel =
        (uint32_t)hash_u64(bytes_hash(ip_bytes(&far->remote.address)) ^ far->remote.teid);

    write_u16(summary, (uint16_t)(RULE_FAR << KIND_SHIFT | far->id));
    /* A discard counts as a change, because an update is what makes a FAR notify again. */
    write_u32(summary, far->remote.address.size
                           ? INTO_TUNNEL | tunnel << DSCP_BITS | far->dscp
                           : (uint32_t)(far->action << 16 | discards << 8 | far->dscp));
}

/* The digest of a rule, with a bit above it; 0 when the summary has no such rule. */
static uint64_t digest_in(struct bytes summary, uint32_t key)
{
    for (struct reader reader = reader_of(summary); reader.left;) {
        uint16_t found = read_u16(&reader);
        uint32_t digest = read_u32(&reader);

        if (found == key)
            return UINT64_C(1) << 32 | digest;
    }
    return 0;
}

static enum change change_of(struct bytes sent, struct bytes wanted, enum rule_kind kind,
                             uint32_t id)
{
    uint64_t before = digest_in(sent, kind << KIND_SHIFT | id);

    if (!before)
        return CREATED;
    return before == digest_in(wanted, kind << KIND_SHIFT | id) ? UNCHANGED : UPDATED;
}

static struct pfcp_ids removals(struct bytes sent, struct bytes wanted, enum rule_kind kind,
                                uint32_t *ids, size_t capacity)
{
    size_t count = 0;

    for (struct reader reader = reader_of(sent); reader.left; read_u32(&reader)) {
        uint16_t key = read_u16(&reader);

        if (key >> KIND_SHIFT == kind && !digest_in(wanted, key) && count < capacity)
            ids[count++] = key & MAX_RULE_ID;
    }
    return (struct pfcp_ids){ids, count};
}

/* TS 23.401 5.5.1.1.2 step 5 */
static bool changes_tunnel(struct bytes sent, struct bytes wanted, uint32_t far)
{
    uint64_t before = digest_in(sent, RULE_FAR << KIND_SHIFT | far);
    uint64_t after = digest_in(wanted, RULE_FAR << KIND_SHIFT | far);

    return before & after & INTO_TUNNEL && (before ^ after) >> DSCP_BITS;
}

/* The four kinds of rule differ only in their types and in the names of their lists. */
#define COMPARE(kind, list)                                                              \
    do {                                                                                 \
        message->remove_##list =                                                         \
            removals(sent, wanted, kind, lists->remove_##list, ARRAY_SIZE(rules->list)); \
        message->create_##list.items = lists->create_##list;                             \
        message->update_##list.items = lists->update_##list;                             \
        for (size_t i = 0; i < rules->counts[kind]; i++) {                               \
            enum change change = change_of(sent, wanted, kind, rules->list[i].id);       \
                                                                                         \
            if (change == CREATED)                                                       \
                lists->create_##list[message->create_##list.count++] = rules->list[i];   \
            else if (change == UPDATED)                                                  \
                lists->update_##list[message->update_##list.count++] = rules->list[i];   \
        }                                                                                \
    } while (0)

void sx_rules_compare(const struct sx_rules *rules, struct bytes sent, struct bytes wanted,
                      struct pfcp_storage *lists, struct pfcp_message *message)
{
    COMPARE(RULE_PDR, pdrs);
    COMPARE(RULE_FAR, fars);
    COMPARE(RULE_QER, qers);
    COMPARE(RULE_URR, urrs);
    for (size_t i = 0; i < message->update_fars.count; i++)
        if (changes_tunnel(sent, wanted, lists->update_fars[i].id))
            lists->update_fars[i].flags = PFCP_SEND_END_MARKER;
}
