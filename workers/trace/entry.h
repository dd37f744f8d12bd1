/* What a trace is made of. The entries of one commit are a batch, which `dunlin trace` reads. */
#pragma once

#include "common/bus/subject.h"

/* These numbers are in the store. A reader skips those that it does not know. */
enum entry_kind {
    ENTRY_S1AP = 1, /* the body of these four is the message */
    ENTRY_PFCP = 2,
    ENTRY_GTP = 3,
    ENTRY_DIAMETER = 4,
    ENTRY_LETTER = 5,       /* from, to, interface, name and detail, each ended by a zero */
    ENTRY_NOTE = 6,         /* text */
    ENTRY_UNIDENTIFIED = 7, /* it is not yet known who is on the connection */
    ENTRY_IDENTIFIED = 8,   /* the IMSI (8) that is */
};

enum entry_flag {
    ENTRY_INBOUND = 1,
    ENTRY_DECIPHERED = 2, /* its NAS messages are plain, whatever their headers say */
    ENTRY_RETOLD = 4,     /* the letters of its step say the same */
};

struct entry {
    uint8_t kind;
    uint8_t flags;
    uint64_t time_ms;
    struct connection connection; /* without the eNodeB's id */
    struct bytes body;
};

enum { ENTRY_FLAGS_AT = 1, ENTRY_HEAD_SIZE = 26 };

/* Writes all of it or, giving false, nothing. */
bool entry_write(struct writer *writer, const struct entry *entry);
bool entry_read(struct reader *reader, struct entry *entry);

/* By which a worker's status says that it traces an IMSI, without naming it. */
struct label trace_tag(imsi_t imsi);
