/*
 * All that a frontend decides, with no socket and no clock. The caller reports what arrives, and
 * calls frontend_tick afterwards and at least every FRONTEND_TICK_MS. Callbacks never call back in.
 */
#pragma once

#include "common/base/text.h"
#include "common/bus/control.h"
#include "common/bus/node.h"
#include "common/config/config.h"
#include "common/config/home.h"

enum { FRONTEND_TICK_MS = 25 };

struct frontend;
struct s1_peer;
struct worker_link;

/* `association` and `link` are the caller's own handles. What is passed lasts for the call. */
struct frontend_io {
    void *context;
    bool (*send_s1)(void *context, void *association, uint16_t stream, struct bytes pdu);
    /* Its s1_peer is gone: report nothing more of it, not even frontend_s1_down. */
    void (*abort_s1)(void *context, void *association);
    void (*send_event)(void *context, void *link, const struct frame_header *header,
                       const struct event_item *event);
    void (*send_pfcp)(void *context, const struct ip_address *to, struct bytes datagram);
    /* These two are called only if the configuration has a GTP-C address. */
    void (*send_gtp)(void *context, const struct endpoint *to, struct bytes datagram);
    uint64_t (*wall_ms)(void *context); /* the workers' clock */
};

struct frontend_setup {
    const struct config *config; /* outlives the frontend */
    const struct secrets *secrets;
    uint64_t stamp;           /* greater at every start */
    const char *sctp_backend; /* for "status"; may be NULL */
    struct frontend_io io;
};

struct frontend *frontend_new(const struct frontend_setup *setup, uint64_t now_ms);
/* Makes no callback. */
void frontend_free(struct frontend *frontend);

/* Call it when the configuration has been overwritten by a reload. */
void frontend_reload(struct frontend *frontend);

/* Lets what is reported before the next tick be timed exactly. */
void frontend_set_clock(struct frontend *frontend, uint64_t now_ms);
/* Sets the clock, runs the timers that are due, and dispatches what is queued. */
void frontend_tick(struct frontend *frontend, uint64_t now_ms);

struct s1_peer *frontend_s1_up(struct frontend *frontend, void *association,
                               const struct ip_address *address, uint16_t outbound_streams);
void frontend_s1_down(struct frontend *frontend, struct s1_peer *peer, const char *reason);
/* An empty PDU stands for one that was too large to receive. */
void frontend_s1_receive(struct frontend *frontend, struct s1_peer *peer, struct bytes pdu);
/* How long the PDUs that are reported from now on lay in the socket. */
void frontend_s1_waited(struct frontend *frontend, uint32_t milliseconds);

/* A worker gets events once it has answered its first poll. */
struct worker_link *frontend_worker_up(struct frontend *frontend, void *link);
/* Frontends that know their workers by the same ids give a shard to the same one. */
void frontend_worker_identify(struct frontend *frontend, struct worker_link *worker, uint64_t id);
void frontend_worker_down(struct frontend *frontend, struct worker_link *worker);
void frontend_worker_result(struct frontend *frontend, struct worker_link *worker,
                            const struct frame_header *header, const struct result *result);

/* Ignores a datagram that is not from one of the user planes. */
void frontend_pfcp_receive(struct frontend *frontend, const struct ip_address *from,
                           struct bytes datagram);

void frontend_gtp_receive(struct frontend *frontend, const struct endpoint *from,
                          struct bytes datagram);
/* What the store is to merge, and its answer. A report with no answer is part of the next. */
void frontend_gtp_report(struct frontend *frontend, struct gtp_memories *changes);
void frontend_gtp_recall(struct frontend *frontend, const struct gtp_memories *stored);

/* Takes the text of frontend/overload/override.h. The same again changes nothing. */
bool frontend_override_overload(struct frontend *frontend, const char *text,
                                struct problem *problem);
/* These are the hooks of common/bus/node.h. */
void frontend_see_pool(struct frontend *frontend, const struct pool_view *view);
size_t frontend_report(const struct frontend *frontend, struct mme_report *report);
void frontend_obey(struct frontend *frontend, const struct mme_orders *orders);
void frontend_command(struct frontend *frontend, imsi_t imsi, enum command command);
void frontend_sweep(struct frontend *frontend);

/* Begins to drain. Once it has left, which takes a bounded time, close the associations. */
void frontend_leave(struct frontend *frontend);
bool frontend_has_left(const struct frontend *frontend);
void frontend_each_association(const struct frontend *frontend, void (*visit)(void *association));

/* The commands of the control socket. Their context is the frontend. */
extern const struct control_command frontend_commands[];
json_t *frontend_status(void *context, const json_t *request);
/* For metrics_on_scrape. */
void frontend_note_peers(void *context);
