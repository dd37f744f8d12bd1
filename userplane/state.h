/* What the gateway's files share. Nothing outside this folder includes it. */
#pragma once

#include <pthread.h>

#include "userplane/buffer.h"
#include "userplane/classify.h"
#include "userplane/draft.h"
#include "userplane/fast/fast.h"
#include "userplane/gateway.h"

/* How a session request was answered, in case it comes again. */
struct answer {
    uint64_t request_hash;
    uint64_t expires_ms;
    uint64_t seid;
    struct verdict verdict;
};

enum { REMEMBERED_ANSWERS = 65536, REVIEW_SECONDS = 4096 };

struct frontend_peer {
    struct ip_address address; /* empty in a free place */
    uint64_t heard_ms;
    struct request_mark setup;
};

struct gateway {
    struct gateway_setup setup;
    _Atomic uint64_t now_ms;
    /* Packets hold this to change what is not atomic: the buffer, reports, queues and paths. */
    pthread_mutex_t rare;
    struct session_table sessions;
    struct buffer buffer;
    struct fragment_memory fragments;

    /* frontends.c */
    struct frontend_peer frontends[MAX_PFCP_PEERS];
    uint32_t associations;

    /* requests.c */
    uint32_t peer_recovery_time;
    struct answer answers[REMEMBERED_ANSWERS]; /* by sequence number */
    struct pfcp_storage storage;
    struct draft draft;

    /* reports.c */
    uint32_t report_sequence;
    struct map reports;                       /* by sequence number */
    TAILQ_HEAD(, report) reports_by_deadline; /* the same ones */

    /* usage.c */
    struct session_queue due_for_review;
    struct session_queue review_wheel[REVIEW_SECONDS]; /* by the second, modulo its size */
    uint64_t review_second;                            /* the next one to look at */

    /* final_reports.c */
    struct map final_reports; /* the oldest of each SEID */
    STAILQ_HEAD(, final_report) final_reports_by_age;
    struct pfcp_usage_report response_reports[PFCP_MAX_USAGE_REPORTS];

    /* paths.c */
    struct map paths; /* by the peer's address */
    uint64_t paths_check_at_ms;
    uint16_t echo_sequence;

    /* link.c */
    size_t advertising_cursor;

    /* signalling.c */
    uint64_t error_second;
    unsigned errors_sent;
};

/* gateway.c */
void gateway_send_pfcp(struct gateway *gateway, const struct udp_peer *to,
                       const struct pfcp_message *message);
/* Sends to the FAR's tunnel with its DSCP. The message's `tos` gives the ECN field. */
void gateway_send_in_tunnel(struct gateway *gateway, const struct far *far,
                            struct gtpu_message message);
void gateway_drop_session(struct gateway *gateway, struct session *session);
void gateway_drop_all_sessions(struct gateway *gateway);

/* frontends.c */
/* NULL when that address has no association. */
struct frontend_peer *frontends_find(struct gateway *gateway, const struct ip_address *address);
void frontends_associate(struct gateway *gateway, const struct ip_address *address,
                         uint32_t sequence);
/* The one that was heard last. After `tried`, which may be empty, another if that is alive. */
struct ip_address frontends_pick(const struct gateway *gateway, const struct ip_address *tried);

/* reports.c: each does nothing if the FAR was reported a short while ago. */
void report_downlink_data(struct gateway *gateway, const struct session *session, struct far *far,
                          uint16_t pdr_id);
void report_error_indication(struct gateway *gateway, const struct session *session,
                             struct far *far);
/* Once for each time that the session's packets are buffered. */
void report_drops(struct gateway *gateway, struct session *session);
/* This one always sends. */
void report_usage(struct gateway *gateway, const struct session *session, const struct urr *urr);
/* False when no report has that sequence number. */
bool report_answered(struct gateway *gateway, const struct pfcp_message *response);
void reports_retransmit(struct gateway *gateway);
void reports_abandon(struct gateway *gateway);

