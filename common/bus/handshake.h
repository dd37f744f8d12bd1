/*
 * How the two ends of a link show that they know the core's secret, and name themselves:
 *
 *     frontend: CHALLENGE, a nonce
 *     worker:   ANSWER, a nonce, its id, a proof
 *     frontend: CONFIRMATION, its id, a proof
 *
 * A proof is an HMAC over the step, both nonces and the id. A later release may add fields after
 * it.
 */
#pragma once

#include "common/base/bytes.h"

enum { HANDSHAKE_NONCE_SIZE = 16, MAX_HANDSHAKE_MESSAGE = 80 };

enum handshake_step { STEP_CHALLENGE, STEP_ANSWER, STEP_CONFIRMATION, STEP_DONE, STEP_REFUSED };

/* Set the first two. As it then stands, it waits for a challenge. */
struct handshake {
    const char *secret;
    uint64_t id;
    uint64_t peer; /* its id, at STEP_DONE */
    enum handshake_step awaited;
    uint8_t nonces[2][HANDSHAKE_NONCE_SIZE];
};

void handshake_challenge(struct handshake *handshake, struct writer *message);
/* May write a reply. Ignores all but the awaited step: frames of an earlier link may come first. */
void handshake_receive(struct handshake *handshake, struct bytes message, struct writer *reply);
