/*
 * MME triggered Serving GW relocation (TS 23.401 5.10.4), to a stand-alone gateway and back. Steps
 * 2 to 4 and 6 are those of any relocation. If no S-GW takes the UE, it keeps the one that it has.
 */
#include "workers/mme/offload.h"

enum { MOST_TELLINGS = 3 };

static void finish(struct mme_ue *ue)
{
    ue->offload.sgw_move = SGW_STAYS;
    ue->offload.tellings = 0;
    ue->offload.has_new_tunnels = false;
}

static bool bearers_are_quiet(const struct mme_ue *ue)
{
    FOR_EACH (bearer, ue->bearers)
        if (bearer->state != BEARER_ACTIVE)
            return false;
    return !ue->stale_erabs;
}

/* Steps 1 and 2 */
static void begin(struct step *step, struct mme_ue *ue)
{
    if (!sgw_must_change(step, ue, ue->link.tai)) {
        finish(ue);
        return;
    }
    ue->offload.sgw_move = SGW_MOVE_CREATING;
    sgw_change_begin(step, ue, place_of(&ue->link), true);
}

/*
 * Step 5. All else waits for the answer. An eNodeB that is handing the UE over refuses, so the next
 * one is told again. The NAS-PDU is mandatory, and ignored (TS 36.413 8.2.2.2).
 */
static void tell_enb(struct step *step, struct mme_ue *ue)
{
    struct bytes ignored = emm_bytes(step, &(struct emm_message){.type = EMM_INFORMATION});
    struct s1ap_erab erabs[MAX_BEARERS];
    size_t count = 0;

    FOR_EACH (bearer, ue->bearers)
        if (bearer->ebi && ue->erabs & ebi_bit(bearer->ebi) && !pdn_is_closing(ue, bearer->lbi))
            erabs[count++] = (struct s1ap_erab){
                .id = bearer->ebi, .qos = bearer->qos, .tunnel = bearer->sgw, .nas = ignored};
    /* Its next connection gets the new tunnels anyway. */
    if (!count || ++ue->offload.tellings > MOST_TELLINGS) {
        finish(ue);
        blame(step, REASON_ENB_REFUSED_BEARER, 0);
        s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
        return;
    }
    if (ue->offload.has_new_tunnels)
        bearers_switch(step, ue, false);
    ue->offload.has_new_tunnels = false;
    ue->offload.sgw_move = SGW_MOVE_TELLING;
    timer_start(step, &ue->pause_timer, TIMER_S1_ANSWER);
    erabs_send(step, ue,
               &(struct s1ap_message){.type = S1AP_ERAB_MODIFY_REQUEST, .erabs = {erabs, count}});
}

void sgw_move_advance(struct step *step, struct mme_ue *ue)
{
    bool is_in_doubt = ue->offload.sgw_move == SGW_IN_DOUBT;

    if (!is_in_doubt && ue->access == ACCESS_NONE)
        finish(ue);
    else if (!is_in_doubt && ue->access == ACCESS_UP)
        tell_enb(step, ue);
    else if (ue->access == ACCESS_UP && !ue->offload.needs_review && bearers_are_quiet(ue))
        begin(step, ue);
}

void sgw_move_confirmed(struct step *step, struct mme_ue *ue, const struct s1ap_message *response)
{
    if (ue->offload.sgw_move != SGW_MOVE_TELLING || response->type != S1AP_ERAB_MODIFY_RESPONSE)
        return;
    if (response->failed_erabs.count) {
        timer_start(step, &ue->pause_timer, TIMER_OLD_RESOURCES);
        return;
    }
    timer_stop(&ue->pause_timer);
    finish(ue);
}
