/*
 * A simulated radio network: eNodeBs (enb.h) and UEs (ue.h, traffic.h) that follow TS 36.413 and
 * TS 24.301, and check all that a core sends them. It has no socket, clock or random source of its
 * own: link.h puts it on a real network, and a test can carry its PDUs by hand.
 *
 *     struct radio *radio = radio_new(seed, &address);
 *     struct radio_enb *enb = radio_add_enb(radio, tai);
 *     struct radio_ue *ue = radio_add_ue(enb, imsi, &keys);
 *
 *     ue_attach(ue);
 *     ...run until !ue_is_busy(ue), then read ue->registered and radio->violation_count
 *
 * A command starts something and returns. Members are there to be read; change only those that
 * say so.
 */
#pragma once

#include <sys/queue.h>

#include "common/base/ip.h"
#include "common/base/map.h"
#include "ops/radio/timer.h"

struct packet;
struct radio_enb;
struct radio_s1;
struct radio_ue;

#define RADIO_NEVER UINT64_MAX

/* What carries PDUs to the core. None of these may call into the radio. */
struct radio_transport {
    void *context;
    void (*send_s1ap)(void *context, struct radio_s1 *s1, uint16_t stream, struct bytes pdu);
    void (*send_gtpu)(void *context, const struct ip_address *to, uint16_t port, struct bytes pdu);
    /* Aborts the association. The eNodeB already counts it as down. */
    void (*drop_association)(void *context, struct radio_s1 *s1);
    /* For a clock that runs between ticks. When NULL, the time is that of the last tick. */
    uint64_t (*now_ms)(void);
};

enum ue_procedure {
    UE_NO_PROCEDURE,
    UE_ATTACH,
    UE_DETACH,
    UE_SERVICE_REQUEST,
    UE_TRACKING_AREA_UPDATE,
    UE_PDN_CONNECTIVITY,
    UE_PDN_DISCONNECT,
    UE_RESOURCE_ALLOCATION,
    UE_RESOURCE_MODIFICATION,
    UE_RELEASE, /* any end of its connection; "succeeded" if by UE Context Release Command */
    UE_HANDOVER,
};

enum ue_outcome { UE_SUCCEEDED, UE_REJECTED, UE_TIMED_OUT, UE_ABORTED };

/* The end of one attempt. */
struct ue_report {
    struct radio_ue *ue;
    enum ue_procedure procedure;
    enum ue_outcome outcome;
};

/* Either function may be NULL. */
struct radio_observer {
    void *context;
    /* Called once the radio has dealt with an input or a tick, so it may give any command. */
    void (*procedure_ended)(void *context, const struct ue_report *report);
    /* Each packet that reaches a UE. It may send packets, but give no other command. */
    void (*packet_received)(void *context, struct radio_ue *ue, uint8_t ebi,
                            const struct packet *packet);
};

/* The ways in which a core can be wrong. Losing a race is not one of them. */
enum violation_kind {
    VIOLATION_UNDECODABLE,  /* S1AP, NAS, PCO, GTP-U or a user packet */
    VIOLATION_CONTENTS,     /* an empty list, a missing element, a value that cannot be */
    VIOLATION_UNEXPECTED,   /* a message that no state of the core explains */
    VIOLATION_STREAM,       /* TS 36.412 7 */
    VIOLATION_S1AP_IDS,     /* TS 36.413 10.6 */
    VIOLATION_AUTN,         /* its MAC, or its separation bit */
    VIOLATION_SQN,          /* used twice, or stale after a resynchronisation */
    VIOLATION_MAC,          /* of a NAS message */
    VIOLATION_NAS_COUNT,    /* used twice under one key */
    VIOLATION_UNPROTECTED,  /* TS 24.301 4.4.4.2 and 4.4.5 */
    VIOLATION_CAPABILITIES, /* not replayed as sent, or an algorithm outside them */
    VIOLATION_KENB,
    VIOLATION_PAGING,
    VIOLATION_TFT,
    VIOLATION_BINDING, /* a downlink packet on the wrong bearer, or for another address */
    VIOLATION_KIND_COUNT,
};

TAILQ_HEAD(ue_queue, radio_ue);

/* A wait is drawn from this at random. */
struct wait_range {
    uint32_t least_ms, most_ms;
};

struct radio {
    /* The caller's to set. */
    struct radio_transport transport;
    struct radio_observer observer;
    /* A packet on the wrong bearer is excused this long before and after a change of bearers. */
    uint32_t binding_grace_ms;
    bool enbs_ignore_overload;          /* they note Overload Start, but turn no UE away */
    bool ues_ignore_back_off;           /* T3346 and T3396 */
    struct wait_range rrc_wait;         /* after an RRC Connection Reject: 1 to 16 s */
    struct wait_range default_back_off; /* for a value with no integrity protection: 15 to 30 min */
    uint32_t t3411_ms;                  /* before a failed attach or update is tried again: 10 s */
    uint32_t handover_wait_ms; /* for a target to get the status, and the End Markers: 2 s */

    uint64_t violation_count;
    uint64_t violations[VIOLATION_KIND_COUNT];
    char first_violation[256]; /* names the IMSI, or else the eNodeB */

    struct {
        uint64_t echo_requests, echo_responses; /* received */
        uint64_t error_indications_sent, error_indications_received;
        uint64_t forwarded_downlink, forwarded_uplink; /* that reached a handover's target */
    } gtpu;

    struct ip_address address; /* S1-U, of every eNodeB */
    struct radio_enb **enbs;
    size_t enb_count;
    struct radio_ue **ues;
    size_t ue_count;

    /* Private. */
    uint64_t now_ms;
    uint64_t random_state;
    bool mme_codes[UINT8_MAX + 1]; /* that any MME has ever served */
    struct timer_heap timers;
    struct map ues_by_imsi, ues_by_s_tmsi, erabs_by_teid;
    struct map handovers;  /* by S1, under the digest of their container */
    struct ue_queue woken; /* UEs that may have something to start */
    struct ue_report *reports;
    size_t report_count, report_capacity;
    struct s1ap_scratch *scratch;
};

/* The same seed and the same inputs give the same outputs. */
struct radio *radio_new(uint64_t seed, const struct ip_address *address);
/* Frees its eNodeBs and UEs too, and sends nothing. */
void radio_free(struct radio *radio);

/* Sets the time and fires what is due. */
void radio_tick(struct radio *radio, uint64_t now_ms);
/* When a tick is next needed, or RADIO_NEVER. Any other call may change it. */
uint64_t radio_next_deadline(const struct radio *radio);

/* S1AP arrives by s1_receive. */
void radio_receive_gtpu(struct radio *radio, const struct ip_address *from, uint16_t port,
                        struct bytes pdu);
void radio_send_gtpu_echo(struct radio *radio, const struct ip_address *to);

/* Whether any eNodeB or UE is. It looks at each, so a benchmark counts reports instead. */
bool radio_is_busy(const struct radio *radio);
