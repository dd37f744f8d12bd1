#include "workers/remote/remote.h"

#include "workers/remote/radius/proxy.h"
#include "workers/remote/s6a/proxy.h"

static const struct field fields[] = {
    SLOTS(1, struct remote_ue, exchanges.items, exchange_schema),
    STRUCT(2, struct remote_ue, gtp, gtp_ue_schema),
    STRUCT(4, struct remote_ue, policy, policy_ue_schema),
};
const struct schema remote_ue_schema = SCHEMA(struct remote_ue, fields);

static const struct proxy *const proxies[] = {
    [BY_GTP] = &gtp_proxy,
    [BY_S6A] = &s6a_proxy,
    [BY_POLICY] = &policy_proxy,
    [BY_RADIUS] = &radius_proxy,
};

bool remote_in_use(const struct remote_ue *ue)
{
    FOR_EACH (proxy, proxies)
        if (*proxy && (*proxy)->in_use && (*proxy)->in_use(ue))
            return true;
    return exchanges_deadline(&ue->exchanges) != 0;
}

uint64_t remote_deadline(const struct remote_ue *ue)
{
    uint64_t deadline = exchanges_deadline(&ue->exchanges);

    FOR_EACH (proxy, proxies)
        if (*proxy && (*proxy)->deadline)
            deadline = earlier(deadline, (*proxy)->deadline(ue));
    return deadline;
}

bool remote_takes(struct step *step, struct remote_ue *ue, const struct letter *letter)
{
    FOR_EACH (proxy, proxies)
        if (*proxy && (*proxy)->takes(step, ue, letter))
            return true;
    return false;
}

static void conclude(struct step *step, struct remote_ue *ue, const struct exchange *exchange,
                     struct bytes answer)
{
    if (exchange->line)
        exchanges_move_up(step, &ue->exchanges, exchange->line, !answer.size);
    if (exchange->owner < ARRAY_SIZE(proxies) && proxies[exchange->owner])
        proxies[exchange->owner]->answered(step, ue, exchange, answer);
}

void remote_receive(struct step *step, struct remote_ue *ue, const struct event_item *event)
{
    struct exchange exchange;

    if (event->kind == EVENT_PEER_ANSWER) {
        if (exchange_answered(&ue->exchanges, event->argument, &exchange))
            conclude(step, ue, &exchange, event->payload);
        return;
    }
    FOR_EACH (proxy, proxies)
        if (*proxy && (*proxy)->receives && (*proxy)->receives(step, ue, event))
            return;
}

void remote_expire(struct step *step, struct remote_ue *ue)
{
    for (struct exchange exchange; exchange_expired(step, &ue->exchanges, &exchange);)
        conclude(step, ue, &exchange, (struct bytes){0});
    FOR_EACH (proxy, proxies)
        if (*proxy && (*proxy)->expire)
            (*proxy)->expire(step, ue);
}
