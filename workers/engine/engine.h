/*
 * The engine loads, steps and commits. It takes frames of events and gives a result for each event.
 * It owns no socket and no clock, and nothing that it holds is needed after it dies.
 */
#pragma once

#include "common/bus/frame.h"
#include "common/bus/pool.h"
#include "common/config/config.h"
#include "common/config/home.h"
#include "store/store.h"

struct engine_host {
    void *context;
    uint64_t (*now_ms)(void *context);
    uint64_t (*random)(void *context);
    /*
     * For the frontend that `origin` names: the header of the frame that brought the event or, for
     * a nudge, one that has only the incarnation. With no link to that frontend, it is dropped.
     */
    void (*answer)(void *context, const struct frame_header *origin, const struct result *result);
};

struct engine;
struct lookups;
struct tracer;

/* Borrows all that it is given. */
struct engine *engine_open(const struct config *config, const struct secrets *secrets,
                           struct store *store, const struct engine_host *host);
/* Close the store first, which ends all work that is under way. */
void engine_close(struct engine *engine);

/* Copies it. */
void engine_set_pool(struct engine *engine, const struct pool *pool);
/* Call it just before its configuration is overwritten with `next`. */
void engine_prepare_reload(struct engine *engine, const struct config *next);
/* Borrows them. Close them before the store, and set NULL. */
void engine_set_lookups(struct engine *engine, struct lookups *lookups);
/* Who is traced. Its owner keeps that up to date. */
struct tracer *engine_tracer(struct engine *engine);
/* True while it owes some event a result. */
bool engine_is_busy(const struct engine *engine);

/* Takes all the events of one frame. */
void engine_receive(struct engine *engine, const struct frame_header *origin, struct reader *frame);
