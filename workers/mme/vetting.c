/*
 * A request that no MAC vouches for waits here while its sender is identified, authenticated and
 * given keys (TS 23.401 5.3.2.1 steps 4 and 5, 5.3.10). Only then does it reach the UE's context.
 * Re-authentication takes the same path, on the UE's own connection and with no request.
 */
#include "workers/mme/emergency.h"
#include "workers/mme/mobility.h"

COUNTER(mme_unverified_refused, "Requests that were turned down before authentication");

static void refuse(struct step *step, struct connection connection,
                   const struct emm_message *request, uint8_t cause)
{
    struct emm_message refusal = emm_refusal(request, cause);

    step_note(step, LOG_INFO, "%s refused with cause #%u: %s", emm_type_name(request->type), cause,
              blame_text(step).text);
    step_count(step, &mme_unverified_refused);
    if (refusal.type)
        s1ap_send_nas(step, connection, emm_bytes(step, &refusal));
    s1ap_send_release(step, connection, S1AP_CAUSE_NORMAL_RELEASE);
}

struct objection {
    uint8_t cause; /* to refuse with at once; 0 if the request is worth authenticating */
    enum reason reason;
};

/* TS 24.301 4.4.4.3 */
static struct objection objection_to(struct step *step, const struct mme_ue *ue,
                                     const struct nas_uplink *uplink)
{
    const struct emm_message *request = &uplink->emm;
    bool is_registered = ue->state == EMM_REGISTERED;

    if (request->refusal)
        return (struct objection){request->refusal, REASON_MALFORMED};
    if (!config_serves_tai(step->config, uplink->link.tai))
        return (struct objection){EMM_CAUSE_NO_SUITABLE_CELLS, REASON_TAC_NOT_SERVED};
    if (request->type == EMM_ATTACH_REQUEST)
        return (struct objection){emergency_objection(step, request), NO_REASON};
    if (relocation_can_ask(step, request))
        return (struct objection){0};
    if (is_registered && (request->type == EMM_TAU_REQUEST ||
                          (request->type == EMM_DETACH_REQUEST && !request->switch_off)))
        return (struct objection){0};
    return (struct objection){EMM_CAUSE_IDENTITY_NOT_DERIVED, REASON_NOT_ATTACHED};
}

static void refuse_at_once(struct step *step, const struct nas_uplink *uplink,
                           struct objection objection)
{
    struct tai tai = uplink->link.tai;

    if (objection.reason == REASON_TAC_NOT_SERVED)
        blame_with(step, objection.reason, 0, "%u of PLMN %s", tai.tac, plmn_text(tai.plmn).text);
    blame(step, objection.reason, objection.cause);
    attempt_refuse(step, procedure_of_request(uplink->emm.type));
    refuse(step, uplink->link.connection, &uplink->emm, objection.cause);
}

