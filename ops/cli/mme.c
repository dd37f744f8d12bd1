/* `dunlin mme`: what the MME tells eNodeBs about itself. */
#include <stdlib.h>

#include "common/config/notation.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"

static int run_set(const struct cli_arguments *arguments)
{
    const char *weight_text = cli_value(arguments, "weight");
    const char *name = cli_value(arguments, "name");
    uint64_t weight = 0;

    if (!weight_text && !name)
        return cli_misuse(arguments, "give --weight, --name or both");
    if (weight_text && !number_parse(weight_text, 0, UINT8_MAX, &weight))
        return cli_misuse(arguments, "--weight must be a number from 0 to 255");

    json_t *request = json_pack("{ss ss*}", "command", "mme", "name", name);

    if (!request)
        return cli_misuse(arguments, "--name must be ASCII text");
    if (weight_text)
        json_object_set_new(request, "weight", json_integer((json_int_t)weight));

    json_t *answers = core_ask_frontends(request);

    if (!answers)
        return EXIT_FAILURE;
    cli_print_table(answers, (const char *const[]){"name", "weight", "enbs", NULL});
    json_decref(answers);
    return EXIT_SUCCESS;
}

const struct cli_command mme_commands[] = {
    {"mme set", "", "Change the MME's weight or name, and tell every eNodeB", run_set,
     CLI_OPTIONS(CLI_VALUE("weight", "N", "The Relative MME Capacity, 0 to 255"),
                 CLI_VALUE("name", "TEXT", "The name that eNodeBs are told")),
     "The change lasts until the frontend restarts. To keep it, set weight or mme_name in the\n"
     "configuration too."},
    {0},
};
