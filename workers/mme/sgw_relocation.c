/*
 * The MME's part in relocating the S-GW (TS 23.401 5.3.3.1 steps 7 to 11, 5.5.1.1.3 steps 2 to 4,
 * 5.5.1.2.2 step 4). The sessions are created one by one, since the first gives the S-GW's TEID.
 */
#include "workers/mme/offload.h"
#include "workers/selection/nodes.h"
#include "workers/selection/userplanes.h"

COUNTER(mme_sgw_relocations, "UEs that moved to another S-GW");
COUNTER(mme_sgw_relocation_failures, "UEs that no new S-GW would take");

/* This core's S-GW has its user planes' tracking areas. */
static bool user_plane_serves(const struct step *step, const struct mme_ue *ue, uint16_t tac)
{
    FOR_EACH (bearer, ue->bearers) {
        const struct userplane_config *node =
            bearer->ebi ? userplane_at(step->config, &bearer->sgw.address) : NULL;

        if (node && !userplane_covers(node, tac))
            return false;
    }
    return true;
}

struct candidates sgws_for(struct step *step, const struct mme_ue *ue, struct tai tai)
{
    struct candidates local = sipto_sgws(step, ue, tai);

    return local.count ? local : select_sgws(step, tai);
}

bool sgw_must_change(struct step *step, const struct mme_ue *ue, struct tai tai)
{
    struct candidates local = sipto_sgws(step, ue, tai);

    if (ue->uses_donor)
        return false;
    if (local.count)
        return !ip_equal(&local.addresses[0], &ue->sgw.address);
    if (sgw_serves(step, &ue->sgw.address, tai) &&
        (!is_local(&ue->sgw) || user_plane_serves(step, ue, tai.tac)))
        return false;
    return select_sgws(step, tai).count > 0;
}

static void ask_for(struct step *step, struct mme_ue *ue, const struct mme_pdn *pdn)
{
    struct sgw_change *change = &ue->sgw_change;
    struct gtp_message request = pdn_session_request(step, ue, pdn);

    change->asked = pdn->lbi;
    request.to = change->sgw;
    request.relocates = true;
    request.switches_path = change->switches_path;
    request.reference = change->attempt = (uint8_t)step_random(step) | 1;
    request.place = change->place;
    request.ipv4 = pdn->ipv4;
    request.ipv6 = pdn->ipv6;
    request.ambr = pdn->ambr;
    request.bearers = gtp_bearers_new(step);
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == pdn->lbi)
            request.bearers.items[request.bearers.count++] = (struct gtp_bearer){
                .ebi = bearer->ebi,
                .qos = bearer->qos,
                .pgw = bearer->pgw,
                .enb = change->switches_path ? bearer->enb : (struct tunnel){.teid = 0}};
    gtp_send(step, S11_TO_SGW, &request);
}

static void ask_for_next(struct step *step, struct mme_ue *ue)
{
    struct sgw_change *change = &ue->sgw_change;

    for (unsigned lbi = change->asked + 1; lbi <= EBI_LAST; lbi++) {
        if (pdn_of(ue, lbi)) {
            ask_for(step, ue, pdn_of(ue, lbi));
            return;
        }
    }
    change->stage = SGW_READY;
    if (!change->accepted) {
        step_note(step, LOG_WARNING, "no S-GW for tracking area %u takes it",
                  change->place.tai.tac);
        step_count(step, &mme_sgw_relocation_failures);
        *change = (struct sgw_change){0};
    } else if (change->switches_path) {
        leftovers_begin(step, ue);
        sgw_change_commit(step, ue);
    }
}

/* False when there is none left. This core's own S-GW can take the UE from itself. */
static bool choose_next(struct step *step, struct mme_ue *ue)
{
    struct sgw_change *change = &ue->sgw_change;
    struct candidates sgws = sgws_for(step, ue, change->place.tai);

    while (change->choice < sgws.count) {
        change->sgw = (struct tunnel){.address = sgws.addresses[change->choice++]};
        change->asked = 0;
        if (is_local(&change->sgw) && is_local(&ue->sgw))
            change->sgw.teid = !ue->sgw.teid;
        if (!same_node(&change->sgw, &ue->sgw))
            return true;
    }
    change->asked = EBI_LAST;
    return false;
}

void sgw_change_begin(struct step *step, struct mme_ue *ue, struct place place, bool switches_path)
{
    leftovers_clear(step, ue);
    procedures_put_off(step, ue);
    ue->sgw_change = (struct sgw_change){.stage = SGW_CREATING,
                                         .place = place,
                                         .switches_path = switches_path,
                                         .gives_tunnels = switches_path && ue->access == ACCESS_UP};
    choose_next(step, ue);
    ask_for_next(step, ue);
}

