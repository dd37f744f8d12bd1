#include "ops/provision/fields.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "common/config/notation.h"
#include "common/crypto/milenage.h"
#include "ops/provision/damage.h"
#include "ops/provision/groups.h"
#include "ops/provision/priority.h"
#include "ops/provision/trace.h"

#define MAX_SQN ((UINT64_C(1) << 48) - 1)

enum { DEFAULT_AMF = 0x8000, MAX_T3412_SECONDS = 310 * 3600 };

void text_remove(char *text, const char *unwanted)
{
    char *out = text;

    for (; *text; text++)
        if (!strchr(unwanted, *text))
            *out++ = *text;
    *out = '\0';
}

static char *after_0x(char *text)
{
    return strncasecmp(text, "0x", 2) == 0 ? text + 2 : text;
}

static bool parse_key(char *text, uint8_t key[16], bool *given, struct problem *problem)
{
    *given = text[0] != '\0';
    text_remove(text, " :-");
    text = after_0x(text);
    if (!*given || hex_parse(text, key, 16))
        return true;
    if (strlen(text) == 32)
        return refuse(problem, "must be 32 hexadecimal digits, but has another character");
    return refuse(problem, "must be 32 hexadecimal digits, but has %zu characters", strlen(text));
}

static void append_key(struct field_text *out, const uint8_t key[16])
{
    char text[33];

    hex_format((struct bytes){key, 16}, text);
    FIELD_APPEND(out, "%s%s", key_looks_rounded(text) ? "0x" : "", text);
}

static bool parse_k(struct draft *draft, char *text, struct problem *problem)
{
    return parse_key(text, draft->keys.k, &draft->has_k, problem);
}

static void append_k(struct field_text *out, const struct draft *draft)
{
    append_key(out, draft->keys.k);
}

static bool parse_opc(struct draft *draft, char *text, struct problem *problem)
{
    return parse_key(text, draft->keys.opc, &draft->has_opc, problem);
}

static void append_opc(struct field_text *out, const struct draft *draft)
{
    append_key(out, draft->keys.opc);
}

static bool parse_op(struct draft *draft, char *text, struct problem *problem)
{
    return parse_key(text, draft->op, &draft->has_op, problem);
}

static bool parse_amf(struct draft *draft, char *text, struct problem *problem)
{
    uint8_t octets[2] = {DEFAULT_AMF >> 8, DEFAULT_AMF & 0xff};

    if (text[0] && !hex_parse(after_0x(text), octets, sizeof octets))
        return refuse(problem, "must be 4 hexadecimal digits, as in 8000");
    draft->subscriber.subscription.amf = (uint16_t)(octets[0] << 8 | octets[1]);
    return true;
}

static void append_amf(struct field_text *out, const struct draft *draft)
{
    FIELD_APPEND(out, "%04x", draft->subscriber.subscription.amf);
}

/* Other tools write an SQN as 12 hexadecimal digits, so 000000000020 could be 20 or 32. */
static bool parse_sqn(struct draft *draft, char *text, struct problem *problem)
{
    uint64_t *sqn = &draft->subscriber.sqn;

    draft->has_sqn = text[0] != '\0';
    if (draft->has_sqn && !number_parse(text, 0, MAX_SQN, sqn))
        return refuse(problem, "must be a 48-bit number, in decimal or after 0x in hexadecimal");
    if (text[0] == '0' && isdigit((unsigned char)text[1]) && *sqn > 9)
        return refuse(problem,
                      "may be decimal or hexadecimal; drop the leading zeros, or write 0x");
    return true;
}

static void append_sqn(struct field_text *out, const struct draft *draft)
{
    FIELD_APPEND(out, "%" PRIu64, draft->subscriber.sqn);
}

static bool parse_msisdn(struct draft *draft, char *text, struct problem *problem)
{
    bool clears = !text[0];

    text_remove(text, " -()");
    if (is_formatted_number(text))
        return refuse(problem, "must be digits, which a spreadsheet has made a number; " REMEDY);
    draft->subscriber.subscription.msisdn = digits_parse(text + (text[0] == '+'), 1, 15);
    return clears || draft->subscriber.subscription.msisdn ||
           refuse(problem, "must be at most 15 digits");
}

static void append_msisdn(struct field_text *out, const struct draft *draft)
{
    if (draft->subscriber.subscription.msisdn)
        FIELD_APPEND(out, "%s", digits_text(draft->subscriber.subscription.msisdn).text);
}

static bool parse_ue_ambr(struct draft *draft, char *text, struct problem *problem)
{
    struct bit_rates *ambr = &draft->subscriber.subscription.ue_ambr;

    *ambr = (struct bit_rates){0};
    return !text[0] || (rates_parse(text, ambr) && ambr->uplink && ambr->downlink) ||
           refuse(problem, "must be UP/DOWN in bits a second, as in 10M/50M, up to 10G");
}

static void append_ue_ambr(struct field_text *out, const struct draft *draft)
{
    struct bit_rates ambr = draft->subscriber.subscription.ue_ambr;

    if (ambr.uplink || ambr.downlink)
        FIELD_APPEND(out, "%s", rates_text(ambr).text);
}

