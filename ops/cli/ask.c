#include "ops/cli/ask.h"

#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/bus/control.h"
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

struct canvass {
    const json_t *request;
    json_t *answers;
};

static bool ask_the_others(struct provision *provision, const void *context,
                           struct problem *problem)
{
    const struct canvass *canvass = context;

    if (!ask_other_machines(provision->store, "frontend", canvass->request, canvass->answers))
        return provision_succeeded(provision, OUTCOME_FAILED, 0, problem);
    return json_array_size(canvass->answers) ||
           refuse_as(FAILURE_UNAVAILABLE, problem, "no frontend is running; see 'dunlin status'");
}

json_t *ask_frontends(const struct cli_arguments *arguments, json_t *request, bool *complete)
{
    struct canvass canvass = {request, control_ask("frontend", request)};
    struct path path;

    *complete = (json_array_size(canvass.answers) && !core_find_config(arguments, &path)) ||
                core_with_store(arguments, ask_the_others, &canvass) == EXIT_SUCCESS;
    json_decref(request);
    return canvass.answers;
}

bool report_frontend_error(const json_t *answer)
{
    const json_t *error = json_object_get(answer, "error");
    const json_t *host = json_object_get(answer, "host");
    enum failure kind = json_object_get(answer, "pid")      ? FAILURE_UNAVAILABLE
                        : json_object_get(answer, "absent") ? FAILURE_NOT_FOUND
                                                            : FAILURE_CONFLICT;

    if (error)
        cli_fail_as(kind, "frontend%s%s: %s", host ? " on " : "", host ? cli_cell(host).text : "",
                    cli_cell(error).text);
    return error;
}
