#include "ops/provision/provision.h"

#include <stdlib.h>

#include "ops/cli/cli.h"

enum { MAX_TRIES = 20 };

struct address_change {
    imsi_t imsi;
    struct ip_prefix share;
    bool is_gained; /* else given up */
};

static const struct subscription nothing;

bool provision_succeeded(const struct provision *provision, enum outcome outcome, imsi_t imsi,
                         struct problem *problem)
{
    static const char *const states[] = {
        [OUTCOME_ABSENT] = "does not exist",
        [OUTCOME_EXISTS] = "exists already; change it with 'dunlin subscriber set'",
        [OUTCOME_CHANGED] = "keeps being changed by someone else; try again",
        [OUTCOME_HELD] = "has that static address, or is using it now",
        [OUTCOME_UNREADABLE] = "is damaged in the store; remove it, and add it again",
    };

    if (outcome == OUTCOME_FAILED)
        return refuse_as(FAILURE_UNAVAILABLE, problem, "%s", subscribers_problem(provision->store));
    return outcome == OUTCOME_DONE ||
           refuse_as(outcome == OUTCOME_ABSENT ? FAILURE_NOT_FOUND : FAILURE_CONFLICT, problem,
                     "subscriber %s %s", digits_text(imsi).text, states[outcome]);
}

struct ip_prefix provision_share(const struct config *config, const struct apn *apn,
                                 const struct ip_address *address)
{
    const struct apn_config *own = config_find_apn(config, apn->name);

    if (address->size == IPV4_SIZE)
        return (struct ip_prefix){*address, 32};
    return (struct ip_prefix){*address, own ? own->ipv6_prefix_length : 64};
}

struct shares shares_of(const struct config *config, const struct subscription *subscription)
{
    struct shares shares = {0};

    FOR_EACH (apn, subscription->apns) {
        if (apn->static_ipv4.size)
            shares.items[shares.count++] = provision_share(config, &apn->apn, &apn->static_ipv4);
        if (apn->static_ipv6.size)
            shares.items[shares.count++] = provision_share(config, &apn->apn, &apn->static_ipv6);
    }
    return shares;
}

static void note_unless_in(struct provision *provision, const struct shares *shares,
                           struct address_change change)
{
    for (size_t i = 0; i < shares->count; i++)
        if (ip_equal(&shares->items[i].address, &change.share.address))
            return;
    provision->changes =
        must_realloc(provision->changes, (provision->change_count + 1) * sizeof change);
    provision->changes[provision->change_count++] = change;
}

bool provision_reserve(struct provision *provision, imsi_t imsi, const struct subscription *before,
                       const struct subscription *after, struct problem *problem)
{
    struct shares old = shares_of(&provision->config, before);
    struct shares new = shares_of(&provision->config, after);

    for (const struct ip_prefix *share = new.items; share < new.items + new.count; share++) {
        imsi_t holder = 0;
        enum outcome outcome = subscribers_reserve(provision->store, share, imsi, &holder);

        if (!provision_succeeded(provision, outcome, holder, problem))
            return refuse(problem, "%s: %s", ip_text(&share->address).text, problem->text);
        note_unless_in(provision, &old, (struct address_change){imsi, *share, true});
    }
    for (const struct ip_prefix *share = old.items; share < old.items + old.count; share++)
        note_unless_in(provision, &new, (struct address_change){imsi, *share, false});
    return true;
}

void provision_settle(struct provision *provision, bool written)
{
    for (size_t i = 0; i < provision->change_count; i++) {
        const struct address_change *change = &provision->changes[i];
        imsi_t holder;

        if (change->is_gained != written &&
            subscribers_unreserve(provision->store, &change->share, change->imsi, &holder) ==
                OUTCOME_FAILED)
            log_warning("%s stays reserved for %s: %s", ip_text(&change->share.address).text,
                        digits_text(change->imsi).text, subscribers_problem(provision->store));
    }
    provision->change_count = 0;
}

/* After a write that may or may not have happened, both the old and the new stay reserved. */
static bool conclude(struct provision *provision, enum outcome outcome, imsi_t imsi,
                     struct problem *problem)
{
    bool succeeded = provision_succeeded(provision, outcome, imsi, problem);

    if (outcome == OUTCOME_FAILED)
        provision->change_count = 0;
    provision_settle(provision, succeeded);
    return succeeded;
}

static bool prepare(struct provision *provision, struct draft *draft, draft_editor *edit,
                    const void *context, struct problem *problem)
{
    const struct subscriber before = draft->subscriber;

    if (edit(draft, context, problem) && draft_seal(draft, &provision->secrets, problem) &&
        provision_reserve(provision, before.imsi, &before.subscription,
                          &draft->subscriber.subscription, problem))
        return true;
    provision_settle(provision, false);
    return false;
}

bool provision_add(struct provision *provision, imsi_t imsi, draft_editor *edit,
                   const void *context, struct problem *problem)
{
    struct draft draft = {.config = &provision->config};
    enum outcome found = subscribers_get(provision->store, imsi, &draft.subscriber);

    /* Undoing a refused add would free the addresses of the subscriber that is there. */
    if (found != OUTCOME_ABSENT)
        return provision_succeeded(provision, found == OUTCOME_DONE ? OUTCOME_EXISTS : found, imsi,
                                   problem);
    draft_begin_new(&draft, imsi);
    return prepare(provision, &draft, edit, context, problem) &&
           conclude(provision, subscribers_add(provision->store, &draft.subscriber), imsi, problem);
}

bool provision_change(struct provision *provision, imsi_t imsi, draft_editor *edit,
                      const void *context, struct problem *problem)
{
    for (unsigned tries = 1;; tries++) {
        struct draft draft = {.config = &provision->config};
        enum outcome outcome = subscribers_get(provision->store, imsi, &draft.subscriber);

        if (!provision_succeeded(provision, outcome, imsi, problem) ||
            !prepare(provision, &draft, edit, context, problem))
            return false;
        outcome = subscribers_update(provision->store, &draft.subscriber, draft.has_sqn);
        if (conclude(provision, outcome, imsi, problem))
            return true;
        if (outcome != OUTCOME_CHANGED || tries == MAX_TRIES)
            return false;
    }
}

bool provision_remove(struct provision *provision, imsi_t imsi, struct problem *problem)
{
    struct subscriber old;

    if (subscribers_get(provision->store, imsi, &old) == OUTCOME_DONE)
        provision_reserve(provision, imsi, &old.subscription, &nothing, problem);
    return conclude(provision, subscribers_remove(provision->store, imsi), imsi, problem);
}
