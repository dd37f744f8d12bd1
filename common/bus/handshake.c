#include "common/bus/handshake.h"

#include "common/crypto/hmac.h"
#include "common/crypto/random.h"

/* It stands where a frame has its number. */
#define MARKER UINT64_C(0x44756e6c696e2031)

static void begin(struct handshake *handshake, enum handshake_step step, struct writer *message)
{
    write_u64(message, MARKER);
    write_u8(message, step);
    if (step != STEP_CONFIRMATION) {
        random_bytes(handshake->nonces[step], HANDSHAKE_NONCE_SIZE);
        write_bytes(message, BYTES_OF(handshake->nonces[step]));
    }
    handshake->awaited = step + 1;
}

static struct bytes claim(const struct handshake *handshake, enum handshake_step step, uint64_t id,
                          struct writer *writer)
{
    write_u64(writer, MARKER);
    write_u8(writer, step);
    write_bytes(writer, BYTES_OF(handshake->nonces));
    write_u64(writer, id);
    return written(writer);
}

static void prove(struct handshake *handshake, enum handshake_step step, struct writer *message)
{
    uint8_t space[MAX_HANDSHAKE_MESSAGE];
    uint8_t proof[HMAC_SIZE];

    begin(handshake, step, message);
    hmac_of(handshake->secret, claim(handshake, step, handshake->id, &WRITER_OF(space)), proof);
    write_u64(message, handshake->id);
    write_bytes(message, BYTES_OF(proof));
}

static bool is_proven(struct handshake *handshake, enum handshake_step step, struct reader *message)
{
    uint8_t space[MAX_HANDSHAKE_MESSAGE];

    handshake->peer = read_u64(message);
    return hmac_matches(handshake->secret,
                        claim(handshake, step, handshake->peer, &WRITER_OF(space)),
                        read_bytes(message, HMAC_SIZE));
}

void handshake_challenge(struct handshake *handshake, struct writer *message)
{
    begin(handshake, STEP_CHALLENGE, message);
}

void handshake_receive(struct handshake *handshake, struct bytes message, struct writer *reply)
{
    struct reader reader = reader_of(message);
    enum handshake_step step = handshake->awaited;

    if (step >= STEP_DONE || read_u64(&reader) != MARKER || read_u8(&reader) != step)
        return;
    if (step != STEP_CONFIRMATION)
        read_into(&reader, handshake->nonces[step], HANDSHAKE_NONCE_SIZE);
    if (reader.failed || (step != STEP_CHALLENGE && !is_proven(handshake, step, &reader)))
        handshake->awaited = STEP_REFUSED;
    else if (step == STEP_CONFIRMATION)
        handshake->awaited = STEP_DONE;
    else
        prove(handshake, step + 1, reply);
}
