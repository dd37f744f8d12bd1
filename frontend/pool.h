/* This MME among the others of its pool (TS 23.401 4.3.10), and how it leaves them (4.3.7.3). */
#pragma once

#include "frontend/logic.h"

struct pool_state {
    bool others_chore[SHARD_COUNT]; /* another frontend polls and sweeps the shard */
    bool has_heir;                  /* another MME takes UEs */
    bool has_peers;                 /* there is another MME, or has been */
    uint8_t unused_code;
    struct mme_orders orders;

    bool leaving;
    uint64_t leaving_since;
    uint64_t announced_at;    /* to the eNodeBs */
    uint64_t finishing_since; /* 0 while it waits for its UEs to move */
    uint64_t offloaded_at;
    size_t offloads_per_second;
    size_t offload_cursor;
};

void pool_tick(struct frontend *frontend);
bool pool_has_chore(const struct frontend *frontend, unsigned shard);
void pool_describe(const struct frontend *frontend, json_t *status);
