/*
 * Questions for one member, wherever it runs, and its answers: what its control socket is to a
 * process of the same machine. A member collects its questions with each heartbeat. A question is
 * given out at most once, and whatever nobody collects lapses by itself.
 */
#pragma once

#include "store/subscribers.h"

enum { QUESTION_PATIENCE_MS = 3000 };

struct question_desk {
    struct store *store;
    /* Returns the answer, which is then freed; or NULL for none. */
    char *(*answer)(struct bytes question);
};

/* On an event loop. The desk must last as long as its store. */
void questions_serve(struct question_desk *desk, uint64_t member_id);
/* Also on an event loop: a question whose answer nobody wants. It is lost if the store is away. */
void questions_tell(struct store *store, uint64_t member_id, const char *question);

/* Blocking. `token` is random, and names the answer. */
enum outcome questions_ask(struct subscribers *subscribers, uint64_t member_id, uint64_t token,
                           const char *question);
/* OUTCOME_ABSENT while there is none. The caller frees it. */
enum outcome questions_take_answer(struct subscribers *subscribers, uint64_t token, char **answer);
/* So that a member that comes back late does not act on it. */
void questions_withdraw(struct subscribers *subscribers, uint64_t member_id, uint64_t token,
                        const char *question);
