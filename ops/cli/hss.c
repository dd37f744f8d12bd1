/* `dunlin hss reset`: S6a Reset (TS 29.272 5.2.4), for when the store has lost who serves whom. */
#include <stdio.h>
#include <stdlib.h>

#include "ops/cli/commands.h"
#include "ops/cli/core.h"

static bool is_domain_name(const char *text)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-.";

    return text[0] && !text[strspn(text, allowed)];
}

static int run_reset(const struct cli_arguments *arguments)
{
    const char *host = arguments->operand_count ? arguments->operands[0] : NULL;
    const char *realm = cli_value(arguments, "realm");

    if (realm && !host)
        return cli_misuse(arguments, "--realm goes only with a HOST");
    if ((host && !is_domain_name(host)) || (realm && !is_domain_name(realm)))
        return cli_misuse(arguments, "HOST and REALM must be domain names");

    json_t *answers = core_ask_frontends(
        json_pack("{ss ss* ss*}", "command", "hss_reset", "host", host, "realm", realm));

    if (!answers)
        return EXIT_FAILURE;

    json_t *sent = json_array();

    for (size_t i = 0; i < json_array_size(answers); i++)
        json_array_extend(sent, json_object_get(json_array_get(answers, i), "sent"));

    size_t count = json_array_size(sent);

    if (count && cli_value(arguments, "json"))
        cli_print_json(json_pack("{sO}", "sent", sent));
    else
        for (size_t i = 0; i < count; i++)
            printf("Sent Reset to %s\n", json_string_value(json_array_get(sent, i)));
    json_decref(sent);
    json_decref(answers);
    return count ? EXIT_SUCCESS
                 : cli_fail_as(FAILURE_CONFLICT,
                               "no MME is connected; name one that is behind a relay");
}

const struct cli_command hss_commands[] = {
    {"hss reset", "[HOST]", "Have other nodes' MMEs register their UEs again", run_reset,
     CLI_OPTIONS(CLI_VALUE("realm", "REALM", "The realm of HOST, if not this core's"), CLI_JSON),
     "Without HOST, every connected S6a peer that is not a relay gets the Reset.\n"
     "An MME then updates each UE's location at its next contact."},
    {0},
};
