/*
 * Subscribers are written as an import writes them, so no SQN is lowered and a live session sees an
 * ordinary change. A static address may be another's until that one has been restored too. So one
 * that is refused is left out, and tried again in a second round.
 */
#include <stdlib.h>

#include "common/base/clock.h"
#include "common/base/map.h"
#include "common/crypto/aka.h"
#include "ops/backup/backup.h"
#include "ops/provision/progress.h"
#include "ops/provision/selection.h"
#include "store/drained.h"

enum {
    SQN_STRIDE = 32, /* one vector: five bits are IND (TS 33.102 C.3.2) */
    /* With as many again for the backup's age, this stays within what any USIM accepts. */
    VECTORS_SKIPPED = 8000,
    MS_PER_VECTOR = 60000,
};

struct restore {
    struct provision *provision;
    const struct contents *contents;
    struct restoration *result;
    struct problem *problem;
    struct map parts; /* by IMSI */
    bool is_second_round;
    size_t waiting_count;
    imsi_t *waiting; /* for the second round */
    bool stopped;
};

static bool succeeded(const struct restore *restore, enum outcome outcome)
{
    return provision_succeeded(restore->provision, outcome, 0, restore->problem);
}

static bool treat_others(struct restore *restore)
{
    struct restoration *result = restore->result;
    struct selection all = {0};
    bool done = succeeded(restore, selection_make(&all, restore->provision->store));

    for (size_t i = 0; done && i < all.count; i++) {
        if (map_get(&restore->parts, all.imsis[i])) {
            result->updated++;
            continue;
        }
        result->others++;
        if (result->replaces && !result->dry_run) {
            progress_show("Removing", i, all.count);
            done = provision_remove(restore->provision, all.imsis[i], restore->problem);
        }
    }
    result->added = restore->contents->count - result->updated;
    free(all.imsis);
    return done;
}

static void remark_on_apns(const struct restore *restore)
{
    struct saved_subscriber saved;

    for (size_t i = 0; i < restore->contents->count; i++) {
        contents_subscriber(restore->contents, i, &saved);
        FOR_EACH (apn, saved.subscription.apns) {
            struct subscribed_apn trial;
            struct field_text text;
            struct problem problem;

            if (!apn->apn.name[0])
                continue;
            text.text[0] = '\0';
            subscribed_apn_append(&text, apn);
            if (!subscribed_apn_parse(text.text, &restore->provision->config, &trial, &problem))
                remarks_add(&restore->result->remarks, 0,
                            "a subscription to APN %s will not work until the configuration fits "
                            "it: %s",
                            text_printable(apn->apn.name).text, problem.text);
        }
    }
}

/* False if it is another's, and then it is taken out of the subscription. */
static bool claim(struct restore *restore, imsi_t imsi, const struct apn *apn,
                  struct ip_address *address)
{
    imsi_t holder;

    if (!address->size)
        return true;

    struct ip_prefix share = provision_share(&restore->provision->config, apn, address);

    if (subscribers_reserve(restore->provision->store, &share, imsi, &holder) != OUTCOME_HELD)
        return true;
    if (restore->is_second_round)
        remarks_add(&restore->result->remarks, 0,
                    "subscriber %s is without its static address %s, which %s has or is using; "
                    "free it, and restore again",
                    digits_text(imsi).text, ip_text(address).text, digits_text(holder).text);
    *address = (struct ip_address){0};
    return false;
}

static void claim_addresses(struct restore *restore, struct subscriber *subscriber)
{
    bool has_all = true;

    FOR_EACH (apn, subscriber->subscription.apns) {
        has_all &= claim(restore, subscriber->imsi, &apn->apn, &apn->static_ipv4);
        has_all &= claim(restore, subscriber->imsi, &apn->apn, &apn->static_ipv6);
    }
    if (!has_all && !restore->is_second_round)
        restore->waiting[restore->waiting_count++] = subscriber->imsi;
}

