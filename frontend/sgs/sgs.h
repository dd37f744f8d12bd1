/*
 * SGs at the frontend (TS 29.118), with no socket. What an MSC says of one IMSI becomes an
 * EVENT_SGS, and an OUTPUT_SGS goes to an MSC as it is. Only bad input and a VLR's reset are
 * answered here; a sweep then gives the reset to every record.
 */
#pragma once

#include "common/bus/frame.h"

struct frontend;

/* An MSC is named by its place in the configuration, and has that bit in a set. */
struct sgs_relay {
    bool (*send)(void *context, size_t msc, struct bytes pdu); /* false if it cannot */
    void *context;
    unsigned up;
    unsigned restarted; /* these wait for a sweep */
    unsigned swept;     /* and these have the one that runs */
};

void frontend_sgs_attach(struct frontend *frontend,
                         bool (*send)(void *context, size_t msc, struct bytes pdu), void *context);
void frontend_sgs_see(struct frontend *frontend, size_t msc, bool is_up);
void frontend_sgs_receive(struct frontend *frontend, size_t msc, struct bytes pdu);

void sgs_relay_send(struct frontend *frontend, const struct output *output);
void sgs_relay_tick(struct frontend *frontend);
void sgs_tell_restarts(struct frontend *frontend, subject_t subject);
void sgs_note_peers(const struct frontend *frontend);
