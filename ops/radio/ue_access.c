/*
 * What stands between an idle UE and a connection: the wait after an RRC Connection Reject (T302 of
 * TS 36.331), T3346 for mobility management (TS 24.301 5.3.9) and T3396 for each APN (6.3.5). Each
 * is only a deadline. A wish that they hold back stays, and one timer wakes the UE for it.
 */
#include <strings.h>

#include "ops/radio/ue_private.h"

enum { MAX_BACK_OFFS = 4 };

struct apn_back_off {
    struct apn apn;
    uint64_t end_ms;
};

/* Annex D */
static enum s1ap_rrc_cause rrc_cause(const struct radio_ue *ue, enum ue_procedure procedure)
{
    if (ue->private->paged)
        return S1AP_RRC_MT_ACCESS;
    if (ue->settings.pdn.emergency)
        return S1AP_RRC_EMERGENCY;
    if (ue->settings.access_class == ACCESS_HIGH_PRIORITY)
        return S1AP_RRC_HIGH_PRIORITY_ACCESS;
    if (ue_has_low_priority(ue) && procedure != UE_DETACH)
        return S1AP_RRC_DELAY_TOLERANT_ACCESS;
    return procedure == UE_SERVICE_REQUEST ? S1AP_RRC_MO_DATA : S1AP_RRC_MO_SIGNALLING;
}

/*
 * 5.3.1.1: the S-TMSI in a tracking area where it is registered, elsewhere the GUMMEI, and neither
 * in an update for load balancing.
 */
struct s1ap_message ue_introduction(const struct radio_ue *ue, enum ue_procedure procedure)
{
    struct s1ap_message initial = {.rrc_cause = rrc_cause(ue, procedure)};
    const struct guti *guti = &ue->guti;

    if (!ue_has_guti(ue) || (procedure == UE_TRACKING_AREA_UPDATE && ue->private->offloaded))
        return initial;
    initial.has_s_tmsi = ue_is_in_tai_list(ue);
    if (initial.has_s_tmsi)
        initial.s_tmsi = (struct s1ap_s_tmsi){guti->mme_code, guti->m_tmsi};
    else
        initial.gummei = (struct s1ap_gummei){guti->plmn, guti->mme_group, guti->mme_code};
    return initial;
}

static uint64_t left_until(const struct radio_ue *ue, uint64_t end_ms)
{
    uint64_t now = end_ms ? radio_now(ue->enb->radio) : 0;

    return end_ms > now ? end_ms - now : 0;
}

static bool obeys(const struct radio_ue *ue)
{
    return !ue->enb->radio->ues_ignore_back_off && !ue->settings.pdn.emergency &&
           ue->settings.access_class != ACCESS_HIGH_PRIORITY;
}

/* Anyone can forge an unprotected reject, so its value is not to be trusted. */
static uint64_t back_off_end(struct radio_ue *ue, uint32_t seconds)
{
    struct radio *radio = ue->enb->radio;

    return radio_now(radio) + (ue->private->verified
                                   ? seconds * UINT64_C(1000)
                                   : radio_random_wait(radio, radio->default_back_off));
}

void ue_start_t3346(struct radio_ue *ue, uint32_t seconds)
{
    ue->t3346 = seconds;
    ue->private->t3346_end_ms = back_off_end(ue, seconds);
}

uint64_t ue_t3346_left_ms(const struct radio_ue *ue)
{
    return left_until(ue, ue->private->t3346_end_ms);
}

static struct apn_back_off *find_back_off(const struct radio_ue *ue, const char *apn)
{
    struct apn_back_off *all = ue->private->apn_back_offs;

    for (size_t i = 0; all && i < MAX_BACK_OFFS; i++)
        if (all[i].end_ms && strcasecmp(all[i].apn.name, apn ? apn : "") == 0)
            return &all[i];
    return NULL;
}

uint64_t ue_t3396_left_ms(const struct radio_ue *ue, const char *apn)
{
    const struct apn_back_off *back_off = find_back_off(ue, apn);

    return back_off ? left_until(ue, back_off->end_ms) : 0;
}

