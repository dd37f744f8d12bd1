/*
 * Warning messages (TS 23.401 5.12). They concern no subscriber, so no worker sees them.
 *
 *     centre --SBc-- this MME --S1-- its eNodeBs
 *                       | the store
 *                    each other MME --S1-- those of its eNodeBs that this one lacks
 *
 * A delivery is one request on its way to this MME's eNodeBs, and what they have answered. It comes
 * from a centre, from another MME or from the operator; the last two send the same SBc-AP PDU, as
 * a command. The eNodeBs do the repeating and the centre the remembering, so a frontend's death
 * stops no broadcast.
 */
#pragma once

#include "common/base/map.h"
#include "common/wire/warning/warning.h"
#include "frontend/limits.h"
#include "frontend/logic.h"

/* `association` is the caller's handle. */
struct warning_io {
    void *context;
    bool (*send)(void *association, struct bytes pdu);
    void (*tell)(void *context, uint64_t incarnation, const char *request); /* another MME */
};

/* One association with a cell broadcast centre. The place is free while that is NULL. */
struct centre {
    void *association;
    struct ip_address address;
};

struct recipient {
    uint64_t key; /* see s1ap_enb_key */
    bool has_answered;
    bool has_acted; /* it named cells in which the broadcast began or ended */
};

struct delivery {
    uint64_t token; /* the same at every MME */
    enum warning_message_type type;
    uint16_t id, serial;
    bool wants_indication;
    uint64_t began_at;
    bool has_ended; /* all its eNodeBs have answered, or their time is up */

    struct ip_address centre; /* that asked this MME, if one did */
    size_t reports_due;       /* from the MMEs to which it was passed on */
    uint64_t origin;          /* the MME that passed it here, or 0 */
    json_t *indications;      /* kept for that MME */

    size_t count, answered;
    struct recipient recipients[];
};

struct warning_service {
    struct warning_io io;
    struct pool pool;
    struct centre centres[MAX_CENTRE_ASSOCIATIONS];
    json_t *notices; /* that wait to go to the other MMEs, or NULL */
    size_t notice_bytes;
    size_t delivery_count;
    struct delivery *deliveries[MAX_WARNING_DELIVERIES]; /* the oldest first */
};

/* centres.c */

/* NULL if it is not listed, or there is no room: the caller then aborts the association. */
struct centre *centre_up(struct frontend *frontend, void *association,
                         const struct ip_address *address);
void centre_down(struct centre *centre, const char *reason);
/* An empty PDU stands for one that was too large to receive. */
void centre_receive(struct frontend *frontend, const struct centre *centre, struct bytes pdu);
/* To that centre, or with NULL to all. Returns whether any took it. */
bool centres_send(struct frontend *frontend, const struct ip_address *address, struct bytes pdu);

/* delivery.c */

/* Sends it to the eNodeBs that it is for, but for the keys in `except`. NULL if it is too large. */
struct delivery *delivery_begin(struct frontend *frontend, uint64_t token,
                                const struct warning_message *request, const struct map *except);
struct delivery *delivery_find(const struct frontend *frontend, uint64_t token);
/* False if the PDU is not one that an eNodeB sends about warnings. */
bool warning_receive_s1(struct frontend *frontend, struct s1_peer *peer, struct bytes pdu);
void warning_expire(struct frontend *frontend);
void warning_free(struct frontend *frontend);

/* relay.c */

/* Passes a centre's request on to the other MMEs. */
void relay_request(struct frontend *frontend, struct delivery *delivery, struct bytes pdu);
/* To the centre that asked, now or with the report. */
void relay_indication(struct frontend *frontend, struct delivery *delivery, struct bytes pdu);
/* Tells a delivery's origin that it has ended. */
void relay_report(struct frontend *frontend, const struct delivery *delivery);
/* To all centres: this MME's, or if it has none, those of the others. */
void relay_notice(struct frontend *frontend, struct bytes pdu);
void relay_flush_notices(struct frontend *frontend);
json_t *warning_run_command(void *context, const json_t *request);
json_t *warning_run_report(void *context, const json_t *request);
