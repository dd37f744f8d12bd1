/*
 * What frontends and workers say to each other. A frame is one nng message: a header, then
 * whatever events (to a worker) or results (from it) were ready in one turn of the loop.
 *
 * Each event gets one result, which acknowledges it and carries its outputs. Until then the
 * frontend keeps the event, and may give it to any worker again.
 */
#pragma once

#include "common/bus/subject.h"
#include "common/config/config.h"

struct frame_header {
    uint64_t frontend; /* its incarnation */
    /* By node id: each user plane's recovery time stamp, or 0 while it is down. */
    uint32_t userplane_epochs[1 + MAX_USERPLANES];
    bool draining;            /* its UEs are to move to other MMEs once their procedures end */
    uint8_t throttle_percent; /* of downlink data notifications for low-priority bearers */
};

/*
 * These numbers are on the bus and in stored records.
 *
 * The `argument` of an Initial UE Message is 0 or, from an overloaded frontend, a back-off time in
 * seconds: the worker then rejects with cause #22 and that T3346, integrity protected if it can.
 */
enum event_kind {
    EVENT_S1AP = 1,            /* payload: a PDU that came on `connection` */
    EVENT_IDENTIFIED = 2,      /* what an OUTPUT_REDIRECT asked for */
    EVENT_CONNECTION_LOST = 3, /* `connection` ended with no release command: reset, link loss */
    EVENT_PFCP_RESPONSE = 4,   /* payload: the answer to the request with this `argument` */
    EVENT_PFCP_REQUEST = 5,    /* payload: a Session Report Request from node `argument` */
    EVENT_WAKE = 6,            /* look at the timers, the subscription and who has restarted */
    EVENT_COMMAND = 7,         /* argument: an enum command */
    EVENT_SET_ASIDE = 8,       /* the record crashes workers: put it away unread */
    /* These two are about shards. They have no subject and are never repeated. */
    EVENT_POLL = 9,    /* payload: a bit per shard, 1 << s % 8 in octet s / 8. Who is due? */
    EVENT_SCAN = 10,   /* payload: a shard's octet; argument: a cursor, 0 at first. Who is there? */
    EVENT_OPENED = 11, /* `connection`, or none, is what OUTPUT_OPEN made; argument: its token */

    /* Other nodes. GTP's payloads are a struct udp_message; the others' are one message. */
    EVENT_PEER_ANSWER = 20,      /* to the request with this `argument`; empty if none came */
    EVENT_GTP_REQUEST = 21,      /* `argument` is for its OUTPUT_GTP_REPLY */
    EVENT_DIAMETER_REQUEST = 22, /* likewise, for its OUTPUT_DIAMETER_ANSWER */
    EVENT_GTP_RESTART = 23, /* payload: a peer's address; argument: when that was noticed, in ms */
    EVENT_LOOK_UP = 28, /* payload: aliases (8 each), the best first. The subject is a stranger */

    /* The `argument` of these is an MSC's place in the configuration. */
    EVENT_SGS = 50, /* payload: an SGsAP message; empty if an OUTPUT_SGS could not be sent */
    EVENT_VLR_RESTART = 51,
};

/* The argument of the last poll that a leaving worker gets: nothing follows it on that link. */
enum { POLL_DISMISSAL = 1 };

/* What an operator can ask of one UE. */
enum command {
    COMMAND_DETACH = 1,
    COMMAND_REATTACH = 2, /* detach with "re-attach required" */
    COMMAND_PAGE = 3,
    COMMAND_RELEASE = 4,
    COMMAND_AUTHENTICATE = 5,
    COMMAND_REALLOCATE_GUTI = 6,
    COMMAND_OFFLOAD = 7, /* release with "load balancing TAU required", after paging if need be */
    COMMAND_WATCH = 8,   /* to the HSS: say when the UE is next heard from */
    COMMAND_VACATE = 9,  /* to the S-GW: end the sessions on drained user planes */
    COMMAND_LOCATE = 70, /* to its MME here, or else to the HSS: find its cell */
};

struct event_item {
    uint64_t sequence; /* grows with each event of an incarnation, from 1 */
    enum event_kind kind;
    subject_t subject;
    struct connection connection;
    uint64_t argument;
    struct bytes payload;
};

