/*
 * E-UTRAN Initial Attach (TS 23.401 5.3.2.1, TS 24.301 5.5.1).
 *
 * Steps 4 and 5, which identify and authenticate the UE, are in vetting.c and have succeeded.
 * Step 5b is in equipment_check.c, and leads to step 8 in location.c.
 * Steps 12 to 16, the session, are those of any PDN connection, in pdn_connectivity.c.
 */
#include "workers/mme/emergency.h"
#include "workers/mme/sgs.h"

COUNTER(mme_attaches, "Attaches that completed");
COUNTER(mme_attach_rejects, "Attaches of authenticated UEs that were rejected");

static void reject(struct step *step, struct mme_ue *ue, struct emm_message *refusal)
{
    refusal->type = EMM_ATTACH_REJECT;
    step_note(step, LOG_INFO, "attach rejected with cause #%u: %s", refusal->cause,
              blame_text(step).text);
    step_count(step, &mme_attach_rejects);
    emm_send(step, ue, refusal);
    emm_deregister(step, ue);
}

void attach_reject(struct step *step, struct mme_ue *ue, uint8_t cause, enum reason reason)
{
    blame(step, reason, cause);
    reject(step, ue, &(struct emm_message){.cause = cause});
}

void attach_reject_session(struct step *step, struct mme_ue *ue, const struct esm_message *refusal)
{
    blame(step, REASON_MALFORMED, ESM_CAUSES | refusal->cause);
    reject(step, ue,
           &(struct emm_message){.cause = EMM_CAUSE_ESM_FAILURE, .esm = esm_bytes(step, refusal)});
}

static void reject_request(struct step *step, struct mme_ue *ue, uint8_t pti, uint8_t esm_cause)
{
    attach_reject_session(
        step, ue,
        &(struct esm_message){.type = ESM_PDN_CONNECTIVITY_REJECT, .pti = pti, .cause = esm_cause});
}

static struct esm_message pdn_request_of(const struct mme_ue *ue)
{
    struct esm_message request;

    esm_decode(ue->pdn_request, NAS_UPLINK, &request);
    return request;
}

/* Steps 5b and 8. No equipment is barred from an emergency, and no HSS hears of a mere claim. */
static void check_and_locate(struct step *step, struct mme_ue *ue)
{
    if (!ue->emergency.attached) {
        equipment_check(step, ue);
    } else if (!ue->security.is_null) {
        location_update(step, ue, true);
    } else {
        struct esm_message request = pdn_request_of(ue);

        ue->pdn_request = (struct bytes){0};
        pdn_connectivity_request(step, ue, &request);
    }
}

void attach_begin(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    /* Step 7: the UE is genuine, so whatever it had before is obsolete. */
    sgs_forget(ue);
    emm_deregister(step, ue);
    outcomes_supersede(step, ue);
    attempt_begin(step, PROCEDURE_ATTACH);
    ue->state = EMM_ATTACHING;
    ue->attach_request = uplink->plain;
    ue->pdn_request = uplink->emm.esm;
    emm_take_capabilities(step, ue, &uplink->emm);

    struct esm_message request = pdn_request_of(ue);
    uint8_t objection = emergency_attach_begin(step, ue, &uplink->emm);

    if (objection) {
        attach_reject(step, ue, objection, NO_REASON);
    } else if (request.type != ESM_PDN_CONNECTIVITY_REQUEST || request.refusal) {
        reject_request(step, ue, request.pti, ESM_CAUSE_INVALID_MANDATORY_INFORMATION);
    } else if (request.pti == PTI_NONE || request.pti == PTI_RESERVED) {
        reject_request(step, ue, request.pti, ESM_CAUSE_INVALID_PTI);
    } else if (request.information_transfer) {
        /* Step 6 */
        emm_await(step, ue, ANSWER_ESM_INFORMATION,
                  esm_bytes(step, &(struct esm_message){.type = ESM_INFORMATION_REQUEST,
                                                        .pti = request.pti}));
        nas_send(step, ue, ue->pending.plain);
    } else {
        check_and_locate(step, ue);
    }
}

/* TS 24.301 6.6.1.2.4: what comes now replaces what the request had. */
void attach_information(struct step *step, struct mme_ue *ue, const struct esm_message *response)
{
    struct esm_message request = pdn_request_of(ue);

    if (ue->awaited != ANSWER_ESM_INFORMATION || response->pti != request.pti)
        return;
    emm_answered(ue);
    request.apn = response->apn;
    if (response->pco.size || response->extended_pco.size) {
        request.pco = response->pco;
        request.extended_pco = response->extended_pco;
    }
    ue->pdn_request = esm_bytes(step, &request);
    check_and_locate(step, ue);
}

void attach_no_information(struct step *step, struct mme_ue *ue)
{
    reject_request(step, ue, pdn_request_of(ue).pti, ESM_CAUSE_INFORMATION_NOT_RECEIVED);
}

