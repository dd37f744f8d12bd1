/*
 * Location update for non-EPS services (TS 29.118 5.2, TS 23.272 5.2, 5.4). It comes between a
 * combined request and its Accept. If it fails, the UE is accepted for EPS only.
 */
#include "workers/mme/sgs.h"
#include "workers/mme/sharing.h"

COUNTER(sgs_location_updates, "Location updates that a VLR accepted");
COUNTER(sgs_location_failures, "Location updates that a VLR rejected or did not answer");

static bool is_combined(const struct emm_message *request)
{
    return request->attach_type == ATTACH_COMBINED || request->update_type == UPDATE_COMBINED ||
           request->update_type == UPDATE_COMBINED_WITH_IMSI_ATTACH;
}

static uint8_t serving_mme_code(const struct mme_ue *ue)
{
    return incarnation_mme_code(ue->link.connection.frontend);
}

/* Would the VLR find the UE through this MME? */
static bool is_sound(const struct mme_ue *ue)
{
    return ue->sgs.state == SGS_ASSOCIATED && !ue->sgs.unreliable &&
           ue->sgs.mme_code == serving_mme_code(ue);
}

/* 5.2.2.2.1 */
static void begin(struct step *step, struct mme_ue *ue, const struct emm_message *request,
                  uint16_t lac)
{
    bool is_attach = request->update_type != UPDATE_COMBINED;

    ue->sgs = (struct sgs_association){
        .state = SGS_UPDATE_REQUESTED,
        .mme_code = serving_mme_code(ue),
        .lac = lac,
        .classmark = request->classmark.size ? request->classmark : ue->sgs.classmark,
    };
    timer_start(step, &ue->sgs.timer, TS6_1);
    sgs_send(step, ue,
             (struct sgsap_message){
                 .type = SGSAP_LOCATION_UPDATE_REQUEST,
                 .update_type = is_attach ? SGSAP_IMSI_ATTACH : SGSAP_NORMAL_UPDATE,
                 .lai = {ue->link.tai.plmn, lac},
                 .old_lai = request->lai,
                 .has_valid_tmsi = request->has_valid_tmsi == NAS_NO ? NAS_NO : NAS_UNSAID,
                 .imeisv = ue->imeisv,
                 .tai = ue->link.tai,
                 .ecgi = ue->link.ecgi,
                 .nri = request->nri,
             });
}

bool sgs_lets_accept(struct step *step, struct mme_ue *ue, struct bytes plain)
{
    struct emm_message request;

    if (!step->config->msc_count || !emm_decode(plain, NAS_UPLINK, &request) ||
        profile_refusal(step, ue))
        return true;
    if (!is_combined(&request)) {
        /* 4.3.4, 5.7.3.1 */
        if (request.type == EMM_TAU_REQUEST && request.update_type == UPDATE_TA)
            sgs_forget(ue);
        else if (ue->sgs.state == SGS_ASSOCIATED && !is_sound(ue))
            ue->sgs.wants_reattach = true;
        return true;
    }
    /* Such a UE is owed nothing but its emergency bearer, and may have no IMSI to give a VLR. */
    if (ue->emergency.attached) {
        sgs_detach(step, ue, SGS_NETWORK_DETACH);
        return true;
    }

    uint16_t lac = config_lac_of(step->config, ue->link.tai.tac);
    bool is_current = ue->sgs.lac == lac &&
                      (ue->sgs.is_answered || (request.update_type == UPDATE_COMBINED &&
                                               is_sound(ue) && !sharing_has_moved(step, ue)));

    if (!lac) {
        sgs_detach(step, ue, SGS_NETWORK_DETACH);
        ue->sgs.refusal = EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE;
        blame_with(step, REASON_NO_MSC, ue->sgs.refusal, "%u", ue->link.tai.tac);
        history_note(step, NO_PROCEDURE);
        return true;
    }
    if (!is_current && (ue->sgs.state != SGS_UPDATE_REQUESTED || ue->sgs.lac != lac))
        begin(step, ue, &request, lac);
    ue->sgs.sms_only = request.additional_update_type & ADDITIONAL_UPDATE_SMS_ONLY ||
                       config_msc_of(step->config, lac, step->subject)->sms_only;
    return is_current;
}

static void conclude(struct mme_ue *ue, enum sgs_state state)
{
    ue->sgs.state = state;
    ue->sgs.is_answered = ue->state == EMM_ATTACHING || ue->tau_request.size;
    timer_stop(&ue->sgs.timer);
}

