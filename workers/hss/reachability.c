/* UE reachability procedures (TS 23.401 5.3.11). The one who asks is the operator. */
#include "workers/hss/hss.h"

COUNTER(hss_reachability_notifications, "Watched UEs that were heard from");

/* 5.3.11.2 */
void hss_watch(struct step *step, struct hss_ue *ue)
{
    if (!ue->watched && ue->revision) {
        ue->unanswered++;
        s6a_send(step, S6A_TO_MME,
                 &(struct s6a_message){.type = S6A_INSERT_SUBSCRIBER_DATA_REQUEST,
                                       .to = ue->mme,
                                       .reachability = true});
    }
    ue->watched = true;
}

/* 5.3.11.3 step 3: after the MME's notification, or an Update Location. */
void hss_ue_is_reachable(struct step *step, struct hss_ue *ue)
{
    if (!ue->watched)
        return;
    ue->watched = false;
    step_note(step, LOG_INFO, "is reachable");
    step_count(step, &hss_reachability_notifications);
}

/* TS 29.272 5.2.2.1.2 */
void hss_locate(struct step *step, struct hss_ue *ue)
{
    if (!s6a_is_remote(&ue->mme) || ue->unanswered == UINT8_MAX)
        return;
    ue->unanswered++;
    s6a_send(step, S6A_TO_MME,
             &(struct s6a_message){.type = S6A_INSERT_SUBSCRIBER_DATA_REQUEST,
                                   .to = ue->mme,
                                   .location_wish = WANTS_CURRENT_LOCATION});
}
