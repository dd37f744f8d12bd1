#include "common/wire/s1ap/cause.h"

#include <stdio.h>

#include "common/wire/s1ap/syntax.h"

static const char *const radio_names[] = {
    "unspecified",
    "tx2relocoverall-expiry",
    "successful-handover",
    "release-due-to-eutran-generated-reason",
    "handover-cancelled",
    "partial-handover",
    "ho-failure-in-target-EPC-eNB-or-target-system",
    "ho-target-not-allowed",
    "tS1relocoverall-expiry",
    "tS1relocprep-expiry",
    "cell-not-available",
    "unknown-targetID",
    "no-radio-resources-available-in-target-cell",
    "unknown-mme-ue-s1ap-id",
    "unknown-enb-ue-s1ap-id",
    "unknown-pair-ue-s1ap-id",
    "handover-desirable-for-radio-reason",
    "time-critical-handover",
    "resource-optimisation-handover",
    "reduce-load-in-serving-cell",
    "user-inactivity",
    "radio-connection-with-ue-lost",
    "load-balancing-tau-required",
    "cs-fallback-triggered",
    "ue-not-available-for-ps-service",
    "radio-resources-not-available",
    "failure-in-radio-interface-procedure",
    "invalid-qos-combination",
    "interrat-redirection",
    "interaction-with-other-procedure",
    "unknown-E-RAB-ID",
    "multiple-E-RAB-ID-instances",
    "encryption-and-or-integrity-protection-algorithms-not-supported",
    "s1-intra-system-handover-triggered",
    "s1-inter-system-handover-triggered",
    "x2-handover-triggered",
    "redirection-towards-1xRTT",
    "not-supported-QCI-value",
    "invalid-CSG-Id",
    "release-due-to-pre-emption",
    "n26-interface-not-available",
    "insufficient-ue-capabilities",
    "maximum-bearer-pre-emption-rate-exceeded",
    "up-integrity-protection-not-possible",
    "release-due-to-discontinuous-coverage",
};

static const char *const transport_names[] = {
    "transport-resource-unavailable",
    "unspecified",
};

static const char *const nas_names[] = {
    "normal-release",     "authentication-failure",  "detach",
    "unspecified",        "csg-subscription-expiry", "uE-not-in-PLMN-serving-area",
    "iab-not-authorized",
};

static const char *const protocol_names[] = {
    "transfer-syntax-error",
    "abstract-syntax-error-reject",
    "abstract-syntax-error-ignore-and-notify",
    "message-not-compatible-with-receiver-state",
    "semantic-error",
    "abstract-syntax-error-falsely-constructed-message",
    "unspecified",
};

static const char *const misc_names[] = {
    "control-processing-overload",
    "not-enough-user-plane-processing-resources",
    "hardware-failure",
    "om-intervention",
    "unspecified",
    "unknown-PLMN",
};

/* In the order of the CHOICE. A cause's high octet is its place here, counted from 1. */
static const struct group {
    const char *name;
    uint32_t root_count;
    const char *const *names;
    size_t count;
} groups[] = {
    {"radioNetwork", 36, radio_names, ARRAY_SIZE(radio_names)},
    {"transport", 2, transport_names, ARRAY_SIZE(transport_names)},
    {"nas", 4, nas_names, ARRAY_SIZE(nas_names)},
    {"protocol", 7, protocol_names, ARRAY_SIZE(protocol_names)},
    {"misc", 6, misc_names, ARRAY_SIZE(misc_names)},
};

static const struct group *group_of(enum s1ap_cause cause)
{
    size_t place = cause >> 8;

    return place >= 1 && place <= ARRAY_SIZE(groups) ? &groups[place - 1] : NULL;
}

struct label s1ap_cause_text(enum s1ap_cause cause)
{
    const struct group *group = group_of(cause);
    uint8_t index = (uint8_t)cause;
    struct label label = {"none"};

    if (group && index < group->count)
        snprintf(label.text, sizeof label.text, "%s/%s", group->name, group->names[index]);
    else if (group)
        snprintf(label.text, sizeof label.text, "%s/%u", group->name, index);
    return label;
}

static void read_cause(struct s1ap_decoder *decoder, void *value)
{
    uint32_t group = per_read_index(&decoder->in, ARRAY_SIZE(groups));

    if (group >= ARRAY_SIZE(groups)) {
        per_read_string(&decoder->in);
        decoder->not_understood = true;
        return;
    }

    uint32_t index = per_read_index(&decoder->in, groups[group].root_count);

    decoder->not_understood |= index > UINT8_MAX;
    *(enum s1ap_cause *)value = (group + 1) << 8 | index;
}

static void write_cause(struct per_writer *out, const void *value)
{
    enum s1ap_cause cause = *(const enum s1ap_cause *)value;
    const struct group *group = group_of(cause);

    if (!group) {
        out->octets->failed = true;
        return;
    }
    per_write_index(out, group - groups, ARRAY_SIZE(groups));
    per_write_index(out, (uint8_t)cause, group->root_count);
}

const struct s1ap_syntax s1ap_cause_syntax = {CUSTOM(cause)};