static void fail(struct step *step, struct mme_ue *ue, uint8_t cause)
{
    step_note(step, LOG_INFO, "is not registered for SMS and calls: %s", blame_text(step).text);
    step_count(step, &sgs_location_failures);
    history_note(step, NO_PROCEDURE);
    sgs_end_page(ue);
    conclude(ue, SGS_NULL);
    ue->sgs.refusal = cause;
}

/* One that names another location area answers a request that a later one has replaced. */
static bool is_awaited(const struct step *step, const struct mme_ue *ue,
                       const struct event_item *event, const struct sgsap_message *answer)
{
    return ue->sgs.state == SGS_UPDATE_REQUESTED && sgs_is_own(step, ue, event) &&
           (!answer->lai.plmn.mnc_digits || answer->lai.lac == ue->sgs.lac);
}

/* 5.2.2.3, 5.2.2.5 */
void sgs_update_accepted(struct step *step, struct mme_ue *ue, const struct event_item *event,
                         const struct sgsap_message *accept)
{
    if (is_awaited(step, ue, event, accept)) {
        step_count(step, &sgs_location_updates);
        ue->sgs.identity = step_keep(step, accept->identity);
        conclude(ue, SGS_ASSOCIATED);
    } else if (ue->sgs.state == SGS_NULL && !ue->sgs.detach) {
        sgs_answer(
            step, event,
            sgsap_status(event->payload, accept->imsi, SGSAP_CAUSE_NOT_COMPATIBLE_WITH_STATE));
    }
}

/* An Accept has room for few causes (TS 24.301 5.5.1.3.4.3). After #18 a UE stops asking. */
static uint8_t emm_cause_of(uint8_t reject_cause)
{
    switch (reject_cause) {
    case EMM_CAUSE_IMSI_UNKNOWN_IN_HSS:
    case EMM_CAUSE_MSC_NOT_REACHABLE:
    case EMM_CAUSE_CONGESTION:
        return reject_cause;
    case EMM_CAUSE_ILLEGAL_UE:
    case EMM_CAUSE_ILLEGAL_ME:
    case EMM_CAUSE_PLMN_NOT_ALLOWED:
    case EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED:
    case EMM_CAUSE_ROAMING_NOT_ALLOWED_IN_TRACKING_AREA:
    case EMM_CAUSE_NO_SUITABLE_CELLS:
        return EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE;
    default:
        return EMM_CAUSE_NETWORK_FAILURE;
    }
}

/* 5.2.2.4 */
void sgs_update_rejected(struct step *step, struct mme_ue *ue, const struct event_item *event,
                         const struct sgsap_message *reject)
{
    uint8_t cause = emm_cause_of(reject->reject_cause);

    if (!is_awaited(step, ue, event, reject))
        return;
    blame_with(step, REASON_MSC_REFUSED, cause, "%u", reject->reject_cause);
    fail(step, ue, cause);
}

void sgs_update_unanswered(struct step *step, struct mme_ue *ue)
{
    blame(step, REASON_MSC_UNREACHABLE, EMM_CAUSE_MSC_NOT_REACHABLE);
    fail(step, ue, EMM_CAUSE_MSC_NOT_REACHABLE);
}

void sgs_fill_accept(struct step *step, struct mme_ue *ue, struct emm_message *accept)
{
    struct sgs_association *sgs = &ue->sgs;

    if (sgs->state == SGS_ASSOCIATED) {
        accept->lai = (struct lai){sharing_registered_plmn(step->config, ue), sgs->lac};
        accept->additional_update_result = sgs->sms_only ? ADDITIONAL_SMS_ONLY : 0;
        sgsap_give_identity(sgs->identity, accept);
    } else {
        accept->cause = sgs->refusal ? sgs->refusal : EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE;
    }
    /* A TMSI is offered until the UE confirms it. */
    if (!accept->has_tmsi)
        sgs->identity = (struct bytes){0};
    sgs->is_answered = false;
    sgs->refusal = 0;
}

void sgs_identity_confirmed(struct step *step, struct mme_ue *ue)
{
    if (ue->sgs.identity.size)
        sgs_send(step, ue, (struct sgsap_message){.type = SGSAP_TMSI_REALLOCATION_COMPLETE});
    ue->sgs.identity = (struct bytes){0};
}
