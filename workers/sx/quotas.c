/*
 * Online charging in the user plane. A PDR has one URR, so all the bearers of a connection with an
 * account share the default bearer's, and that URR has what is left of the grant as its quota.
 */
#include "workers/sx/internal.h"

uint64_t quota_set(const struct step *step, const struct account *account, struct pfcp_urr *urr)
{
    uint64_t ms_left = account->time_ends_ms - min_u64(account->time_ends_ms, step->now_ms);

    /* A quota cannot be taken away again, only made endless. */
    urr->volume_quota = (struct pfcp_quota){
        .is_set = true, .amount = account->limits_volume ? account->volume_left : INT64_MAX};
    urr->time_quota =
        (struct pfcp_quota){.is_set = account->was_timed,
                            .amount = account->time_ends_ms ? (ms_left + 999) / 1000 : UINT32_MAX};
    return hash_u64(account->revision + 1);
}

void quota_take_report(struct step *step, struct pgw_ue *pgw, const struct sx_meter *meter,
                       const struct pfcp_usage_report *report)
{
    uint32_t stops = PFCP_TRIGGER_VOLUME_QUOTA | PFCP_TRIGGER_TIME_QUOTA | PFCP_TRIGGER_END;

    pgw_take_usage(step, pgw, meter->serial,
                   (struct used_units){.uplink = report->usage.uplink.bytes,
                                       .downlink = report->usage.downlink.bytes},
                   report->trigger & stops);
}

static bool usage_is_complete(const struct sx_ue *ue, const struct account *account)
{
    FOR_EACH (meter, ue->meters)
        if (meter->urr && meter->serial == account->serial &&
            (!account->lbi || meter->period != account->period))
            return false;
    return true;
}

void quotas_advance(struct step *step, const struct sx_ue *ue, struct pgw_ue *pgw)
{
    FOR_EACH (account, pgw->accounts)
        if (account->serial && (!account->lbi || account->state == ACCOUNT_COLLECTING) &&
            usage_is_complete(ue, account))
            pgw_usage_is_complete(step, pgw, account);
}