enum output_kind {
    OUTPUT_S1AP = 1,          /* send payload on `connection` */
    OUTPUT_RELEASE = 2,       /* the same for a release command: workers hear no more of it */
    OUTPUT_PAGING = 3,        /* to eNodeBs with a TAI in payload; with argument, and a CSG too */
    OUTPUT_BIND = 4,          /* later events of `connection` are about `subject` */
    OUTPUT_REDIRECT = 5,      /* bind, then raise EVENT_IDENTIFIED with this payload */
    OUTPUT_PFCP_REQUEST = 6,  /* number and send payload; `subject` gets the response */
    OUTPUT_PFCP_RESPONSE = 7, /* send payload as it is */
    OUTPUT_WAKE = 8,          /* of a poll or a scan: raise EVENT_WAKE for `subject` */
    OUTPUT_CURSOR = 9,        /* of a scan: go on from `argument`; 0 when the shard is done */
    OUTPUT_LEAVING = 10,      /* of a nudge: this worker wants no more events */
    OUTPUT_OPEN = 11,   /* send a Handover Request to eNodeB `argument`, on a new connection */
    OUTPUT_FORGET = 12, /* drop `connection` and send nothing: workers hear no more of it */

    /* Other nodes. For each request `subject` gets one EVENT_PEER_ANSWER with its `argument`. */
    OUTPUT_GTP_REQUEST = 20, /* number and send payload, until it is answered */
    OUTPUT_GTP_REPLY = 21,   /* from `connection.frontend`, which got the request */
    OUTPUT_DIAMETER_REQUEST = 22,
    OUTPUT_DIAMETER_ANSWER = 23, /* likewise */
    OUTPUT_RADIUS_REQUEST = 24,
    OUTPUT_FOUND = 28, /* of a look-up, with its `argument`: `subject` has an alias, or is 0 */

    OUTPUT_SGS = 50, /* send payload to the MSC whose place in the configuration is `argument` */
};

/*
 * A handover's target always gets a connection of its own, with a new MME UE S1AP ID, so that
 * every event belongs to one eNodeB. Both connections have the same subject, which keeps their
 * events in order.
 *
 * S1. OUTPUT_OPEN has the s1ap_enb_key of the target as its `argument`, and a token of the worker's
 * choice as connection.enb_ue_id. The frontend puts the new id into the payload, binds the
 * connection to `subject` and raises EVENT_OPENED, with no connection if the eNodeB is not there.
 * Its enb_ue_id is ENB_UE_ID_UNKNOWN until the event of Handover Request Acknowledge; a release
 * command then names only the MME's id. Handover Failure is the last event of its connection.
 *
 * X2. Path Switch Request is an EVENT_S1AP on the new connection, whose `argument` is the source's
 * MME UE S1AP ID. The Acknowledge establishes the connection (TS 36.413 8.4.4.2) and carries the
 * new id as its MME UE S1AP ID: "MME UE S1AP ID 2" is for a home eNodeB's gateway to add. The
 * source is then dropped with OUTPUT_FORGET. Path Switch Request Failure goes as OUTPUT_RELEASE.
 */
#define ENB_UE_ID_UNKNOWN UINT32_MAX

struct output {
    enum output_kind kind;
    subject_t subject;
    struct connection connection;
    uint64_t argument;
    struct bytes payload;
    uint8_t node; /* the user plane that PFCP goes to */
};

/* A UDP message, and whom it is for or from. */
struct udp_message {
    struct endpoint peer;
    struct bytes message;
};

/* A result with this sequence answers no event. Its outputs are OUTPUT_WAKE or OUTPUT_LEAVING. */
enum { SEQUENCE_NUDGE = 0 };

struct result {
    uint64_t sequence; /* of the event */
    uint8_t shard;
    bool retry;           /* the store is away: nothing is known to have happened */
    struct bytes outputs; /* as output_write wrote them, in order */
};

/* Each read gives false at the end of its reader, or on bad input, which fails the reader. */
void frame_header_write(struct writer *writer, const struct frame_header *header);
bool frame_header_read(struct reader *reader, struct frame_header *header);
void event_write(struct writer *writer, const struct event_item *event);
bool event_read(struct reader *reader, struct event_item *event);
void result_write(struct writer *writer, const struct result *result);
bool result_read(struct reader *reader, struct result *result);
void output_write(struct writer *writer, const struct output *output);
bool output_read(struct reader *reader, struct output *output);
/* Such a message is all of a payload. */
void udp_message_write(struct writer *writer, const struct udp_message *udp);
bool udp_message_read(struct bytes payload, struct udp_message *udp);

enum {
    MAX_FRAME_SIZE = 1 << 20,
    MAX_RESULT_SIZE = 256 << 10, /* of the outputs of one event */
};
