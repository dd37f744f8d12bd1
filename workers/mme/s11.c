/* The MME's end of S11: where messages go, and which procedure each that comes belongs to. */
#include "workers/mme/change_reporting.h"
#include "workers/mme/mobility.h"

COUNTER(mme_sessions_lost, "PDN connections that their S-GW had lost, or did not answer about");

/* TS 23.401 5.4.1 to 5.4.4, 5.3.8. It is the last known place: the eNodeB is not asked. */
static void add_whereabouts(const struct step *step, const struct mme_ue *ue,
                            struct gtp_message *message)
{
    enum gtp_type type = message->type;

    if (type != GTP_CREATE_BEARER_RESPONSE && type != GTP_UPDATE_BEARER_RESPONSE &&
        type != GTP_DELETE_BEARER_RESPONSE && type != GTP_DELETE_BEARER_COMMAND &&
        type != GTP_DELETE_SESSION_REQUEST)
        return;
    message->place = place_of(&ue->link);
    message->zone =
        (struct ue_time_zone){true, step->time_zone.minutes, step->time_zone.daylight_saving};
}

void s11_send(struct step *step, const struct mme_ue *ue, struct gtp_message *message)
{
    message->to = ue->sgw;
    add_whereabouts(step, ue, message);
    /* Before its first answer it has no TEID. What that answer creates is deleted then. */
    if (is_local(&ue->sgw) || ue->sgw.teid || message->type == GTP_CREATE_SESSION_REQUEST)
        gtp_send(step, S11_TO_SGW, message);
    /* After an S1 handover the P-GW may still listen only to the old S-GW. */
    if (message->type == GTP_DELETE_SESSION_REQUEST &&
        ue->modifying & ue->leftovers.sessions & ebi_bit(message->lbi)) {
        message->to = ue->leftovers.sgw;
        gtp_send(step, S11_TO_SGW, message);
    }
}

void s11_answer(struct step *step, const struct gtp_message *request, enum gtp_cause cause)
{
    struct gtp_message response = gtp_reply(request, cause);

    gtp_send(step, S11_TO_SGW, &response);
}

void s11_accept(struct step *step, struct mme_ue *ue, const struct gtp_message *request)
{
    struct gtp_message response = gtp_reply(request, GTP_ACCEPTED);

    add_whereabouts(step, ue, &response);
    presence_fill(step, ue, &response);
    gtp_send(step, S11_TO_SGW, &response);
}

static void access_bearers_released(struct step *step, struct mme_ue *ue,
                                    const struct gtp_message *response)
{
    (void)response;
    s1_finish_release(step, ue);
}

static bool is_established(const struct mme_bearer *bearer)
{
    return bearer && (bearer->state == BEARER_ACTIVE || bearer->state == BEARER_MODIFYING);
}

/* What the gateways do not have, the UE must not keep. */
static void bearers_modified(struct step *step, struct mme_ue *ue,
                             const struct gtp_message *response)
{
    struct mme_bearer *first = bearer_of(ue, response->lbi);

    if (is_established(first) && !gtp_accepted(response->cause)) {
        step_note(step, LOG_WARNING, "the S-GW has no session for bearer %u: cause %u", first->ebi,
                  response->cause);
        step_count(step, &mme_sessions_lost);
        bearer_drop(step, ue, first, GTP_CONTEXT_NOT_FOUND);
    }
    reporting_obey(step, ue, response);
    ue->modifying &= ~ebi_bit(response->lbi);
    for (size_t i = 0; is_established(first) && i < response->bearers.count; i++) {
        struct mme_bearer *bearer = bearer_of(ue, response->bearers.items[i].ebi);

        if (is_established(bearer) && response->bearers.items[i].cause == GTP_CONTEXT_NOT_FOUND)
            bearer_drop(step, ue, bearer, GTP_CONTEXT_NOT_FOUND);
    }
}

/* TS 23.007: with no PDN connection left, the UE is told to attach again. */
static void sgw_restarted(struct step *step, struct mme_ue *ue, const struct gtp_message *news)
{
    (void)news;
    FOR_EACH (bearer, ue->bearers) {
        if (bearer->ebi && is_default(bearer) && bearer->state != BEARER_CREATING) {
            step_count(step, &mme_sessions_lost);
            bearer_remove(ue, bearer);
        }
    }
}

static void session_created(struct step *step, struct mme_ue *ue,
                            const struct gtp_message *response)
{
    if (response->relocates)
        sgw_change_response(step, ue, response);
    else
        pdn_created(step, ue, response);
}

enum sender { ANY_SGW, OWN_SGW, OWN_SGW_ASKS };

static const struct {
    enum gtp_type type;
    enum sender sender;
    s11_handler *handle;
} procedures[] = {
    {GTP_CREATE_SESSION_RESPONSE, ANY_SGW, session_created},
    {GTP_MODIFY_BEARER_RESPONSE, OWN_SGW, bearers_modified},
    {GTP_CHANGE_NOTIFICATION_RESPONSE, OWN_SGW, reporting_answered},
    {GTP_RELEASE_ACCESS_BEARERS_RESPONSE, ANY_SGW, access_bearers_released},
    {GTP_DOWNLINK_DATA_NOTIFICATION, ANY_SGW, paging_for_data},
    {GTP_CREATE_BEARER_REQUEST, OWN_SGW_ASKS, activation_request},
    {GTP_UPDATE_BEARER_REQUEST, OWN_SGW_ASKS, modification_request},
    {GTP_DELETE_BEARER_REQUEST, OWN_SGW_ASKS, deactivation_request},
    {GTP_BEARER_RESOURCE_FAILURE, OWN_SGW, resources_refused},
    {GTP_CREATE_FORWARDING_RESPONSE, ANY_SGW, handover_detours_made},
    {GTP_PEER_RESTARTED, OWN_SGW, sgw_restarted},
};

/* 5.5.1.2.1. The end of a whole connection cannot wait, since its gateways have let go of it. */
static bool must_wait(struct mme_ue *ue, const struct gtp_message *request)
{
    bool ends_pdn = request->type == GTP_DELETE_BEARER_REQUEST && pdn_of(ue, request->ebi);

    if (!same_node(&request->from, &ue->sgw))
        return ue->sgw_change.stage || ue->leftovers.sessions;
    return is_relocating(ue) && !ends_pdn;
}

void mme_receive_s11(struct step *step, struct mme_ue *ue, const struct gtp_message *message)
{
    const struct mme_bearer *bearer = bearer_of(ue, message->ebi);
    bool is_own = same_node(&message->from, &ue->sgw);
    struct gtp_message completed = *message;

    if (sgw_change_loses_pdn(step, ue, message))
        return;
    /* On the wire a request may name only its bearer. */
    if (!completed.lbi && bearer)
        completed.lbi = bearer->lbi;
    FOR_EACH (row, procedures) {
        if (row->type != message->type)
            continue;
        if (row->sender == OWN_SGW_ASKS && must_wait(ue, message))
            s11_answer(step, message, GTP_HANDOVER_IN_PROGRESS);
        else if (row->sender == ANY_SGW || is_own)
            row->handle(step, ue, &completed);
        else if (row->sender == OWN_SGW_ASKS)
            s11_answer(step, message, GTP_CONTEXT_NOT_FOUND);
    }
}
