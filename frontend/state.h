/* What the parts of the frontend's logic share. None of it outlives the process. */
#pragma once

#include "frontend/diameter/diameter.h"
#include "frontend/dispatch/dispatch.h"
#include "frontend/gtp/gtp.h"
#include "frontend/logic.h"
#include "frontend/overload/overload.h"
#include "frontend/pfcp/client.h"
#include "frontend/pool.h"
#include "frontend/radius/radius.h"
#include "frontend/s1/s1.h"
#include "frontend/sgs/sgs.h"
#include "frontend/warning/warning.h"

struct frontend {
    const struct config *config;
    struct frontend_io io;
    struct permutation key;
    struct frame_header header;
    const char *sctp_backend;
    uint64_t now;
    uint64_t chores_at;

    struct parcel_pool parcels;
    struct s1_interface s1;
    struct dispatcher dispatcher;
    struct roster roster;
    struct sweep sweep;
    struct overload overload;
    struct pfcp_client pfcp[MAX_USERPLANES]; /* in the order of the configuration */
    struct gtp_transport gtp;
    struct diameter_node diameter;
    struct radius_client radius;
    struct sgs_relay sgs;
    struct pool_state pool;
    struct warning_service warnings;
};

/* While frontend_note_peers runs. */
void peers_note(const char *protocol, const char *peer, bool is_up);

/* Acts on the outputs of the result of an event of this kind. */
void outputs_apply(struct frontend *frontend, enum event_kind cause, struct bytes outputs);
