/*
 * Authentication vectors (TS 33.401 6.1.2) and resynchronisation (TS 33.102 6.3.5). The SQN is
 * committed with the step that uses it, so none goes out twice. Anyone can make an MME ask for
 * vectors, so the SQN is all that changes here (design rule 11).
 */
#include "workers/hss/hss.h"
#include "workers/outcomes/attempts.h"

COUNTER(hss_resynchronisations, "SQNs that were recovered from an AUTS");

enum {
    /* The low five bits of an SQN are IND, which stays 0 (TS 33.102 C.3.2). */
    SQN_STRIDE = 32,
    /* A store that rolled back has forgotten far fewer vectors than this. */
    ROLLBACK_SKIP = 1024,
    /* A USIM may refuse an SQN for being too far ahead, but none does within this many. */
    SURELY_ACCEPTED = 16 * ROLLBACK_SKIP,
};

static bool resynchronise(struct step *step, const struct sim_keys *keys,
                          const struct s6a_message *request)
{
    uint64_t usim_sqn;

    if (request->rand.size != AKA_RAND_SIZE || request->auts.size != AKA_AUTS_SIZE ||
        !aka_sqn_from_auts(keys, request->rand.data, request->auts.data, &usim_sqn))
        return false;
    if (usim_sqn > step->sqn.sqn ||
        step->sqn.sqn - usim_sqn > (uint64_t)SURELY_ACCEPTED * SQN_STRIDE)
        step->sqn.sqn = usim_sqn;
    step_count(step, &hss_resynchronisations);
    return true;
}

static uint64_t next_sqn(struct step *step)
{
    uint64_t strides = step->sqn.sqn / SQN_STRIDE + 1;

    /* By a random amount, in case the store rolls back to the same state twice. */
    if (step->sqn.epoch && step->sqn.epoch != step->stored->epoch)
        strides += ROLLBACK_SKIP + step_random(step) % ROLLBACK_SKIP;
    step->sqn = (struct sqn_state){strides * SQN_STRIDE & AKA_SQN_MAX, step->stored->epoch};
    step->sets_sqn = true;
    return step->sqn.sqn;
}

static enum s6a_result make_vectors(struct step *step, const struct s6a_message *request,
                                    struct sim_keys *keys, struct s6a_message *answer)
{
    enum s6a_result objection = hss_objection(step, request);
    struct subscription subscription;

    if (objection)
        return objection;
    if (!request->vector_count)
        return S6A_NO_VECTORS;
    if (!subscription_read(step->stored->subscription, &subscription) ||
        !subscription_unseal(&subscription, step->subject, step->secrets, keys)) {
        step_note(step, LOG_ERROR, "the stored keys do not open with this core's secrets");
        blame(step, REASON_KEYS_UNREADABLE, 0);
        return S6A_NO_VECTORS;
    }
    if (request->auts.size && !resynchronise(step, keys, request))
        return S6A_AUTHORIZATION_REJECTED;

    size_t count = min_u64(request->vector_count, MAX_VECTORS);
    struct eps_vector *vectors = arena_take(step->arena, count * sizeof *vectors);

    for (size_t i = 0; i < count; i++) {
        uint8_t rand[AKA_RAND_SIZE];
        struct writer random = WRITER_OF(rand);

        write_u64(&random, step_random(step));
        write_u64(&random, step_random(step));
        vectors[i] =
            aka_make_vector(keys, subscription.amf, next_sqn(step), rand, request->serving_plmn);
    }
    answer->vectors = vectors;
    answer->vector_count = count;
    return S6A_SUCCESS;
}

void hss_authenticate(struct step *step, const struct s6a_message *request)
{
    struct s6a_message answer = {0};
    struct sim_keys keys;

    answer.result = make_vectors(step, request, &keys, &answer);
    explicit_bzero(&keys, sizeof keys);
    s6a_answer(step, request, &answer);
}
