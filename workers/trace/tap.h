/*
 * A tap writes down what passes through a job's steps. Like all else in a step it has no effect
 * until the commit. A step has a tap only while someone is tracing, and callers check that first.
 */
#pragma once

#include "workers/step.h"
#include "workers/trace/entry.h"

enum { MAX_BATCH_SIZE = 48 << 10, MAX_TAPPED_NAS = 32 };

struct tap {
    bool is_thorough; /* else only S1AP, in case the connection turns out to be a traced UE's */
    bool is_open;
    bool has_letters;
    bool has_overflowed;
    size_t step_start;
    size_t nas_count;
    struct tapped_nas {
        struct bytes pdu;
        struct bytes plain;
    } nas[MAX_TAPPED_NAS];
    struct writer entries;
};

/* Around one step. `unidentified` is the connection whose UE is being asked who it is, or NULL. */
void tap_open(struct step *step, const struct event_item *event);
void tap_close(struct step *step, const struct connection *unidentified);

void tap_output(struct step *step, const struct output *output);
void tap_letter(struct step *step, const struct letter *letter);
void tap_note(struct step *step, const char *text);
/* A protected NAS message and what is inside. */
void tap_nas(struct step *step, struct bytes pdu, struct bytes plain);
