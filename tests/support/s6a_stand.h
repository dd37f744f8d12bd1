/*
 * Cores that are only a configuration and one subscriber's record, with the test as the wire. The
 * record is written and read between steps. What a core sends waits in its queue, with its origin.
 */
#pragma once

#include "support/unit.h"

#include "workers/engine/record.h"
#include "workers/remote/s6a/codec.h"

#define STAND_IMSI UINT64_C(1001010000000001)
#define STAND_REALM "epc.mnc001.mcc001.3gppnetwork.org"

struct stand_message {
    struct bytes bytes;
    uint64_t argument;
};

struct stand_core {
    struct config config;
    struct record record;
    struct snapshot stored;
    struct step step;
    uint8_t mme_code; /* of the frontend that its events come through */
    size_t sent_count, taken_count;
    struct stand_message sent[128];
};

extern const struct sim_keys stand_keys;
extern uint64_t stand_now_ms;

/* `diameter` and `yaml` add to that section, and to the configuration. It lasts until the end. */
struct stand_core *stand_core(const char *identity, const char *diameter, const char *yaml);
/* NULL removes the subscription. */
void stand_provision(struct stand_core *core, const struct subscription *subscription);

/* A step in which the test may act on core->record. The second call lets the functions settle. */
struct step *stand_begin(struct stand_core *core);
void stand_end(struct stand_core *core);
void stand_wake(struct stand_core *core);

/* Fails unless the oldest message that the core has sent is of that command. */
struct stand_message stand_take(struct stand_core *core, uint32_t command);
bool stand_is_quiet(const struct stand_core *core);
void stand_give_request(struct stand_core *core, struct bytes request);
/* Returns the answer. */
struct bytes stand_ask(struct stand_core *core, struct bytes request);
void stand_answer(struct stand_core *core, struct stand_message request, struct bytes answer);
/* Carries the next request of one to the other, and the answer back. Returns its result. */
uint32_t stand_relay(struct stand_core *from, struct stand_core *to, uint32_t command);

/* Hand-made messages: one of the first two, then AVPs, then the third. They last until the end. */
struct writer *stand_request(uint32_t command);
struct writer *stand_reply(struct stand_message request, uint32_t result);
struct bytes stand_from(struct writer *writer, const char *host, const char *realm);

struct diameter_message *stand_read(struct bytes bytes);
