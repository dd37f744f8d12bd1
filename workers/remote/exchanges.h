/*
 * Requests to other nodes that await their answers, whatever the protocol. The frontend retransmits
 * each, and says when it has given up. If it dies, the request goes out again through another. So
 * each request ends in exactly one call of its handler. Those of one line go out one at a time.
 */
#pragma once

#include "workers/step.h"

enum { MAX_EXCHANGES = 32 };

/* Who handles the answer. In stored records. */
enum exchange_owner { BY_GTP = 1, BY_S6A, BY_POLICY, BY_RADIUS };

struct exchange {
    uint32_t token; /* 0 in a free slot */
    enum exchange_owner owner;
    enum output_kind kind;
    struct bytes request; /* the output's payload */
    struct bytes note;    /* the owner's */
    uint64_t frontend;
    struct timer timer;
    uint32_t line;  /* 0 for none */
    uint32_t place; /* in its line; 0 once it has been sent */
    struct bytes unknown;
};

struct exchanges {
    struct exchange items[MAX_EXCHANGES];
};

extern const struct schema exchange_schema;

/* Takes `owner`, `kind` and `line`, and copies `request` and `note`. False if all are in use. */
bool exchange_begin(struct step *step, struct exchanges *exchanges, const struct exchange *wanted);

/* Each takes one exchange out: the one that an EVENT_PEER_ANSWER is for, or an overdue one. */
bool exchange_answered(struct exchanges *exchanges, uint64_t token, struct exchange *ended);
bool exchange_expired(const struct step *step, struct exchanges *exchanges, struct exchange *ended);
/* Sends the next in the line of one that has ended, or all of them if the peer was silent. */
void exchanges_move_up(struct step *step, struct exchanges *exchanges, uint32_t line, bool all);

void exchanges_check_frontend(struct step *step, struct exchanges *exchanges);
/* 0 when there is none. */
uint64_t exchanges_deadline(const struct exchanges *exchanges);
