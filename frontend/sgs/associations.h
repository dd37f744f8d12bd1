/* An SCTP association to each MSC, which the MME opens and keeps open (TS 29.118 6.3). */
#pragma once

#include "frontend/sctp/sctp.h"
#include "frontend/sgs/sgs.h"

struct sgs_associations {
    /* The caller's to set. `stir` gives the logic, with a tick due. */
    const struct config *config;
    struct frontend *(*stir)(void *context);
    void *context;

    struct sctp_endpoint *sctp;
    struct msc_link {
        struct sctp_association *association;
        bool is_up;
        bool has_complained;
        uint64_t connect_at;
    } links[MAX_MSCS];
};

/* With no MSC in the configuration, none of these does anything. */
bool sgs_associations_open(struct sgs_associations *all, struct event_base *loop);
/* Connects to each MSC that is due for another attempt. */
void sgs_associations_tend(struct sgs_associations *all, uint64_t now_ms);
void sgs_associations_close(struct sgs_associations *all);
