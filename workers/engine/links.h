/* A worker's links: one to each live frontend of the pool. */
#pragma once

#include "common/bus/bus.h"
#include "common/bus/node.h"
#include "workers/engine/engine.h"

/* Set the first three. */
struct links {
    const struct config *config;
    struct node *node;
    struct engine *engine;
    bool leaving;
    struct frontend_link *by_mme_code[UINT8_MAX + 1];
};

/* Dials the frontends that have joined, and hangs up on the dead. */
void links_follow(struct links *links, const struct pool_view *view);
/* Call it once a second. It dials again where a frontend has long been silent. */
void links_tick(struct links *links);
void links_close(struct links *links);

/* With no link the result is lost, and the frontend has already given the event to another. */
void links_answer(struct links *links, const struct frame_header *origin,
                  const struct result *result);
/* Asks every frontend to send no more. */
void links_leave(struct links *links);
/* The links that are up, and on which events may still come. */
size_t links_count(const struct links *links);
