/* Which MME serves the UE: Update Location, Cancel Location, Purge, Notify (TS 29.272 5.2). */
#include "workers/hss/hss.h"

COUNTER(hss_cancellations, "Cancel Location Requests that the HSS sent");

static const struct field fields[] = {
    NUMBER(1, struct hss_ue, revision),
    NUMBER(2, struct hss_ue, watched),
    STRUCT(3, struct hss_ue, mme, s6a_node_schema),
    STRUCT(4, struct hss_ue, visited, plmn_schema),
    NUMBER(5, struct hss_ue, ignores_barring),
    NUMBER(6, struct hss_ue, held_parts),
    NUMBER(7, struct hss_ue, withdrawn_parts),
    NUMBER(8, struct hss_ue, unanswered),
    STRUCT(9, struct hss_ue, retry, timer_schema),
    NUMBER(180, struct hss_ue, trace_id),
    VIEW(181, struct hss_ue, fix),
};
const struct schema hss_ue_schema = SCHEMA(struct hss_ue, fields);

static bool is_allowed_network(const struct config *config, struct plmn plmn)
{
    for (size_t i = 0; i < config->equivalent_plmn_count; i++)
        if (plmn_equal(config->equivalent_plmns[i], plmn))
            return true;
    return config_serves_plmn(config, plmn) || config_find_partner(config, plmn);
}

/* 5.2.3.1.3: a partner's nodes speak for that partner's networks only. */
static bool may_speak_for(const struct config *config, struct bytes realm, struct plmn plmn)
{
    bool is_partners = false;

    for (size_t i = 0; i < config->partner_count; i++) {
        if (!s6a_same_name(realm, bytes_of_text(config->partners[i].realm.text)))
            continue;
        if (plmn_equal(config->partners[i].plmn, plmn))
            return true;
        is_partners = true;
    }
    return !is_partners || s6a_same_name(realm, bytes_of_text(config->diameter.realm.text));
}

enum s6a_result hss_objection(const struct step *step, const struct s6a_message *request)
{
    if (!step->stored->revision)
        return S6A_USER_UNKNOWN;
    if (!s6a_is_remote(&request->from))
        return S6A_SUCCESS;
    if (!is_allowed_network(step->config, request->serving_plmn))
        return S6A_ROAMING_NOT_ALLOWED;
    if (!may_speak_for(step->config, request->from.realm, request->serving_plmn))
        return S6A_AUTHORIZATION_REJECTED;
    return S6A_SUCCESS;
}

static bool is_serving(const struct hss_ue *ue, const struct s6a_node *mme)
{
    return ue->revision && s6a_same_name(ue->mme.host, mme->host);
}

void hss_forget_mme(struct hss_ue *ue)
{
    *ue = (struct hss_ue){.watched = ue->watched, .unknown = ue->unknown};
}

/* 5.2.1.2.3 */
void hss_cancel(struct step *step, struct hss_ue *ue, enum s6a_cancellation cancellation)
{
    step_count(step, &hss_cancellations);
    s6a_send(step, S6A_TO_MME,
             &(struct s6a_message){
                 .type = S6A_CANCEL_LOCATION_REQUEST, .to = ue->mme, .cancellation = cancellation});
    hss_forget_mme(ue);
}

/* 5.2.1.1.3. A refusal leaves the UE with the MME that it had. */
static enum s6a_result update_location(struct step *step, struct hss_ue *ue,
                                       const struct s6a_message *request, struct bytes *packed)
{
    struct hss_ue next = {.revision = step->stored->revision,
                          .watched = ue->watched,
                          .mme = request->from,
                          .ignores_barring = request->ignores_barring,
                          .unknown = ue->unknown};
    enum s6a_result objection = hss_objection(step, request);
    struct subscription profile;

    if (objection)
        return objection;
    if (s6a_is_remote(&next.mme))
        next.visited = request->serving_plmn;
    if (!hss_profile(step, &next, &profile))
        return S6A_UNABLE_TO_COMPLY;
    if (profile.barred && next.ignores_barring)
        return S6A_ALL_APNS_BARRED;
    /* Between two MMEs the type is the same at an attach; the other one is for an SGSN. */
    if (ue->revision && !is_serving(ue, &next.mme))
        hss_cancel(step, ue, CANCEL_MME_UPDATE);
    /* An older insertion may yet overtake this answer, so another follows them both. */
    if (ue->unanswered)
        timer_start_ms(step, &next.retry, FIRST_RETRY_MS);
    next.held_parts = hss_optional_parts(&next, &profile);
    next.trace_id = profile.trace.reference.id;
    *ue = next;
    *packed = step_pack(step, &subscription_schema, &profile);
    hss_ue_is_reachable(step, ue);
    return S6A_SUCCESS;
}

void hss_receive_s6a(struct step *step, struct hss_ue *ue, const struct s6a_message *message)
{
    struct s6a_message answer = {.result = step->stored->revision ? S6A_SUCCESS : S6A_USER_UNKNOWN,
                                 .was_serving = is_serving(ue, &message->from)};

    switch (message->type) {
    case S6A_AUTHENTICATION_INFORMATION_REQUEST:
        hss_authenticate(step, message);
        return;
    case S6A_UPDATE_LOCATION_REQUEST:
        answer.result = update_location(step, ue, message, &answer.profile);
        break;
    case S6A_PURGE_UE_REQUEST: /* 5.2.1.3.3 */
        if (answer.was_serving)
            hss_forget_mme(ue);
        break;
    case S6A_NOTIFY_REQUEST: /* 5.2.5.1.3 */
        if (!answer.result && !answer.was_serving)
            answer.result = S6A_UNKNOWN_SERVING_NODE;
        else if (message->reachability)
            hss_ue_is_reachable(step, ue);
        break;
    case S6A_INSERT_SUBSCRIBER_DATA_ANSWER:
    case S6A_DELETE_SUBSCRIBER_DATA_ANSWER:
        if (answer.was_serving)
            hss_inserted(step, ue, message);
        return;
    default:
        return;
    }
    s6a_answer(step, message, &answer);
}
