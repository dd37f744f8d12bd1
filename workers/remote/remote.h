/*
 * Functions that are not this core's (design rule 3).
 *
 * A procedure posts the same letter whoever is to read it. One for another node is taken here, and
 * encoded; what comes from another node is decoded here, and posted. So this section of the record
 * has all that only the wire needs: TEIDs, Session-Ids, and what is unanswered in either direction.
 */
#pragma once

#include "workers/remote/exchanges.h"
#include "workers/remote/gtp/gtp.h"
#include "workers/remote/policy/policy.h"

struct remote_ue {
    struct exchanges exchanges;
    struct gtp_ue gtp;
    struct policy_ue policy;
    struct bytes unknown;
};

/* What stands in for the functions of one protocol. All but the first two members may be NULL. */
struct proxy {
    bool (*takes)(struct step *step, struct remote_ue *ue, const struct letter *letter);
    /* `answer` is empty when none came. */
    void (*answered)(struct step *step, struct remote_ue *ue, const struct exchange *exchange,
                     struct bytes answer);
    /* A peer's request. False if it is not this proxy's. */
    bool (*receives)(struct step *step, struct remote_ue *ue, const struct event_item *event);
    bool (*in_use)(const struct remote_ue *ue);
    uint64_t (*deadline)(const struct remote_ue *ue);
    void (*expire)(struct step *step, struct remote_ue *ue);
};

extern const struct schema remote_ue_schema;

bool remote_in_use(const struct remote_ue *ue);
uint64_t remote_deadline(const struct remote_ue *ue);

/* False if the letter is for a function of this core. */
bool remote_takes(struct step *step, struct remote_ue *ue, const struct letter *letter);
void remote_receive(struct step *step, struct remote_ue *ue, const struct event_item *event);
void remote_expire(struct step *step, struct remote_ue *ue);
