/* From an application's media to PCC rules: one rule for each flow (TS 29.213 6.3). */
#include <inttypes.h>
#include <stdio.h>

#include "workers/pcrf/internal.h"

enum {
    CALL_PRECEDENCE = 10, /* before the operator's rules, unless those say otherwise */
    QCI_VOICE = 1,
    QCI_VIDEO = 2,
    USUAL_VOICE_RATE = 64000, /* both for media that names no bandwidth */
    USUAL_VIDEO_RATE = 512000,
    RTCP_SHARE = 20, /* a twentieth of the media's bandwidth (RFC 3550 6.2) */
};

static const struct field bandwidth_fields[] = {
    NUMBER(1, struct bandwidth, given),
    NUMBER(2, struct bandwidth, rate),
};
static const struct schema bandwidth_schema = VALUE_SCHEMA(struct bandwidth, bandwidth_fields);

static const struct field terms_fields[] = {
    NUMBER(1, struct media_terms, type),
    NUMBER(2, struct media_terms, status),
    NUMBER(3, struct media_terms, usage),
    STRUCT(4, struct media_terms, uplink, bandwidth_schema),
    STRUCT(5, struct media_terms, downlink, bandwidth_schema),
    STRUCT(6, struct media_terms, rtcp_senders, bandwidth_schema),
    STRUCT(7, struct media_terms, rtcp_receivers, bandwidth_schema),
};
static const struct schema terms_schema = VALUE_SCHEMA(struct media_terms, terms_fields);

static const struct field component_fields[] = {
    NUMBER(1, struct call_component, in_use),
    NUMBER(2, struct call_component, component.number),
    STRUCT(3, struct call_component, component.terms, terms_schema),
};
static const struct schema component_schema = SCHEMA(struct call_component, component_fields);

static const struct field flow_fields[] = {
    NUMBER(1, struct call_flow, in_use),
    NUMBER(2, struct call_flow, flow.component),
    NUMBER(3, struct call_flow, flow.number),
    STRUCT(4, struct call_flow, flow.terms, terms_schema),
    STRUCT(5, struct call_flow, flow.filters[0], packet_filter_schema),
    STRUCT(6, struct call_flow, flow.filters[1], packet_filter_schema),
    NUMBER(7, struct call_flow, has_own_rate),
};
static const struct schema flow_schema = SCHEMA(struct call_flow, flow_fields);

static const struct field media_fields[] = {
    SLOTS(1, struct call_media, components, component_schema),
    SLOTS(2, struct call_media, flows, flow_schema),
};
const struct schema call_media_schema = SCHEMA(struct call_media, media_fields);

static void update_terms(struct media_terms *terms, const struct media_terms *news)
{
    terms->type = news->type ? news->type : terms->type;
    terms->status = news->status ? news->status : terms->status;
    terms->usage = news->usage ? news->usage : terms->usage;
    if (news->uplink.given)
        terms->uplink = news->uplink;
    if (news->downlink.given)
        terms->downlink = news->downlink;
    if (news->rtcp_senders.given)
        terms->rtcp_senders = news->rtcp_senders;
    if (news->rtcp_receivers.given)
        terms->rtcp_receivers = news->rtcp_receivers;
}

/* Each finds it, or gives it a slot. NULL when none is free. */
static struct call_component *component_in(struct call_media *media, uint32_t number)
{
    struct call_component *spare = NULL;

    FOR_EACH (slot, media->components) {
        if (slot->in_use && slot->component.number == number)
            return slot;
        if (!slot->in_use && !spare)
            spare = slot;
    }
    if (spare)
        *spare = (struct call_component){.in_use = true, .component.number = number};
    return spare;
}

static struct call_flow *flow_in(struct call_media *media, const struct media_component *of,
                                 uint32_t number)
{
    struct call_flow *spare = NULL;

    FOR_EACH (slot, media->flows) {
        if (slot->in_use && slot->flow.component == of->number && slot->flow.number == number)
            return slot;
        if (!slot->in_use && !spare)
            spare = slot;
    }
    if (spare)
        *spare = (struct call_flow){
            .in_use = true,
            .flow = {.component = of->number, .number = number, .terms = of->terms}};
    return spare;
}

