#include "workers/dns/lookups.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/base/map.h"

COUNTER(dns_names_failed, "S-NAPTR procedures that found no node because a query failed");
COUNTER(dns_waits, "Times that a job waited for DNS");
COUNTER(dns_waits_expired, "Names that took longer to resolve than jobs wait");
COUNTER(dns_names_over_limit, "Names not looked up, because too many were being resolved");

enum {
    MAX_NAMES = 2048,
    MAX_RESOLVING = 512,
    MAX_WANTED = 16, /* by one draft */
    LEAST_LIFE_MS = 1000,
    FAILURE_LIFE_MS = 5000,
    MOST_LIFE_MS = 24 * 3600 * 1000, /* fresh, and as long again stale */
    IMPATIENCE_MS = 5000,
};

struct name {
    TAILQ_ENTRY(name) link;
    struct lookups *lookups;
    struct dns_question question;
    struct dns_nodes nodes;
    uint64_t fresh_until;
    uint64_t usable_until;
    bool is_resolving;
    bool is_overdue;
    struct event *timer; /* ends the waits */
    struct lookup_wait *waits;
};

struct lookups {
    struct event_base *loop;
    struct resolver *resolver;
    uint8_t address_size;
    struct map names;
    TAILQ_HEAD(, name) by_use; /* the least recent first */
    size_t resolving;
    uint64_t impatient_until;
    bool is_closing;

    /* Of the draft that is being made. */
    uint64_t now;
    bool may_wait;
    size_t wanted_count;
    struct dns_question wanted[MAX_WANTED];
    uint64_t missed; /* the key of a name that it must wait for, or 0 */
};

static uint64_t key_of(const struct dns_question *question)
{
    return (bytes_hash(bytes_of_text(question->name)) + hash_u64(question->service)) | 1;
}

static void end_waits(struct name *name, bool go_on)
{
    struct lookup_wait *wait = name->waits;

    name->waits = NULL;
    while (wait) {
        struct lookup_wait *next = wait->next;

        wait->resume(wait->context, go_on);
        wait = next;
    }
}

static void on_timer(evutil_socket_t unused, short what, void *context)
{
    struct name *name = context;

    (void)unused, (void)what;
    if (name->is_resolving) {
        dns_waits_expired.value++;
        name->is_overdue = true;
        name->lookups->impatient_until = monotonic_ms() + IMPATIENCE_MS;
    }
    end_waits(name, true);
}

static void resolved(void *context, const struct naptr_result *result)
{
    struct name *name = context;
    uint64_t now = monotonic_ms();
    uint64_t life_ms =
        min_u64(max_u64(result->ttl_s * UINT64_C(1000), LEAST_LIFE_MS), MOST_LIFE_MS);
    bool is_good = result->is_complete && result->nodes.count;
    bool keeps_stale =
        !result->is_complete && name->nodes.count > result->nodes.count && now < name->usable_until;

    name->is_resolving = false;
    name->lookups->resolving--;
    if (name->lookups->is_closing)
        return;
    if (!result->is_complete && !result->nodes.count) {
        dns_names_failed.value++;
        log_at(name->fresh_until && !name->nodes.count ? LOG_DEBUG : LOG_WARNING,
               "DNS gives no answer for %s", name->question.name);
    }
    name->fresh_until = now + (is_good ? life_ms : FAILURE_LIFE_MS);
    if (!keeps_stale) {
        name->nodes = result->nodes;
        name->usable_until = name->fresh_until + (result->nodes.count ? MOST_LIFE_MS : 0);
    }
    evtimer_add(name->timer, &(struct timeval){0});
}

static void forget(struct lookups *lookups, struct name *name)
{
    TAILQ_REMOVE(&lookups->by_use, name, link);
    map_remove(&lookups->names, key_of(&name->question));
    event_free(name->timer);
    free(name);
}

static struct name *add_name(struct lookups *lookups, const struct dns_question *question)
{
    struct name *name = must_alloc(sizeof *name);
    struct name *oldest = TAILQ_FIRST(&lookups->by_use);

