/* `dunlin mme overload`: the order goes into the store, where each frontend finds its own. */
#include <stdio.h>
#include <stdlib.h>

#include "common/config/notation.h"
#include "frontend/overload/override.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "store/members.h"

struct request {
    bool for_all, json;
    uint64_t code;
    struct overload_override override;
};

static bool give_order(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;
    struct label text = overload_override_text(&request->override);
    struct membership all;
    bool done = true;

    if (!provision_succeeded(provision, members_list(provision->store, &all), 0, problem))
        return false;

    json_t *codes = json_array();

    for (size_t i = 0; done && i < all.count; i++) {
        uint8_t code = incarnation_mme_code(all.members[i].id);

        if (!member_is_frontend(&all.members[i]) || (!request->for_all && code != request->code))
            continue;
        done = provision_succeeded(provision,
                                   members_order(provision->store, code, ORDER_OVERLOAD, text.text),
                                   0, problem);
        if (done && !request->json)
            printf("MME %u: overload control is %s\n", code, text.text);
        json_array_append_new(codes, json_integer(code));
    }
    membership_free(&all);
    if (done && !json_array_size(codes))
        done = refuse_as(FAILURE_NOT_FOUND, problem, "there is no such MME; see dunlin mme list");
    if (done && request->json)
        cli_print_json(json_pack("{sO ss}", "changed", codes, "overload_control", text.text));
    json_decref(codes);
    return done;
}

static int run_overload(const struct cli_arguments *arguments)
{
    const char *mode = arguments->operands[arguments->operand_count - 1];
    const char *action = cli_value(arguments, "action");
    const char *percent = cli_value(arguments, "percent");
    struct request request = {.for_all = arguments->operand_count == 1,
                              .json = cli_value(arguments, "json")};
    struct label text = {""};
    struct problem problem;

    if (!request.for_all && !number_parse(arguments->operands[0], 0, UINT8_MAX, &request.code))
        return cli_misuse(arguments, "CODE must be a number from 0 to 255");
    if (strcmp(mode, "on") == 0)
        text_append(text.text, sizeof text.text, "on %s %s", action ? action : "reject-signalling",
                    percent ? percent : "100");
    else if (strcmp(mode, "auto") != 0 && strcmp(mode, "off") != 0)
        return cli_misuse(arguments, "MODE must be auto, off or on");
    else if (action || percent)
        return cli_misuse(arguments, "--action and --percent go only with on");
    else
        text_append(text.text, sizeof text.text, "%s", mode);
    if (!overload_override_parse(text.text, &request.override, &problem))
        return cli_misuse(arguments, "%s", problem.text);
    return core_with_store(arguments, give_order, &request);
}

const struct cli_command overload_commands[] = {
    {"mme overload", "[CODE] MODE", "Set overload control to auto, off or on", run_overload,
     CLI_OPTIONS(CLI_VALUE("action", "ACTION", "What eNodeBs refuse; reject-signalling by default"),
                 CLI_VALUE("percent", "N", "How much of that, from 1 to 100; all by default"),
                 CLI_JSON, CLI_CONFIG),
     "Without CODE it is for every MME. The order outlasts restarts.\n"
     "The actions are reject-delay-tolerant, reject-data, reject-signalling, permit-emergency and\n"
     "permit-high-priority."},
    {0},
};
