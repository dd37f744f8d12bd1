/*
 * A step may have something to say on another MME's connection: to release the UE's old one, or
 * because a timer fired here. Such outputs wait in the record, and that frontend is nudged to wake
 * it. They then leave with its own result, so they too are sent once and in order.
 */
#pragma once

#include "workers/step.h"

struct outbox {
    struct bytes outputs;
    uint64_t expires_ms;
};

/* Sends this frontend its outputs, before the step makes any, and keeps the others'. */
void outbox_open(struct step *step, const struct outbox *outbox);
void outbox_close(struct step *step, struct outbox *outbox);

/* When to nudge again, in case the nudge was lost; 0 if it is empty. */
uint64_t outbox_deadline(const struct step *step, const struct outbox *outbox);