static bool write_subscriber(void *context, const struct fetched *fetched)
{
    static const struct subscription nothing;
    struct restore *restore = context;
    struct provision *provision = restore->provision;
    const struct bytes *part = map_get(&restore->parts, fetched->subscriber.imsi);
    struct saved_subscriber saved;

    progress_show("Restoring", fetched->index, restore->contents->count);
    contents_subscriber(restore->contents, (size_t)(part - restore->contents->parts), &saved);

    struct subscriber subscriber = {
        saved.imsi, .sqn = min_u64(saved.sqn + restore->result->vectors * SQN_STRIDE, AKA_SQN_MAX),
        .subscription = saved.subscription};

    subscription_seal(&subscriber.subscription, saved.imsi, &saved.keys, &provision->secrets);
    claim_addresses(restore, &subscriber);
    restore->stopped =
        !provision_reserve(provision, saved.imsi,
                           fetched->outcome == OUTCOME_DONE ? &fetched->subscriber.subscription
                                                            : &nothing,
                           &subscriber.subscription, restore->problem) ||
        !succeeded(restore, subscribers_put(provision->store, &subscriber)) ||
        ((saved.usage.uplink || saved.usage.downlink) &&
         !succeeded(restore, subscribers_offer_usage(provision->store, saved.imsi, saved.usage)));
    return !restore->stopped;
}

static bool write_round(struct restore *restore, const imsi_t *imsis, size_t count)
{
    struct subscribers *store = restore->provision->store;
    enum outcome fetched =
        subscribers_fetch(store, imsis, count, FETCH_SUBSCRIPTION, write_subscriber, restore);
    enum outcome flushed = subscribers_flush(store, NULL);

    if (restore->stopped || !succeeded(restore, fetched) || !succeeded(restore, flushed))
        return false;
    provision_settle(restore->provision, true);
    restore->is_second_round = true;
    return true;
}

static bool restore_orders(const struct restore *restore, uint8_t code)
{
    const struct mme_orders *orders = &restore->contents->core.mmes[code].orders;
    struct restoration *result = restore->result;
    char weight[4] = "";
    const char *texts[ORDER_COUNT] = {[ORDER_WEIGHT] = weight,
                                      [ORDER_DRAINING] = orders->draining ? "yes" : "",
                                      [ORDER_NAME] = orders->name,
                                      [ORDER_OVERLOAD] = orders->overload};

    if (orders->has_weight)
        text_append(weight, sizeof weight, "%u", orders->weight);
    if (orders->draining)
        remarks_add(&result->remarks, 0,
                    "MME %u is drained in the backup; 'dunlin mme resume %u' ends that", code,
                    code);
    if (orders->overload[0])
        remarks_add(&result->remarks, 0,
                    "MME %u has overload control set by hand in the backup; 'dunlin mme overload "
                    "%u auto' ends that",
                    code, code);
    for (enum mme_order order = 0; !result->dry_run && order < ORDER_COUNT; order++)
        if ((texts[order][0] || result->replaces) &&
            !succeeded(restore,
                       members_order(restore->provision->store, code, order, texts[order])))
            return false;
    return true;
}

static bool restore_settings(const struct restore *restore)
{
    const struct saved_core *core = &restore->contents->core;
    struct restoration *result = restore->result;

    for (unsigned code = 0; code < ARRAY_SIZE(core->mmes); code++)
        if (!restore_orders(restore, (uint8_t)code))
            return false;
    for (unsigned id = 0; id < 8 * sizeof core->drained_userplanes; id++) {
        bool is_drained = core->drained_userplanes >> id & 1;

        if (is_drained)
            remarks_add(&result->remarks, 0,
                        "user plane %u is drained in the backup; 'dunlin userplane resume %u' "
                        "ends that",
                        id, id);
        if (!result->dry_run && (is_drained || result->replaces) &&
            !succeeded(restore, subscribers_set_drained(restore->provision->store, id, is_drained)))
            return false;
    }
    return true;
}

static bool restore_subscribers(struct restore *restore)
{
    return restore->result->dry_run ||
           (write_round(restore, restore->contents->imsis, restore->contents->count) &&
            write_round(restore, restore->waiting, restore->waiting_count));
}

bool backup_restore(struct provision *provision, const struct contents *contents,
                    struct restoration *restoration, struct problem *problem)
{
    struct restore restore = {provision, contents, restoration, .problem = problem,
                              .waiting = must_alloc((contents->count + 1) * sizeof(imsi_t))};
    uint64_t now = wall_ms();
    uint64_t age_ms = now - min_u64(contents->core.time_ms, now);

    restoration->vectors = VECTORS_SKIPPED + min_u64(age_ms / MS_PER_VECTOR, VECTORS_SKIPPED);
    for (size_t i = 0; i < contents->count; i++)
        map_put(&restore.parts, contents->imsis[i], &contents->parts[i]);
    remark_on_apns(&restore);

    bool done =
        treat_others(&restore) && restore_subscribers(&restore) && restore_settings(&restore);

    progress_end();
    map_free(&restore.parts);
    free(restore.waiting);
    if (!done && !restoration->dry_run)
        refuse(problem, "only a part may have been restored, so restore again: %s", problem->text);
    return done;
}
