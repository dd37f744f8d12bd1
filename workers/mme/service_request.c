/* UE triggered Service Request (TS 23.401 5.3.4.1). Steps 4 to 8 are in context_setup.c. */
#include "workers/mme/emergency.h"
#include "workers/mme/offload.h"
#include "workers/mme/sgs.h"

COUNTER(mme_service_requests, "Service Requests that were accepted");
COUNTER(mme_service_rejects, "Service Requests of authenticated UEs that were rejected");

/* The shortest: the UE may call again at once. */
enum { T3442_SECONDS = 2 };

static void reject(struct step *step, struct mme_ue *ue, uint8_t cause, enum reason reason)
{
    blame(step, reason, cause);
    attempt_fail(step, PROCEDURE_SERVICE_REQUEST);
    step_note(step, LOG_INFO, "service request rejected: %s", emm_cause_name(cause));
    step_count(step, &mme_service_rejects);
    emm_send(step, ue,
             &(struct emm_message){
                 .type = EMM_SERVICE_REJECT,
                 .cause = cause,
                 .t3442 = cause == EMM_CAUSE_CS_SERVICE_NOT_AVAILABLE ? T3442_SECONDS : 0});
}

/* TS 23.272 6, 7. False if the request ends here. */
static bool begin_call(struct step *step, struct mme_ue *ue, const struct emm_message *request)
{
    uint8_t refusal = sgs_fallback_refusal(step, ue, request);

    if (refusal)
        reject(step, ue, refusal, NO_REASON);
    else if (sgs_fallback_begin(step, ue, request))
        return true;
    else
        attempt_succeed(step, PROCEDURE_SERVICE_REQUEST, NULL);
    return false;
}

void service_request(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    bool is_for_call = uplink->emm.service_type < SERVICE_PACKET;
    uint8_t refusal =
        ue->state == EMM_REGISTERED ? profile_blame(step, ue) : EMM_CAUSE_IMPLICITLY_DETACHED;

    attempt_begin(step, PROCEDURE_SERVICE_REQUEST);
    if (refusal && !emergency_spares(step, ue)) {
        reject(step, ue, refusal, REASON_NOT_ATTACHED);
        s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
        return;
    }
    if (is_for_call && !begin_call(step, ue, &uplink->emm))
        return;
    bearers_reconcile(step, ue, &uplink->emm);
    refusal = pdn_count(ue) ? offload_resume(step, ue, is_for_call) : EMM_CAUSE_NO_BEARER_ACTIVE;
    if (refusal) {
        reject(step, ue, refusal, REASON_NO_BEARER);
        emm_deregister(step, ue);
        return;
    }
    step_count(step, &mme_service_requests);
    ue->wants_access = true;
    if (ue->access == ACCESS_UP)
        outcome_in_cell(step, ue, PROCEDURE_SERVICE_REQUEST);
}
