/*
 * Key chaining at handover (TS 33.401 7.2.8). The chain begins with the KeNB of Initial Context
 * Setup, and keeps that KASME for as long as the connection lasts. Few connections are ever handed
 * over, so its first link is derived only when it is needed.
 */
#include "workers/mme/mobility.h"

/* The UE finds the NH from a count of three bits, so it must not fall eight behind. */
enum { CHAINING_COUNTS = 8, MOST_UNUSED = 5 };

void access_keys_save(struct mme_ue *ue)
{
    struct access_keys *keys = &ue->access_keys;

    if (keys->exist || ue->access == ACCESS_NONE)
        return;
    *keys = (struct access_keys){.exist = true, .chaining_count = 1};
    memcpy(keys->kasme, ue->security.kasme, sizeof keys->kasme);
    kdf_kenb(keys->kasme, ue->kenb_count, keys->next_hop);
    kdf_next_hop(keys->kasme, keys->next_hop, keys->next_hop);
}

void access_keys_advance(struct mme_ue *ue)
{
    struct access_keys *keys = &ue->access_keys;

    access_keys_save(ue);
    if (keys->unused >= MOST_UNUSED)
        return;
    kdf_next_hop(keys->kasme, keys->next_hop, keys->next_hop);
    keys->chaining_count = (keys->chaining_count + 1) % CHAINING_COUNTS;
    keys->unused++;
}