    while (oldest && (oldest->is_resolving || oldest->waits))
        oldest = TAILQ_NEXT(oldest, link);
    if (oldest && lookups->names.count >= MAX_NAMES)
        forget(lookups, oldest);
    name->lookups = lookups;
    name->question = *question;
    name->timer = evtimer_new(lookups->loop, on_timer, name);
    map_put(&lookups->names, key_of(question), name);
    TAILQ_INSERT_TAIL(&lookups->by_use, name, link);
    return name;
}

static void resolve(struct lookups *lookups, const struct dns_question *question)
{
    struct name *name = map_get(&lookups->names, key_of(question));

    if (!name)
        name = add_name(lookups, question);
    if (name->is_resolving || lookups->now < name->fresh_until)
        return;
    name->is_resolving = true;
    name->is_overdue = false;
    lookups->resolving++;
    evtimer_add(name->timer, &(struct timeval){.tv_usec = LOOKUP_WAIT_MS * 1000L});
    naptr_resolve(lookups->resolver, question, lookups->address_size, resolved, name);
}

static bool want(struct lookups *lookups, const struct dns_question *question)
{
    for (size_t i = 0; i < lookups->wanted_count; i++)
        if (key_of(&lookups->wanted[i]) == key_of(question))
            return true;
    if (lookups->wanted_count == MAX_WANTED || lookups->resolving >= MAX_RESOLVING) {
        dns_names_over_limit.value++;
        return false;
    }
    lookups->wanted[lookups->wanted_count++] = *question;
    return true;
}

const struct dns_nodes *lookups_find(struct lookups *lookups, const struct dns_question *question)
{
    static const struct dns_nodes none;
    struct name *name = map_get(&lookups->names, key_of(question));
    bool is_coming = name && name->is_resolving && !name->is_overdue;

    if (name && strcmp(name->question.name, question->name) != 0)
        return &none;
    if (!name || (!name->is_resolving && lookups->now >= name->fresh_until))
        is_coming = want(lookups, question);
    if (name) {
        TAILQ_REMOVE(&lookups->by_use, name, link);
        TAILQ_INSERT_TAIL(&lookups->by_use, name, link);
    }
    if (name && lookups->now < name->usable_until)
        return &name->nodes;
    if (!is_coming || !lookups->may_wait)
        return &none;
    if (!lookups->missed)
        lookups->missed = key_of(question);
    return NULL;
}

bool lookups_have_node(const struct lookups *lookups, enum dns_service service,
                       const struct ip_address *address)
{
    const struct name *name;

    TAILQ_FOREACH (name, &lookups->by_use, link)
        for (size_t i = 0; name->question.service == service && i < name->nodes.count; i++)
            if (ip_equal(&name->nodes.items[i].address, address))
                return true;
    return false;
}

void lookups_begin(struct lookups *lookups, bool may_wait)
{
    lookups->now = monotonic_ms();
    lookups->may_wait = may_wait && lookups->now >= lookups->impatient_until;
    lookups->wanted_count = 0;
    lookups->missed = 0;
}

bool lookups_end(struct lookups *lookups)
{
    for (size_t i = 0; i < lookups->wanted_count; i++)
        resolve(lookups, &lookups->wanted[i]);
    return lookups->missed;
}

void lookups_wait(struct lookups *lookups, struct lookup_wait *wait)
{
    struct name *name = map_get(&lookups->names, lookups->missed);

    dns_waits.value++;
    wait->next = name->waits;
    name->waits = wait;
}

struct lookups *lookups_open(struct event_base *loop, const struct config *config)
{
    struct resolver *resolver = resolver_open(loop, &config->selection);

    if (!resolver)
        return NULL;

    struct lookups *lookups = must_alloc(sizeof *lookups);

    lookups->loop = loop;
    lookups->resolver = resolver;
    lookups->address_size = config->gtp.address.size;
    TAILQ_INIT(&lookups->by_use);
    return lookups;
}

void lookups_close(struct lookups *lookups)
{
    if (!lookups)
        return;
    lookups->is_closing = true;
    resolver_close(lookups->resolver);
    for (struct name *name = TAILQ_FIRST(&lookups->by_use), *next; name; name = next) {
        next = TAILQ_NEXT(name, link);
        end_waits(name, false);
        forget(lookups, name);
    }
    map_free(&lookups->names);
    free(lookups);
}
