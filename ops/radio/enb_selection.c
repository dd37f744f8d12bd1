/*
 * Which MME gets a new connection (TS 36.300 19.2.1.7, TS 23.401 4.3.8.3), and whether one that is
 * overloaded does (TS 36.413 8.7.6). A UE that names an MME in reach is tied to it. Any other goes
 * by the weights, to one of those that would not turn it away.
 */
#include "ops/radio/internal.h"

#define CAUSE(name) (1U << S1AP_RRC_##name)
#define DATA (CAUSE(MO_DATA) | CAUSE(MO_VOICE_CALL) | CAUSE(DELAY_TOLERANT_ACCESS))

static const unsigned rejected_causes[] = {
    [S1AP_OVERLOAD_REJECT_MO_DATA] = DATA,
    [S1AP_OVERLOAD_REJECT_SIGNALLING] = DATA | CAUSE(MO_SIGNALLING),
    [S1AP_OVERLOAD_PERMIT_EMERGENCY_AND_MT] = ~(CAUSE(EMERGENCY) | CAUSE(MT_ACCESS)),
    [S1AP_OVERLOAD_PERMIT_HIGH_PRIORITY_AND_MT] = ~(CAUSE(HIGH_PRIORITY_ACCESS) | CAUSE(MT_ACCESS)),
    [S1AP_OVERLOAD_REJECT_DELAY_TOLERANT] = CAUSE(DELAY_TOLERANT_ACCESS),
    [S1AP_OVERLOAD_PERMIT_HIGH_PRIORITY_EXCEPTION_AND_MT] =
        ~(CAUSE(HIGH_PRIORITY_ACCESS) | CAUSE(MO_EXCEPTION_DATA) | CAUSE(MT_ACCESS)),
    [S1AP_OVERLOAD_REJECT_CONTROL_PLANE_CIOT] = 0, /* no UE here is of that kind */
};

bool enb_broadcasts(const struct radio_enb *enb, struct tai tai)
{
    for (size_t i = 0; i < enb->shared_count; i++)
        if (tai_equal(tai, (struct tai){enb->shared[i], enb->tai.tac}))
            return true;
    return tai_equal(tai, enb->tai);
}

struct tai enb_tai_for(const struct radio_enb *enb, const struct radio_ue *ue)
{
    struct tai selected = {ue ? ue->settings.plmn : enb->tai.plmn, enb->tai.tac};

    return enb_broadcasts(enb, selected) ? selected : enb->tai;
}

static bool is_open(const struct radio_s1 *s1)
{
    return s1->ready && !s1->resetting;
}

bool enb_admits_ues(const struct radio_enb *enb)
{
    FOR_EACH (s1, enb->s1)
        if (is_open(s1))
            return true;
    return false;
}

struct radio_s1 *enb_find_mme(struct radio_enb *enb, uint8_t mme_code)
{
    FOR_EACH (s1, enb->s1)
        if (is_open(s1) && s1->mme_codes[mme_code])
            return s1;
    return NULL;
}

static bool turns_away(const struct radio_s1 *s1, enum s1ap_rrc_cause cause)
{
    return s1->overloaded && (size_t)s1->overload_action < ARRAY_SIZE(rejected_causes) &&
           rejected_causes[s1->overload_action] >> cause & 1 &&
           (!s1->load_reduction || radio_random(s1->enb->radio) % 100 < s1->load_reduction);
}

/* An MME of weight 0 gets a UE only if every MME has that weight. */
static struct radio_s1 *draw(struct radio_enb *enb, enum s1ap_rrc_cause cause, bool heeds_overload)
{
    struct radio_s1 *chosen = NULL;
    bool has_weights = false;
    unsigned total = 0;

    FOR_EACH (s1, enb->s1)
        has_weights |= is_open(s1) && s1->capacity;
    FOR_EACH (s1, enb->s1) {
        unsigned weight = has_weights ? s1->capacity : 1;

        if (!is_open(s1) || !weight || (heeds_overload && turns_away(s1, cause)))
            continue;
        total += weight;
        if (!chosen || radio_random(enb->radio) % total < weight)
            chosen = s1;
    }
    return chosen;
}

struct radio_s1 *enb_select_mme(struct radio_enb *enb, const struct s1ap_message *initial,
                                bool heeds_overload)
{
    struct radio_s1 *named = NULL;

    if (initial->has_s_tmsi)
        named = enb_find_mme(enb, initial->s_tmsi.mme_code);
    else if (initial->gummei.plmn.mnc_digits)
        named = enb_find_mme(enb, initial->gummei.mme_code);
    if (!named)
        return draw(enb, initial->rrc_cause, heeds_overload);
    return heeds_overload && turns_away(named, initial->rrc_cause) ? NULL : named;
}
