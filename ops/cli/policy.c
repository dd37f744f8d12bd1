/* `dunlin policy`: a subscriber's own PCC rules. The store wakes a live session for each change. */
#include <stdio.h>
#include <stdlib.h>

#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/cli/describe.h"

static bool build_rule(const struct cli_arguments *arguments, const struct config *config,
                       struct subscriber_rule *rule, struct problem *problem)
{
    if (!subscriber_rule_begin(rule, arguments->operands[1], problem))
        return false;
    for (size_t i = 0; i < arguments->option_count; i++) {
        const struct cli_given *option = &arguments->options[i];

        if (strcmp(option->name, "config") != 0 && strcmp(option->name, "json") != 0 &&
            !subscriber_rule_option(rule, option->name, option->value ? option->value : "",
                                    problem))
            return false;
    }
    return subscriber_rule_finish(rule, config, problem);
}

static bool may_use(const struct draft *draft, const struct apn *wanted)
{
    bool has_apns = false;

    FOR_EACH (apn, draft->subscriber.subscription.apns) {
        if (apn_matches(apn->apn.name, wanted->name) || strcmp(apn->apn.name, WILDCARD_APN) == 0)
            return true;
        has_apns |= apn->apn.name[0] != '\0';
    }
    return !has_apns && apn_matches(draft->config->apns[0].apn.name, wanted->name);
}

static bool put_rule(struct draft *draft, const void *arguments, struct problem *problem)
{
    struct subscriber_rule rule;

    if (!build_rule(arguments, draft->config, &rule, problem))
        return false;
    if (!may_use(draft, &rule.apn))
        fprintf(stderr, "The rule has no effect until the subscriber has APN %s.\n", rule.apn.name);
    return subscription_put_rule(&draft->subscriber.subscription, &rule, problem);
}

static bool drop_rule(struct draft *draft, const void *context, struct problem *problem)
{
    const char *name = context;
    struct subscriber_rule *rule = subscription_find_rule(&draft->subscriber.subscription, name);

    if (!rule)
        return refuse_as(FAILURE_NOT_FOUND, problem, "the subscriber has no rule %s",
                         cli_quote(name).text);
    *rule = (struct subscriber_rule){0};
    return true;
}

static bool list(struct provision *provision, const void *context, struct problem *problem)
{
    const struct cli_arguments *arguments = context;
    imsi_t imsi = imsi_parse(arguments->operands[0]);
    struct subscriber subscriber;

    if (!provision_succeeded(provision, subscribers_get(provision->store, imsi, &subscriber), imsi,
                             problem))
        return false;
    if (cli_value(arguments, "json")) {
        cli_print_json(json_pack("{so}", "rules", describe_rules(&subscriber.subscription)));
        return true;
    }
    FOR_EACH (rule, subscriber.subscription.rules)
        if (rule->apn.name[0]) {
            struct field_text line = {""};

            subscriber_rule_append(&line, rule);
            puts(line.text);
        }
    return true;
}

static bool add(struct provision *provision, const void *context, struct problem *problem)
{
    const struct cli_arguments *arguments = context;
    const char *const *operands = arguments->operands;

    if (!provision_change(provision, imsi_parse(operands[0]), put_rule, arguments, problem))
        return false;
    if (cli_value(arguments, "json"))
        return list(provision, arguments, problem);
    printf("Set rule %s of subscriber %s\n", operands[1], operands[0]);
    return true;
}

static bool drop(struct provision *provision, const void *context, struct problem *problem)
{
    const char *const *operands = ((const struct cli_arguments *)context)->operands;

    if (!provision_change(provision, imsi_parse(operands[0]), drop_rule, operands[1], problem))
        return false;
    if (cli_value(context, "json"))
        return list(provision, context, problem);
    printf("Removed rule %s of subscriber %s\n", operands[1], operands[0]);
    return true;
}

static int run(const struct cli_arguments *arguments, store_work *work)
{
    if (!core_imsi(arguments, arguments->operands[0]))
        return EXIT_USAGE;
    return core_with_store(arguments, work, arguments);
}

static int run_add(const struct cli_arguments *arguments)
{
    struct subscriber_rule trial;
    struct problem problem;

    if (!build_rule(arguments, NULL, &trial, &problem))
        return cli_misuse(arguments, "%s", problem.text);
    return run(arguments, add);
}

static int run_remove(const struct cli_arguments *arguments)
{
    return run(arguments, drop);
}

static int run_list(const struct cli_arguments *arguments)
{
    return run(arguments, list);
}

const struct cli_command policy_commands[] = {
    {"policy add", "IMSI NAME", "Give some of a subscriber's packets a dedicated bearer", run_add,
     CLI_OPTIONS(CLI_VALUE("apn", "APN", "The APN that the rule is for (required)"),
                 CLI_VALUE("qci", "N", "The bearer's QCI (required)"),
                 CLI_VALUES("filter", "TEXT", "Which packets; at least one is required"),
                 CLI_VALUE("arp", "N", "The ARP priority, from 1 (highest) to 15 (default 8)"),
                 CLI_VALUE("gbr", "UP/DOWN", "The guaranteed bit rates, which a GBR QCI needs"),
                 CLI_VALUE("mbr", "UP/DOWN", "The maximum bit rates (default: the same)"),
                 CLI_VALUE("precedence", "N", "The lowest is tried first (default 100)"),
                 CLI_FLAG("closed", "Close its gate, so that its packets are dropped"), CLI_JSON,
                 CLI_CONFIG),
     "It acts on a live session at once, and replaces a rule of the same NAME. For example:\n"
     "  dunlin policy add 001010000000001 voice --apn ims --qci 1 --gbr 64k/64k \\\n"
     "      --filter 'udp remote 192.0.2.0/24 remote-port 5060-5070'"},
    {"policy remove", "IMSI NAME", "Remove one of a subscriber's rules", run_remove,
     CLI_OPTIONS(CLI_JSON, CLI_CONFIG), NULL},
    {"policy list", "IMSI", "List a subscriber's rules", run_list,
     CLI_OPTIONS(CLI_JSON, CLI_CONFIG), NULL},
    {0},
};
