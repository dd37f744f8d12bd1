/*
 * How a procedure says that it began, succeeded, or failed and why. The metrics of procedures and
 * the subscriber's history both come from this, and like all of a step only with its commit.
 *
 * Whoever finds a fault blames it, in any function; the first reason of an event is its root cause.
 * A procedure need not say that it was dropped: after each event the MME fails every attempt that
 * is no longer under way, for what was blamed. An attempt is counted as it ends, together with its
 * outcome, so neither a worker's death nor a rollback can part the two.
 */
#pragma once

#include "common/wire/bearer.h"
#include "workers/outcomes/history.h"
#include "workers/outcomes/reasons.h"
#include "workers/step.h"

/* A procedure of the whole UE has the slot of its own number. These are the others. */
enum {
    SLOT_VETTED = 0,                           /* a request that no MAC vouches for yet */
    SLOT_BEARERS = PROCEDURE_PDN_CONNECTIVITY, /* and on, by EBI */
    SLOT_COUNT = SLOT_BEARERS + MAX_BEARERS,
};

static inline unsigned slot_of_bearer(uint8_t ebi)
{
    return SLOT_BEARERS + ebi - EBI_FIRST;
}

struct attempt {
    uint8_t procedure;
    uint64_t began_ms;
};

/* Its part of a record. */
struct outcomes {
    struct attempt attempts[SLOT_COUNT];
    struct bytes history;
};

extern const struct schema attempt_schema;

/* `cause` is the 3GPP cause that went with it, or 0. Either may be added by a later call. */
void blame(struct step *step, enum reason reason, uint16_t cause);
/* With the detail that the reason's words have a place for. */
void blame_with(struct step *step, enum reason reason, uint16_t cause, const char *format, ...)
    PRINTF_LIKE(4, 5);
/* For a log line. */
struct wording blame_text(const struct step *step);

/* The same request again, while the first is under way, is not another attempt. */
void attempt_begin(struct step *step, enum procedure procedure);
/* Here it is, and what the slot had is superseded. */
void attempt_begin_in(struct step *step, unsigned slot, enum procedure procedure);

/* These two do nothing to an empty slot. `facts` are for the history; NULL keeps it out. */
void attempt_succeed(struct step *step, unsigned slot, const struct happening *facts);
void attempt_fail(struct step *step, unsigned slot);
/* One that ends as it begins, and leaves the slots alone. */
void attempt_refuse(struct step *step, enum procedure procedure);

/* Takes an attempt out uncounted, for another slot or record to go on with. Gives when it began. */
uint64_t attempt_withdraw(struct step *step, unsigned slot);
/* The next request of this event is such an attempt. */
void attempt_resume(struct step *step, uint64_t began_ms);

/* Only for the history: this happened because of what was blamed, if anything was. */
void history_note(struct step *step, enum procedure procedure);