static uint8_t refusal_after(struct step *step, const struct mme_ue *ue,
                             const struct s6a_message *answer)
{
    if (answer->result == S6A_SUCCESS)
        return profile_blame(step, ue);
    blame_hss(step, answer->result);
    return s6a_emm_cause(step, answer->result);
}

/* Steps 11 and 12 */
void attach_located(struct step *step, struct mme_ue *ue, const struct s6a_message *answer)
{
    struct esm_message request = pdn_request_of(ue);

    if (ue->state != EMM_ATTACHING)
        return;
    ue->profile = answer->profile;
    ue->pdn_request = (struct bytes){0};

    uint8_t refusal = emergency_ignores_hss(step, ue) ? 0 : refusal_after(step, ue, answer);
    uint32_t t3346 = refusal ? 0 : congestion_bars_subscriber(step, ue, &request);

    if (refusal)
        attach_reject(step, ue, refusal, NO_REASON);
    else if (t3346)
        reject(step, ue, &(struct emm_message){.cause = EMM_CAUSE_CONGESTION, .t3346 = t3346});
    else if (request.type != ESM_PDN_CONNECTIVITY_REQUEST)
        reject_request(step, ue, request.pti, ESM_CAUSE_PROTOCOL_ERROR);
    else
        pdn_connectivity_request(step, ue, &request);
}

static struct mme_bearer *default_bearer(struct mme_ue *ue)
{
    return bearer_of(ue, ue->pdns[0].lbi);
}

/* Step 17: the Attach Accept rides in the default bearer's E-RAB, and T3450 guards them both. */
static void send_accept(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer)
{
    struct emm_message request;
    struct emm_message accept = {.type = EMM_ATTACH_ACCEPT, .esm = bearer->pending.plain};

    emm_decode(ue->attach_request, NAS_UPLINK, &request);
    area_fill_accept(step, ue, &request, request.attach_type == ATTACH_COMBINED, &accept);
    accept.guti = guti_offer(step, ue);
    accept.attach_result = accept.lai.lac ? ATTACHED_COMBINED : ATTACHED_EPS_ONLY;
    if (accept.lai.lac && !step->config->msc_count) {
        accept.has_tmsi = true;
        accept.tmsi = accept.guti.m_tmsi;
    }
    guti_used(ue, accept.guti.m_tmsi);

    bearer->pending.plain = emm_bytes(step, &accept);
    emm_await(step, ue, ANSWER_ATTACH_COMPLETE, bearer->pending.plain);
    context_setup_request(step, ue);
    bearer->pending = (struct nas_request){0};
}

void attach_advance(struct step *step, struct mme_ue *ue)
{
    struct mme_bearer *bearer = default_bearer(ue);

    if (ue->access == ACCESS_NONE) {
        if (bearer && bearer->state == BEARER_ACTIVATING && !timer_running(&ue->pause_timer) &&
            sgs_lets_accept(step, ue, ue->attach_request))
            send_accept(step, ue, bearer);
    } else if (!bearer) {
        step_note(step, LOG_INFO, "attach aborted: the default bearer failed");
        blame(step, REASON_NO_BEARER, 0);
        emm_deregister(step, ue);
    }
}

/* Step 22. Step 23 follows once the eNodeB has answered too. */
void attach_complete(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    struct esm_message answer;

    if (ue->awaited != ANSWER_ATTACH_COMPLETE)
        return;
    if (!esm_decode(uplink->emm.esm, NAS_UPLINK, &answer) ||
        answer.type != ESM_ACTIVATE_DEFAULT_BEARER_ACCEPT || answer.ebi != ue->pdns[0].lbi) {
        step_note(step, LOG_INFO, "attach aborted: the UE did not accept its default bearer");
        blame(step, REASON_UE_REFUSED_BEARER, answer.cause ? ESM_CAUSES | answer.cause : 0);
        emm_deregister(step, ue);
        return;
    }
    emm_answered(ue);
    ue->state = EMM_REGISTERED;
    ue->attach_request = (struct bytes){0};
    step_note(step, LOG_INFO, "attached to %s in tracking area %u", ue->pdns[0].apn.name,
              ue->link.tai.tac);
    step_count(step, &mme_attaches);
    outcome_in_pdn(step, ue, PROCEDURE_ATTACH, ue->pdns[0].lbi);
    procedure_accepted(step, ue, &answer);
    sgs_identity_confirmed(step, ue);
    area_send_information(step, ue);
}

/* TS 24.301 5.5.1.2.7 d to f: an Attach Request on a connection that is already secure. */
void attach_repeated(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    if (bytes_equal(uplink->plain, ue->attach_request)) {
        if (ue->awaited == ANSWER_ATTACH_COMPLETE) {
            nas_send(step, ue, ue->pending.plain);
            timer_repeat(step, &ue->pending.timer, T3450);
        }
        return;
    }

    /* An eNodeB sets up a context once, so if it has one the UE must come again. */
    bool can_go_on = ue->access == ACCESS_NONE;

    emm_deregister(step, ue);
    outcomes_supersede(step, ue);
    if (can_go_on)
        attach_begin(step, ue, uplink);
    ue->kenb_count = uplink->count;
}
