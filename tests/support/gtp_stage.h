/* The stage with GTP-C peers: a gateway and an MME in the tables, and a range in `gtp.peers`. */
#pragma once

#include "common/bus/gtp_memory.h"
#include "common/wire/gtpv2/values.h"
#include "support/stage.h"

#define NODE(last, port) ((struct endpoint){{IPV4_SIZE, {10, 0, 0, last}}, port})
#define GATEWAY NODE(2, GTPV2_PORT)
#define OTHER_MME NODE(3, GTPV2_PORT) /* of TAC 9 */
#define CALLER NODE(130, 40000)
#define UNLISTED NODE(9, GTPV2_PORT)

#define IMSI_IE "01 0008 00 00010100000000f1" /* FIRST_IMSI */
#define ACCEPTED_IE "02 0002 00 1000"

enum { T3_MS = 1000, N3 = 3, OWN_COUNTER = 7 };

/* With one worker, and no Echo until `gtp.echo_ms` is set. The store has not yet answered. */
void gtp_stage_begin(void);
/* The same once the store has told the frontend its restart counter. */
void gtp_stage_ready(void);

/* The elements are in hexadecimal. It lasts until the next call. */
struct bytes gtp_stage_message(uint8_t type, uint32_t teid, uint32_t sequence,
                               const char *elements);
void peer_send_bytes(struct endpoint from, struct bytes datagram);
void peer_send(struct endpoint from, uint8_t type, uint32_t teid, uint32_t sequence,
               const char *elements);
/* The next message that the frontend sent, which must be this. */
struct gtpv2_packet peer_expect(struct endpoint to, uint8_t type);

/* Has worker 0 give this output for FIRST_IMSI. */
void worker_send(enum output_kind kind, uint64_t token, struct endpoint to, struct bytes message);
/* Both take the worker's next event, and acknowledge it. The type is 0 for an empty answer. */
void worker_expect_answer(uint64_t token, uint8_t type);
void worker_expect_request(subject_t subject, struct endpoint from, uint8_t type);
void assert_all_quiet(void);
