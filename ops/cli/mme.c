/* `dunlin mme list` and `set`. Both go through the store, so they work from any machine. */
#include <stdio.h>
#include <stdlib.h>

#include "common/config/notation.h"
#include "common/config/setting.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/cli/members.h"

static bool list(struct provision *provision, const void *context, struct problem *problem)
{
    static const char *const columns[] = {"mme_code", "mme_name",    "state", "weight",  "draining",
                                          "enbs",     "connections", "host",  "version", NULL};
    struct membership all;

    if (!provision_succeeded(provision, members_list(provision->store, &all), 0, problem))
        return false;

    json_t *mmes = json_array();

    for (const struct member *member = all.members; member < all.members + all.count; member++)
        if (member_is_frontend(member))
            json_array_append_new(mmes, member_describe(&all, member));
    membership_free(&all);
    if (cli_value(context, "json"))
        cli_print_json(json_pack("{sO}", "mmes", mmes));
    else
        cli_print_table(mmes, columns);
    json_decref(mmes);
    return true;
}

static int run_list(const struct cli_arguments *arguments)
{
    return core_with_store(arguments, list, arguments);
}

struct change {
    bool json;
    bool has_code;
    uint8_t mme_code;
    const char *texts[ORDER_COUNT]; /* NULL where nothing changes */
};

static bool order(struct provision *provision, const struct change *change, uint8_t mme_code,
                  struct problem *problem)
{
    for (enum mme_order kind = 0; kind < ORDER_COUNT; kind++)
        if (change->texts[kind] &&
            !provision_succeeded(
                provision, members_order(provision->store, mme_code, kind, change->texts[kind]), 0,
                problem))
            return false;
    return true;
}

static bool set(struct provision *provision, const void *context, struct problem *problem)
{
    const struct change *change = context;
    struct membership all;
    json_t *codes = json_array();
    bool done = provision_succeeded(provision, members_list(provision->store, &all), 0, problem);

    for (unsigned code = 0; done && code <= UINT8_MAX; code++) {
        const struct member *member = membership_find_mme(&all, (uint8_t)code);
        bool live = member && member_is_live(&all, member);

        if (change->has_code ? code != change->mme_code : !live)
            continue;
        json_array_append_new(codes, json_integer(code));
        done = order(provision, change, (uint8_t)code, problem);
        if (done && !change->json)
            printf("Changed MME %u%s\n", code, live ? "" : ", which is not running");
    }
    membership_free(&all);
    if (done && !json_array_size(codes))
        done = refuse_as(FAILURE_UNAVAILABLE, problem,
                         "no frontend is running; see 'dunlin mme list'");
    if (done && change->json)
        cli_print_json(json_pack("{sO}", "changed", codes));
    json_decref(codes);
    return done;
}

/* "default" withdraws the order. */
static const char *order_text(const struct cli_arguments *arguments, const char *option)
{
    const char *text = cli_value(arguments, option);

    return text && strcmp(text, "default") == 0 ? "" : text;
}

static int run_set(const struct cli_arguments *arguments)
{
    const char *weight = order_text(arguments, "weight");
    const char *name = order_text(arguments, "name");
    struct mme_orders checked;
    const struct setting name_setting = {.type = &name_type, .size = sizeof checked.name};
    char digits[8] = "";
    uint64_t number = 0;
    uint64_t code = 0;

    if (!weight && !name)
        return cli_misuse(arguments, "give --weight, --name or both");
    if (arguments->operand_count && !number_parse(arguments->operands[0], 0, UINT8_MAX, &code))
        return cli_misuse(arguments, "CODE must be an MME code, from 0 to 255");
    if (weight && strcmp(cli_value(arguments, "weight"), "default") != 0) {
        if (!number_parse(weight, 0, UINT8_MAX, &number))
            return cli_misuse(arguments, "--weight must be a number from 0 to 255, or default");
        snprintf(digits, sizeof digits, "%u", (uint8_t)number);
    }
    if (name && !name_type.parse(&name_setting, cli_value(arguments, "name"), checked.name, NULL))
        return cli_misuse(arguments, "--name must be %s", setting_allowed(&name_setting).text);

    struct change change = {cli_value(arguments, "json"),
                            arguments->operand_count,
                            (uint8_t)code,
                            {[ORDER_WEIGHT] = weight ? digits : NULL, [ORDER_NAME] = name}};

    return core_with_store(arguments, set, &change);
}

const struct cli_command mme_commands[] = {
    {"mme list", "", "List the MMEs of the pool", run_list, CLI_OPTIONS(CLI_JSON, CLI_CONFIG),
     NULL},
    {"mme set", "[CODE]", "Change an MME's weight or name, and tell its eNodeBs", run_set,
     CLI_OPTIONS(CLI_VALUE("weight", "N", "The Relative MME Capacity, 0 to 255"),
                 CLI_VALUE("name", "TEXT", "The name that eNodeBs are told"), CLI_JSON, CLI_CONFIG),
     "Without CODE it changes every MME that is running. The change is kept in the store, and\n"
     "outlasts restarts. The value 'default' goes back to what the MME is configured with."},
    {0},
};