static void delete_session(struct step *step, const struct tunnel *sgw, uint8_t lbi, bool keeps_pgw)
{
    gtp_send(
        step, S11_TO_SGW,
        &(struct gtp_message){
            .type = GTP_DELETE_SESSION_REQUEST, .to = *sgw, .lbi = lbi, .relocates = keeps_pgw});
}

void sgw_change_response(struct step *step, struct mme_ue *ue, const struct gtp_message *response)
{
    struct sgw_change *change = &ue->sgw_change;
    bool is_accepted = gtp_accepted(response->cause);

    if (change->stage != SGW_CREATING || change->attempt != response->reference ||
        change->asked != response->lbi) {
        if (is_accepted && !(change->stage && same_node(&change->sgw, &response->from)) &&
            !(pdn_of(ue, response->lbi) && same_node(&ue->sgw, &response->from)))
            delete_session(step, &response->from, response->lbi, !response->switches_path);
        return;
    }
    if (is_accepted) {
        change->sgw = response->from;
        change->accepted |= ebi_bit(response->lbi);
    } else if (response->silent && !change->accepted) {
        choose_next(step, ue);
    }
    for (size_t i = 0; is_accepted && i < response->bearers.count; i++) {
        const struct gtp_bearer *item = &response->bearers.items[i];

        if (bearer_of(ue, item->ebi) && gtp_accepted(item->cause))
            change->uplinks[item->ebi - EBI_FIRST] = (struct new_uplink){item->ebi, item->sgw};
    }
    ask_for_next(step, ue);
}

/* What has ended since the new S-GW was asked, only the old one has heard of. */
static void catch_up(struct step *step, struct mme_ue *ue, const struct sgw_change *change)
{
    for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++) {
        if (bearer_of(ue, ebi))
            continue;
        if (change->accepted & ebi_bit(ebi))
            delete_session(step, &ue->sgw, ebi, false);
        else if (change->uplinks[ebi - EBI_FIRST].ebi)
            s11_send(step, ue,
                     &(struct gtp_message){.type = GTP_DELETE_BEARER_COMMAND, .ebi = ebi});
    }
    if (change->gives_tunnels && ue->access == ACCESS_NONE)
        s11_send(step, ue, &(struct gtp_message){.type = GTP_RELEASE_ACCESS_BEARERS_REQUEST});
}

/* The new S-GW has let go of a connection that it had taken, so the old one must too. */
bool sgw_change_loses_pdn(struct step *step, struct mme_ue *ue, const struct gtp_message *request)
{
    struct mme_bearer *bearer = bearer_of(ue, request->ebi);

    if (request->type != GTP_DELETE_BEARER_REQUEST || !bearer ||
        !(ue->sgw_change.accepted & ebi_bit(bearer->ebi)) ||
        !same_node(&request->from, &ue->sgw_change.sgw))
        return false;
    s11_answer(step, request, GTP_ACCEPTED);
    bearer_drop(step, ue, bearer, GTP_CONTEXT_NOT_FOUND);
    return true;
}

/* The caller has begun the leftovers. What the new S-GW lacks is ended through the old one. */
void sgw_change_commit(struct step *step, struct mme_ue *ue)
{
    struct sgw_change change = ue->sgw_change;

    ue->sgw_change = (struct sgw_change){0};
    FOR_EACH (bearer, ue->bearers)
        if (bearer->ebi && is_default(bearer) && !(change.accepted & ebi_bit(bearer->ebi)))
            bearer_drop(step, ue, bearer, GTP_NO_RESOURCES);
    /* A UE from another MME leaves the old S-GW to that one. */
    if (ue->state == EMM_ARRIVING)
        ue->state = EMM_REGISTERED;
    else
        leftovers_add_sgw(&ue->leftovers, ue);
    ue->sgw = change.sgw;
    ue->modifying = 0; /* the old one's answers no longer count */
    FOR_EACH (bearer, ue->bearers) {
        bearer->sgw = change.uplinks[bearer - ue->bearers].tunnel;
        if (bearer->ebi && !bearer->sgw.address.size)
            bearer_drop(step, ue, bearer, GTP_NO_RESOURCES);
    }
    catch_up(step, ue, &change);
    step_count(step, &mme_sgw_relocations);
}

/* 5.5.1.2.3 step 7. One that switches the path is aborted only when all sessions end. */
void sgw_change_abort(struct step *step, struct mme_ue *ue)
{
    struct sgw_change *change = &ue->sgw_change;
    uint16_t created = change->accepted;

    if (change->stage == SGW_CREATING && (is_local(&change->sgw) || change->sgw.teid))
        created |= ebi_bit(change->asked);
    for (unsigned lbi = EBI_FIRST; lbi <= EBI_LAST; lbi++)
        if (created & ebi_bit(lbi))
            delete_session(step, &change->sgw, lbi, !change->switches_path);
    *change = (struct sgw_change){0};
}
