#include "ops/cli/ask.h"

#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/crypto/random.h"
#include "ops/node/join.h"
#include "store/members.h"
#include "store/questions.h"

enum { LOOK_MS = 20 };

struct inquiry {
    struct subscribers *store;
    char *question;
    uint64_t first_token; /* each member's is this plus its place in the list */
    uint64_t deadline_ms;
};

static json_t *await_answer(const struct inquiry *inquiry, const struct member *member,
                            uint64_t token)
{
    char *text = NULL;

    while (questions_take_answer(inquiry->store, token, &text) != OUTCOME_DONE &&
           monotonic_ms() < inquiry->deadline_ms)
        usleep(LOOK_MS * 1000);

    json_t *answer = text ? json_loads(text, 0, NULL) : NULL;

    free(text);
    if (answer)
        return answer;
    questions_withdraw(inquiry->store, member->id, token, inquiry->question);
    return json_pack("{ss sI ss ss}", "role", text_printable(member->role).text, "pid",
                     (json_int_t)member->pid, "host", text_printable(member->host).text, "error",
                     "the process does not answer");
}

static bool is_asked(const struct membership *all, size_t index, const char *role, uint64_t home)
{
    const struct member *member = &all->members[index];

    return member->home != home && member_is_live(all, member) && strcmp(member->role, role) == 0;
}

bool ask_other_machines(struct subscribers *store, const char *role, const json_t *request,
                        json_t *answers)
{
    struct membership all;

    if (members_list(store, &all) != OUTCOME_DONE)
        return false;

    struct inquiry inquiry = {store, json_dumps(request, JSON_COMPACT),
                              .first_token = random_u64()};
    uint64_t home = join_home_id();
    bool asked = inquiry.question;

    for (size_t i = 0; asked && i < all.count; i++)
        if (is_asked(&all, i, role, home))
            asked = questions_ask(store, all.members[i].id, inquiry.first_token + i,
                                  inquiry.question) == OUTCOME_DONE;
    inquiry.deadline_ms = monotonic_ms() + QUESTION_PATIENCE_MS;
    for (size_t i = 0; asked && i < all.count; i++)
        if (is_asked(&all, i, role, home))
            json_array_append_new(answers,
                                  await_answer(&inquiry, &all.members[i], inquiry.first_token + i));
    free(inquiry.question);
    membership_free(&all);
    return asked;
}
