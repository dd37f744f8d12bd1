/*
 * A request that no MAC vouches for waits here while its sender is identified, authenticated and
 * given keys (TS 23.401 5.3.2.1 steps 4 and 5, 5.3.10). Only then does it reach the UE's context.
 * Re-authentication takes the same path, on the UE's own connection and with no request.
 */
#include "workers/mme/mobility.h"

COUNTER(mme_unverified_refused, "Requests that were turned down before authentication");

static void refuse(struct step *step, struct connection connection,
                   const struct emm_message *request, uint8_t cause, const char *reason)
{
    struct emm_message refusal = emm_refusal(request, cause);

    step_note(step, LOG_INFO, "%s refused with cause #%u: %s", emm_type_name(request->type), cause,
              reason);
    step_count(step, &mme_unverified_refused);
    if (refusal.type)
        s1ap_send_nas(step, connection, emm_bytes(step, &refusal));
    s1ap_send_release(step, connection, S1AP_CAUSE_NORMAL_RELEASE);
}

/* The cause to refuse with at once, or 0 if it is worth authenticating. TS 24.301 4.4.4.3. */
static uint8_t objection(struct step *step, const struct mme_ue *ue,
                         const struct nas_uplink *uplink, const char **reason)
{
    const struct emm_message *request = &uplink->emm;
    bool is_registered = ue->state == EMM_REGISTERED;

    if (request->refusal) {
        *reason = "it is malformed";
        return request->refusal;
    }
    if (!config_serves_tai(step->config, uplink->link.tai)) {
        *reason = "its tracking area is not served";
        return EMM_CAUSE_NO_SUITABLE_CELLS;
    }
    if (request->type == EMM_ATTACH_REQUEST) {
        *reason = "emergency attach is not offered";
        return request->attach_type == ATTACH_EMERGENCY ? EMM_CAUSE_NO_SUITABLE_CELLS : 0;
    }
    if (relocation_can_ask(step, request))
        return 0;
    *reason = is_registered ? "its integrity check failed" : "it is not attached";
    if (is_registered && (request->type == EMM_TAU_REQUEST ||
                          (request->type == EMM_DETACH_REQUEST && !request->switch_off)))
        return 0;
    return EMM_CAUSE_IDENTITY_NOT_DERIVED;
}

void vetting_begin(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink,
                   bool identified)
{
    const char *reason;
    uint8_t cause = objection(step, ue, uplink, &reason);

    if (connection_equal(ue->vetting.link.connection, uplink->link.connection)) {
        /* The challenge stands, since its RES may be on the way and would be false for another. */
        if (!cause && identified && ue->vetting.stage == VETTING_CHALLENGE) {
            ue->vetting.request = uplink->plain;
            vetting_send(step, ue, ue->vetting.pending.plain);
            return;
        }
        ue->vetting = (struct vetting){0};
    }
    if (cause) {
        refuse(step, uplink->link.connection, &uplink->emm, cause, reason);
        return;
    }
    /* Only the UE can cut its re-authentication short: its RES would be false for the next. */
    if (vets_own_connection(ue) && !uplink->verified) {
        step_count(step, &mme_unverified_refused);
        s1ap_send_release(step, uplink->link.connection, S1AP_CAUSE_NORMAL_RELEASE);
        return;
    }
    if (vets_own_connection(ue))
        s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    vetting_abort(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    ue->vetting = (struct vetting){.link = uplink->link, .request = uplink->plain};
    if (identified)
        authentication_begin(step, ue);
    else if (relocation_can_ask(step, &uplink->emm))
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
    if (ue->vetting.stage == VETTING_SECURITY_MODE)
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
    step_note(step, LOG_INFO, "no answer to identification, authentication or security mode");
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

void vetting_refuse(struct step *step, struct mme_ue *ue, uint8_t cause, const char *reason)
{
    struct emm_message request;

    if (vetting_request(ue, &request))
        refuse(step, ue->vetting.link.connection, &request, cause, reason);
    else
        step_note(step, LOG_WARNING, "cannot re-authenticate: %s", reason);
    ue->vetting = (struct vetting){0};
}

void vetting_succeed(struct step *step, struct mme_ue *ue)
{
    struct nas_uplink uplink = {.link = ue->vetting.link, .plain = ue->vetting.request};
    bool has_request = vetting_request(ue, &uplink.emm);

    ue->vetting = (struct vetting){0};
    ue->wants_authentication = false;
    s1_adopt(step, ue, &uplink.link);
    if (uplink.emm.type == EMM_ATTACH_REQUEST)
        attach_begin(step, ue, &uplink);
    else if (has_request && relocation_can_ask(step, &uplink.emm))
        relocation_ask_validated(step, ue, &uplink);
    else if (has_request)
        uplink_dispatch(step, ue, &uplink);
}
