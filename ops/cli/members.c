#include "ops/cli/members.h"

#include "common/base/text.h"
#include "common/config/cluster.h"

static json_t *text_of(const char *text)
{
    return json_string(text_printable(text).text);
}

json_t *member_describe(const struct membership *all, const struct member *member)
{
    bool live = member_is_live(all, member);
    json_t *status = live ? json_loads(member->status, 0, NULL) : NULL;
    const char *state = member->dead ? "gone" : live ? "live" : "silent";
    json_t *row = json_pack("{so so sI so ss sb}", "role", text_of(member->role), "host",
                            text_of(member->host), "pid", (json_int_t)member->pid, "version",
                            text_of(member->version), "state", state, "ready", false);

    json_object_update_new(row, status);
    if (member->metrics.port)
        json_object_set_new(row, "metrics", text_of(endpoint_text(&member->metrics).text));
    if (member_is_frontend(member))
        json_object_update_new(row, json_pack("{si sI so?}", "mme_code",
                                              incarnation_mme_code(member->id), "incarnation",
                                              (json_int_t)member->id, "bus",
                                              json_string(member->mme.bus)));
    return row;
}
