/*
 * Which S-GW and P-GW a new PDN connection goes to (TS 23.401 4.3.8.1, 4.3.8.2), and the second
 * choice when one is silent. A visitor's P-GW is at home unless both networks allow it here
 * (4.2.2).
 */
#include "workers/mme/offload.h"
#include "workers/mme/relay.h"

COUNTER(mme_second_choices, "Sessions that were asked of another gateway, the first being silent");

/* For an APN of which this core knows nothing. */
static const struct bearer_qos default_qos = {.qci = 9,
                                              .arp = {.priority = 8, .preemptable = true}};
static const struct bit_rates default_ambr = {1000000000, 1000000000};

struct candidates gateways_usual_pgws(struct step *step, const struct subscribed_apn *subscribed,
                                      const char *apn)
{
    const struct partner_config *home = config_home_of(step->config, step->subject);
    struct candidates here = {0};

    /* 4.3.12.4 */
    if (config_is_emergency_apn(step->config, apn))
        home = NULL;
    if (!home || (home->local_breakout && subscribed && subscribed->local_breakout))
        here = select_pgws(step, apn, step->config->plmn);
    return here.count || !home ? here : select_pgws(step, apn, home->plmn);
}

bool gateways_have_apn(struct step *step, const struct subscribed_apn *subscribed, const char *apn)
{
    return gateways_usual_pgws(step, subscribed, apn).count > 0;
}

void gateways_fill_defaults(const struct step *step, const struct mme_ue *ue,
                            const struct mme_pdn *pdn, struct gtp_message *message)
{
    if (is_local(&ue->sgw) && is_local(&pdn->pgw))
        return;

    const struct apn_config *apn = config_find_apn(step->config, pdn->apn.name);
    const struct bearer_qos *qos = apn ? &apn->qos : &default_qos;
    const struct bit_rates *ambr = apn ? &apn->ambr : &default_ambr;

    if (!message->qos.qci)
        message->qos.qci = qos->qci;
    if (!message->qos.arp.priority)
        message->qos.arp = qos->arp;
    if (!message->ambr.uplink)
        message->ambr.uplink = ambr->uplink;
    if (!message->ambr.downlink)
        message->ambr.downlink = ambr->downlink;
}

/* All of a UE's connections go through one S-GW. */
static bool is_bound_to_sgw(struct mme_ue *ue, const struct mme_pdn *pdn)
{
    FOR_EACH (other, ue->pdns)
        if (other->lbi && other != pdn && !pdn_is_closing(ue, other->lbi))
            return true;
    return false;
}

static bool choose(struct step *step, struct mme_ue *ue, struct mme_pdn *pdn,
                   const struct gtp_message *request)
{
    const struct subscribed_apn *subscribed = pdn_subscription(profile_of(step, ue), pdn->apn.name);
    struct candidates pgws = offload_pgws(step, ue, subscribed, pdn,
                                          gateways_usual_pgws(step, subscribed, pdn->apn.name));
    struct candidates sgws = {0};

    if (!is_bound_to_sgw(ue, pdn)) {
        sgws = sgws_for(step, ue, ue->link.tai);
        if (ue->sgw_choice >= sgws.count)
            return false;
        leftovers_clear(step, ue);
        ue->sgw = (struct tunnel){.address = sgws.addresses[ue->sgw_choice]};
    }
    if (pdn->pgw_choice >= pgws.count)
        return false;
    if (pgws.count > 1 || sgws.count > 1)
        pdn->request = step_pack(step, &gtp_message_schema, request);
    pdn->pgw = (struct tunnel){.address = pgws.addresses[pdn->pgw_choice]};
    return true;
}

bool gateways_ask(struct step *step, struct mme_ue *ue, struct mme_pdn *pdn,
                  struct gtp_message *request)
{
    if (relay_selects_donor(ue))
        relay_use_donor(step, ue, pdn);
    else if (!choose(step, ue, pdn, request))
        return false;
    request->pgw = pdn->pgw;
    request->reference = ue->bearers[pdn->lbi - EBI_FIRST].reference =
        (uint8_t)step_random(step) | 1;
    gateways_fill_defaults(step, ue, pdn, request);
    s11_send(step, ue, request);
    return true;
}

/* An S-GW that waits for a silent P-GW looks silent itself, so the P-GW is doubted next. */
bool gateways_ask_again(struct step *step, struct mme_ue *ue, struct mme_pdn *pdn,
                        const struct gtp_message *refusal)
{
    struct gtp_message request;

    if ((!refusal->silent && refusal->cause != GTP_PEER_NOT_RESPONDING) || !pdn->request.size ||
        !schema_read(pdn->request, &gtp_message_schema, &request))
        return false;
    if (refusal->silent && !is_bound_to_sgw(ue, pdn) &&
        ue->sgw_choice + 1U < sgws_for(step, ue, ue->link.tai).count)
        ue->sgw_choice++;
    else
        pdn->pgw_choice++;
    if (!gateways_ask(step, ue, pdn, &request))
        return false;
    step_count(step, &mme_second_choices);
    return true;
}
