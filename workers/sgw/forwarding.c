/* Indirect data forwarding (TS 23.401 5.5.1.2.2 steps 6, 8, 20 and 21). */
#include "workers/selection/userplanes.h"
#include "workers/sgw/context.h"

COUNTER(sgw_forwarding_tunnels, "Sets of tunnels for indirect forwarding that were made");

uint32_t sgw_forwarding_teid(const struct step *step, const struct sgw_ue *ue, uint8_t ebi,
                             bool uplink)
{
    return teid_make(step->identifiers, step->subject, ue->forwarding.teid_block + uplink, ebi);
}

static uint8_t forwarding_node(const struct sgw_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->node)
            return session->node;
    return 0;
}

void sgw_end_forwarding(struct step *step, struct sgw_ue *ue)
{
    sgw_forwarding_settled(step, ue, GTP_REQUEST_REJECTED);
    /* Its TEIDs stay claimed until the user plane has let go of them. */
    ue->forwarding = (struct sgw_forwarding){.teid_block = ue->forwarding.teid_block};
}

void sgw_create_forwarding(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    uint8_t node = forwarding_node(ue);

    if (!node) {
        gateway_answer(step, S11_TO_MME, request, GTP_CONTEXT_NOT_FOUND);
        return;
    }
    sgw_end_forwarding(step, ue);
    sgw_start_forwarding(step, ue);
    ue->forwarding.node = node;
    ue->forwarding.mme = request->from;
    ue->forwarding.owes_response = true;
    for (size_t i = 0; i < request->bearers.count; i++) {
        const struct gtp_bearer *item = &request->bearers.items[i];

        if (item->ebi >= EBI_FIRST && item->ebi <= EBI_LAST)
            ue->forwarding.detours[item->ebi - EBI_FIRST] =
                (struct sgw_detour){item->ebi, item->forward_downlink, item->forward_uplink};
    }
    step_count(step, &sgw_forwarding_tunnels);
}

static struct tunnel entrance(const struct step *step, const struct sgw_ue *ue,
                              const struct sgw_detour *detour, bool uplink)
{
    if (!(uplink ? detour->uplink : detour->downlink).address.size)
        return (struct tunnel){0};
    return userplane_tunnel(step->config, ue->forwarding.node,
                            sgw_forwarding_teid(step, ue, detour->ebi, uplink));
}

void sgw_forwarding_settled(struct step *step, struct sgw_ue *ue, enum gtp_cause cause)
{
    struct sgw_forwarding *forwarding = &ue->forwarding;

    if (!forwarding->owes_response)
        return;

    struct gtp_message response = {.type = GTP_CREATE_FORWARDING_RESPONSE,
                                   .cause = cause,
                                   .to = forwarding->mme,
                                   .from = {.teid = ue->index},
                                   .bearers = gtp_bearers_new(step)};

    FOR_EACH (detour, forwarding->detours)
        if (detour->ebi && gtp_accepted(cause))
            response.bearers.items[response.bearers.count++] =
                (struct gtp_bearer){.ebi = detour->ebi,
                                    .cause = GTP_ACCEPTED,
                                    .forward_downlink = entrance(step, ue, detour, false),
                                    .forward_uplink = entrance(step, ue, detour, true)};
    gtp_send(step, S11_TO_MME, &response);
    forwarding->owes_response = false;
    if (!gtp_accepted(cause))
        *forwarding = (struct sgw_forwarding){.teid_block = forwarding->teid_block};
}

void sgw_delete_forwarding(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    bool is_there = ue->forwarding.serial && (same_node(&ue->forwarding.mme, &request->from) ||
                                              same_node(&ue->mme, &request->from));

    if (is_there)
        sgw_end_forwarding(step, ue);
    gateway_answer(step, S11_TO_MME, request, is_there ? GTP_ACCEPTED : GTP_CONTEXT_NOT_FOUND);
}
