/*
 * What a record adds to the counts of the whole core: UEs by MME, PLMN and state, sessions and
 * bearers by APN, sessions by node. And what a step adds to the totals of procedures.
 */
#pragma once

#include "workers/engine/record.h"

#define TALLY_OF_MME "mme:"
#define TALLY_OF_PLMN "plmn:"
#define TALLY_OF_STATE "ue:"
#define TALLY_OF_SESSIONS "pdn:"
#define TALLY_OF_APN "apn:"
#define TALLY_OF_USERPLANE "up:"

/* Stored in records. 0 is a record that has added to no tally of states or of sessions. */
enum ue_state {
    UES_ABSENT = 1,
    UES_IDLE,
    UES_CONNECTED,
    UES_ATTACHING,
    UES_DETACHING,
    UES_ARRIVING,
    UE_STATE_COUNT,
};

extern const char *const ue_state_names[UE_STATE_COUNT];

enum { MAX_TOTALS = 64 /* different ones, in one commit */ };

struct tallies {
    size_t count;
    struct tally items[2 * (3 + 2 * MAX_PDNS + MAX_SX_SESSIONS) + MAX_TOTALS];
};

/* Called before a step and after it, these leave what has changed. */
void tallies_take_record(struct tallies *tallies, const struct record *record);
void tallies_add_record(struct tallies *tallies, struct record *record);
void tallies_add_endings(struct tallies *tallies, struct bytes journal);

/* Of the tallies as store_tallies gives them. */
int64_t tallies_count_ues(const struct tally *tallies, size_t count, enum ue_state state);
