#include "ops/node/secrets.h"

#include <unistd.h>

#include "common/crypto/hmac.h"
#include "common/crypto/random.h"

/* How long the running nodes get to put their secrets back into a store that was wiped. */
enum { FOUNDING_WAIT_MS = 3 * HEARTBEAT_MS, FOUNDING_POLL_MS = 50 };

struct agreement {
    struct subscribers *store;
    const char *secret;
    struct posted_secrets posted;
    struct problem *problem;
};

static struct bytes fingerprint_of(const struct posted_secrets *posted)
{
    return (struct bytes){posted->data, SECRETS_FINGERPRINT_SIZE};
}

static void derive_key(const char *secret, uint8_t key[SEAL_KEY_SIZE])
{
    hmac_of(secret, bytes_of_text("Dunlin: sealing the secrets"), key);
}

static struct posted_secrets wrap(const struct secrets *secrets, const char *secret)
{
    struct posted_secrets posted;
    struct writer out = WRITER_OF(posted.data);
    uint8_t plain[SECRETS_SIZE];
    uint8_t key[SEAL_KEY_SIZE];
    uint8_t nonce[SEAL_NONCE_SIZE];

    secrets_write(&WRITER_OF(plain), secrets);
    hmac_of("Dunlin: fingerprint", BYTES_OF(plain), write_space(&out, SECRETS_FINGERPRINT_SIZE));
    if (secret[0]) {
        derive_key(secret, key);
        random_bytes(nonce, sizeof nonce);
        seal(key, nonce, fingerprint_of(&posted), BYTES_OF(plain), &out);
    }
    posted.size = out.size;
    return posted;
}

static bool unwrap(const struct agreement *agreement, struct secrets *secrets)
{
    const struct posted_secrets *posted = &agreement->posted;
    uint8_t plain[SECRETS_SIZE];
    uint8_t key[SEAL_KEY_SIZE];

    if (posted->size <= SECRETS_FINGERPRINT_SIZE)
        return refuse(agreement->problem, "the core in this store has no secret yet; start a node "
                                          "that already belongs to it with this one first");
    derive_key(agreement->secret, key);
    if (!unseal(key, fingerprint_of(posted),
                (struct bytes){posted->data + SECRETS_FINGERPRINT_SIZE,
                               posted->size - SECRETS_FINGERPRINT_SIZE},
                plain, sizeof plain))
        return refuse(agreement->problem,
                      "wrong secret: the core in this store has another secret or secret_file");
    *secrets = secrets_read(BYTES_OF(plain));
    return true;
}

/* With NULL it only looks. */
static bool offer(struct agreement *agreement, const struct posted_secrets *own)
{
    struct writer stored = WRITER_OF(agreement->posted.data);
    struct bytes bytes = own ? (struct bytes){own->data, own->size} : bytes_of_text("");

    if (members_offer_secrets(agreement->store, bytes, &stored) != OUTCOME_DONE)
        return refuse(agreement->problem, "%s", subscribers_problem(agreement->store));
    agreement->posted.size = stored.size;
    return true;
}

/* New secrets reach the disk only once the store has taken them, so a race leaves no loser. */
static enum outcome adopt(struct agreement *agreement, bool founds)
{
    struct secrets secrets;
    bool reached = offer(agreement, NULL);

    for (unsigned waited_ms = 0;
         reached && founds && !agreement->posted.size && waited_ms < FOUNDING_WAIT_MS;
         waited_ms += FOUNDING_POLL_MS) {
        usleep(FOUNDING_POLL_MS * 1000);
        reached = offer(agreement, NULL);
    }
    if (reached && founds && !agreement->posted.size) {
        secrets = secrets_make();

        struct posted_secrets own = wrap(&secrets, agreement->secret);

        reached = offer(agreement, &own);
    }
    if (!reached)
        return OUTCOME_FAILED;

    bool kept = (agreement->posted.size ||
                 refuse(agreement->problem, "no core has run on this store yet")) &&
                unwrap(agreement, &secrets) &&
                (home_keep_secrets(&secrets) ||
                 refuse(agreement->problem, "cannot keep the core's secrets"));

    return kept ? OUTCOME_DONE : OUTCOME_HELD;
}

static enum outcome compare(struct agreement *agreement, struct secrets *secrets)
{
    if (!home_open(secrets)) {
        refuse(agreement->problem, "cannot read this node's secrets");
        return OUTCOME_HELD;
    }

    struct posted_secrets own = wrap(secrets, agreement->secret);

    if (!offer(agreement, &own))
        return OUTCOME_FAILED;
    if (bytes_equal(fingerprint_of(&own), fingerprint_of(&agreement->posted)))
        return !agreement->secret[0] || unwrap(agreement, secrets) ? OUTCOME_DONE : OUTCOME_HELD;
    refuse(agreement->problem,
           "%.120s differs from the secrets of the core in this store. To join that core, move the "
           "file away and give this node the core's secret",
           home_path("secrets").text);
    return OUTCOME_HELD;
}

enum outcome secrets_agree(struct subscribers *store, const struct config *config, bool founds,
                           struct secrets *secrets, struct posted_secrets *posted,
                           struct problem *problem)
{
    struct agreement agreement = {store, config->secret, .problem = problem};
    enum outcome outcome = OUTCOME_DONE;

    if (config->secret[0] && !home_has_secrets())
        outcome = adopt(&agreement, founds);
    if (outcome == OUTCOME_DONE)
        outcome = compare(&agreement, secrets);
    if (posted)
        *posted = agreement.posted;
    return outcome;
}
