/* What a UE is told of where it is registered, at attach and at each tracking area update. */
#include <stdio.h>

#include "workers/mme/emergency.h"
#include "workers/mme/sgs.h"
#include "workers/mme/sharing.h"

/* With no MSC there is no location area, but a combined accept must name one. */
enum { NOMINAL_LAC = 1 };

static const struct tac_list *configured_list(const struct config *config, uint16_t tac)
{
    for (const struct tac_list *list = config->tai_lists;
         list < config->tai_lists + config->tai_list_count; list++)
        for (size_t i = 0; i < list->count; i++)
            if (list->tacs[i] == tac)
                return list;
    return NULL;
}

/* TS 23.272 5.1A: a UE that may fall back for a call updates when its location area changes. */
static bool leaves_location_area(const struct config *config, const struct mme_ue *ue, uint16_t tac)
{
    return ue->sgs.state == SGS_ASSOCIATED && !ue->sgs.sms_only &&
           config_lac_of(config, tac) != ue->sgs.lac;
}

/* TS 23.401 4.3.5.3: the UE's tracking area, and its neighbours where the UE is allowed. */
static void assign_tacs(struct step *step, struct mme_ue *ue, const struct subscription *profile)
{
    const struct tac_list *list = configured_list(step->config, ue->link.tai.tac);
    uint8_t buffer[2 * MAX_TAI_LIST];
    struct writer tacs = WRITER_OF(buffer);

    write_u16(&tacs, ue->link.tai.tac);
    for (size_t i = 0; list && i < list->count; i++)
        if (list->tacs[i] != ue->link.tai.tac && !profile_forbids_tac(profile, list->tacs[i]) &&
            !leaves_location_area(step->config, ue, list->tacs[i]))
            write_u16(&tacs, list->tacs[i]);
    ue->tacs = step_keep(step, written(&tacs));
    sharing_register(step, ue);
}

struct tai_list area_tai_list(const struct step *step, const struct mme_ue *ue)
{
    struct plmn plmn = sharing_registered_plmn(step->config, ue);
    struct tai_list list = {0};

    for (struct reader tacs = reader_of(ue->tacs); tacs.left && list.count < MAX_TAI_LIST;)
        list.tais[list.count++] = (struct tai){plmn, read_u16(&tacs)};
    return list;
}

struct tai_list area_assign_tai_list(struct step *step, struct mme_ue *ue)
{
    assign_tacs(step, ue, profile_of(step, ue));
    return area_tai_list(step, ue);
}

void area_fill_accept(struct step *step, struct mme_ue *ue, const struct emm_message *request,
                      bool combined, struct emm_message *accept)
{
    const struct config *config = step->config;
    const struct subscription *profile = profile_of(step, ue);

    assign_tacs(step, ue, profile);
    accept->tai_list = area_tai_list(step, ue);
    rfsp_choose(step, ue, profile);
    power_saving_negotiate(step, ue, request, accept);
    power_saving_choose_period(step, ue, profile->t3412_seconds, request, accept);

    accept->equivalent_plmns = sharing_equivalents(step, sharing_registered_plmn(config, ue));
    /* 4.3.5.8 */
    accept->network_features = config->ims_voice ? NETWORK_FEATURE_IMS_VOICE : 0;
    emergency_fill_accept(step, accept);

    if (combined && config->msc_count) {
        sgs_fill_accept(step, ue, accept);
    } else if (combined && config->accept_combined_attach) {
        accept->lai = (struct lai){sharing_registered_plmn(config, ue), NOMINAL_LAC};
        if (request->additional_update_type & ADDITIONAL_UPDATE_SMS_ONLY)
            accept->additional_update_result = ADDITIONAL_SMS_ONLY;
    } else if (combined) {
        accept->cause = EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE;
    }
}

/* TS 24.301 5.4.5 */
void area_send_information(struct step *step, struct mme_ue *ue)
{
    struct emm_message information = {
        .type = EMM_INFORMATION,
        .has_time_zone = true,
        .time_zone = step->time_zone.minutes,
        .universal_time = step->now_ms / 1000,
        .has_daylight_saving = true,
        .daylight_saving = step->time_zone.daylight_saving,
    };

    snprintf(information.full_name.text, sizeof information.full_name.text, "%s",
             sharing_network_name(step, ue));
    information.short_name = information.full_name;
    emm_send(step, ue, &information);
}
