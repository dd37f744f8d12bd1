#include "workers/engine/apn_meters.h"

enum { TOKEN = 1000 };

static struct apn_meter *meter_of(struct apn_meters *meters, const struct tally *tally)
{
    size_t prefix = strlen(TALLY_OF_APN);
    const struct apn_config *apn = strncmp(tally->name, TALLY_OF_APN, prefix) == 0
                                       ? config_find_apn(meters->config, tally->name + prefix)
                                       : NULL;

    return apn ? &meters->meters[apn - meters->config->apns] : NULL;
}

static void summed(void *context, enum store_status status, const struct tally *tallies,
                   size_t count)
{
    struct apn_meters *meters = context;

    meters->is_reading = false;
    if (status != STORE_OK)
        return;
    FOR_EACH (meter, meters->meters)
        meter->bearers = meter->added;
    for (size_t i = 0; i < count; i++) {
        struct apn_meter *meter = meter_of(meters, &tallies[i]);

        if (meter)
            meter->bearers += tallies[i].value;
    }
}

void apn_meters_refresh(struct apn_meters *meters, struct store *store)
{
    bool is_limited = false;

    for (size_t i = 0; i < meters->config->apn_count; i++)
        is_limited |= meters->config->apns[i].max_bearers != 0;
    if (!is_limited || meters->is_reading)
        return;
    meters->is_reading = true;
    FOR_EACH (meter, meters->meters)
        meter->added = 0;
    store_tallies(store, summed, meters);
}

void apn_meters_rearrange(struct apn_meters *meters, const struct config *next)
{
    struct apn_meter moved[MAX_APNS] = {0};

    for (size_t i = 0; i < next->apn_count; i++) {
        const struct apn_config *apn = config_find_apn(meters->config, next->apns[i].apn.name);

        if (apn)
            moved[i] = meters->meters[apn - meters->config->apns];
    }
    memcpy(meters->meters, moved, sizeof moved);
}

static uint8_t percent(int64_t part, int64_t whole)
{
    return part <= 0 ? 0 : (uint8_t)min_u64(100, (uint64_t)(100 * part / whole));
}

/* The bucket holds one second of this worker's share, and at least one activation. */
static uint8_t rate_percent(struct apn_meter *meter, uint32_t rate, const struct step *step)
{
    int64_t share = (int64_t)max_u64((uint64_t)rate * TOKEN / max_u64(step->pool->workers, 1), 1);
    int64_t capacity = share > TOKEN ? share : TOKEN;
    int64_t elapsed_ms = (int64_t)min_u64(step->now_ms - meter->refilled_ms, 60000);
    int64_t refill = share * elapsed_ms / 1000;

    if (refill) {
        meter->tokens = meter->tokens + refill < capacity ? meter->tokens + refill : capacity;
        meter->refilled_ms = step->now_ms;
    }
    return meter->tokens < TOKEN ? 100 : percent(capacity - meter->tokens, capacity);
}

void apn_meters_read(struct apn_meters *meters, struct step *step)
{
    for (size_t i = 0; i < meters->config->apn_count; i++) {
        const struct apn_config *apn = &meters->config->apns[i];
        struct apn_meter *meter = &meters->meters[i];

        step->apn_loads[i] = (struct apn_load){
            .percent =
                max_u64(apn->max_bearers ? percent(meter->bearers, apn->max_bearers) : 0,
                        apn->max_bearer_rate ? rate_percent(meter, apn->max_bearer_rate, step) : 0),
            .backed_off_until_ms = meter->backed_off_until_ms,
        };
    }
}

void apn_meters_update(struct apn_meters *meters, const struct step *step,
                       const struct tallies *changes)
{
    for (size_t i = 0; i < meters->config->apn_count; i++)
        meters->meters[i].backed_off_until_ms = step->apn_loads[i].backed_off_until_ms;
    for (size_t i = 0; i < changes->count; i++) {
        struct apn_meter *meter = meter_of(meters, &changes->items[i]);
        int64_t change = changes->items[i].value;

        if (!meter)
            continue;
        meter->bearers += change;
        meter->added += change;
        /* Exempt UEs may overdraw it, but by no more than one step's worth. */
        if (change > 0 && meter->tokens > 0)
            meter->tokens -= change * TOKEN;
    }
}
