/* One subscriber, one record (design rule 2): a section for each function, and the engine's own. */
#pragma once

#include "workers/engine/outbox.h"
#include "workers/engine/receipt.h"
#include "workers/hss/hss.h"
#include "workers/mme/mme.h"
#include "workers/pcrf/pcrf.h"
#include "workers/pgw/pgw.h"
#include "workers/remote/remote.h"
#include "workers/sgw/sgw.h"
#include "workers/sx/sx.h"

struct record {
    uint32_t store_epoch;  /* at the last commit */
    uint64_t wake_ms;      /* as the store has it */
    uint8_t tallied_state; /* see tallies.h */
    struct receipts receipts;
    struct outbox outbox;
    struct outcomes outcomes;

    struct mme_ue mme;
    struct hss_ue hss;
    struct sgw_ue sgws[LOCAL_SGWS];
    struct pgw_ue pgw;
    struct pcrf_ue pcrf;
    struct sx_ue sx;
    struct remote_ue remote;
    struct bytes unknown;
};

/* Empty bytes are an empty record. The record points into them. */
bool record_read(struct bytes bytes, struct record *record);
void record_write(struct writer *writer, const struct record *record);

/* False once no function has anything to remember. */
bool record_in_use(const struct record *record);

/*
 * What a record holds follows from its contents, and the engine commits the difference. So no
 * procedure frees an identifier or an address, or arms a timer in the store, and none can forget
 * to.
 */
void record_claims(const struct record *record, struct claims *claims);
void record_leases(const struct record *record, struct leases *leases);
/* By which other nodes' requests find it. A core without Diameter must have none. */
void record_aliases(const struct record *record, struct aliases *aliases);
uint64_t record_deadline(const struct record *record);

bool leases_contain(const struct leases *leases, const struct lease *lease);

/* For a struct gtp_contexts. */
const struct tunnel *record_gtp_peer(const void *whole, struct gtp_end end);

/* step(record, event): runs the event, and all that the functions then say to each other. */
void record_step(struct step *step, struct record *record, const struct event_item *event);
