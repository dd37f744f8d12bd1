/*
 * Key chaining at handover (TS 33.401 7.2.8). The chain begins with the KeNB of Initial Context
 * Setup, and keeps that KASME for as long as the connection lasts. Few connections are ever handed
 * over, so its first link is derived only when it is needed.
 */
#include "workers/mme/mobility.h"

/*
 * The UE finds the NH from a count of three bits, so it must not fall eight behind. Failed S1
 * handovers stop one short of that, since a path switch cannot be denied its hop.
 */
enum { CHAINING_COUNTS = 8, MOST_LAG = CHAINING_COUNTS - 2 };

void access_keys_save(struct mme_ue *ue)
{
    struct access_keys *keys = &ue->access_keys;

    if (keys->exist || ue->access == ACCESS_NONE)
        return;
    *keys = (struct access_keys){.exist = true, .chaining_count = 1, .ue_lag = 1, .enb_lag = 1};
    memcpy(keys->kasme, ue->security.kasme, sizeof keys->kasme);
    kdf_kenb(keys->kasme, ue->kenb_count, keys->next_hop);
    kdf_next_hop(keys->kasme, keys->next_hop, keys->next_hop);
}

static void advance(struct access_keys *keys)
{
    kdf_next_hop(keys->kasme, keys->next_hop, keys->next_hop);
    keys->chaining_count = (keys->chaining_count + 1) % CHAINING_COUNTS;
    keys->ue_lag++;
    keys->enb_lag++;
}

/* 7.2.8.4.2. The source has used the latest key that it had, so the UE has come that far. */
void access_keys_switch_path(struct mme_ue *ue)
{
    struct access_keys *keys = &ue->access_keys;

    access_keys_save(ue);
    keys->ue_lag = keys->enb_lag;
    advance(keys);
    keys->enb_lag = 0;
    keys->offered_to = 0;
}

/* 7.2.8.4.3 */
bool access_keys_offer(struct mme_ue *ue, struct s1ap_global_enb_id target)
{
    struct access_keys *keys = &ue->access_keys;

    access_keys_save(ue);
    if (keys->ue_lag >= MOST_LAG)
        return keys->offered_to && keys->offered_to == s1ap_enb_key(target);
    advance(keys);
    keys->offered_to = s1ap_enb_key(target);
    return true;
}
