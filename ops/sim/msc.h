/*
 * A simulated MSC/VLR, beside the radio. It answers location updates and detach indications by
 * itself, as it is set to; a scenario sends all else, and looks at what has come.
 */
#pragma once

#include "common/wire/sgsap.h"
#include "frontend/sctp/sctp.h"
#include "ops/sim/sim.h"

struct msc {
    /* The scenario's to set. */
    uint8_t reject_cause; /* for location updates; 0 accepts them, each with a new TMSI */

    uint32_t tmsi;                        /* the last that it gave */
    struct sctp_association *association; /* NULL while the MME is not connected */

    /* Private. */
    struct sim *sim;
    struct sctp_endpoint *sctp;
    struct msc_inbox {
        unsigned unread;
        uint8_t pdu[SGSAP_MAX_SIZE];
        struct sgsap_message last;
    } inboxes[SGSAP_UE_UNREACHABLE + 1]; /* by type */
};

void msc_open(struct msc *msc, struct sim *sim);
void msc_close(struct msc *msc);

/* Adds the VLR's name. */
void msc_send(struct msc *msc, struct sgsap_message message);
void msc_send_raw(struct msc *msc, struct bytes pdu);

/* Waits until one of this type is unread. Gives the latest, and counts all as read. */
const struct sgsap_message *msc_await(struct msc *msc, enum sgsap_type type);
unsigned msc_unread(const struct msc *msc, enum sgsap_type type);
