/* What the gateway's files share. Nothing outside this folder includes it. */
#pragma once

#include "userplane/buffer.h"
#include "userplane/classify.h"
#include "userplane/draft.h"
#include "userplane/gateway.h"

/* How a session request was answered, in case it comes again. */
struct answer {
    uint64_t request_hash;
    uint64_t expires_ms;
    uint64_t seid;
    struct verdict verdict;
};

enum { REMEMBERED_ANSWERS = 65536 };

struct frontend_peer {
    struct ip_address address; /* empty in a free place */
    uint64_t heard_ms;
};

struct gateway {
    struct gateway_setup setup;
    uint64_t now_ms;
    struct session_table sessions;
    struct buffer buffer;
    struct fragment_memory fragments;

    /* frontends.c */
    struct frontend_peer frontends[MAX_PFCP_PEERS];

    /* requests.c */
    uint32_t peer_recovery_time;
    struct answer answers[REMEMBERED_ANSWERS]; /* by sequence number */
    struct pfcp_storage storage;
    struct draft draft;

    /* reports.c */
    uint32_t report_sequence;
    struct map reports;                       /* by sequence number */
    TAILQ_HEAD(, report) reports_by_deadline; /* the same ones */

    /* uplink.c */
    uint64_t error_second;
    unsigned errors_sent;
};

/* gateway.c */
void gateway_send_pfcp(struct gateway *gateway, const struct udp_peer *to,
                       const struct pfcp_message *message);
void gateway_send_in_tunnel(struct gateway *gateway, const struct tunnel *remote,
                            enum gtpu_type type, struct bytes payload);
void gateway_drop_session(struct gateway *gateway, struct session *session);
void gateway_drop_all_sessions(struct gateway *gateway);

/* frontends.c */
/* NULL when that address has no association. */
struct frontend_peer *frontends_find(struct gateway *gateway, const struct ip_address *address);
void frontends_associate(struct gateway *gateway, const struct ip_address *address);
/* The one that was heard last. After `tried`, which may be empty, another if that is alive. */
struct ip_address frontends_pick(const struct gateway *gateway, const struct ip_address *tried);

/* reports.c: each does nothing if the FAR was reported a short while ago. */
void report_downlink_data(struct gateway *gateway, const struct session *session, struct far *far,
                          uint16_t pdr_id);
void report_error_indication(struct gateway *gateway, const struct session *session,
                             struct far *far);
/* False when no report has that sequence number. */
bool report_finish(struct gateway *gateway, uint32_t sequence);
void reports_retransmit(struct gateway *gateway);
void reports_abandon(struct gateway *gateway);

/* downlink.c */
/* Sends a packet of the gateway's own on the default bearer. */
void downlink_originate(struct gateway *gateway, struct session *session, struct bytes packet);
/* After a change of rules: sends or drops the buffered packets that need wait no longer. */
void downlink_resume(struct gateway *gateway, struct session *session);

/* link.c */
/* Answers or drops a packet that is for the UE's own link. False for one that is to be routed. */
bool link_receive(struct gateway *gateway, struct session *session, const struct packet *packet);
/* Sends an unsolicited Router Advertisement if one is due and the default bearer forwards. */
void link_advertise_if_due(struct gateway *gateway, struct session *session);
