/*
 * The subscription as the MME has it: barring and mobility restrictions (TS 23.401 4.3.5.7), what
 * follows Insert Subscriber Data (5.3.9.2, 5.4.2.2), and Cancel Location (5.3.8.4).
 */
#include "workers/mme/esm.h"

const struct subscription *profile_of(struct step *step, const struct mme_ue *ue)
{
    struct subscription *profile = arena_take(step->arena, sizeof *profile);

    subscription_read(ue->profile, profile);
    return profile;
}

bool profile_forbids_tac(const struct subscription *profile, uint16_t tac)
{
    FOR_EACH (forbidden, profile->forbidden_tacs)
        if (forbidden->in_use && forbidden->tac == tac)
            return true;
    return false;
}

uint8_t profile_refusal(struct step *step, const struct mme_ue *ue)
{
    const struct subscription *profile = profile_of(step, ue);

    if (profile->barred)
        return step->config->causes.barred;
    if (profile_forbids_tac(profile, ue->link.tai.tac) ||
        !config_serves_tai(step->config, ue->link.tai))
        return step->config->causes.forbidden_area;
    return 0;
}

static bool forbids_more(const struct subscription *profile, const struct subscription *other)
{
    FOR_EACH (forbidden, profile->forbidden_tacs)
        if (forbidden->in_use && !profile_forbids_tac(other, forbidden->tac))
            return true;
    return false;
}

void profile_insert(struct step *step, struct mme_ue *ue, struct bytes profile)
{
    const struct subscription *before = profile_of(step, ue);

    ue->profile = profile;
    ue->profile_changed = true;

    const struct subscription *after = profile_of(step, ue);

    /* In ECM-CONNECTED it is the eNodeB that keeps the UE out of an area. */
    if (ue->access != ACCESS_NONE && (forbids_more(before, after) || forbids_more(after, before)))
        context_update_restrictions(step, ue);
}

static void enforce_on_pdn(struct step *step, struct mme_ue *ue, const struct subscription *profile,
                           struct mme_pdn *pdn)
{
    const struct subscribed_apn *subscribed = pdn_subscription(profile, pdn->apn.name);

    if (!subscribed) {
        pdn_disconnect(step, ue, pdn->lbi, PTI_NONE, ESM_CAUSE_REGULAR_DEACTIVATION);
    } else if (pdn->address_terms != pdn_address_terms(subscribed, pdn->pdn_type)) {
        pdn_disconnect(step, ue, pdn->lbi, PTI_NONE, ESM_CAUSE_REACTIVATION_REQUESTED);
    } else if (pdn->qos_terms != pdn_qos_terms(subscribed)) {
        /* 5.4.2.2 step 2b */
        pdn->qos_terms = pdn_qos_terms(subscribed);
        gtp_send(step, S11_TO_SGW,
                 &(struct gtp_message){.type = GTP_MODIFY_BEARER_COMMAND,
                                       .lbi = pdn->lbi,
                                       .qos = subscribed->qos,
                                       .ambr = subscribed->ambr});
    }
}

void profile_enforce(struct step *step, struct mme_ue *ue)
{
    const struct subscription *profile = profile_of(step, ue);
    uint8_t refusal = profile_refusal(step, ue);

    ue->profile_changed = false;
    if (refusal) {
        detach_begin(step, ue, DETACH_NO_REATTACH, refusal,
                     "the subscriber is now barred, or forbidden in this area");
        return;
    }
    FOR_EACH (pdn, ue->pdns)
        if (pdn->lbi && !pdn_is_closing(ue, pdn->lbi))
            enforce_on_pdn(step, ue, profile, pdn);
}

void profile_withdrawn(struct step *step, struct mme_ue *ue)
{
    ue->located = false;
    if (ue->state == EMM_REGISTERED)
        detach_begin(step, ue, DETACH_NO_REATTACH, step->config->causes.unknown_subscriber,
                     "the subscription was removed");
    else if (ue->state == EMM_ATTACHING)
        emm_deregister(step, ue);
}
