/*
 * The whole core in one process, on a virtual clock (design rule 1):
 *
 *     radio ── S1AP ── frontend ══ three engines ── a private Redis
 *       │                 │ PFCP
 *       └──── GTP-U ── gateway ── SGi, which is the test
 *
 * All that travels waits in one queue, and the clock jumps to whatever is due next. A worker runs
 * until Redis has answered it before anything else moves. So a seed decides everything.
 *
 * Besides the radio's own checks, the world reads every downlink NAS message as it leaves the
 * frontend, and objects to a NAS COUNT or an SQN that it has seen before, and to any logged error.
 * With TEST_LOG set, the call flow is printed as it happens.
 */
#pragma once

#include "support/redis.h"
#include "support/unit.h"

#include "common/base/text.h"
#include "frontend/logic.h"
#include "ops/radio/traffic.h"
#include "store/subscribers.h"
#include "userplane/gateway.h"
#include "workers/engine/record.h"

enum { WORLD_WORKERS = 3, WORLD_ENBS = 3, WORLD_GATEWAYS = 2, WORLD_PATIENCE_MS = 300000 };

/* For world_open: tracking area 3 gets an S-GW-U of its own, so a move there is a relocation. */
#define WORLD_SECOND_SGW                                                        \
    "userplanes:\n"                                                             \
    "  - {id: 1, pfcp_address: 127.0.1.2, address: 10.200.0.1, tacs: [1, 2]}\n" \
    "  - {id: 2, pfcp_address: 127.0.1.3, address: 10.200.0.3, tacs: [3], role: sgw}\n"

/* Each chance is in per cent. */
struct world_faults {
    unsigned nas_loss;       /* of NAS transports, either way */
    unsigned nas_duplicates; /* uplink only: the radio would blame the core for others */
    unsigned pfcp_loss;
    unsigned pfcp_duplicates;   /* which come up to three seconds late */
    bool first_gateway_is_deaf; /* to requests about sessions */
    unsigned result_loss;
    unsigned frame_duplicates; /* likewise, and to any worker */
    unsigned jitter_ms;        /* on top of the millisecond that every hop takes */
};

enum world_call { CALL_LOAD, CALL_LEASE, CALL_COMMIT, CALL_CONFIRM, CALL_RELEASE, CALL_KINDS };

/* Befalls the next worker that makes such a call to the store. */
struct world_mishap {
    bool armed;
    enum world_call call;
    bool after;         /* the call reaches Redis */
    unsigned freeze_ms; /* 0 is a crash */
};

extern struct world {
    /* The test's to set. */
    struct world_faults faults;
    struct world_mishap mishap;

    uint64_t now_ms;
    struct config config;
    struct secrets secrets;
    struct test_redis redis;
    struct subscribers *subscribers;
    struct radio *radio; /* eNodeB n, from 0, serves TAC n + 1 */
    struct frontend *frontend;
    struct gateway *gateways[WORLD_GATEWAYS]; /* as configured; the first has SGi */

    unsigned errors;            /* logged; a test that expects some clears this */
    struct problem first_error; /* of those */
    struct problem objection;   /* the first to a NAS message */
    struct bytes last_nas;      /* downlink, deciphered */
    uint64_t sgi_packets;       /* that left the gateway */
} world;

/* Ends any earlier world. It returns with every eNodeB set up. `yaml` may add to world.c's. */
void world_open(uint64_t seed, const char *yaml);
void world_close(void);

/* Below `bound`. */
unsigned world_random(unsigned bound);
bool world_chance(unsigned per_cent);

/* Moves the clock to the next thing that is due, and lets it happen. */
void world_step(void);
void world_run(uint64_t ms);
/* Runs until nothing is under way, but for timers that wait for a periodic update. */
bool world_rest(void);

#define world_await(condition)                                      \
    for (uint64_t since = world.now_ms; !(condition); world_step()) \
        if (world.now_ms - since > WORLD_PATIENCE_MS)               \
    world_fail(NULL, "this never came true: " #condition)

/* Adds a line to the call flow. */
void world_note(const char *format, ...) PRINTF_LIKE(1, 2);
/* Prints the call flow, without the lines about other UEs if there is a `ue`, and fails. */
void world_fail(const struct radio_ue *ue, const char *text);

/* Tells the eavesdropper that the test has moved a context's COUNT far ahead. */
void world_expect_count(const struct nas_security *security);

/* Subscribers. A UE comes with a plain subscription, and is detached. */

struct radio_ue *world_add_ue(imsi_t imsi);
/* Adds, replaces or, with NULL, removes. It seals the UE's keys in, and keeps the SQN. */
void world_provision(const struct radio_ue *ue, const struct subscription *subscription);
void world_command(const struct radio_ue *ue, enum command command);
/* Takes over `request`, and returns whether the frontend accepted it. */
bool world_control(const char *command, json_t *request);
/* A UDP packet from SGi. */
void world_send_downlink(const struct ip_address *to, uint16_t from_port);
struct ip_address world_remote_host(const struct ip_address *same_family);

/* The store. Each result lasts until the next call. */

const struct snapshot *world_snapshot(const struct radio_ue *ue);
struct record *world_record(const struct radio_ue *ue);
/* Commits them under a new version, as another worker would. */
void world_write_bytes(const struct radio_ue *ue, struct bytes record);
void world_write_record(const struct radio_ue *ue, const struct record *record);
struct census world_census(void);
void world_save_store(void);
/* Redis restarts with what it held at the last save. */
void world_roll_back_store(void);

/* Accidents. What has died comes back by itself. */

void world_crash_worker(unsigned index);
void world_freeze_worker(unsigned index, unsigned ms);
void world_restart_frontend(void);
void world_restart_gateway(void); /* any one */
void world_break_association(struct radio_enb *enb);

/* Checks, for a world at rest. Each says what is wrong when it returns false. */

/* No violation, logged error, or repeated COUNT or SQN so far. It needs no rest. */
bool world_is_blameless(struct problem *problem);
/* The UE, its eNodeB, and every function's section of its record say the same. */
bool world_agrees_on(const struct radio_ue *ue, struct problem *problem);
/* Each address of a connected UE works both ways, on every bearer that a UDP port selects. */
bool world_carries_packets(struct radio_ue *ue, struct problem *problem);
/* No address is held twice, and store and user plane hold just what the records account for. */
bool world_is_accounted_for(struct problem *problem);
