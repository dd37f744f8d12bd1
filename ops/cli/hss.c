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
    size_t count = 0;

    if (realm && !host)
        return cli_misuse(arguments, "--realm goes only with a HOST");
    if ((host && !is_domain_name(host)) || (realm && !is_domain_name(realm)))
        return cli_misuse(arguments, "HOST and REALM must be domain names");

    json_t *answers = core_ask_frontends(
        json_pack("{ss ss* ss*}", "command", "hss_reset", "host", host, "realm", realm));

    if (!answers)
        return EXIT_FAILURE;
    for (size_t i = 0; i < json_array_size(answers); i++) {
        const json_t *sent = json_object_get(json_array_get(answers, i), "sent");

        for (size_t j = 0; j < json_array_size(sent); j++, count++)
            printf("Sent Reset to %s\n", json_string_value(json_array_get(sent, j)));
    }
    json_decref(answers);
    return count ? EXIT_SUCCESS : cli_fail("no MME is connected; name one that is behind a relay");
}

const struct cli_command hss_commands[] = {
    {"hss reset", "[HOST]", "Have other nodes' MMEs register their UEs again", run_reset,
     CLI_OPTIONS(CLI_VALUE("realm", "REALM", "The realm of HOST, if not this core's")),
     "Without HOST, every connected S6a peer that is not a relay gets the Reset.\n"
     "An MME then updates each UE's location at its next contact."},
    {0},
};
