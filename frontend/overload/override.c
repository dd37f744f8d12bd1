#include "frontend/overload/override.h"

#include <stdio.h>

#include "common/config/notation.h"

static const char *const mode_names[] = {
    [OVERLOAD_AUTO] = "auto", [OVERLOAD_OFF] = "off", [OVERLOAD_ON] = "on"};

static const char *const action_names[] = {
    [S1AP_OVERLOAD_REJECT_MO_DATA] = "reject-data",
    [S1AP_OVERLOAD_REJECT_SIGNALLING] = "reject-signalling",
    [S1AP_OVERLOAD_PERMIT_EMERGENCY_AND_MT] = "permit-emergency",
    [S1AP_OVERLOAD_PERMIT_HIGH_PRIORITY_AND_MT] = "permit-high-priority",
    [S1AP_OVERLOAD_REJECT_DELAY_TOLERANT] = "reject-delay-tolerant",
};

/* `count` when the word is not there. */
static size_t index_of(const char *word, const char *const *names, size_t count)
{
    size_t index = 0;

    while (index < count && strcmp(word, names[index]) != 0)
        index++;
    return index;
}

static bool parse_order(const char *name, const char *number, struct overload_order *order,
                        struct problem *problem)
{
    size_t action = index_of(name, action_names, ARRAY_SIZE(action_names));
    uint64_t percent;

    if (action == ARRAY_SIZE(action_names)) {
        refuse(problem, "the action must be one of:");
        FOR_EACH (known, action_names)
            text_append(problem->text, sizeof problem->text, " %s", *known);
        return false;
    }
    if (!number_parse(number, 1, 100, &percent))
        return refuse(problem, "the percentage must be a number from 1 to 100");
    *order = (struct overload_order){(enum s1ap_overload_action)action, (uint8_t)percent};
    return true;
}

bool overload_override_parse(const char *text, struct overload_override *override,
                             struct problem *problem)
{
    char words[4][32] = {"auto"};
    int count = sscanf(text, "%31s %31s %31s %31s", words[0], words[1], words[2], words[3]);
    size_t mode = index_of(words[0], mode_names, ARRAY_SIZE(mode_names));
    struct overload_order order = {0};

    if (mode == ARRAY_SIZE(mode_names) || count > (mode == OVERLOAD_ON ? 3 : 1))
        return refuse(problem, "expected auto, off, or on with an action and a percentage");
    if (mode == OVERLOAD_ON && !parse_order(words[1], words[2], &order, problem))
        return false;
    *override = (struct overload_override){(enum overload_mode)mode, order};
    return true;
}

struct label overload_override_text(const struct overload_override *override)
{
    struct label label = {""};

    text_append(label.text, sizeof label.text, "%s", mode_names[override->mode]);
    if (override->mode == OVERLOAD_ON)
        text_append(label.text, sizeof label.text, " %s %u", action_names[override->order.action],
                    override->order.percent);
    return label;
}

const char *overload_action_name(enum s1ap_overload_action action)
{
    return action_names[action];
}
