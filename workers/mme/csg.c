/*
 * Access control in closed cells, and membership in hybrid ones (TS 23.401 4.3.13, 5.16).
 *
 * Membership is always worked out from the profile and the time. The link remembers only what the
 * eNodeB goes by, so one comparison finds an expiry, a renewal and a withdrawal alike.
 */
#include "workers/mme/csg.h"

#include "workers/mme/emergency.h"

COUNTER(mme_csg_refusals, "Requests and handovers of UEs that a closed cell does not admit");
COUNTER(mme_csg_changes, "Changes of a connected UE's membership that its eNodeB was told of");
COUNTER(mme_csg_evictions, "UEs that the MME released from a closed cell, their membership over");

static const struct field fields[] = {
    STRUCT(1, struct csg_watch, timer, timer_schema),
    NUMBER(2, struct csg_watch, evicts),
};
const struct schema csg_watch_schema = SCHEMA(struct csg_watch, fields);

static uint64_t expiry_ms(const struct subscribed_csg *csg)
{
    return csg->expiry * UINT64_C(1000);
}

const struct subscribed_csg *csg_subscription(struct step *step, const struct mme_ue *ue,
                                              struct cell_csg cell)
{
    const struct subscribed_csg *csg =
        cell.exists ? subscription_find_csg(profile_of(step, ue), cell.id) : NULL;

    return csg && (!csg->expiry || step->now_ms < expiry_ms(csg)) ? csg : NULL;
}

bool csg_allows_lipa(struct step *step, const struct mme_ue *ue, const char *apn)
{
    const struct subscribed_csg *csg = csg_subscription(step, ue, ue->link.csg);
    struct apn allowed;

    for (const char *list = csg ? csg->lipa_apns : ""; subscribed_csg_next_apn(&list, &allowed);)
        if (apn_matches(allowed.name, apn))
            return true;
    return false;
}

/* After a handover from another MME, that one's word holds until the HSS has been asked. */
struct cell_csg csg_checked(struct step *step, const struct mme_ue *ue, struct cell_csg cell)
{
    cell.is_member = (cell.is_member && !ue->located) || csg_subscription(step, ue, cell);
    return cell;
}

enum reason csg_objection(struct step *step, const struct mme_ue *ue, struct cell_csg cell)
{
    if (!cell_is_closed(cell) || csg_checked(step, ue, cell).is_member)
        return NO_REASON;
    return subscription_find_csg(profile_of(step, ue), cell.id) ? REASON_CSG_EXPIRED
                                                                : REASON_NOT_IN_CSG;
}

void csg_blame(struct step *step, enum reason reason, struct cell_csg cell)
{
    blame_with(step, reason, 0, "%u", cell.id);
    step_count(step, &mme_csg_refusals);
}

bool csg_refuses(struct step *step, const struct mme_ue *ue, struct cell_csg cell)
{
    enum reason reason = csg_objection(step, ue, cell);

    if (!reason || emergency_in_use(ue))
        return false;
    csg_blame(step, reason, cell);
    return true;
}

enum csg_membership csg_status(struct cell_csg cell)
{
    if (!cell.exists || !cell.is_hybrid)
        return CSG_UNSTATED;
    return cell.is_member ? CSG_MEMBER : CSG_NOT_MEMBER;
}

enum csg_membership csg_handover_status(struct cell_csg cell)
{
    return cell.exists && !cell.is_member ? CSG_NOT_MEMBER : csg_status(cell);
}

/* 5.5.1.2.2 step 3: membership is stated for a hybrid cell, and for an emergency caller. */
struct cell_csg csg_of_relocation(const struct mme_ue *ue, const struct s10_message *request)
{
    if (!request->csg.exists)
        return (struct cell_csg){0};
    return (struct cell_csg){.id = request->csg.id,
                             .exists = true,
                             .is_hybrid = request->csg_membership && !emergency_in_use(ue),
                             .is_member = request->csg_membership != CSG_NOT_MEMBER};
}

/* TS 36.413 8.4.2.2. In another group than it was told of, the UE is a non-member to it. */
void csg_correct(struct cell_csg *cell, struct cell_csg own)
{
    own.is_member = cell->is_member && cell->id == own.id;
    if (own.exists)
        *cell = own;
}

/* 5.3.4.3 step 3a. Expired groups count: the UE may not know yet, and camp there. */
bool csg_fill_paging(struct step *step, const struct mme_ue *ue, struct s1ap_message *paging)
{
    if (!step->config->csg.optimise_paging || emergency_in_use(ue))
        return false;

    const struct subscription *profile = profile_of(step, ue);
    uint32_t *ids = arena_take(step->arena, MAX_SUBSCRIBED_CSGS * sizeof *ids);

    paging->csg_ids.items = ids;
    FOR_EACH (csg, profile->csgs)
        if (csg->in_use)
            ids[paging->csg_ids.count++] = csg->id;
    /* An eNodeB that names closed cells may have open ones too, so a repetition goes to all. */
    return !ue->paging_timer.expiries;
}

static void tell_enb(struct step *step, struct mme_ue *ue)
{
    step_count(step, &mme_csg_changes);
    s1ap_send(step, ue->link.connection,
              &(struct s1ap_message){.type = S1AP_UE_CONTEXT_MODIFICATION_REQUEST,
                                     .csg_membership =
                                         ue->link.csg.is_member ? CSG_MEMBER : CSG_NOT_MEMBER});
}

static void evict(struct step *step, struct mme_ue *ue)
{
    if (ue->emergency.attached || emergency_spares(step, ue)) {
        ue->csg = (struct csg_watch){0};
    } else if (!ue->csg.evicts) {
        step_note(step, LOG_INFO, "is no longer a member of CSG %u", ue->link.csg.id);
        tell_enb(step, ue);
        ue->csg.evicts = true;
        timer_start_ms(step, &ue->csg.timer, step->config->csg.release_after_ms);
    } else if (!timer_running(&ue->csg.timer)) {
        blame_with(step, csg_objection(step, ue, ue->link.csg), 0, "%u", ue->link.csg.id);
        step_count(step, &mme_csg_evictions);
        s1_release(step, ue, S1AP_CAUSE_CSG_SUBSCRIPTION_EXPIRY);
    }
}

void csg_advance(struct step *step, struct mme_ue *ue)
{
    struct cell_csg before = ue->link.csg;

    if (!before.exists)
        return;
    ue->link.csg = csg_checked(step, ue, before);
    if (!ue->link.csg.is_member && cell_is_closed(before)) {
        evict(step, ue);
        return;
    }

    const struct subscribed_csg *csg = csg_subscription(step, ue, before);

    if (ue->link.csg.is_member != before.is_member)
        tell_enb(step, ue);
    ue->csg = (struct csg_watch){.timer.deadline_ms = csg ? expiry_ms(csg) : 0};
}
