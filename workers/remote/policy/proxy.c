/* Which side of which interface each letter, request and answer belongs to. */
#include "workers/remote/policy/internal.h"

static bool takes(struct step *step, struct remote_ue *ue, const struct letter *letter)
{
    const struct gx_message *gx = letter->message;

    if (letter->route == GX_TO_PCRF && gx->lbi < GX_FIRST_FOREIGN &&
        !config_runs(step->config, FUNCTION_PCRF))
        gx_client_take(step, ue, GX_CLIENT, gx);
    else if (letter->route == GX_TO_PGW && gx->lbi >= GX_FIRST_FOREIGN)
        gx_server_take(step, ue, gx);
    else if (letter->route == S9_TO_HOME)
        gx_client_take(step, ue, S9_CLIENT, gx);
    else if (letter->route == RX_TO_AF)
        rx_take(step, ue, letter->message);
    else if (letter->route == GY_TO_OCS)
        gy_take(step, ue, letter->message);
    else
        return false;
    return true;
}

static void answered(struct step *step, struct remote_ue *ue, const struct exchange *exchange,
                     struct bytes answer)
{
    static void (*const handlers[])(struct step *, struct remote_ue *, struct outcome *) = {
        [GX_CLIENT] = gx_client_answered, [S9_CLIENT] = gx_client_answered,
        [GX_SERVER] = gx_server_answered, [S9_SERVER] = gx_server_answered,
        [RX_SERVER] = rx_answered,        [GY_CLIENT] = gy_answered,
    };
    struct reader note = reader_of(exchange->note);
    struct outcome outcome = {.role = read_u8(&note)};

    outcome.subsession = read_u32(&note);
    outcome.purpose = read_u8(&note);
    if (!outcome.role || outcome.role >= ARRAY_SIZE(handlers) ||
        !diameter_read(exchange->request, &outcome.request))
        return;
    if (diameter_read(answer, &outcome.answer) && outcome.answer.command == outcome.request.command)
        outcome.result = diameter_result(&outcome.answer);
    /* Whoever says that a request went astray is not the peer that it was for. */
    if (!outcome.result || outcome.answer.flags & DIAMETER_FLAG_ERROR)
        outcome.answer.avps = (struct avps){.fault = &outcome.answer.fault};
    outcome.link =
        link_with_id(&ue->policy, outcome.role, outcome.request.session_id, outcome.subsession);
    handlers[outcome.role](step, ue, &outcome);
}

static const struct service {
    uint32_t application;
    uint32_t command;
    enum function function;
    void (*serve)(struct step *step, struct remote_ue *ue, struct incoming *request);
} services[] = {
    {DIAMETER_APP_GX, DIAMETER_CREDIT_CONTROL, FUNCTION_PCRF, gx_server_receive},
    {DIAMETER_APP_GX, DIAMETER_RE_AUTH, FUNCTION_PGW, gx_client_receive},
    {DIAMETER_APP_S9, DIAMETER_CREDIT_CONTROL, FUNCTION_PCRF, gx_server_receive},
    {DIAMETER_APP_S9, DIAMETER_RE_AUTH, FUNCTION_PCRF, gx_client_receive},
    {DIAMETER_APP_RX, DIAMETER_AA, FUNCTION_PCRF, rx_receive_authorisation},
    {DIAMETER_APP_RX, DIAMETER_SESSION_TERMINATION, FUNCTION_PCRF, rx_receive_termination},
    {DIAMETER_APP_GY, DIAMETER_RE_AUTH, FUNCTION_PGW, gy_receive},
    {DIAMETER_APP_GY, DIAMETER_ABORT_SESSION, FUNCTION_PGW, gy_receive},
};

static bool receives(struct step *step, struct remote_ue *ue, const struct event_item *event)
{
    struct incoming request = {.argument = event->argument};
    const struct service *found = NULL;
    bool is_ours = false;

    if (event->kind != EVENT_DIAMETER_REQUEST || !diameter_read(event->payload, &request.message))
        return false;
    FOR_EACH (service, services) {
        if (service->application != request.message.application)
            continue;
        is_ours = true;
        if (service->command == request.message.command &&
            config_runs(step->config, service->function))
            found = service;
    }
    link_check_request(&request.message);
    if (found && !answer_fault(step, &request))
        found->serve(step, ue, &request);
    else if (!found && is_ours)
        answer_now(step, &request, DIAMETER_COMMAND_UNSUPPORTED, (struct bytes){0});
    return is_ours;
}

static bool in_use(const struct remote_ue *ue)
{
    FOR_EACH (link, ue->policy.links)
        if (link->role)
            return true;
    return false;
}

static uint64_t deadline(const struct remote_ue *ue)
{
    uint64_t first = 0;

    FOR_EACH (link, ue->policy.links)
        first = earlier(first, link->expires_ms);
    return first;
}

static void expire(struct step *step, struct remote_ue *ue)
{
    FOR_EACH (link, ue->policy.links)
        if (link->expires_ms && link->expires_ms <= step->now_ms)
            link_close(step, &ue->policy, link);
}

const struct proxy policy_proxy = {takes, answered, receives, in_use, deadline, expire};