void vetting_begin(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink,
                   bool identified)
{
    struct objection objection = objection_to(step, ue, uplink);

    if (connection_equal(ue->vetting.link.connection, uplink->link.connection)) {
        /* The challenge stands, since its RES may be on the way and would be false for another. */
        if (!objection.cause && identified && ue->vetting.stage == VETTING_CHALLENGE) {
            ue->vetting.request = uplink->plain;
            vetting_send(step, ue, ue->vetting.pending.plain);
            return;
        }
        ue->vetting = (struct vetting){0};
    }
    if (objection.cause) {
        refuse_at_once(step, uplink, objection);
        return;
    }
    /* Only the UE can cut its re-authentication short: its RES would be false for the next. */
    if (vets_own_connection(ue) && !uplink->verified) {
        attempt_refuse(step, procedure_of_request(uplink->emm.type));
        step_count(step, &mme_unverified_refused);
        s1ap_send_release(step, uplink->link.connection, S1AP_CAUSE_NORMAL_RELEASE);
        return;
    }
    if (vets_own_connection(ue))
        s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    vetting_abort(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    outcomes_supersede(step, ue);
    attempt_begin_in(step, SLOT_VETTED, procedure_of_request(uplink->emm.type));
    ue->vetting = (struct vetting){.link = uplink->link, .request = uplink->plain};
    if (identified)
        authentication_begin(step, ue);
    else if (is_emergency_attach(&uplink->emm) && uplink->emm.imei)
        emergency_waives(step, ue, 0);
    else if (relocation_can_ask(step, &uplink->emm) && !is_emergency_attach(&uplink->emm))
        relocation_ask(step, ue, uplink);
    else
        identification_begin(step, ue);
}

bool vetting_request(const struct mme_ue *ue, struct emm_message *request)
{
    *request = (struct emm_message){0};
    return ue->vetting.request.size && emm_decode(ue->vetting.request, NAS_UPLINK, request);
}

void vetting_send(struct step *step, struct mme_ue *ue, struct bytes plain)
{
    struct bytes pdu = plain;

    if (vets_own_connection(ue) && awaits_path_switch(ue))
        return;
    if (ue->vetting.stage == VETTING_NULL_SECURITY)
        pdu = emergency_seal(step, ue, plain);
    else if (ue->vetting.stage == VETTING_SECURITY_MODE)
        pdu =
            nas_seal(step, ue,
                     security_exists(&ue->offered_security) ? &ue->offered_security : &ue->security,
                     SECURITY_HEADER_INTEGRITY_NEW, plain);
    else if (vets_own_connection(ue))
        pdu = nas_cipher(step, ue, plain);
    s1ap_send_nas(step, ue->vetting.link.connection, pdu);
}

static enum timer_id timer_of(enum vetting_stage stage)
{
    return stage == VETTING_IDENTITY ? T3470 : T3460;
}

static const char *question_of(enum vetting_stage stage)
{
    if (stage == VETTING_IDENTITY)
        return "Identity Request";
    return stage == VETTING_CHALLENGE ? "Authentication Request" : "Security Mode Command";
}

void vetting_ask(struct step *step, struct mme_ue *ue, enum vetting_stage stage,
                 const struct emm_message *message)
{
    ue->vetting.stage = stage;
    ue->vetting.pending.plain = emm_bytes(step, message);
    timer_start(step, &ue->vetting.pending.timer, timer_of(stage));
    vetting_send(step, ue, ue->vetting.pending.plain);
}

void vetting_expire(struct step *step, struct mme_ue *ue)
{
    struct nas_request *pending = &ue->vetting.pending;

    if (pending->timer.expiries < NAS_ATTEMPTS) {
        vetting_send(step, ue, pending->plain);
        timer_repeat(step, &pending->timer, timer_of(ue->vetting.stage));
        return;
    }
    blame_with(step, REASON_UE_SILENT, 0, "%s", question_of(ue->vetting.stage));
    step_note(step, LOG_INFO, "%s", blame_text(step).text);
    if (vets_own_connection(ue))
        s1_release(step, ue, S1AP_CAUSE_NAS_UNSPECIFIED);
    else
        vetting_abort(step, ue, S1AP_CAUSE_NAS_UNSPECIFIED);
}

void vetting_abort(struct step *step, struct mme_ue *ue, enum s1ap_cause cause)
{
    if (ue->vetting.stage && !vets_own_connection(ue))
        s1ap_send_release(step, ue->vetting.link.connection, cause);
    ue->vetting = (struct vetting){0};
}

/* What the UE was last asked says more than that the eNodeB has lost it. */
void vetting_released(struct step *step, struct mme_ue *ue, const struct s1ap_message *request)
{
    if (timer_running(&ue->vetting.pending.timer))
        blame_with(step, REASON_UE_SILENT, 0, "%s", question_of(ue->vetting.stage));
    blame(step, REASON_ENB_RELEASED, request->cause);
    vetting_abort(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
}

void vetting_refuse(struct step *step, struct mme_ue *ue, uint8_t cause, enum reason reason)
{
    struct emm_message request;

    blame(step, reason, cause);
    if (vetting_request(ue, &request))
        refuse(step, ue->vetting.link.connection, &request, cause);
    else
        step_note(step, LOG_WARNING, "cannot re-authenticate: %s", blame_text(step).text);
    ue->vetting = (struct vetting){0};
}

void vetting_succeed(struct step *step, struct mme_ue *ue)
{
    struct nas_uplink uplink = {.link = ue->vetting.link, .plain = ue->vetting.request};
    bool has_request = vetting_request(ue, &uplink.emm);

    ue->vetting = (struct vetting){0};
    ue->wants_authentication = false;
    attempt_resume(step, attempt_withdraw(step, SLOT_VETTED));
    s1_adopt(step, ue, &uplink.link);
    if (uplink.emm.type == EMM_ATTACH_REQUEST)
        attach_begin(step, ue, &uplink);
    else if (has_request && relocation_can_ask(step, &uplink.emm))
        relocation_ask_validated(step, ue, &uplink);
    else if (has_request)
        uplink_dispatch(step, ue, &uplink);
}
