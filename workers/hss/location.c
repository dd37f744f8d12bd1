/*
 * Update Location (TS 23.401 5.3.2.1 steps 8 and 11), Insert Subscriber Data and Purge (5.3.9),
 * and HSS-initiated detach (5.3.8.4). The HSS remembers which revision of the subscription the MME
 * has, so any change that the operator makes shows as a difference at the next step.
 */
#include "store/subscription.h"
#include "workers/hss/hss.h"

static const struct field fields[] = {
    NUMBER(1, struct hss_ue, revision),
    NUMBER(2, struct hss_ue, watched),
};
const struct schema hss_ue_schema = SCHEMA(struct hss_ue, fields);

/* Empty when the subscription cannot be read. */
static struct bytes profile_of(struct step *step)
{
    struct subscription subscription;

    if (!subscription_read(step->stored->subscription, &subscription)) {
        step_note(step, LOG_ERROR, "the subscription cannot be read");
        return (struct bytes){0};
    }
    memset(subscription.sealed_keys, 0, sizeof subscription.sealed_keys);
    memset(subscription.rules, 0, sizeof subscription.rules);
    subscription.amf = 0;
    if (!subscription.apns[0].apn.name[0])
        subscription.apns[0].apn = step->config->apns[0].apn;
    return step_pack(step, &subscription_schema, &subscription);
}

static void update_location(struct step *step, struct hss_ue *ue)
{
    struct s6a_message answer = {.type = S6A_UPDATE_LOCATION_ANSWER, .result = S6A_USER_UNKNOWN};

    ue->revision = step->stored->revision;
    if (ue->revision) {
        answer.profile = profile_of(step);
        answer.result = answer.profile.size ? S6A_SUCCESS : S6A_UNABLE_TO_COMPLY;
    }
    s6a_send(step, S6A_TO_MME, &answer);
    hss_ue_is_reachable(step, ue);
}

void hss_receive_s6a(struct step *step, struct hss_ue *ue, const struct s6a_message *request)
{
    if (request->type == S6A_AUTHENTICATION_INFORMATION_REQUEST)
        hss_authenticate(step, request);
    else if (request->type == S6A_UPDATE_LOCATION_REQUEST)
        update_location(step, ue);
    else if (request->type == S6A_NOTIFY_REQUEST)
        hss_ue_is_reachable(step, ue);
    else if (request->type == S6A_PURGE_UE_REQUEST)
        ue->revision = 0;
}

void hss_advance(struct step *step, struct hss_ue *ue)
{
    ue->watched &= step->stored->revision != 0;
    if (!hss_has_news(step, ue))
        return;
    ue->revision = step->stored->revision;
    if (!ue->revision) {
        s6a_send(step, S6A_TO_MME, &(struct s6a_message){.type = S6A_CANCEL_LOCATION_REQUEST});
        return;
    }

    struct s6a_message request = {.type = S6A_INSERT_SUBSCRIBER_DATA_REQUEST,
                                  .profile = profile_of(step)};

    if (request.profile.size)
        s6a_send(step, S6A_TO_MME, &request);
}