static bool update_component(struct call_media *media, const struct media_component *news)
{
    struct call_component *slot = component_in(media, news->number);

    if (!slot)
        return false;
    update_terms(&slot->component.terms, &news->terms);
    FOR_EACH (own, media->flows) {
        if (!own->in_use || own->flow.component != news->number)
            continue;
        update_terms(&own->flow.terms, &news->terms);
        own->has_own_rate &= !news->terms.uplink.given && !news->terms.downlink.given;
    }
    return true;
}

static bool update_flow(struct call_media *media, const struct media_flow *news)
{
    const struct call_component *of = component_in(media, news->component);
    struct call_flow *slot = of ? flow_in(media, &of->component, news->number) : NULL;

    if (!slot)
        return false;
    update_terms(&slot->flow.terms, &news->terms);
    slot->has_own_rate |= news->terms.uplink.given || news->terms.downlink.given;
    if (news->filters[0].direction)
        memcpy(slot->flow.filters, news->filters, sizeof news->filters);
    return true;
}

enum rx_result media_update(struct call_media *media, const struct rx_message *request)
{
    for (size_t i = 0; i < request->component_count; i++)
        if (!update_component(media, &request->components[i]))
            return RX_NOT_AUTHORISED;
    for (size_t i = 0; i < request->flow_count; i++)
        if (!update_flow(media, &request->flows[i]))
            return RX_NOT_AUTHORISED;
    FOR_EACH (slot, media->components)
        if (slot->component.terms.status == FLOW_REMOVED)
            *slot = (struct call_component){0};
    FOR_EACH (slot, media->flows)
        if (slot->flow.terms.status == FLOW_REMOVED)
            *slot = (struct call_flow){0};
    return RX_ACCEPTED;
}

static uint8_t qci_of(const struct media_terms *terms, uint8_t default_qci)
{
    if (terms->usage == FLOW_SIGNALLING || terms->type == MEDIA_CONTROL)
        return QCI_IMS_SIGNALLING;
    if (terms->type == MEDIA_AUDIO)
        return QCI_VOICE;
    return terms->type == MEDIA_VIDEO ? QCI_VIDEO : default_qci;
}

static uint64_t rate_of(const struct call_flow *slot, struct bandwidth asked)
{
    const struct media_terms *terms = &slot->flow.terms;
    uint64_t usual = terms->type == MEDIA_AUDIO ? USUAL_VOICE_RATE : USUAL_VIDEO_RATE;
    uint64_t media = asked.given ? asked.rate : usual;
    uint64_t rtcp = (uint64_t)terms->rtcp_senders.rate + terms->rtcp_receivers.rate;

    if (terms->usage != FLOW_RTCP || slot->has_own_rate)
        return media;
    if (terms->rtcp_senders.given && terms->rtcp_receivers.given)
        return rtcp;
    return max_u64(rtcp, media / RTCP_SHARE);
}

/* RTCP keeps flowing while a call is on hold (TS 29.214 4.4.3). */
static uint8_t closed_ways_of(const struct media_terms *terms)
{
    if (terms->usage == FLOW_RTCP)
        return 0;
    if (terms->status == FLOW_UPLINK_ONLY)
        return FILTER_DOWNLINK;
    if (terms->status == FLOW_DOWNLINK_ONLY)
        return FILTER_UPLINK;
    return terms->status == FLOW_CLOSED ? FILTER_BOTH_WAYS : 0;
}

bool media_rule(uint8_t call, const struct call_flow *slot, uint8_t default_qci,
                struct pcc_rule *rule)
{
    const struct media_flow *flow = &slot->flow;
    unsigned directions = 0;

    *rule = (struct pcc_rule){.precedence = CALL_PRECEDENCE,
                              .qos.qci = qci_of(&flow->terms, default_qci)};
    snprintf(rule->name, sizeof rule->name, "call%u/%" PRIu32 "/%" PRIu32, call, flow->component,
             flow->number);
    rule_close(rule, closed_ways_of(&flow->terms));
    FOR_EACH (filter, flow->filters) {
        if (filter->direction)
            rule->filters[rule->filter_count++] = *filter;
        directions |= filter->direction;
    }
    if (qci_is_gbr(rule->qos.qci))
        rule->qos.maximum = rule->qos.guaranteed = (struct bit_rates){
            directions & FILTER_UPLINK ? rate_of(slot, flow->terms.uplink) : 0,
            directions & FILTER_DOWNLINK ? rate_of(slot, flow->terms.downlink) : 0};
    return rule->filter_count > 0;
}
