/* What the files of the world share. */
#pragma once

#include "support/world.h"

/* One direction of something that keeps order. */
struct lane {
    uint64_t last_due_ms;
    uint64_t blocked_until_ms;
};

struct transit {
    TAILQ_ENTRY(transit) link;
    uint64_t due_ms;
    struct lane *lane;
    void (*arrive)(const struct transit *transit);
    void *target;
    uint16_t stream;
    struct bytes bytes;
};

/* world.c */
uint64_t world_random_u64(void);
/* Copies it. It arrives a hop after `delay_ms`, and behind all that is in its lane, if any. */
void world_post(struct transit transit, unsigned delay_ms);
void world_clear_lane(struct lane *lane);

/* world_links.c */
void links_open(void);
void links_close(void);

/* world_workers.c */
void workers_open(void);
void workers_close(void);
void workers_join_frontend(void);
void workers_take_event(void *context, void *link, const struct frame_header *header,
                        const struct event_item *event);
/* Sends the frames that the frontend has filled, and wakes the workers whose freeze is over. */
void workers_advance(void);
bool workers_are_well(void);
void workers_await_store(void);

/* world_store.c */
void shelf_open(void);
void shelf_close(void);
/* Notes that a call may have changed this key. */
void shelf_touch(struct bytes key);
bool shelf_has_records(unsigned shard);
bool shelf_needs_poll(unsigned shard);
/* No lease is in doubt, and no record is due but for its reachability timer. */
bool shelf_is_at_rest(void);

/* world_watch.c */
void watch_open(void);
void watch_close(void);
/* Each notes the PDU in the call flow, and returns its type. */
enum s1ap_type watch_uplink(const struct radio_enb *enb, struct bytes pdu);
enum s1ap_type watch_downlink(const struct radio_enb *enb, struct bytes pdu);
