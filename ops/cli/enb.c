/* `dunlin enb`: the eNodeBs that the frontends know. */
#include <stdio.h>
#include <stdlib.h>

#include "common/config/notation.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"

enum { MAX_ENB_ID = (1 << 28) - 1 }; /* a home eNodeB's is the longest */

static int run_list(const struct cli_arguments *arguments)
{
    static const char *const columns[] = {"id", "name", "address", "connections", "tacs", NULL};
    json_t *answers = core_ask_frontends(json_pack("{ss}", "command", "enbs"));
    json_t *answer;
    size_t index;

    if (!answers)
        return EXIT_FAILURE;

    json_t *enbs = json_array();

    json_array_foreach (answers, index, answer)
        json_array_extend(enbs, json_object_get(answer, "enbs"));
    if (cli_value(arguments, "json"))
        cli_print_json(json_pack("{sO}", "enbs", enbs));
    else
        cli_print_table(enbs, columns);
    json_decref(enbs);
    json_decref(answers);
    return EXIT_SUCCESS;
}

static int run_reset(const struct cli_arguments *arguments)
{
    const char *where = cli_value(arguments, "address");
    struct ip_address address = {0};
    const char *imsi;
    uint64_t id;

    if (!number_parse(arguments->operands[0], 0, MAX_ENB_ID, &id))
        return cli_misuse(arguments, "%s is not an eNodeB's ID; 'dunlin enb list' shows them",
                          cli_quote(arguments->operands[0]).text);
    if (where && !ip_parse(where, &address))
        return cli_misuse(arguments, "--address takes an IP address");
    for (size_t i = 0; (imsi = cli_nth_value(arguments, "ue", i)); i++)
        if (!core_imsi(arguments, imsi))
            return EXIT_USAGE;

    json_t *imsis = cli_value(arguments, "ue") ? json_array() : NULL;

    for (size_t i = 0; (imsi = cli_nth_value(arguments, "ue", i)); i++)
        json_array_append_new(imsis, json_string(imsi));

    json_t *answers = core_ask_frontends(json_pack("{ss sI so* ss*}", "command", "reset", "enb",
                                                   (json_int_t)id, "imsis", imsis, "address",
                                                   where ? ip_text(&address).text : NULL));

    if (!answers)
        return EXIT_FAILURE;
    printf("Sent S1 Reset to eNodeB %s\n", arguments->operands[0]);
    json_decref(answers);
    return EXIT_SUCCESS;
}

const struct cli_command enb_commands[] = {
    {"enb list", "", "List the connected eNodeBs", run_list, CLI_OPTIONS(CLI_JSON), NULL},
    {"enb reset", "ID", "Reset an eNodeB's S1 connections", run_reset,
     CLI_OPTIONS(CLI_VALUES("ue", "IMSI", "Reset only this UE's connection"),
                 CLI_VALUE("address", "ADDRESS", "Which eNodeB, if several have the ID")),
     "The UEs become idle, and stay attached."},
    {0},
};
