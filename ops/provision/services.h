/*
 * A subscriber's APNs and rules as text. Each is a name, then options parted by commas:
 *
 *     ims,type=ipv6,qci=5
 *     voice,apn=ims,qci=1,gbr=64k/64k,filter=udp remote-port 5060
 *
 * With a NULL configuration these functions check only the notation.
 */
#pragma once

#include "common/base/text.h"
#include "common/config/config.h"
#include "store/subscription.h"

/* Room for the longest list of rules. */
struct field_text {
    char text[10 << 10];
};

#define FIELD_APPEND(out, ...) text_append((out)->text, sizeof(out)->text, __VA_ARGS__)

/* NULL for 0. */
const char *pdn_type_name(uint8_t type);
const char *sipto_permission_name(uint8_t permission);

const char *lipa_permission_name(uint8_t permission);

bool subscribed_apn_parse(char *text, const struct config *config, struct subscribed_apn *apn,
                          struct problem *problem);
void subscribed_apn_append(struct field_text *out, const struct subscribed_apn *apn);

/* A rule is begun, given its options, and finished. */
bool subscriber_rule_begin(struct subscriber_rule *rule, const char *name, struct problem *problem);
bool subscriber_rule_option(struct subscriber_rule *rule, const char *key, const char *value,
                            struct problem *problem);
bool subscriber_rule_finish(struct subscriber_rule *rule, const struct config *config,
                            struct problem *problem);
/* All three, from text. */
bool subscriber_rule_parse(char *text, const struct config *config, struct subscriber_rule *rule,
                           struct problem *problem);
void subscriber_rule_append(struct field_text *out, const struct subscriber_rule *rule);

/* NULL when it has no rule of that name. */
struct subscriber_rule *subscription_find_rule(struct subscription *subscription, const char *name);
/* Replaces the rule of the same name, or takes a free slot. */
bool subscription_put_rule(struct subscription *subscription, const struct subscriber_rule *rule,
                           struct problem *problem);
