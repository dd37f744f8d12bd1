/* The EMM context as a whole: its one pending request, and how it ends (TS 23.401 5.3.9.3). */
#include "workers/mme/location_reporting.h"
#include "workers/mme/mobility.h"
#include "workers/mme/sgs.h"

COUNTER(mme_nas_retransmissions, "EMM requests that were sent again");

/* TS 24.301 5.4.1.6 b and 5.5.3.2.7 c: both GUTIs stay valid. */
static void keep_both_gutis(struct step *step, struct mme_ue *ue)
{
    (void)step;
    emm_answered(ue);
}

static const struct {
    enum timer_id timer;
    uint8_t attempts;
    const char *question;
    mme_action *give_up;
} answers[] = {
    [ANSWER_ESM_INFORMATION] = {T3489, 3, "ESM Information Request", attach_no_information},
    [ANSWER_ATTACH_COMPLETE] = {T3450, NAS_ATTEMPTS, "Attach Accept", emm_deregister},
    [ANSWER_TAU_COMPLETE] = {T3450, NAS_ATTEMPTS, "TAU Accept", keep_both_gutis},
    [ANSWER_GUTI_COMPLETE] = {T3450, NAS_ATTEMPTS, "GUTI Reallocation Command", keep_both_gutis},
    [ANSWER_DETACH_ACCEPT] = {T3422, NAS_ATTEMPTS, "Detach Request", emm_deregister},
    [ANSWER_IMSI_DETACH_ACCEPT] = {T3422, NAS_ATTEMPTS, "Detach Request", keep_both_gutis},
};

void emm_await(struct step *step, struct mme_ue *ue, enum emm_answer answer, struct bytes plain)
{
    ue->awaited = answer;
    ue->pending.plain = plain;
    timer_start(step, &ue->pending.timer, answers[answer].timer);
}

void emm_answered(struct mme_ue *ue)
{
    ue->awaited = NO_ANSWER;
    ue->pending = (struct nas_request){0};
}

/* Since the first, the UE may have been handed over, or got bearers that it would drop again. */
static void refresh_tau_accept(struct step *step, struct mme_ue *ue)
{
    struct emm_message accept;

    if (!emm_decode(ue->pending.plain, NAS_DOWNLINK, &accept))
        return;
    accept.bearer_status = bearers_known_to_ue(ue);
    accept.tai_list = area_assign_tai_list(step, ue);
    ue->pending.plain = emm_bytes(step, &accept);
}

void emm_expire(struct step *step, struct mme_ue *ue)
{
    if (!ue->awaited)
        return;
    if (ue->pending.timer.expiries >= answers[ue->awaited].attempts) {
        blame_with(step, REASON_UE_SILENT, 0, "%s", answers[ue->awaited].question);
        step_note(step, LOG_INFO, "%s", blame_text(step).text);
        answers[ue->awaited].give_up(step, ue);
        return;
    }
    if (ue->awaited == ANSWER_TAU_COMPLETE)
        refresh_tau_accept(step, ue);
    /* The NAS message alone, even if it first went in an Initial Context Setup Request. */
    step_count(step, &mme_nas_retransmissions);
    nas_send(step, ue, ue->pending.plain);
    timer_repeat(step, &ue->pending.timer, answers[ue->awaited].timer);
}

void emm_deregister(struct step *step, struct mme_ue *ue)
{
    if (vets_own_connection(ue))
        ue->vetting = (struct vetting){0};
    sgs_detach(step, ue, SGS_NETWORK_DETACH);
    moves_abort(step, ue);
    locating_give_up(step, ue);
    bearers_drop_all(step, ue);
    s1_finish_release(step, ue);
    *ue = (struct mme_ue){
        .located = ue->located,
        .home = {.hss = ue->home.hss, .mme_code = ue->home.mme_code},
        .imeisv = ue->imeisv,
        .emergency.claimed_imsi = ue->emergency.claimed_imsi,
        .link = ue->link,
        .leftovers = ue->leftovers,
        .sgs = ue->sgs,
        .vetting = ue->vetting,
        .security = ue->security,
        .offered_security = ue->offered_security,
        .kenb_count = ue->kenb_count,
    };
}

void emm_tidy(struct step *step, struct mme_ue *ue)
{
    if (is_connected(ue)) {
        s1ap_send_release(step, ue->link.connection, S1AP_CAUSE_DETACH);
        ue->link = (struct link){0};
    }
    if (ue->vetting.stage)
        return;
    if (ue->located)
        hss_send(step, ue, &(struct s6a_message){.type = S6A_PURGE_UE_REQUEST});
    *ue = (struct mme_ue){.leftovers = ue->leftovers, .sgs = ue->sgs};
}

bool mme_in_use(const struct mme_ue *ue)
{
    return ue->state != EMM_DEREGISTERED || ue->vetting.stage || ue->tau_stage ||
           timer_running(&ue->leftovers.timer) || ue->sgs.detach;
}

/* TS 23.401 5.11.3, 5.13 */
void emm_take_capabilities(struct step *step, struct mme_ue *ue, const struct emm_message *request)
{
    if (request->ue_network_capability.size)
        ue->ue_network_capability = request->ue_network_capability;
    if (request->ms_network_capability.size)
        ue->ms_network_capability = request->ms_network_capability;
    if (request->has_drx)
        ue->drx = request->drx;
    rfsp_take_voice_settings(ue, request->voice_domain_preference);
    if (request->type == EMM_ATTACH_REQUEST || request->radio_capability_update_needed)
        context_forget_capability(step);
}

struct emm_message emm_refusal(const struct emm_message *request, uint8_t cause)
{
    static const struct {
        enum emm_type request;
        enum emm_type answer;
    } refusals[] = {
        {EMM_ATTACH_REQUEST, EMM_ATTACH_REJECT},
        {EMM_TAU_REQUEST, EMM_TAU_REJECT},
        {EMM_EXTENDED_SERVICE_REQUEST, EMM_SERVICE_REJECT},
        {EMM_DETACH_REQUEST, EMM_DETACH_ACCEPT},
    };

    if (request->type == EMM_DETACH_REQUEST && (request->switch_off || request->refusal))
        return (struct emm_message){0};
    FOR_EACH (row, refusals)
        if (row->request == request->type)
            return (struct emm_message){.type = row->answer, .cause = cause};
    return (struct emm_message){0};
}
