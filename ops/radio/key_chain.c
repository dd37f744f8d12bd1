/*
 * KeNB from cell to cell (TS 33.401 7.2.8). eNodeBs have only the NH that the MME gives them. The
 * UE derives each NH from KASME and is told only the count, so the two meet only if the MME is
 * right.
 */
#include "ops/radio/ue_private.h"

enum { PHYSICAL_CELLS = 504, EARFCN = 1575, NEXT_HOP_COUNTS = 8 };

uint16_t enb_physical_cell(const struct radio_enb *enb)
{
    return enb->id % PHYSICAL_CELLS;
}

void ue_start_key_chain(struct radio_ue *ue, struct bytes kenb)
{
    struct ue_key_chain *chain = &ue->private->chain;

    ue->connection->keys = (struct enb_keys){0};
    memcpy(ue->connection->keys.kenb, kenb.data, KDF_KEY_SIZE);
    memcpy(chain->kasme, ue->security.kasme, KDF_KEY_SIZE);
    memcpy(chain->kenb, kenb.data, KDF_KEY_SIZE);
    memcpy(chain->next_hop, kenb.data, KDF_KEY_SIZE);
    chain->count = 0;
}

void connection_take_next_hop(struct radio_connection *connection,
                              const struct s1ap_message *message)
{
    memcpy(connection->keys.next_hop, message->next_hop.data, KDF_KEY_SIZE);
    connection->keys.count = message->next_hop_count;
    connection->keys.has_next_hop = true;
}

void connection_derive_key(struct radio_connection *target, const struct enb_keys *from)
{
    kdf_kenb_star(from->has_next_hop ? from->next_hop : from->kenb, enb_physical_cell(target->enb),
                  EARFCN, target->keys.kenb);
    target->keys.count = from->count;
    target->keys.has_next_hop = false;
}

/* False if it is there already. */
static bool advance(struct ue_key_chain *chain, uint8_t count)
{
    bool moves = chain->count != count;

    for (; chain->count != count; chain->count = (chain->count + 1) % NEXT_HOP_COUNTS)
        kdf_next_hop(chain->kasme, chain->next_hop, chain->next_hop);
    return moves;
}

void ue_follow_key_chain(struct radio_ue *ue)
{
    struct ue_key_chain *chain = &ue->private->chain;
    const struct enb_keys *keys = &ue->connection->keys;

    kdf_kenb_star(advance(chain, keys->count) ? chain->next_hop : chain->kenb,
                  enb_physical_cell(ue->enb), EARFCN, chain->kenb);
    if (!ue->security.is_null && memcmp(chain->kenb, keys->kenb, KDF_KEY_SIZE) != 0)
        ue_violation(ue, VIOLATION_KENB, "the target's KeNB is not the UE's, at NCC %u",
                     keys->count);
}

void ue_check_next_hop(struct radio_ue *ue, const struct s1ap_message *message)
{
    struct ue_key_chain chain = ue->private->chain;

    /* Under the null algorithms the MME has a KASME of its own. */
    if (ue->security.is_null)
        return;
    if (!advance(&chain, message->next_hop_count) ||
        !bytes_equal(message->next_hop, BYTES_OF(chain.next_hop)))
        ue_violation(ue, VIOLATION_KENB, "an NH that is stale, or not that of NCC %u",
                     message->next_hop_count);
}
