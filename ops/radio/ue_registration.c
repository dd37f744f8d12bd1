/*
 * What a UE holds while it is registered, and the procedures that only change it: GUTI reallocation
 * (TS 24.301 5.4.1) and EMM Information (5.4.5).
 */
#include "ops/radio/ue_private.h"

bool ue_has_guti(const struct radio_ue *ue)
{
    return ue->guti.plmn.mnc_digits != 0;
}

bool ue_is_in_tai_list(const struct radio_ue *ue)
{
    for (size_t i = 0; i < ue->tai_list.count; i++)
        if (tai_equal(ue->tai_list.tais[i], enb_tai_for(ue->enb, ue)))
            return true;
    return false;
}

static void set_guti(struct radio_ue *ue, const struct guti *guti)
{
    struct map *index = &ue->enb->radio->ues_by_s_tmsi;
    uint64_t old_key = s_tmsi_key(ue->guti.mme_code, ue->guti.m_tmsi);

    if (map_get(index, old_key) == ue)
        map_remove(index, old_key);
    ue->guti = *guti;
    if (ue_has_guti(ue))
        map_put(index, s_tmsi_key(guti->mme_code, guti->m_tmsi), ue);
}

void ue_forget_identity(struct radio_ue *ue)
{
    if (ue->registered) {
        ue_abandon_connection(ue);
        ue_deregister(ue);
    }
    set_guti(ue, &(struct guti){0});
    ue->tai_list.count = 0;
    ue->security = (struct nas_security){.ksi = NAS_KSI_NONE};
    ue->private->spare_use = SPARE_NONE;
}

/* TS 24.008 10.5.5.6: the coefficients 6 to 9 stand for 32 to 256 frames. */
static uint16_t drx_parameter(unsigned frames)
{
    return (uint16_t)((__builtin_ctz(frames) + 1) << 4);
}

void ue_describe(struct radio_ue *ue, struct emm_message *request,
                 uint8_t capability[MAX_UE_NETWORK_CAPABILITY])
{
    uint16_t frames = ue->settings.drx_frames;

    request->ksi = ue->security.ksi;
    request->guti = ue->guti;
    request->supports_t3412_extended = true;
    request->low_priority = ue_has_low_priority(ue);
    request->has_t3324 = ue->settings.power_saving.has_t3324;
    request->t3324 = ue->settings.power_saving.t3324;
    request->t3412_extended = ue->settings.power_saving.t3412_extended;
    request->edrx = ue->settings.power_saving.edrx;
    if (request->type == EMM_TAU_REQUEST && request->update_type == UPDATE_PERIODIC)
        return;
    request->ue_network_capability = ue_network_capability(ue, capability);
    request->ms_network_capability = ue->settings.ms_network_capability;
    request->voice_domain_preference = ue->settings.voice_settings;
    request->has_drx = frames != 0;
    request->drx = frames ? drx_parameter(frames) : 0;
    if (frames || request->type == EMM_ATTACH_REQUEST)
        ue->private->requested_drx = frames;
}

static void take_identity(struct radio_ue *ue, const struct emm_message *message)
{
    if (message->guti.plmn.mnc_digits)
        set_guti(ue, &message->guti);
    if (message->tai_list.count)
        ue->tai_list = message->tai_list;
}

void ue_register(struct radio_ue *ue, const struct emm_message *accept)
{
    struct ue_private *own = ue->private;

    take_identity(ue, accept);
    ue_take_location_area(ue, accept);
    if (!ue_has_guti(ue))
        ue_violation(ue, VIOLATION_CONTENTS, "%s leaves it no GUTI", emm_type_name(accept->type));
    if (!ue_is_in_tai_list(ue) && !(own->wishes & WISH_UPDATE))
        ue_violation(ue, VIOLATION_CONTENTS, "%s leaves TAC %u out of the TAI list",
                     emm_type_name(accept->type), ue->enb->tai.tac);
    if (accept->t3412_extended)
        ue->t3412 = accept->t3412_extended;
    else if (accept->t3412 || accept->type == EMM_ATTACH_ACCEPT)
        ue->t3412 = accept->t3412;
    ue->power_saving = (struct ue_power_saving){accept->has_t3324, accept->t3324,
                                                accept->t3412_extended, accept->edrx};
    ue->t3402 = accept->t3402 ? accept->t3402 : DEFAULT_T3402_SECONDS;
    ue->equivalent_plmns = accept->equivalent_plmns;
    ue->ims_voice = accept->network_features & NETWORK_FEATURE_IMS_VOICE;
    ue->emergency_bearers = accept->network_features & NETWORK_FEATURE_EMERGENCY_BEARERS;
    if (accept->cause)
        ue->emm_cause = accept->cause;
    ue->registered = true;
    own->accepted_drx = own->requested_drx;
    own->attempts = 0;
    own->offloaded = false;
    own->may_extend_service_request =
        accept->network_features & NETWORK_FEATURE_EXTENDED_SERVICE_REQUEST;
}

void ue_deregister(struct radio_ue *ue)
{
    struct ue_private *own = ue->private;

    ue->registered = ue->combined = false;
    ue_end_transaction(ue, UE_ABORTED);
    ue_keep_bearers(ue, 0);
    ue_forgo_service(ue);
    own->wishes &= WISH_ATTACH;
    own->update_flags = 0;
    own->accepted_pti = PTI_NONE;
    ue_stop_timer(ue, &own->periodic_timer);
    ue_await_release(ue);
}

void ue_lose_registration(struct radio_ue *ue)
{
    bool leaving = ue->procedure == UE_DETACH || ue->private->wishes & WISH_DETACH;

    ue_end(ue, UE_ABORTED);
    ue_deregister(ue);
    ue_cancel_retry(ue);
    if (ue->settings.reattaches && !leaving)
        ue_wish(ue, WISH_ATTACH);
}

void ue_on_guti_reallocation(struct radio_ue *ue, const struct emm_message *message)
{
    if (!ue->registered)
        return;
    take_identity(ue, message);
    ue->count.guti_reallocations++;
    ue_send_emm(ue, &(struct emm_message){.type = EMM_GUTI_REALLOCATION_COMPLETE});
}

void ue_on_information(struct radio_ue *ue, const struct emm_message *message)
{
    ue->count.informations++;
    if (message->full_name.text[0] || message->short_name.text[0])
        ue->network_name = message->full_name.text[0] ? message->full_name : message->short_name;
    if (message->has_time_zone) {
        ue->has_time_zone = true;
        ue->time_zone = message->time_zone;
    }
}
