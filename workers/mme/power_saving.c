/* What a UE is granted to save power: an active time, a DRX cycle, and a long periodic timer. */
#include "workers/mme/emm.h"

COUNTER(mme_psm_grants, "Attaches and updates that granted power saving mode");
COUNTER(mme_edrx_grants, "Attaches and updates that granted extended DRX");
COUNTER(mme_power_saving_refusals, "Requests for power saving mode or extended DRX not granted");
COUNTER(mme_extended_periods, "Attaches and updates that gave a T3412 extended value");

enum { MAX_PAGING_CAPABILITY = 256 };

static const struct field fields[] = {
    NUMBER(1, struct power_saving, has_active_time),
    NUMBER(2, struct power_saving, active_seconds),
    BOUNDED(3, struct power_saving, edrx.cycle, EDRX_LONGEST_CYCLE),
    BOUNDED(4, struct power_saving, edrx.window, EDRX_LONGEST_WINDOW),
    NUMBER(5, struct power_saving, asleep_from_ms),
    NUMBER(6, struct power_saving, buffered_until_ms),
    STRUCT(8, struct power_saving, window_timer, timer_schema),
    VIEW(9, struct power_saving, paging_capability),
    STRUCT(10, struct power_saving, procedure_timer, timer_schema),
};
const struct schema power_saving_schema = SCHEMA(struct power_saving, fields);

static uint32_t seconds_of(uint32_t ms)
{
    return (ms + 999) / 1000;
}

/* Where the limits cross, the upper one holds. */
static uint32_t within(uint32_t seconds, uint32_t least_ms, uint32_t most_ms)
{
    return min_u64(max_u64(seconds, seconds_of(least_ms)), seconds_of(most_ms));
}

/* Never a longer cycle than was asked for, which the UE's application may not bear (5.13a). */
static struct edrx granted_edrx(const struct power_saving_config *config, uint8_t cycle)
{
    while (edrx_cycle_ms(cycle) > config->max_cycle_ms)
        cycle--;
    if (!config->edrx || edrx_cycle_ms(cycle) < config->min_cycle_ms)
        return (struct edrx){0};
    if (cycle == EDRX_SHORTEST_CYCLE)
        return (struct edrx){.cycle = cycle};
    return (struct edrx){cycle,
                         min_u64(config->window_ms, edrx_cycle_ms(cycle)) / EDRX_WINDOW_UNIT_MS};
}

void power_saving_negotiate(struct step *step, struct mme_ue *ue, const struct emm_message *request,
                            struct emm_message *accept)
{
    const struct power_saving_config *config = &step->config->power_saving;
    bool asks_for_psm = request->has_t3324 && request->t3324 != NAS_TIMER_DEACTIVATED;

    if (asks_for_psm) {
        accept->has_t3324 = config->psm;
        step_count(step, config->psm ? &mme_psm_grants : &mme_power_saving_refusals);
    }
    if (accept->has_t3324)
        accept->t3324 =
            emm_timer_as_sent(within(request->t3324, config->min_active_ms, config->max_active_ms));
    if (request->edrx.cycle) {
        accept->edrx = granted_edrx(config, request->edrx.cycle);
        step_count(step, accept->edrx.cycle ? &mme_edrx_grants : &mme_power_saving_refusals);
    }
    ue->power_saving.has_active_time = accept->has_t3324;
    ue->power_saving.active_seconds = (uint16_t)accept->t3324;
    ue->power_saving.edrx = accept->edrx;
}

/* 4.3.17.3. A UE's own wish counts only along with power saving mode (TS 24.301 5.5.1.2.4). */
void power_saving_choose_period(struct step *step, struct mme_ue *ue, uint32_t subscribed_seconds,
                                const struct emm_message *request, struct emm_message *accept)
{
    const struct power_saving_config *config = &step->config->power_saving;
    bool may_extend = config->extended_t3412 && request->supports_t3412_extended;
    bool has_wish = may_extend && accept->has_t3324 && request->t3412_extended;
    uint32_t seconds = seconds_of(step->config->timer_ms[T3412]);

    if (subscribed_seconds)
        seconds = subscribed_seconds;
    else if (has_wish)
        seconds = within(request->t3412_extended, config->min_t3412_ms, config->max_t3412_ms);
    else if (request->low_priority && config->low_priority_t3412_ms)
        seconds = seconds_of(config->low_priority_t3412_ms);

    /* From another HSS, the highest number must not read as "deactivated". */
    seconds = min_u64(seconds, NAS_TIMER_DEACTIVATED - 1);
    ue->t3412_seconds = accept->t3412 = emm_timer_as_sent(seconds);
    if (has_wish || (may_extend && seconds > accept->t3412)) {
        ue->t3412_seconds = accept->t3412_extended = emm_extended_timer_as_sent(seconds);
        step_count(step, &mme_extended_periods);
    }
}

/* 5.11.4. An eNodeB needs it to page a device of category M. */
void power_saving_take_capability(struct step *step, struct mme_ue *ue, struct bytes capability)
{
    const struct power_saving_config *config = &step->config->power_saving;

    if ((config->psm || config->edrx) && capability.size &&
        capability.size <= MAX_PAGING_CAPABILITY)
        ue->power_saving.paging_capability = step_keep(step, capability);
}