bool ue_is_held_by_t3396(const struct radio_ue *ue, const char *apn)
{
    return obeys(ue) && ue_t3396_left_ms(ue, apn);
}

/* When all are in use, the one that ends first gives way. */
static struct apn_back_off *spare_back_off(struct ue_private *own)
{
    if (!own->apn_back_offs)
        own->apn_back_offs = must_alloc(MAX_BACK_OFFS * sizeof *own->apn_back_offs);

    struct apn_back_off *spare = own->apn_back_offs;

    for (size_t i = 1; i < MAX_BACK_OFFS; i++)
        if (own->apn_back_offs[i].end_ms < spare->end_ms)
            spare = &own->apn_back_offs[i];
    return spare;
}

static const struct apn *apn_of(const struct radio_ue *ue, const struct esm_message *message)
{
    const struct ue_transaction *transaction = ue->private->transaction;
    const struct radio_bearer *bearer =
        ue_bearer(ue, message->linked_ebi ? message->linked_ebi : message->ebi);

    if (transaction && transaction->pti == message->pti)
        return &transaction->apn;
    return bearer ? &bearer->pdn->apn : NULL;
}

/* A reject or a deactivation starts it. The network's own use of the APN stops it (6.4). */
void ue_follow_t3396(struct radio_ue *ue, const struct esm_message *message)
{
    const struct apn *apn = apn_of(ue, message);
    struct apn_back_off *back_off = apn ? find_back_off(ue, apn->name) : NULL;

    if (apn && message->cause == ESM_CAUSE_INSUFFICIENT_RESOURCES && message->t3396) {
        ue->t3396 = message->t3396;
        if (!back_off)
            back_off = spare_back_off(ue->private);
        *back_off = (struct apn_back_off){*apn, back_off_end(ue, message->t3396)};
    } else if (back_off && (message->type == ESM_ACTIVATE_DEFAULT_BEARER_REQUEST ||
                            message->type == ESM_ACTIVATE_DEDICATED_BEARER_REQUEST ||
                            message->type == ESM_MODIFY_BEARER_REQUEST)) {
        back_off->end_ms = 0;
    }
}

void ue_stop_back_offs(struct radio_ue *ue)
{
    ue->private->t3346_end_ms = 0;
    if (ue->private->apn_back_offs)
        memset(ue->private->apn_back_offs, 0, MAX_BACK_OFFS * sizeof(struct apn_back_off));
}

static uint64_t back_off_left_ms(const struct radio_ue *ue, enum ue_procedure procedure)
{
    if (!obeys(ue) || procedure == UE_DETACH)
        return 0;
    return max_u64(ue_t3346_left_ms(ue),
                   procedure == UE_ATTACH ? ue_t3396_left_ms(ue, ue->settings.pdn.apn) : 0);
}

bool ue_is_backed_off(const struct radio_ue *ue)
{
    return timer_is_running(&ue->private->access_timer) && ue->private->backed_off;
}

static void on_access_timer(void *ue)
{
    ue_wake(ue);
}

bool ue_gains_access(struct radio_ue *ue, enum ue_procedure procedure)
{
    struct ue_private *own = ue->private;
    struct radio *radio = ue->enb->radio;
    uint64_t wait_ms = max_u64(left_until(ue, own->t302_end_ms), back_off_left_ms(ue, procedure));

    if (!wait_ms) {
        struct s1ap_message initial = ue_introduction(ue, procedure);

        own->admitted_to = enb_select_mme(ue->enb, &initial, !radio->enbs_ignore_overload);
        if (own->admitted_to)
            return true;
        ue->count.rrc_rejects++;
        ue->enb->count.rrc_rejects++;
        wait_ms = max_u64(radio_random_wait(radio, radio->rrc_wait), 1);
        own->t302_end_ms = radio_now(radio) + wait_ms;
    }
    own->backed_off = back_off_left_ms(ue, procedure);
    ue_start_timer(ue, &own->access_timer, wait_ms, on_access_timer);
    return false;
}