static const struct subscribed_apn *find_apn(const struct subscribed_apn *apns, const char *name)
{
    for (size_t i = 0; i < MAX_SUBSCRIBED_APNS; i++)
        if (apn_matches(apns[i].apn.name, name))
            return &apns[i];
    return NULL;
}

static bool parse_apns(struct draft *draft, char *text, struct problem *problem)
{
    const struct subscription before = draft->subscriber.subscription;
    struct subscribed_apn *apns = draft->subscriber.subscription.apns;
    size_t count = 0;

    memset(apns, 0, sizeof before.apns);
    for (char *item; (item = strsep(&text, "|"));) {
        bool keeps_options = draft->keeps_apn_options && !strchr(item, ',');
        struct subscribed_apn apn;

        if (!text_trim(item)[0])
            continue;
        if (!subscribed_apn_parse(item, draft->config, &apn, problem))
            return false;
        if (find_apn(apns, apn.apn.name))
            return refuse(problem, "an APN is given twice");
        if (count == MAX_SUBSCRIBED_APNS)
            return refuse(problem, "a subscriber has at most %u APNs", MAX_SUBSCRIBED_APNS);

        const struct subscribed_apn *old = find_apn(before.apns, apn.apn.name);

        apns[count++] = old && keeps_options ? *old : apn;
    }
    return true;
}

static void append_apns(struct field_text *out, const struct draft *draft)
{
    FOR_EACH (apn, draft->subscriber.subscription.apns)
        if (apn->apn.name[0]) {
            FIELD_APPEND(out, "%s", out->text[0] ? " | " : "");
            subscribed_apn_append(out, apn);
        }
}

static bool parse_barred(struct draft *draft, char *text, struct problem *problem)
{
    return boolean_parse(text[0] ? text : "no", &draft->subscriber.subscription.barred) ||
           refuse(problem, "must be yes or no");
}

static void append_barred(struct field_text *out, const struct draft *draft)
{
    FIELD_APPEND(out, "%s", draft->subscriber.subscription.barred ? "yes" : "no");
}

static bool parse_relay(struct draft *draft, char *text, struct problem *problem)
{
    return boolean_parse(text[0] ? text : "no", &draft->subscriber.subscription.is_relay) ||
           refuse(problem, "must be yes or no");
}

static void append_relay(struct field_text *out, const struct draft *draft)
{
    FIELD_APPEND(out, "%s", draft->subscriber.subscription.is_relay ? "yes" : "no");
}

static bool parse_forbidden_tacs(struct draft *draft, char *text, struct problem *problem)
{
    struct forbidden_tac *tacs = draft->subscriber.subscription.forbidden_tacs;
    size_t count = 0;
    uint64_t tac;

    memset(tacs, 0, MAX_FORBIDDEN_TACS * sizeof *tacs);
    for (char *item; (item = strsep(&text, ", "));) {
        if (!item[0])
            continue;
        if (count == MAX_FORBIDDEN_TACS || !number_parse(item, 0, UINT16_MAX, &tac))
            return refuse(problem, "must be at most %u numbers up to 65535", MAX_FORBIDDEN_TACS);
        tacs[count++] = (struct forbidden_tac){true, (uint16_t)tac};
    }
    return true;
}

/* Parted by spaces: a spreadsheet would read 1,200 as one number. */
static void append_forbidden_tacs(struct field_text *out, const struct draft *draft)
{
    FOR_EACH (area, draft->subscriber.subscription.forbidden_tacs)
        if (area->in_use)
            FIELD_APPEND(out, "%s%u", out->text[0] ? " " : "", area->tac);
}

static bool parse_t3412(struct draft *draft, char *text, struct problem *problem)
{
    uint64_t ms = 0;

    if (text[0] && !(duration_parse(text, &ms) && ms % 1000 == 0 && ms / 1000 >= 2 &&
                     ms / 1000 <= MAX_T3412_SECONDS))
        return refuse(problem, "must be whole seconds from 2s to 310h, with a unit, as in 54m");
    draft->subscriber.subscription.t3412_seconds = (uint32_t)(ms / 1000);
    return true;
}

static void append_t3412(struct field_text *out, const struct draft *draft)
{
    uint64_t seconds = draft->subscriber.subscription.t3412_seconds;

    if (seconds)
        FIELD_APPEND(out, "%s", duration_text(1000 * seconds).text);
}

static bool parse_rfsp(struct draft *draft, char *text, struct problem *problem)
{
    uint64_t index = 0;

    if (text[0] && !number_parse(text, 1, MAX_RFSP, &index))
        return refuse(problem, "must be a number from 1 to %d", MAX_RFSP);
    draft->subscriber.subscription.rfsp = (uint16_t)index;
    return true;
}

static void append_rfsp(struct field_text *out, const struct draft *draft)
{
    if (draft->subscriber.subscription.rfsp)
        FIELD_APPEND(out, "%u", draft->subscriber.subscription.rfsp);
}

