/*
 * The eNodeBs that were refused last, and why, for `dunlin enb list`. Each has one entry however
 * often it tries, which goes once it is set up.
 */
#include "common/base/clock.h"
#include "common/base/text.h"
#include "frontend/state.h"

static struct s1_refusal *refusal_of(struct frontend *frontend, const struct s1_peer *peer)
{
    FOR_EACH (refusal, frontend->s1.refusals)
        if (refusal->attempts && refusal->id == peer->id.id &&
            ip_equal(&refusal->address, &peer->address))
            return refusal;
    return NULL;
}

static struct s1_refusal *replace_oldest(struct frontend *frontend)
{
    struct s1_refusal *oldest = frontend->s1.refusals;

    FOR_EACH (refusal, frontend->s1.refusals)
        if (refusal->time_ms < oldest->time_ms)
            oldest = refusal;
    *oldest = (struct s1_refusal){0};
    return oldest;
}

struct s1_refusal *s1_refusal_note(struct frontend *frontend, const struct s1_peer *peer)
{
    struct s1_refusal *refusal = refusal_of(frontend, peer);

    if (!refusal)
        refusal = replace_oldest(frontend);
    *refusal = (struct s1_refusal){peer->id.id, peer->address, .time_ms = wall_ms(),
                                   .attempts = refusal->attempts + 1};
    memcpy(refusal->name, peer->name, sizeof refusal->name);
    return refusal;
}

void s1_refusal_forget(struct frontend *frontend, const struct s1_peer *peer)
{
    struct s1_refusal *refusal = refusal_of(frontend, peer);

    if (refusal)
        *refusal = (struct s1_refusal){0};
}

json_t *s1_refusals_describe(const struct frontend *frontend)
{
    json_t *all = json_array();

    FOR_EACH (refusal, frontend->s1.refusals)
        if (refusal->attempts)
            json_array_append_new(
                all,
                json_pack("{sI ss ss si sI sI ss ss}", "id", (json_int_t)refusal->id, "name",
                          refusal->name, "address", ip_text(&refusal->address).text, "mme_code",
                          incarnation_mme_code(frontend->header.frontend), "time_ms",
                          (json_int_t)refusal->time_ms, "attempts", (json_int_t)refusal->attempts,
                          "cause", refusal->cause, "reason", refusal->reason));
    return all;
}
