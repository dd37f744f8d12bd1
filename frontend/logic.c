#include "frontend/state.h"

#include <stdlib.h>

enum { CHORES_MS = 250 };

struct frontend *frontend_new(const struct frontend_setup *setup, uint64_t now_ms)
{
    struct frontend *frontend = must_alloc(sizeof *frontend);

    frontend->config = setup->config;
    frontend->io = setup->io;
    frontend->key = permutation_from_key(setup->secrets->identifier_key);
    frontend->header.frontend = incarnation_of(setup->stamp, setup->config->mme_code);
    frontend->sctp_backend = setup->sctp_backend;
    frontend->now = now_ms;
    s1_interface_init(frontend);
    dispatch_init(frontend);
    pfcp_client_init(frontend, setup->secrets->created);
    gtp_init(frontend);
    diameter_init(frontend, (uint32_t)setup->secrets->created);
    sweep_start(frontend);
    return frontend;
}

void frontend_free(struct frontend *frontend)
{
    s1_interface_free(frontend);
    roster_free(frontend);
    warning_free(frontend);
    dispatch_free(frontend);
    pfcp_client_free(frontend);
    gtp_free(frontend);
    diameter_free(frontend);
    radius_free(frontend);
    parcel_pool_free(&frontend->parcels);
    free(frontend);
}

void frontend_set_clock(struct frontend *frontend, uint64_t now_ms)
{
    frontend->now = now_ms;
}

void frontend_tick(struct frontend *frontend, uint64_t now_ms)
{
    frontend->now = now_ms;
    if (now_ms >= frontend->chores_at) {
        frontend->chores_at = now_ms + CHORES_MS;
        s1_peers_expire(frontend);
        s1_procedures_advance(frontend);
        s1_contexts_expire(frontend);
        dispatch_expire(frontend);
        warning_expire(frontend);
    }
    pfcp_client_tick(frontend);
    gtp_tick(frontend);
    diameter_tick(frontend);
    radius_tick(frontend);
    sgs_relay_tick(frontend);
    pool_tick(frontend);
    roster_tick(frontend);
    sweep_tick(frontend);
    overload_tick(frontend);
    dispatch_flush(frontend);
}
