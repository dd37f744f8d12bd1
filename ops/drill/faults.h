/*
 * The faults of `dunlin drill chaos`, drawn from a seed and from nothing else. They come in bouts
 * of up to three, which overlap. Each role and harm is a card of one deck, and the deck is dealt
 * out before it is shuffled again, so that none is left out for long.
 */
#pragma once

#include "ops/supervisor/child.h"

enum { CHAOS_FRONTENDS = 2, CHAOS_WORKERS = 3, MOST_FAULTS_AT_ONCE = 3, CHAOS_ROLES = 4 };

enum harm { HARM_KILL, HARM_FREEZE, HARM_CUT, HARM_COUNT };

struct fault {
    enum role role;
    unsigned index; /* among the machines of that role */
    enum harm harm;
    uint64_t start_ms, end_ms; /* from the start of the bout */
};

struct bout {
    size_t count;
    struct fault faults[MOST_FAULTS_AT_ONCE]; /* each on another machine */
    uint64_t calm_ms;                         /* that follows it */
    bool ends_deck;
};

/* The caller sets the first two, and zeroes the rest. */
struct dealer {
    uint64_t state;      /* the seed, at first */
    uint64_t longest_ms; /* of a fault */
    size_t cards_left;
    uint8_t cards[CHAOS_ROLES * HARM_COUNT];
};

/* The first frontend and the first worker are never killed, and that frontend is held only briefly.
 */
struct bout faults_deal(struct dealer *dealer);
