/*
 * Cores reduced to their PCRF and their policy proxy, with one subscriber's record each. The test
 * plays the P-GW, by typed letters, and the wire. Each step reads and writes the stored form.
 */
#pragma once

#include "support/unit.h"

#include "ops/sim/policy_messages.h"
#include "store/subscription.h"
#include "workers/engine/record.h"

#define RIG_IMSI UINT64_C(1001010000000001)

struct node {
    struct config config;
    struct snapshot stored;
    struct record record;
    struct arena arena; /* all that it has said lasts until rig_close */
    uint64_t now_ms;

    struct output outputs[64];
    size_t output_count, outputs_taken;
    struct letter letters[64]; /* for the P-GW */
    size_t letter_count, letters_taken;
};

/* A message on the wire. */
struct sent {
    struct diameter_message message;
    struct bytes bytes;
    uint64_t token;
};

/* `yaml` has all but the keys for Diameter. */
struct node *rig_open(const char *identity, const char *yaml);
/* Has tshark read all that the nodes have sent, and frees them. They must hold nothing more. */
void rig_close(void);
void rig_provision(struct node *node, const struct subscription *subscription);

void rig_post_gx(struct node *node, const struct gx_message *message);
void rig_post_gy(struct node *node, const struct gy_message *message);
void rig_wait(struct node *node, uint64_t ms);
/* The next letter to the P-GW, which has to be there and of this type. */
const struct gx_message *rig_gx(struct node *node, enum gx_type type);
const struct gy_message *rig_gy(struct node *node, enum gy_type type);
bool rig_is_quiet(const struct node *node);

/* The next request that it has sent. `expected` is for tshark, as in struct tshark_case. */
const struct sent *rig_request(struct node *node, const char *expected);
/* NULL stands for silence. */
void rig_answer(struct node *node, const struct sent *request, struct writer *answer);
/* A request from another vendor's node, and the next answer that the node has sent. */
void rig_receive(struct node *node, struct bytes request);
const struct sent *rig_reply(struct node *node, const char *expected);
const struct sent *rig_ask(struct node *node, struct writer *request, const char *expected);

/* Each damaged copy of the request has to get one answer. The node stays as it was. */
void rig_damage(struct node *node, struct bytes request);

/* Takes the next request of one node to another, after damaged copies, and its answer back. */
void rig_carry(struct node *from, struct node *to, const char *request, const char *answer);
void rig_return(struct node *node, const struct sent *request, const struct sent *answer);