static bool parse_mps(struct draft *draft, char *text, struct problem *problem)
{
    return subscriber_mps_parse(text, &draft->subscriber.subscription.mps, problem);
}

static void append_mps(struct field_text *out, const struct draft *draft)
{
    subscriber_mps_append(out, draft->subscriber.subscription.mps);
}

static bool parse_trace(struct draft *draft, char *text, struct problem *problem)
{
    return subscriber_trace_parse(text, &draft->subscriber.subscription.trace, problem);
}

static void append_trace(struct field_text *out, const struct draft *draft)
{
    subscriber_trace_append(out, &draft->subscriber.subscription.trace);
}

static bool parse_rules(struct draft *draft, char *text, struct problem *problem)
{
    struct subscription *subscription = &draft->subscriber.subscription;
    struct subscriber_rule rule;

    memset(subscription->rules, 0, sizeof subscription->rules);
    for (char *item; (item = strsep(&text, "|"));) {
        if (!text_trim(item)[0])
            continue;
        if (!subscriber_rule_parse(item, draft->config, &rule, problem))
            return false;
        if (subscription_find_rule(subscription, rule.rule.name))
            return refuse(problem, "two rules have the same name");
        if (!subscription_put_rule(subscription, &rule, problem))
            return false;
    }
    return true;
}

static void append_rules(struct field_text *out, const struct draft *draft)
{
    FOR_EACH (rule, draft->subscriber.subscription.rules)
        if (rule->apn.name[0]) {
            FIELD_APPEND(out, "%s", out->text[0] ? " | " : "");
            subscriber_rule_append(out, rule);
        }
}

const struct subscriber_field subscriber_fields[] = {
    {"k", parse_k, append_k, true},
    {"opc", parse_opc, append_opc, true},
    {"op", parse_op, NULL, true},
    {"amf", parse_amf, append_amf, false},
    {"sqn", parse_sqn, append_sqn, false},
    {"msisdn", parse_msisdn, append_msisdn, false},
    {"apn", parse_apns, append_apns, false},
    {"ue_ambr", parse_ue_ambr, append_ue_ambr, false},
    {"barred", parse_barred, append_barred, false},
    {"forbidden_tacs", parse_forbidden_tacs, append_forbidden_tacs, false},
    {"t3412", parse_t3412, append_t3412, false},
    {"rules", parse_rules, append_rules, false},
    {"csg", groups_parse, groups_append, false},
    {"relay", parse_relay, append_relay, false},
    {"rfsp", parse_rfsp, append_rfsp, false},
    {"trace", parse_trace, append_trace, false},
    {"mps", parse_mps, append_mps, false},
    {0},
};

const struct subscriber_field *field_find(const char *name)
{
    struct label plain = text_printable(name);

    for (char *c = plain.text; (c = strpbrk(c, "- "));)
        *c = '_';
    for (const struct subscriber_field *field = subscriber_fields; field->name; field++)
        if (strcasecmp(field->name, plain.text) == 0)
            return field;
    return NULL;
}

void draft_begin_new(struct draft *draft, imsi_t imsi)
{
    draft->subscriber = (struct subscriber){imsi, .subscription.amf = DEFAULT_AMF};
    draft->is_new = true;
}

bool draft_set(struct draft *draft, const struct subscriber_field *field, const char *text,
               struct problem *problem)
{
    struct field_text copy;

    if (snprintf(copy.text, sizeof copy.text, "%s", text) >= (int)sizeof copy.text)
        return refuse(problem, "%s: is too long", field->name);
    return field->parse(draft, text_trim(copy.text), problem) ||
           refuse(problem, "%s: %s", field->name, problem->text);
}

bool draft_check_keys(const struct draft *draft, struct problem *problem)
{
    if (draft->has_op && draft->has_opc)
        return refuse(problem, "give opc or op, but not both");
    if (draft->is_new && !(draft->has_k && (draft->has_op || draft->has_opc)))
        return refuse(problem, "a new subscriber needs k, and opc or op");
    return true;
}

bool draft_seal(struct draft *draft, const struct secrets *secrets, struct problem *problem)
{
    struct subscriber *subscriber = &draft->subscriber;
    bool has_operator_key = draft->has_op || draft->has_opc;
    struct sim_keys keys;

    if (!draft_check_keys(draft, problem))
        return false;
    if (!draft->has_k && !has_operator_key)
        return true;
    if (!(draft->has_k && has_operator_key) &&
        !subscription_unseal(&subscriber->subscription, subscriber->imsi, secrets, &keys))
        return refuse(problem, "these secrets do not open the stored keys; give both k and opc");
    if (draft->has_k)
        memcpy(keys.k, draft->keys.k, sizeof keys.k);
    if (draft->has_opc)
        memcpy(keys.opc, draft->keys.opc, sizeof keys.opc);
    if (draft->has_op)
        milenage_opc(keys.k, draft->op, keys.opc);
    subscription_seal(&subscriber->subscription, subscriber->imsi, &keys, secrets);
    return true;
}
