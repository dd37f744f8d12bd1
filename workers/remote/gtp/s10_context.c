/* The MM context and the PDN connections that one MME hands to another, both ways. */
#include "common/base/text.h"
#include "common/wire/gtpv2/mobility.h"
#include "workers/remote/gtp/internal.h"

_Static_assert((int)GTPV2_MAX_PDNS == (int)MAX_PDNS, "what is read fits a letter, and the reverse");

enum { PREFIX_SIZE = 8 };

static void pdn_to_wire(struct step *step, struct gtp_ue *gtp, const struct s10_pdn *pdn,
                        struct gtpv2_pdn *wire)
{
    wire->apn = pdn->apn;
    wire->restriction = (struct gtpv2_choice){true, pdn->restriction};
    wire->ipv4 = pdn->ipv4;
    wire->ipv6 = pdn->ipv6;
    wire->lbi = pdn->lbi;
    wire->low_priority = pdn->low_priority;
    wire->pgw =
        gtp_gateway_to_wire(step, gtp, (struct gtp_end){PGW_ON_S5, .lbi = pdn->lbi}, &pdn->pgw);
    wire->ambr = pdn->ambr;
    if (pdn->local_network.size)
        text_append(wire->local_network.text, sizeof wire->local_network.text, "%.*s",
                    (int)pdn->local_network.size, (const char *)pdn->local_network.data);
    wire->flags = (pdn->delay_tolerant ? GTPV2_DELAY_TOLERANT : 0) |
                  (pdn->signalling_pending ? GTPV2_SIGNALLING_PENDING : 0);
    wire->reporting = pdn->orders.location;
    wire->csg_reporting = pdn->orders.csg;
    wire->presence_order = pdn->orders.presence;
    for (size_t i = 0; i < pdn->bearers.count; i++) {
        const struct gtp_bearer *item = &pdn->bearers.items[i];
        struct gtpv2_bearer *bearer = gtpv2_bearer_add(&wire->bearers, item->ebi);

        bearer->qos = item->qos;
        bearer->sgw_s1u = item->sgw;
        bearer->pgw = item->pgw;
    }
}

void s10_context_to_wire(struct step *step, struct gtp_ue *gtp, const struct s10_context *context,
                         struct gtpv2_mobility_message *wire)
{
    wire->mm = (struct gtpv2_mm_context){.present = true,
                                         .security = context->security,
                                         .has_next_hop = context->has_next_hop,
                                         .chaining_count = context->chaining_count,
                                         .drx = context->drx,
                                         .subscribed_ambr = context->subscribed_ambr,
                                         .used_ambr = context->used_ambr,
                                         .ue_network_capability = context->ue_network_capability,
                                         .ms_network_capability = context->ms_network_capability,
                                         .voice_settings = context->voice_settings,
                                         .mei = context->imeisv};
    memcpy(wire->mm.next_hop, context->next_hop, KDF_KEY_SIZE);
    schema_read(context->trace, &trace_data_schema, &wire->trace);
    if (wire->envelope.header.type == GTPV2_IDENTIFICATION_RESPONSE || !context->pdn_count)
        return;
    wire->sgw = gtp_gateway_to_wire(
        step, gtp, (struct gtp_end){SGW_ON_S11, .sgw = context->sgw.teid % 2}, &context->sgw);
    wire->subscribed_rfsp = context->subscribed_rfsp;
    wire->rfsp_in_use = context->rfsp_in_use;
    wire->pdns.count = context->pdn_count;
    for (size_t i = 0; i < context->pdn_count; i++)
        pdn_to_wire(step, gtp, &context->pdns[i], &wire->pdns.items[i]);
}

static struct s10_pdn pdn_from_wire(struct step *step, const struct gtpv2_pdn *wire)
{
    struct s10_pdn pdn = {.lbi = wire->lbi,
                          .apn = wire->apn,
                          .restriction = wire->restriction.value,
                          .delay_tolerant = wire->flags & GTPV2_DELAY_TOLERANT,
                          .signalling_pending = wire->flags & GTPV2_SIGNALLING_PENDING,
                          .low_priority = wire->low_priority,
                          .ipv4 = wire->ipv4,
                          .ipv6 = wire->ipv6,
                          .ambr = wire->ambr,
                          .orders.location = wire->reporting,
                          .orders.csg = wire->csg_reporting,
                          .orders.presence = wire->presence_order,
                          .pgw = gtp_gateway_from_wire(step, &wire->pgw),
                          .bearers = gtp_bearers_new(step)};

    pdn.local_network = step_keep(step, bytes_of_text(wire->local_network.text));
    pdn.orders.presence.elements = step_keep(step, wire->presence_order.elements);
    memset(pdn.ipv6.octets + PREFIX_SIZE, 0, IPV6_SIZE - PREFIX_SIZE);
    for (; pdn.bearers.count < wire->bearers.count; pdn.bearers.count++) {
        const struct gtpv2_bearer *bearer = &wire->bearers.items[pdn.bearers.count];

        pdn.bearers.items[pdn.bearers.count] = (struct gtp_bearer){
            .ebi = bearer->ebi, .qos = bearer->qos, .sgw = bearer->sgw_s1u, .pgw = bearer->pgw};
    }
    return pdn;
}

const struct s10_context *s10_context_from_wire(struct step *step,
                                                const struct gtpv2_mobility_message *wire)
{
    const struct gtpv2_mm_context *mm = &wire->mm;

    if (!mm->present)
        return NULL;

    struct s10_context *context = arena_take(step->arena, sizeof *context);

    *context = (struct s10_context){.security = mm->security,
                                    .has_next_hop = mm->has_next_hop,
                                    .chaining_count = mm->chaining_count,
                                    .drx = mm->drx,
                                    .subscribed_ambr = mm->subscribed_ambr,
                                    .used_ambr = mm->used_ambr,
                                    .ue_network_capability = mm->ue_network_capability,
                                    .ms_network_capability = mm->ms_network_capability,
                                    .imeisv = mm->mei,
                                    .voice_settings = mm->voice_settings,
                                    .subscribed_rfsp = wire->subscribed_rfsp,
                                    .rfsp_in_use = wire->rfsp_in_use,
                                    .sgw = gtp_gateway_from_wire(step, &wire->sgw),
                                    .pdn_count = wire->pdns.count};
    memcpy(context->next_hop, mm->next_hop, KDF_KEY_SIZE);
    context->trace = gtp_trace_from_wire(step, &wire->trace);
    for (size_t i = 0; i < wire->pdns.count; i++)
        context->pdns[i] = pdn_from_wire(step, &wire->pdns.items[i]);
    return context;
}
