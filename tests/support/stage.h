/*
 * The frontend's logic on a virtual clock, among scripted eNodeBs, workers and a user plane. The
 * stage answers polls, scans, PFCP set-up and heartbeats by itself, and records all else.
 */
#pragma once

#include "support/unit.h"

#include "common/wire/pfcp/pfcp.h"
#include "common/wire/s1ap/s1ap.h"
#include "frontend/limits.h"
#include "frontend/logic.h"

#define HOME_PLMN ((struct plmn){1, 1, 2})
#define FIRST_IMSI ((imsi_t)1001010000000001)
#define STAGE_BOOT_MS UINT64_C(4000000000000) /* the wall clock is this plus `now` */

/* Copies of what the frontend sent, to be taken in order. */
struct tray {
    struct tray_item {
        struct event_item event; /* the payload holds a PDU or a datagram too */
        uint16_t stream;
    } * items;
    size_t count;
    size_t taken;
};

struct fake_enb {
    struct s1_peer *peer; /* NULL once it is aborted */
    struct tray pdus;
    uint16_t stream; /* of the last PDU taken */
    struct bytes pdu;
};

struct fake_worker {
    struct worker_link *link;
    struct tray events;
    struct tray chores; /* polls and scans */
    bool frozen;
    bool without_store;
    uint8_t shards[SHARD_COUNT / 8]; /* of its last poll */
    uint32_t epoch;                  /* of its last event */
};

extern struct stage {
    struct config config;
    struct permutation key;
    struct frontend *frontend;
    struct frame_header header;
    uint64_t now;
    struct fake_enb enbs[MAX_ENBS + 1];
    struct fake_worker workers[8];

    subject_t due;            /* each poll of its shard wakes it */
    size_t records;           /* scans find this many IMSIs from FIRST_IMSI, two at a time */
    uint32_t userplane_stamp; /* 0: it is dead */
    struct tray datagrams;
    struct tray session_messages;
    struct tray gtp_messages; /* each is a struct udp_message */
    struct pfcp_message last_setup;
    unsigned setups;
} stage;

/* A new frontend for TACs 1, 2 and 7, with a live user plane and this many workers, all settled. */
void stage_begin(size_t workers);
/* Ticks until nothing more happens by itself. */
void stage_settle(void);
void stage_wait(uint64_t milliseconds);
/* The answer lasts until the next command. Quotes may be single ones. */
json_t *stage_command(const char *format, ...) PRINTF_LIKE(1, 2);
json_int_t stage_status(const char *key);
/* Since stage_begin. */
uint64_t stage_counted(const char *counter);

static inline size_t tray_left(const struct tray *tray)
{
    return tray->count - tray->taken;
}

struct event_item tray_take(struct tray *tray);

struct fake_enb *fake_enb_connect(size_t index, uint16_t streams);
struct s1ap_message fake_setup_request(uint32_t id, const struct s1ap_supported_ta *area);
/* Connected and set up, with four streams and the id `index`. */
struct fake_enb *fake_enb_ready(size_t index, uint16_t tac);
/* Lasts until the next call. */
struct bytes fake_encode(struct s1ap_message message);
void fake_enb_send_pdu(struct fake_enb *enb, struct bytes pdu);
void fake_enb_send(struct fake_enb *enb, struct s1ap_message message);
/* The next PDU, which must be of this type. Its lists last until the next call. */
struct s1ap_message fake_enb_expect(struct fake_enb *enb, enum s1ap_type type);

/* With a Detach Request for the IMSI or, for 0, with a NAS message that names nobody. */
struct s1ap_message fake_initial_message(uint32_t enb_ue_id, imsi_t imsi);
struct s1ap_message fake_ue_message(enum s1ap_type type, struct connection connection);
/* Opens a connection, and has worker 0 answer its event. */
struct connection fake_ue_connect(struct fake_enb *enb, uint32_t enb_ue_id, imsi_t imsi);

void fake_worker_start(struct fake_worker *worker);
/* Forgets the events that it had not taken. The frontend does not tick. */
void fake_worker_kill(struct fake_worker *worker);
struct event_item fake_worker_expect(struct fake_worker *worker, enum event_kind kind);
void fake_worker_answer(struct fake_worker *worker, struct event_item event,
                        const struct output *outputs, size_t count);
void fake_worker_retry(struct fake_worker *worker, struct event_item event);
/* Answers with no outputs until no event comes. Returns how many there were of this kind. */
size_t fake_worker_drain(struct fake_worker *worker, enum event_kind kind);
/* Has worker 0 give this output, in answer to an operator's command. */
void fake_worker_output(struct output output);
/* The same so many times, in few results. Only the last may raise an event. */
void fake_worker_outputs(struct output output, size_t count);

void fake_userplane_send(struct pfcp_message message);
