/* Joins the warning logic to SCTP, for the centres, and to the node, for the other MMEs. */
#pragma once

#include "frontend/logic.h"

struct sbc_listener {
    struct frontend *frontend;
    struct sctp_endpoint *sctp; /* NULL unless centres are configured */
};

/* Logs and returns false on failure. */
bool sbc_listener_open(struct sbc_listener *listener, struct frontend *frontend, struct node *node);
/* Takes one that is zeroed, or closed already. */
void sbc_listener_close(struct sbc_listener *listener);
