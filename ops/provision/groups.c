#include "ops/provision/groups.h"

#include <time.h>

#include "common/config/notation.h"

/* Diameter's Time runs out in 2104. */
enum { FIRST_YEAR = 1971, LAST_YEAR = 2099, TM_FIRST_YEAR = 1900 };

struct label expiry_text(uint32_t expiry)
{
    struct label label = {""};
    struct tm utc;

    if (gmtime_r(&(time_t){expiry}, &utc))
        strftime(label.text, sizeof label.text, "%FT%TZ", &utc);
    return label;
}

/* Writing it back shows up a day that does not exist, and whatever follows the time. */
static bool parse_expiry(const char *text, uint32_t *expiry)
{
    struct label whole = {""};
    struct tm utc = {0};

    text_append(whole.text, sizeof whole.text, "%s%s", text, strchr(text, 'T') ? "" : "T00:00:00Z");
    if (!strptime(whole.text, "%Y-%m-%dT%H:%M:%SZ", &utc) ||
        utc.tm_year + TM_FIRST_YEAR < FIRST_YEAR || utc.tm_year + TM_FIRST_YEAR > LAST_YEAR)
        return false;
    *expiry = (uint32_t)timegm(&utc);
    return strcmp(expiry_text(*expiry).text, whole.text) == 0;
}

static bool parse_option(struct subscribed_csg *csg, char *option, struct problem *problem)
{
    const char *key = text_trim(strsep(&option, "="));
    const char *value = option ? text_trim(option) : "";

    if (strcasecmp(key, "until") == 0)
        return parse_expiry(value, &csg->expiry) ||
               refuse(problem,
                      "until must be a day or a time in UTC from %d to %d, as in 2027-01-31 or "
                      "2027-01-31T12:00:00Z",
                      FIRST_YEAR, LAST_YEAR);
    if (strcasecmp(key, "lipa") != 0)
        return refuse(problem, "a group's options are until=TIME and lipa=APN");
    if (!apn_is_valid(value))
        return refuse(problem, "lipa must be the name of an APN");
    return subscribed_csg_add_apn(csg, value) ||
           refuse(problem, "a group's APNs must be shorter than %zu characters in all",
                  sizeof csg->lipa_apns);
}

static bool parse_group(char *text, struct subscribed_csg *csg, struct problem *problem)
{
    uint64_t id;

    if (!number_parse(text_trim(strsep(&text, ",")), 0, MAX_CSG_ID, &id))
        return refuse(problem, "a group starts with its CSG ID, from 0 to %d", MAX_CSG_ID);
    *csg = (struct subscribed_csg){.in_use = true, .id = (uint32_t)id};
    while (text)
        if (!parse_option(csg, strsep(&text, ","), problem))
            return false;
    return true;
}

bool groups_parse(struct draft *draft, char *text, struct problem *problem)
{
    struct subscription *subscription = &draft->subscriber.subscription;
    struct subscribed_csg csg = {0};
    size_t count = 0;

    memset(subscription->csgs, 0, sizeof subscription->csgs);
    for (char *item; (item = strsep(&text, "|"));) {
        if (!text_trim(item)[0])
            continue;
        if (!parse_group(item, &csg, problem))
            return false;
        if (subscription_find_csg(subscription, csg.id))
            return refuse(problem, "a group is given twice");
        if (count == MAX_SUBSCRIBED_CSGS)
            return refuse(problem, "a subscriber is in at most %d groups", MAX_SUBSCRIBED_CSGS);
        subscription->csgs[count++] = csg;
    }
    return true;
}

void groups_append(struct field_text *out, const struct draft *draft)
{
    struct apn apn;

    FOR_EACH (csg, draft->subscriber.subscription.csgs) {
        if (!csg->in_use)
            continue;
        FIELD_APPEND(out, "%s%u", out->text[0] ? " | " : "", csg->id);
        if (csg->expiry)
            FIELD_APPEND(out, ",until=%s", expiry_text(csg->expiry).text);
        for (const char *list = csg->lipa_apns; subscribed_csg_next_apn(&list, &apn);)
            FIELD_APPEND(out, ",lipa=%s", apn.name);
    }
}
