/*
 * Finds UEs a page at a time. They come shard by shard, and by IMSI within a shard, so the last
 * IMSI that was looked at is all the cursor there is, and it holds while UEs come and go.
 */
#pragma once

#include <jansson.h>

#include "ops/provision/provision.h"

struct ue_search {
    const char *text; /* part of an IMSI, or an address or its start; "" for all */
    uint64_t limit;   /* 0 for none */
    imsi_t cursor;    /* 0 to begin, and 0 again after the last page */

    void (*found)(void *context, json_t *ue); /* takes over what describe_ue_briefly gave */
    void *context;
};

/* False unless a search for it could find something. */
bool ue_search_text_is_valid(const char *text);
/* Moves the cursor. A page that had to read many records may be short, and yet not the last. */
bool find_ues(struct provision *provision, struct ue_search *search, struct problem *problem);
