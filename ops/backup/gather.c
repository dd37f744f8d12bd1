#include <stdlib.h>

#include "common/base/clock.h"
#include "ops/backup/backup.h"
#include "ops/provision/progress.h"
#include "ops/provision/selection.h"
#include "store/drained.h"

struct gathering {
    struct provision *provision;
    struct writer *body;
    struct backup_report *report;
    struct selection all;
};

static enum outcome add_core(struct subscribers *store, struct bytes configuration,
                             struct writer *body)
{
    struct saved_core core = {wall_ms(), DUNLIN_VERSION, .configuration = configuration};
    enum outcome outcome = subscribers_drained(store, &core.drained_userplanes);

    for (unsigned code = 0; outcome == OUTCOME_DONE && code < ARRAY_SIZE(core.mmes); code++) {
        struct mme_orders *orders = &core.mmes[code].orders;

        outcome = members_get_orders(store, (uint8_t)code, orders);
        core.mmes[code].in_use =
            orders->has_weight || orders->draining || orders->name[0] || orders->overload[0];
    }
    contents_add_core(body, &core);
    return outcome;
}

static bool add_subscriber(void *context, const struct fetched *fetched)
{
    struct gathering *gathering = context;
    const struct subscriber *subscriber = &fetched->subscriber;
    struct saved_subscriber saved = {subscriber->imsi, .sqn = subscriber->sqn,
                                     .subscription = subscriber->subscription,
                                     .usage = fetched->usage};

    progress_show("Saving", fetched->index, gathering->all.count);
    if (fetched->outcome == OUTCOME_DONE &&
        subscription_unseal(&saved.subscription, saved.imsi, &gathering->provision->secrets,
                            &saved.keys)) {
        memset(saved.subscription.sealed_keys, 0, sizeof saved.subscription.sealed_keys);
        contents_add_subscriber(gathering->body, &saved);
        gathering->report->saved++;
    } else if (fetched->outcome != OUTCOME_ABSENT) {
        remarks_add(&gathering->report->remarks, 0,
                    "subscriber %s is damaged in the store; remove it, and add it again",
                    digits_text(saved.imsi).text);
        gathering->report->left_out++;
    }
    return true;
}

bool backup_gather(struct provision *provision, struct bytes configuration, struct writer *body,
                   struct backup_report *report, struct problem *problem)
{
    struct gathering gathering = {provision, body, .report = report};
    enum outcome outcome = add_core(provision->store, configuration, body);

    if (outcome == OUTCOME_DONE)
        outcome = selection_make(&gathering.all, provision->store);
    if (outcome == OUTCOME_DONE)
        outcome = subscribers_fetch(provision->store, gathering.all.imsis, gathering.all.count,
                                    FETCH_USAGE, add_subscriber, &gathering);
    progress_end();
    free(gathering.all.imsis);
    return provision_succeeded(provision, outcome, 0, problem) &&
           (!body->failed || refuse(problem, "a subscription is too long for a backup"));
}
