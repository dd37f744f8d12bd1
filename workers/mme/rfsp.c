#include "workers/mme/emm.h"

COUNTER(mme_rfsp_modifications, "UE contexts in eNodeBs that were given another RFSP index");

enum { VOICE_DOMAIN_MASK = 3, USAGE_SHIFT = 2 };

static const struct field fields[] = {
    BOUNDED(1, struct rfsp, in_use, MAX_RFSP),
    NUMBER(2, struct rfsp, is_news),
    NUMBER(3, struct rfsp, has_voice_settings),
    NUMBER(4, struct rfsp, voice_settings),
};
const struct schema rfsp_schema = VALUE_SCHEMA(struct rfsp, fields);

void rfsp_take_voice_settings(struct mme_ue *ue, struct bytes settings)
{
    if (!settings.size)
        return;
    ue->rfsp.has_voice_settings = true;
    ue->rfsp.voice_settings = settings.data[0];
}

static bool has_setting(const struct rfsp *rfsp, uint8_t wanted, unsigned value)
{
    return !wanted || (rfsp->has_voice_settings && wanted >> value & 1);
}

static bool fits(const struct step *step, const struct rfsp_rule *rule, const struct rfsp *rfsp,
                 uint16_t subscribed)
{
    return (!rule->subscribed || rule->subscribed == subscribed) &&
           has_setting(rfsp, rule->usages, rfsp->voice_settings >> USAGE_SHIFT & 1) &&
           has_setting(rfsp, rule->voice_domains, rfsp->voice_settings & VOICE_DOMAIN_MASK) &&
           (!rule->visitors || config_home_of(step->config, step->subject)) &&
           imsi_prefixes_fit(&rule->imsis, step->subject);
}

static uint16_t index_for(const struct step *step, const struct rfsp *rfsp, uint16_t subscribed)
{
    for (size_t i = 0; i < step->config->rfsp_rule_count; i++)
        if (fits(step, &step->config->rfsp_rules[i], rfsp, subscribed))
            return step->config->rfsp_rules[i].index;
    return subscribed;
}

/* S1AP cannot take an index back, so the loss of one is no news. */
void rfsp_choose(struct step *step, struct mme_ue *ue, const struct subscription *profile)
{
    uint16_t index = index_for(step, &ue->rfsp, profile->rfsp);

    if (index == ue->rfsp.in_use)
        return;
    ue->rfsp.in_use = index;
    ue->rfsp.is_news = index && ue->access != ACCESS_NONE;
}

void rfsp_update_context(struct step *step, struct mme_ue *ue)
{
    ue->rfsp.is_news = false;
    step_count(step, &mme_rfsp_modifications);
    s1ap_send(step, ue->link.connection,
              &(struct s1ap_message){.type = S1AP_UE_CONTEXT_MODIFICATION_REQUEST,
                                     .subscriber_profile = ue->rfsp.in_use});
}

/* Changed or not: the eNodeB needs it for the priorities that it gives the UE on release. */
void rfsp_send_tau_accept(struct step *step, struct mme_ue *ue, struct bytes plain)
{
    if (!ue->rfsp.in_use || ue->access != ACCESS_NONE || ue->wants_access || !is_connected(ue)) {
        nas_send(step, ue, plain);
        return;
    }

    struct s1ap_message transport = {.type = S1AP_DOWNLINK_NAS_TRANSPORT,
                                     .nas = nas_cipher(step, ue, plain),
                                     .subscriber_profile = ue->rfsp.in_use};

    if (transport.nas.size)
        s1ap_send(step, ue->link.connection, &transport);
}