/* usage.c */
void usage_init(struct gateway *gateway);
bool usage_has_quota(struct urr *urr);
void usage_count(struct gateway *gateway, struct session *session, const struct pdr *pdr,
                 size_t bytes);
/* Before `next` replaces the session's rules: ends, continues and starts URRs. */
void usage_hand_over(struct gateway *gateway, struct session *session, struct rules *next,
                     const struct pfcp_message *request);
void usage_acknowledge(struct gateway *gateway, uint64_t seid,
                       const struct pfcp_usage_report *report);
void usage_review(struct gateway *gateway);
void usage_forget(struct session *session);

/* final_reports.c */
void final_reports_add(struct gateway *gateway, uint64_t seid, const struct pfcp_message *request,
                       const struct pfcp_usage_report *report);
/* Those that belong in the response to an accepted request. They last until the next call. */
struct pfcp_usage_reports final_reports_for(struct gateway *gateway, uint64_t seid,
                                            const struct pfcp_message *request);
void final_reports_forget(struct gateway *gateway, uint64_t seid);
void final_reports_expire(struct gateway *gateway, uint64_t now_ms);

/* paths.c */
/* Counts the tunnels that these rules forward to: `change` is 1 as they come and -1 as they go. */
void paths_count(struct gateway *gateway, const struct rules *rules, int change);
/* False when no Echo Response was awaited from there. */
bool paths_hear_echo(struct gateway *gateway, const struct ip_address *peer);
void paths_supervise(struct gateway *gateway);
void paths_free(struct gateway *gateway);

/* signalling.c */
void signalling_receive(struct gateway *gateway, const struct udp_peer *from,
                        const struct gtpu_message *message);
void signalling_send_error(struct gateway *gateway, const struct udp_peer *from,
                           const struct gtpu_message *message);

/* enforce.c */
/* A quota that is used up closes it too. */
bool gate_is_open(const struct rules *rules, const struct pdr *pdr);
/* Whether the gate and the policer let the packet through. If so, it has used up its tokens. */
bool enforce_qos(struct gateway *gateway, const struct rules *rules, const struct pdr *pdr,
                 size_t bytes);
/* Clamps the MSS and takes over the outer ECN mark. A changed packet moves to `copy`. */
bool enforce_headers(const struct rules *rules, struct packet *packet, uint8_t outer_tos,
                     uint8_t copy[GATEWAY_MAX_PACKET]);

/* downlink.c */
/* `arrival` is the G-PDU that brought the packet, or blank for SGi. */
void downlink_forward(struct gateway *gateway, struct session *session, const struct pdr *pdr,
                      const struct packet *packet, struct gtpu_message arrival);
/* Sends a packet of the gateway's own on the default bearer. */
void downlink_originate(struct gateway *gateway, struct session *session, struct bytes packet);
/* After a change of rules: sends or drops the buffered packets that need wait no longer. */
void downlink_resume(struct gateway *gateway, struct session *session);

/* link.c */
/* Answers or drops a packet that is for the UE's own link. False for one that is to be routed. */
bool link_receive(struct gateway *gateway, struct session *session, uint32_t teid,
                  const struct packet *packet);
/* Sends an unsolicited Router Advertisement if one is due and the default bearer forwards. */
void link_advertise_if_due(struct gateway *gateway, struct session *session);
/* The same for a few sessions in turn, whose packets the fast path keeps from the gateway. */
void link_advertise_to_some(struct gateway *gateway);

/* What goes on in the next tunnel: the sequence and PDCP numbers stay, and ECN is the packet's. */
static inline struct gtpu_message onward(struct gtpu_message arrival, const struct packet *packet)
{
    arrival.type = GTPU_DATA;
    arrival.tos = packet->tos;
    arrival.udp_port = 0;
    arrival.payload = packet->whole;
    return arrival;
}
