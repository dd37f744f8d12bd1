#include "workers/mme/sharing.h"

COUNTER(mme_plmn_changes, "Updates that moved a UE from one of this core's PLMNs to another");

struct plmn sharing_serving_plmn(const struct config *config, struct tai tai)
{
    return config_serves_plmn(config, tai.plmn) ? tai.plmn : config->plmn;
}

struct plmn sharing_registered_plmn(const struct config *config, const struct mme_ue *ue)
{
    return ue->plmn.mnc_digits ? ue->plmn : config->plmn;
}

bool sharing_has_moved(const struct step *step, const struct mme_ue *ue)
{
    return step->config->operator_count && ue->m_tmsi &&
           !plmn_equal(ue->link.tai.plmn, sharing_registered_plmn(step->config, ue));
}

void sharing_register(struct step *step, struct mme_ue *ue)
{
    if (!step->config->operator_count) {
        ue->plmn = (struct plmn){0};
        return;
    }
    if (!config_serves_plmn(step->config, ue->link.tai.plmn))
        return;
    if (sharing_has_moved(step, ue)) {
        step_count(step, &mme_plmn_changes);
        ue->wants_new_guti = true;
        ue->wants_restrictions |= ue->access != ACCESS_NONE;
        /* Its new operator may not offer all its APNs. */
        ue->profile_changed = true;
    }
    ue->plmn = ue->link.tai.plmn;
}

void sharing_announce(struct step *step, struct mme_ue *ue)
{
    if (!sharing_has_moved(step, ue) || profile_refusal(step, ue))
        return;
    /* A new S-GW is told in its Create Session Request, and a handover tells the old one. */
    if (!ue->sgw_change.switches_path && !ue->modifying)
        bearers_switch(step, ue, false);
    /* It is for the HSS to say in which networks a subscriber may roam. */
    if (ue->located && !ue->emergency.attached && !ue->home.awaited)
        location_update(step, ue, false);
}

/* The terms of the new operator apply even to a UE that makes no update. */
void sharing_arrive(const struct step *step, struct mme_ue *ue, struct plmn plmn)
{
    if (step->config->operator_count && ue->located && !plmn_equal(plmn, ue->link.tai.plmn))
        ue->profile_changed = true;
}

bool sharing_admits(const struct step *step, struct plmn plmn)
{
    const struct operator_config *row = config_find_operator(step->config, plmn);

    return !row || imsi_prefixes_fit(&row->imsis, step->subject);
}

bool sharing_offers_apn(const struct step *step, const struct mme_ue *ue, const char *apn)
{
    const struct operator_config *row = config_find_operator(step->config, ue->link.tai.plmn);

    for (size_t i = 0; row && i < row->apn_count; i++)
        if (apn_matches(row->apns[i].name, apn))
            return true;
    return !row || !row->apn_count;
}

const struct apn *sharing_default_apn(const struct step *step, const struct mme_ue *ue,
                                      const struct subscription *profile, const struct apn *usual)
{
    if (sharing_offers_apn(step, ue, usual->name))
        return usual;

    const struct operator_config *row = config_find_operator(step->config, ue->link.tai.plmn);

    for (size_t i = 0; i < row->apn_count; i++)
        if (pdn_subscription(profile, row->apns[i].name))
            return &row->apns[i];
    return usual;
}

struct plmn_list sharing_equivalents(const struct step *step, struct plmn plmn)
{
    const struct config *config = step->config;
    const struct operator_config *row =
        plmn_equal(plmn, config->plmn) ? NULL : config_find_operator(config, plmn);
    const struct plmn *listed = row ? row->equivalent_plmns : config->equivalent_plmns;
    size_t count = row ? row->equivalent_plmn_count : config->equivalent_plmn_count;
    struct plmn_list list = {0};

    for (size_t i = 0; i < count; i++)
        if (sharing_admits(step, listed[i]))
            list.plmns[list.count++] = listed[i];
    return list;
}

const char *sharing_network_name(const struct step *step, const struct mme_ue *ue)
{
    const struct operator_config *row = config_find_operator(step->config, ue->plmn);

    return row && row->network_name[0] ? row->network_name : step->config->network_name;
}
