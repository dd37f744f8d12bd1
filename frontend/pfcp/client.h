/* The control plane's end of PFCP: the association with the user plane, and reliable delivery. */
#pragma once

#include "common/base/map.h"
#include "frontend/logic.h"
#include "frontend/parcel.h"

/* One for each user plane. */
struct pfcp_client {
    const struct userplane_config *node;
    uint32_t recovery_time; /* ours */
    uint32_t sequence;
    uint64_t probe_at; /* the next Association Setup or Heartbeat Request */
    unsigned missed_heartbeats;
    struct parcel_queue waiting;
    size_t waiting_bytes;
    struct parcel_queue in_flight; /* by time of last sending */
    struct map by_sequence;
    struct map by_subject; /* the same ones */
};

void pfcp_client_init(struct frontend *frontend, uint64_t created);
void pfcp_client_free(struct frontend *frontend);
/* How many user planes are associated. */
size_t pfcp_associations(const struct frontend *frontend);
/* Some user plane is, or the core has no gateway. */
bool pfcp_is_ready(const struct frontend *frontend);
bool pfcp_client_is_busy(const struct frontend *frontend);
void pfcp_client_tick(struct frontend *frontend);
void pfcp_client_send(struct frontend *frontend, const struct output *output);
