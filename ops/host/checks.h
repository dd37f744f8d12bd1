/*
 * Whether this host can run a configuration. Where it can, a check tries the very thing that the
 * role will do and then lets go of it, so that it cannot disagree with a real start.
 */
#pragma once

#include <jansson.h>

#include "common/config/config.h"
#include "ops/host/network.h"

/* A bit set. */
enum host_role { HOST_FRONTEND = 1, HOST_WORKER = 2, HOST_USERPLANE = 4, HOST_SUPERVISOR = 8 };

struct inspection {
    const struct config *config;
    const struct config *userplane; /* narrowed to this host's node; NULL if it runs none */
    unsigned roles;
    unsigned running; /* the roles that have their ports and devices already */
    struct host host;
    const char *subject; /* of the check that runs */
    json_t *findings;    /* of {"check", "result", "text", "remedy"} */
};

/* A core starts in spite of a warning, but something will not work as well as it could. */
enum verdict { VERDICT_OK, VERDICT_WARNING, VERDICT_PROBLEM };

void inspection_find(struct inspection *inspection, enum verdict verdict, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Says how to mend the last finding. */
void inspection_advise(struct inspection *inspection, const char *format, ...) PRINTF_LIKE(2, 3);
size_t inspection_count(const struct inspection *inspection, enum verdict verdict);

void inspection_run(struct inspection *inspection);

/* check_control.c */
void check_state_directory(struct inspection *inspection);
void check_store(struct inspection *inspection);
void check_sockets(struct inspection *inspection);
void check_sctp(struct inspection *inspection);

/* check_packets.c */
void check_tun(struct inspection *inspection);
void check_pools(struct inspection *inspection);
void check_dns(struct inspection *inspection);
void check_mtu(struct inspection *inspection);
void check_forwarding(struct inspection *inspection);
void check_firewall(struct inspection *inspection);
void check_bpf(struct inspection *inspection);
