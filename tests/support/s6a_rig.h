/*
 * Cores that are only a configuration and one subscriber's record, with the test as the wire. The
 * record is written and read between steps. What a core sends waits in its queue, with its origin.
 */
#pragma once

#include "support/unit.h"

#include "workers/engine/record.h"
#include "workers/remote/s6a/codec.h"

#define RIG_IMSI UINT64_C(1001010000000001)
#define RIG_REALM "epc.mnc001.mcc001.3gppnetwork.org"

struct rig_message {
    struct bytes bytes;
    uint64_t argument;
};

struct rig_core {
    struct config config;
    struct record record;
    struct snapshot stored;
    struct step step;
    uint8_t mme_code; /* of the frontend that its events come through */
    size_t sent_count, taken_count;
    struct rig_message sent[128];
};

extern const struct sim_keys rig_keys;
extern uint64_t rig_now_ms;

/* `diameter` and `yaml` add to that section, and to the configuration. It lasts until the end. */
struct rig_core *rig_core(const char *identity, const char *diameter, const char *yaml);
/* NULL removes the subscription. */
void rig_provision(struct rig_core *core, const struct subscription *subscription);

/* A step in which the test may act on core->record. The second call lets the functions settle. */
struct step *rig_begin(struct rig_core *core);
void rig_end(struct rig_core *core);
void rig_wake(struct rig_core *core);

/* Fails unless the oldest message that the core has sent is of that command. */
struct rig_message rig_take(struct rig_core *core, uint32_t command);
bool rig_is_quiet(const struct rig_core *core);
void rig_give_request(struct rig_core *core, struct bytes request);
/* Returns the answer. */
struct bytes rig_ask(struct rig_core *core, struct bytes request);
void rig_answer(struct rig_core *core, struct rig_message request, struct bytes answer);
/* Carries the next request of one to the other, and the answer back. Returns its result. */
uint32_t rig_relay(struct rig_core *from, struct rig_core *to, uint32_t command);

/* Hand-made messages: one of the first two, then AVPs, then the third. They last until the end. */
struct writer *rig_request(uint32_t command);
struct writer *rig_reply(struct rig_message request, uint32_t result);
struct bytes rig_from(struct writer *writer, const char *host, const char *realm);

struct diameter_message *rig_read(struct bytes bytes);
