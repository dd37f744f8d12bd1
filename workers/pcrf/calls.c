/*
 * AF sessions (TS 29.214 4.4). A call is bound to the IP-CAN session that has its UE's address
 * (TS 23.203 6.1.1.2), and lasts no longer. A request is granted whole, or changes nothing.
 */
#include "workers/pcrf/internal.h"

COUNTER(pcrf_calls, "AF sessions that were authorised");
COUNTER(pcrf_calls_refused, "Requests of application functions that were refused");

static uint8_t number_of(const struct pcrf_ue *ue, const struct pcrf_call *call)
{
    return (uint8_t)(call - ue->calls + 1);
}

static void read_media(const struct pcrf_call *call, struct call_media *media)
{
    if (!schema_read(call->media, &call_media_schema, media))
        *media = (struct call_media){0};
}

void pcrf_collect_calls(struct step *step, const struct pcrf_ue *ue, uint8_t lbi,
                        uint8_t default_qci, struct gx_rules *rules)
{
    struct call_media media;
    struct pcc_rule rule;

    FOR_EACH (call, ue->calls) {
        if (call->lbi != lbi)
            continue;
        read_media(call, &media);
        FOR_EACH (flow, media.flows)
            if (media_rule(number_of(ue, call), flow, default_qci, &rule))
                gx_rules_add(step, rules, &rule);
    }
}

static struct pcrf_session *bind_call(struct pcrf_ue *ue, const struct rx_message *request)
{
    FOR_EACH (session, ue->sessions)
        if ((request->ipv4.size && ip_equal(&session->ipv4, &request->ipv4)) ||
            (request->ipv6.size && ip_equal(&session->ipv6, &request->ipv6)))
            return session;
    return NULL;
}

static size_t count_rules(const struct call_media *media)
{
    size_t count = 0;

    FOR_EACH (slot, media->flows)
        count += slot->flow.filters[0].direction != 0;
    return count;
}

static size_t free_rules(const struct pcrf_ue *ue)
{
    size_t count = 0;

    FOR_EACH (rule, ue->rules)
        count += !rule->lbi;
    return count;
}

static enum rx_result authorise(struct step *step, struct pcrf_ue *ue, struct pcrf_call *call,
                                const struct rx_message *request)
{
    struct pcrf_session *session =
        call->lbi ? pcrf_session_of(ue, call->lbi) : bind_call(ue, request);
    struct call_media media;

    /* A visitor's session is not there until the home PCRF has agreed. */
    if (!session || (session->asks_home && !session->home_qos.qci))
        return RX_NO_IP_CAN_SESSION;
    /* TS 23.401 4.3.12.6 */
    if (!call->lbi && !request->is_emergency &&
        config_is_emergency_apn(step->config, session->apn.name))
        return RX_NOT_AN_EMERGENCY;
    if (request->has_priority && !pcrf_allows_priority(step))
        return RX_NOT_AUTHORISED;
    read_media(call, &media);

    size_t room = count_rules(&media) + free_rules(ue);
    enum rx_result result = media_update(&media, request);

    if (result != RX_ACCEPTED)
        return result;
    if (count_rules(&media) > room)
        return RX_NOT_AUTHORISED;
    if (!call->lbi)
        step_count(step, &pcrf_calls);
    call->lbi = session->lbi;
    call->has_priority |= request->has_priority;
    call->actions = request->actions ? request->actions : call->actions;
    call->media = step_pack(step, &call_media_schema, &media);
    pcrf_decide(step, ue, session, GX_UNASKED);
    return RX_ACCEPTED;
}

void pcrf_receive_rx(struct step *step, struct pcrf_ue *ue, const struct rx_message *request)
{
    if (!request->call || request->call > MAX_CALLS)
        return;

    struct pcrf_call *call = &ue->calls[request->call - 1];

    if (request->type == RX_AUTHORISE) {
        enum rx_result result = authorise(step, ue, call, request);

        if (result != RX_ACCEPTED)
            step_count(step, &pcrf_calls_refused);
        rx_send(step, RX_TO_AF,
                &(struct rx_message){.type = RX_ANSWER, .call = request->call, .result = result});
    } else if (call->lbi) {
        struct pcrf_session *session = pcrf_session_of(ue, call->lbi);

        *call = (struct pcrf_call){0};
        if (session)
            pcrf_decide(step, ue, session, GX_UNASKED);
    }
}

static void abort_call(struct step *step, struct pcrf_ue *ue, struct pcrf_call *call)
{
    rx_send(step, RX_TO_AF, &(struct rx_message){.type = RX_ABORT, .call = number_of(ue, call)});
    *call = (struct pcrf_call){0};
}

void pcrf_abort_calls(struct step *step, struct pcrf_ue *ue, uint8_t lbi)
{
    FOR_EACH (call, ue->calls)
        if (call->lbi == lbi)
            abort_call(step, ue, call);
}

/* Of those that the AF has subscribed to, the one that fits best. 0 for none. */
static uint32_t action_for(const struct pcrf_call *call, enum rule_failure failure)
{
    enum rx_action first = failure ? RX_FAILED_ALLOCATION : RX_RELEASE_OF_BEARER;
    const enum rx_action choices[] = {first, RX_RELEASE_OF_BEARER, RX_LOSS_OF_BEARER,
                                      RX_FAILED_ALLOCATION};

    FOR_EACH (action, choices)
        if (call->actions & 1U << *action)
            return 1U << *action;
    return 0;
}

/* TS 29.214 4.4.6.2. A flow that has lost its bearer is gone, until the AF describes it again. */
static void lose_flows(struct step *step, struct pcrf_ue *ue, struct pcrf_call *call,
                       const struct gx_message *report)
{
    struct rx_message notice = {.type = RX_NOTIFY,
                                .call = number_of(ue, call),
                                .actions = action_for(call, report->failure)};
    struct call_media media;
    struct pcc_rule rule;

    read_media(call, &media);
    FOR_EACH (slot, media.flows) {
        if (!media_rule(notice.call, slot, 0, &rule) || !gx_rule_in(&report->remove, rule.name))
            continue;

        struct pcrf_rule *installed = pcrf_installed(ue, call->lbi, rule.name);

        if (installed)
            *installed = (struct pcrf_rule){0};
        notice.flows[notice.flow_count++] = slot->flow;
        *slot = (struct call_flow){0};
    }
    if (!notice.flow_count)
        return;
    call->media = step_pack(step, &call_media_schema, &media);
    if (notice.actions)
        rx_send(step, RX_TO_AF, &notice);
    if (!count_rules(&media))
        abort_call(step, ue, call);
}

void pcrf_calls_lose_rules(struct step *step, struct pcrf_ue *ue, const struct gx_message *report)
{
    FOR_EACH (call, ue->calls)
        if (call->lbi == report->lbi)
            lose_flows(step, ue, call, report);
}
