#include "common/config/notation.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* Tables of units run from the largest to the smallest, and end with an empty row. */
struct unit {
    const char *suffix;
    uint64_t factor;
};

static const struct unit time_units[] = {{"h", 3600000}, {"m", 60000}, {"s", 1000}, {"ms", 1}, {0}};
static const struct unit rate_units[] = {
    {"G", 1000000000}, {"M", 1000000}, {"k", 1000}, {"", 1}, {0}};

bool number_parse(const char *text, uint64_t least, uint64_t most, uint64_t *number)
{
    bool is_hex = strncasecmp(text, "0x", 2) == 0;
    char *end;

    if (!isdigit((unsigned char)text[0]))
        return false;
    errno = 0;
    *number = strtoull(text, &end, is_hex ? 16 : 10);
    return !errno && !*end && *number >= least && *number <= most;
}

bool boolean_parse(const char *text, bool *value)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};

    FOR_EACH (word, words)
        if (strcasecmp(text, *word) == 0) {
            *value = (word - words) % 2;
            return true;
        }
    return false;
}

static bool quantity_parse(const char *text, const struct unit *unit, uint64_t *quantity)
{
    uint64_t digits = 0;
    uint64_t divisor = 1;
    size_t count = 0;

    for (bool in_fraction = false; count <= 12; text++) {
        if (*text == '.' && count && !in_fraction && isdigit((unsigned char)text[1])) {
            in_fraction = true;
        } else if (isdigit((unsigned char)*text)) {
            digits = 10 * digits + (uint64_t)(*text - '0');
            divisor *= in_fraction ? 10 : 1;
            count++;
        } else {
            break;
        }
    }
    text += strspn(text, " ");
    while (unit->suffix && strcasecmp(text, unit->suffix) != 0)
        unit++;
    if (!count || !unit->suffix || __builtin_mul_overflow(digits, unit->factor, &digits))
        return false;
    *quantity = digits / divisor;
    return digits % divisor == 0;
}

static struct label quantity_text(uint64_t quantity, const struct unit *unit)
{
    struct label label;

    while (unit->factor > 1 && (!quantity || quantity % unit->factor))
        unit++;
    snprintf(label.text, sizeof label.text, "%" PRIu64 "%s", quantity / unit->factor, unit->suffix);
    return label;
}

bool duration_parse(const char *text, uint64_t *milliseconds)
{
    return quantity_parse(text, time_units, milliseconds);
}

struct label duration_text(uint64_t milliseconds)
{
    return quantity_text(milliseconds, time_units);
}

bool rate_parse(const char *text, uint64_t *rate)
{
    return quantity_parse(text, rate_units, rate) && *rate <= MAX_BIT_RATE;
}

struct label rate_text(uint64_t rate)
{
    return quantity_text(rate, rate_units);
}

bool rates_parse(const char *text, struct bit_rates *rates)
{
    char copy[64];

    if (snprintf(copy, sizeof copy, "%s", text) >= (int)sizeof copy)
        return false;

    char *downlink = copy;
    char *uplink = text_trim(strsep(&downlink, "/"));

    return rate_parse(uplink, &rates->uplink) &&
           rate_parse(downlink ? text_trim(downlink) : uplink, &rates->downlink);
}

struct label rates_text(struct bit_rates rates)
{
    struct label label = rate_text(rates.uplink);

    text_append(label.text, sizeof label.text, "/%s", rate_text(rates.downlink).text);
    return label;
}

static bool rates_given(struct bit_rates rates)
{
    return rates.uplink || rates.downlink;
}

bool rule_complete(struct pcc_rule *rule, struct problem *problem)
{
    struct bearer_qos *qos = &rule->qos;
    bool plain_name = rule->name[0] != '\0';

    for (const char *c = rule->name; *c; c++)
        plain_name &= isalnum((unsigned char)*c) || (c > rule->name && strchr("-_.", *c));
    if (!plain_name)
        return refuse(problem, "a rule's name is a letter or digit, then any of those or - _ .");
    if (!rule->filter_count)
        return refuse(problem, "a rule needs at least one filter");
    if (!qci_is_gbr(qos->qci) && (rates_given(qos->guaranteed) || rates_given(qos->maximum)))
        return refuse(problem, "QCI %u has no guaranteed bit rate, so it takes no gbr or mbr",
                      qos->qci);
    if (qci_is_gbr(qos->qci) && !rates_given(qos->guaranteed))
        return refuse(problem, "QCI %u has a guaranteed bit rate, so it needs a gbr, as in 64k/64k",
                      qos->qci);
    if (!rates_given(qos->maximum))
        qos->maximum = qos->guaranteed;
    if (qos->maximum.uplink < qos->guaranteed.uplink ||
        qos->maximum.downlink < qos->guaranteed.downlink)
        return refuse(problem, "the mbr, %s, is below the gbr, %s", rates_text(qos->maximum).text,
                      rates_text(qos->guaranteed).text);
    return true;
}
