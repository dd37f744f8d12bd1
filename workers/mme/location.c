/*
 * The UE's registration at its HSS (TS 29.272 5.2.1), and its restoration after a Reset (5.2.4).
 *
 * `located` is set as soon as an Update Location Request leaves, since from then on the HSS may
 * have this MME. Whoever is located when it is forgotten is purged.
 */
#include "workers/mme/emergency.h"
#include "workers/mme/sharing.h"

COUNTER(mme_location_cancellations, "UEs whose HSS cancelled their registration here");
COUNTER(mme_location_restorations, "UEs that were registered again after their HSS's Reset");

void hss_send(struct step *step, const struct mme_ue *ue, struct s6a_message *request)
{
    request->to = ue->home.hss;
    s6a_send(step, S6A_TO_HSS, request);
}

void hss_answered(struct mme_ue *ue, const struct s6a_message *answer)
{
    /* The next request goes to whichever host of the realm is there. */
    if (answer->result == S6A_NO_ANSWER)
        ue->home.hss.host = (struct bytes){0};
}

bool hss_is_sender(const struct mme_ue *ue, const struct s6a_message *request)
{
    if (!ue->located)
        return false;
    if (!s6a_is_remote(&ue->home.hss) && ue->home.awaited == AWAITS_LOCATION)
        return true;
    return s6a_same_name(ue->home.hss.realm, request->from.realm);
}

void location_update(struct step *step, struct mme_ue *ue, bool initial_attach)
{
    ue->located = true;
    ue->home.awaited = AWAITS_LOCATION;
    hss_send(step, ue,
             &(struct s6a_message){.type = S6A_UPDATE_LOCATION_REQUEST,
                                   .serving_plmn = sharing_serving_plmn(step->config, ue->link.tai),
                                   .initial_attach = initial_attach,
                                   .imeisv = ue->imeisv});
}

/* The UE is served meanwhile, and goes on being served if the HSS is still away. */
void location_restore(struct step *step, struct mme_ue *ue)
{
    if (!ue->home.unconfirmed || ue->home.awaited || ue->state != EMM_REGISTERED)
        return;
    location_update(step, ue, false);
    ue->home.awaited = AWAITS_RESTORATION;
}

/* To an HSS each frontend of a pool is an MME of its own. */
static uint8_t code_on_wire(const struct step *step, const struct s6a_message *message)
{
    return s6a_is_remote(&message->from) ? incarnation_mme_code(step->origin.frontend) : 0;
}

static bool is_refusal(enum s6a_result result)
{
    return result != S6A_SUCCESS && result != S6A_NO_ANSWER && result != S6A_UNABLE_TO_COMPLY;
}

static void restored(struct step *step, struct mme_ue *ue, const struct s6a_message *answer)
{
    if (answer->result == S6A_SUCCESS) {
        step_count(step, &mme_location_restorations);
        profile_replace(step, ue, answer->profile);
    } else if (is_refusal(answer->result) && ue->state == EMM_REGISTERED &&
               !emergency_spares(step, ue)) {
        blame_hss(step, answer->result);
        detach_begin(step, ue, DETACH_NO_REATTACH, s6a_emm_cause(step, answer->result), NO_REASON);
    }
}

bool location_answered(struct step *step, struct mme_ue *ue, const struct s6a_message *answer)
{
    enum home_answer awaited = ue->home.awaited;

    hss_answered(ue, answer);
    if (answer->result == S6A_SUCCESS) {
        ue->home.hss = answer->from;
        ue->home.mme_code = code_on_wire(step, answer);
        ue->home.unconfirmed = false;
    }
    /* Even if the UE has gone meanwhile, in which case the purge follows. */
    if (!is_refusal(answer->result))
        ue->located = true;
    else if (s6a_is_remote(&answer->from) && !s6a_is_remote(&ue->home.hss))
        ue->located = false;

    if (awaited == AWAITS_LOCATION || awaited == AWAITS_RESTORATION)
        ue->home.awaited = AWAITS_NOTHING;
    if (awaited == AWAITS_RESTORATION)
        restored(step, ue, answer);
    return awaited == AWAITS_LOCATION;
}

/* TS 23.401 5.3.8.4 */
static void withdraw(struct step *step, struct mme_ue *ue, bool reattach)
{
    ue->located = false;
    /* An emergency attach goes on with the answer that it may still be waiting for. */
    if (emergency_spares(step, ue))
        return;
    ue->home.awaited = AWAITS_NOTHING;
    blame(step, reattach ? REASON_HSS_WANTS_REATTACH : REASON_REMOVED, 0);
    if (ue->state == EMM_ATTACHING)
        emm_deregister(step, ue);
    else if (ue->state == EMM_REGISTERED && reattach)
        detach_begin(step, ue, DETACH_REATTACH_REQUIRED, 0, NO_REASON);
    else if (ue->state == EMM_REGISTERED)
        detach_begin(step, ue, DETACH_NO_REATTACH, step->config->causes.unknown_subscriber,
                     NO_REASON);
}

/* 5.2.1.2.2 */
void location_cancel(struct step *step, struct mme_ue *ue, const struct s6a_message *request)
{
    bool is_withdrawn = request->cancellation == CANCEL_SUBSCRIPTION_WITHDRAWN;

    s6a_answer(step, request, &(struct s6a_message){0});
    if (!hss_is_sender(ue, request))
        return;
    /* The move may be older than this MME's own update, or be the one from another frontend. */
    if (!is_withdrawn &&
        (ue->home.awaited == AWAITS_LOCATION || ue->home.mme_code != code_on_wire(step, request)))
        return;
    step_count(step, &mme_location_cancellations);
    if (is_withdrawn)
        withdraw(step, ue, request->reattach);
    else
        relocation_cancelled(step, ue, request->cancellation);
}

/* 5.2.4.1.2 */
void location_reset(struct mme_ue *ue, const struct s6a_message *request)
{
    const struct s6a_node *hss = &ue->home.hss;

    if (ue->located && s6a_same_name(hss->realm, request->from.realm) &&
        (!hss->host.size || s6a_same_name(hss->host, request->from.host)))
        ue->home.unconfirmed = true;
}
