/*
 * The transport of GTPv2-C (TS 29.274 7.6 and 7.7) for S11, S5, S8 and S10. Workers see each
 * request of a peer once, and one answer to each of their own. docs/gtp.md has the whole picture.
 */
#pragma once

#include "common/base/map.h"
#include "common/bus/gtp_memory.h"
#include "common/wire/gtpv2/values.h"
#include "common/wire/s1ap/s1ap.h"
#include "frontend/limits.h"
#include "frontend/logic.h"
#include "frontend/parcel.h"

/* Parcels in order of time, each under the key in its `item.sequence`. */
struct gtp_shelf {
    struct parcel_queue queue;
    struct map by_key;
    size_t bytes;
};

enum gtp_saving { GTP_SAVED, GTP_UNSAVED, GTP_SAVING };

/* A node that this core has exchanged more than Echo with. */
struct gtp_peer {
    struct gtp_memory memory;
    enum gtp_saving saving;
    bool is_recalled; /* by the store's latest answer */

    unsigned restarts;
    uint8_t former_counter; /* messages that still have it are late, until: */
    uint64_t former_until;
    uint64_t debt_ms; /* the restart that this frontend is to tell the records of */
    bool knows_own_counter;

    uint64_t echo_at;
    uint32_t echo_sequence;
    unsigned echoes; /* unanswered */
    bool is_down;
};

struct gtp_restart {
    struct ip_address address;
    uint64_t noticed_ms;
};

struct gtp_transport {
    uint32_t sequence;
    struct gtp_shelf requests;  /* ours that await an answer, each a struct udp_message */
    struct gtp_shelf replies;   /* to the peers' requests; empty until the worker has one */
    struct udp_message carrier; /* held only while one result is applied */
    struct map peers;
    uint64_t echoes_at; /* no peer's is due before */

    bool has_own_counter;
    uint8_t own_counter;
    bool takes_over_debts; /* another frontend may have died in mid-sweep */
    bool has_debts;
    size_t restart_count; /* that the sweep is telling */
    struct gtp_restart restarts[MAX_SWEPT_RESTARTS];
};

/* transport.c */

void gtp_init(struct frontend *frontend);
void gtp_free(struct frontend *frontend);
void gtp_tick(struct frontend *frontend);
bool gtp_is_ready(const struct frontend *frontend);

uint32_t gtp_next_sequence(struct frontend *frontend, uint8_t type);
/* Names a transaction. Each side numbers its own, and a peer does so for each of its ports. */
uint64_t gtp_key(const struct endpoint *peer, uint32_t sequence, bool numbered_by_peer);
/* The second of three messages, which answers and is answered; and the third. */
bool gtp_is_middle(const struct gtpv2_header *header);
bool gtp_is_third(const struct gtpv2_header *header);
void gtp_send(struct frontend *frontend, const struct endpoint *to, struct bytes datagram);

struct parcel *gtp_shelve(struct frontend *frontend, struct gtp_shelf *shelf,
                          const struct event_item *item);
void gtp_unshelve(struct frontend *frontend, struct gtp_shelf *shelf, struct parcel *parcel);

/* requests.c: ours. */

void gtp_request(struct frontend *frontend, const struct output *output);
void gtp_requests_tick(struct frontend *frontend);
/* The one that a message answers, or NULL. */
struct parcel *gtp_request_find(struct frontend *frontend, const struct endpoint *from,
                                const struct gtpv2_header *answer);
/* `answer` is NULL for none. */
void gtp_request_end(struct frontend *frontend, struct parcel *request,
                     const struct udp_message *answer);

/* replies.c: to the peers' requests. */

/* True if it has come before. Then its reply, if there is one yet, has gone out again. */
bool gtp_absorb_duplicate(struct frontend *frontend, const struct endpoint *from,
                          const struct gtpv2_packet *request);
/* Returns its key. */
uint64_t gtp_await_reply(struct frontend *frontend, const struct endpoint *from,
                         const struct gtpv2_packet *request);
void gtp_keep_reply(struct frontend *frontend, const struct udp_message *reply,
                    const struct gtpv2_header *header);
/* As it is: it has its Recovery already. */
void gtp_send_reply(struct frontend *frontend, const struct udp_message *reply);
void gtp_reply(struct frontend *frontend, const struct udp_message *reply);
void gtp_replies_tick(struct frontend *frontend);

/* route.c: whom a new request is about. */

void gtp_route(struct frontend *frontend, const struct endpoint *from,
               const struct gtpv2_packet *request);
void gtp_refuse(struct frontend *frontend, const struct endpoint *from,
                const struct gtpv2_packet *request, struct gtpv2_cause cause);

/* paths.c: who the peers are, and whether they answer. */

struct gtp_peer *gtp_peer_find(const struct frontend *frontend, const struct ip_address *address);
/* Adds it if need be. NULL when there is no room. */
struct gtp_peer *gtp_peer_use(struct frontend *frontend, const struct ip_address *address);
void gtp_peer_forget(struct frontend *frontend, struct gtp_peer *peer);
void gtp_peer_invite(struct frontend *frontend, const struct ip_address *address);
bool gtp_peer_is_allowed(const struct frontend *frontend, const struct ip_address *address);
void gtp_peer_heard(struct frontend *frontend, struct gtp_peer *peer,
                    const struct gtpv2_packet *packet);
void gtp_answer_echo(struct frontend *frontend, const struct endpoint *from, uint32_t sequence);
void gtp_paths_tick(struct frontend *frontend);
void gtp_describe(const struct frontend *frontend, bool lists_peers, json_t *status);

/* restarts.c */

void gtp_note_counter(struct frontend *frontend, struct gtp_peer *peer, uint8_t counter);
/* Copies a message, with our restart counter if the peer may not have it yet. */
void gtp_write_with_recovery(const struct frontend *frontend, struct writer *writer,
                             const struct udp_message *udp);
void gtp_restarts_tick(struct frontend *frontend);
/* For each record that the sweep finds. */
void gtp_tell_restarts(struct frontend *frontend, subject_t subject);

/* transfer.c: Configuration Transfer Tunnel. */

/* False if no other MME is known for the target's tracking area. */
bool gtp_send_configuration_transfer(struct frontend *frontend, const struct s1ap_target *target,
                                     struct bytes container);
void gtp_receive_configuration_transfer(struct frontend *frontend,
                                        const struct gtpv2_packet *packet);

/* piggyback.c. True if the reply is held, until gtp_release_carrier or the next GTP output. */
bool gtp_hold_carrier(struct frontend *frontend, const struct udp_message *reply);
void gtp_release_carrier(struct frontend *frontend);
/* If the request can ride on the held reply, begins a struct udp_message with that. */
bool gtp_begin_on_carrier(struct frontend *frontend, const struct udp_message *request,
                          const struct gtpv2_header *header, struct writer *payload);
