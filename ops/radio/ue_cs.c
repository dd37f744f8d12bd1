/* Non-EPS services: the location area, SMS (TS 24.301 5.6.3) and CS fallback (5.6.1, 5.6.2.3). */
#include "ops/radio/ue_private.h"

void ue_take_location_area(struct radio_ue *ue, const struct emm_message *accept)
{
    if (!accept->lai.lac)
        return;
    ue->cs.lai = accept->lai;
    ue->cs.sms_only = accept->additional_update_result == ADDITIONAL_SMS_ONLY;
    if (accept->has_tmsi || accept->imsi) {
        ue->cs.has_tmsi = accept->has_tmsi;
        ue->cs.tmsi = accept->tmsi;
    }
}

void ue_send_sms(struct radio_ue *ue, struct bytes message)
{
    ue_send_emm(ue, &(struct emm_message){.type = EMM_UPLINK_NAS_TRANSPORT, .container = message});
}

void ue_on_sms(struct radio_ue *ue, const struct emm_message *message)
{
    ue->cs.messages++;
    ue->cs.message_size = (uint8_t)min_u64(message->container.size, sizeof ue->cs.message);
    memcpy(ue->cs.message, message->container.data, ue->cs.message_size);
}

void ue_on_call(struct radio_ue *ue, const struct emm_message *message)
{
    (void)message;
    ue->cs.notifications++;
    ue_answer_call(ue);
}

/* There is no 2G or 3G to go to, so its eNodeB just lets it go. */
void ue_fall_back(struct radio_ue *ue, const struct s1ap_message *request)
{
    if (!ue || !request->cs_fallback)
        return;
    if (request->registered_lai.lac != ue->cs.lai.lac)
        ue_violation(ue, VIOLATION_CONTENTS, "CS fallback to location area %u, not %u",
                     request->registered_lai.lac, ue->cs.lai.lac);
    ue->cs.fallback = request->cs_fallback;
    ue->cs.fallbacks++;
    if (ue->procedure == UE_SERVICE_REQUEST)
        ue_end(ue, UE_SUCCEEDED);
    enb_release_ue(ue, S1AP_CAUSE_CS_FALLBACK_TRIGGERED);
}
