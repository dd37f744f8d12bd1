/*
 * How an SGs association ends (TS 29.118 5.4 to 5.6), and how a UE whose VLR has lost it is made to
 * register again (TS 24.301 5.5.2.3). An indication may outlive the rest of the UE's context.
 */
#include "workers/mme/sgs.h"

COUNTER(sgs_detaches, "SGs associations whose end was indicated to the VLR");
COUNTER(sgs_reattach_requests, "UEs that were told to attach again for non-EPS services");

enum { INDICATION_ATTEMPTS = 3 }; /* Ns8, Ns9 and Ns10 are 2 */

static const struct {
    enum sgsap_type indication;
    uint8_t type;
} indications[] = {
    [SGS_NETWORK_DETACH] = {SGSAP_EPS_DETACH_INDICATION, SGSAP_BY_NETWORK},
    [SGS_EPS_DETACH] = {SGSAP_EPS_DETACH_INDICATION, SGSAP_BY_UE},
    [SGS_EPS_NOT_ALLOWED] = {SGSAP_EPS_DETACH_INDICATION, SGSAP_EPS_NOT_ALLOWED},
    [SGS_IMSI_DETACH] = {SGSAP_IMSI_DETACH_INDICATION, SGSAP_EXPLICIT},
    [SGS_COMBINED_DETACH] = {SGSAP_IMSI_DETACH_INDICATION, SGSAP_COMBINED},
    [SGS_IMPLICIT_DETACH] = {SGSAP_IMSI_DETACH_INDICATION, SGSAP_IMPLICIT},
};

static void indicate(struct step *step, struct mme_ue *ue)
{
    sgs_send(step, ue,
             (struct sgsap_message){.type = indications[ue->sgs.detach].indication,
                                    .detach_type = indications[ue->sgs.detach].type});
    timer_repeat(step, &ue->sgs.timer, TS8);
}

void sgs_detach(struct step *step, struct mme_ue *ue, enum sgs_detach why)
{
    if (ue->sgs.state == SGS_NULL) {
        if (!ue->sgs.detach)
            ue->sgs = (struct sgs_association){0};
        return;
    }
    ue->sgs =
        (struct sgs_association){.mme_code = ue->sgs.mme_code, .lac = ue->sgs.lac, .detach = why};
    step_count(step, &sgs_detaches);
    indicate(step, ue);
}

/* 5.5.2.2 */
bool sgs_detach_by_ue(struct step *step, struct mme_ue *ue, const struct emm_message *request)
{
    bool waits = ue->sgs.state && request->detach_type != DETACH_EPS && !request->switch_off;

    if (request->detach_type == DETACH_EPS)
        sgs_detach(step, ue, SGS_EPS_DETACH);
    else
        sgs_detach(step, ue,
                   request->detach_type == DETACH_IMSI ? SGS_IMSI_DETACH : SGS_COMBINED_DETACH);
    ue->sgs.owes_detach_accept = waits;
    return waits;
}

void sgs_forget(struct mme_ue *ue)
{
    if (ue->sgs.state)
        ue->sgs = (struct sgs_association){0};
    ue->sgs.owes_detach_accept = false;
}

void sgs_confirm_detach(struct step *step, struct mme_ue *ue)
{
    if (ue->sgs.owes_detach_accept)
        emm_send(step, ue, &(struct emm_message){.type = EMM_DETACH_ACCEPT});
    ue->sgs.owes_detach_accept = false;
}

static void finish(struct step *step, struct mme_ue *ue)
{
    sgs_confirm_detach(step, ue);
    ue->sgs = (struct sgs_association){0};
}

/* Each acknowledgement has the type after that of its indication. */
void sgs_detach_acknowledged(struct step *step, struct mme_ue *ue, const struct event_item *event,
                             const struct sgsap_message *ack)
{
    if (ue->sgs.detach && sgs_is_own(step, ue, event) &&
        ack->type == indications[ue->sgs.detach].indication + 1)
        finish(step, ue);
}

void sgs_detach_expire(struct step *step, struct mme_ue *ue)
{
    if (ue->sgs.timer.expiries < INDICATION_ATTEMPTS) {
        indicate(step, ue);
        return;
    }
    step_note(step, LOG_WARNING, "the VLR does not acknowledge the detach");
    finish(step, ue);
}

void sgs_request_reattach(struct step *step, struct mme_ue *ue)
{
    ue->sgs.wants_reattach = false;
    sgs_end_page(ue);
    step_count(step, &sgs_reattach_requests);
    emm_await(step, ue, ANSWER_IMSI_DETACH_ACCEPT,
              emm_bytes(step, &(struct emm_message){.type = EMM_NETWORK_DETACH_REQUEST,
                                                    .detach_type = DETACH_IMSI_ONLY}));
    nas_send(step, ue, ue->pending.plain);
}

/* Its combined update follows at once, so the connection is kept for that. */
void sgs_reattach_accepted(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    (void)uplink;
    if (ue->awaited != ANSWER_IMSI_DETACH_ACCEPT)
        return;
    emm_answered(ue);
    sgs_forget(ue);
    timer_start(step, &ue->sgs.hold_timer, TIMER_SGS_SERVICE);
}
