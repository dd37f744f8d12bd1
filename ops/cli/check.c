/* `dunlin check`: the configuration, and then the host against it. */
#include <stdio.h>
#include <stdlib.h>

#include "common/bus/control.h"
#include "common/config/notation.h"
#include "common/config/userplanes.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/host/checks.h"

enum { ALL_ROLES = HOST_FRONTEND | HOST_WORKER | HOST_USERPLANE | HOST_SUPERVISOR };

static unsigned role_named(const char *name)
{
    static const char *const names[] = {"frontend", "worker", "userplane", "supervisor"};

    for (size_t i = 0; name && i < ARRAY_SIZE(names); i++)
        if (strcmp(name, names[i]) == 0)
            return 1U << i;
    return 0;
}

static unsigned running_roles(void)
{
    json_t *request = json_pack("{ss}", "command", "status");
    json_t *answers = control_ask(NULL, request);
    const json_t *answer;
    size_t index;
    unsigned roles = 0;

    json_array_foreach (answers, index, answer)
        roles |= role_named(json_string_value(json_object_get(answer, "role")));
    json_decref(request);
    json_decref(answers);
    return roles;
}

/* The file that a running `dunlin up` would reload comes before the defaults. */
static bool find_file(const struct cli_arguments *arguments, struct path *path)
{
    if (cli_value(arguments, "config"))
        return core_find_file(arguments, path);

    json_t *request = json_pack("{ss sb sb}", "command", "reload", "check", true, "dry_run", true);
    json_t *answers = control_ask("supervisor", request);
    const char *file;
    bool found = json_unpack(answers, "[{ss}]", "file", &file) == 0;

    if (found)
        snprintf(path->text, sizeof path->text, "%s", file);
    json_decref(request);
    json_decref(answers);
    return found || core_find_file(arguments, path);
}

static bool check_configuration(const struct cli_arguments *arguments,
                                struct inspection *inspection, struct config *config)
{
    struct config_error error;
    struct path path;

    inspection->subject = "configuration";
    if (!find_file(arguments, &path)) {
        inspection_find(inspection, VERDICT_PROBLEM, "there is neither %s nor %s",
                        home_path("dunlin.yaml").text, path.text);
        inspection_advise(inspection, "Write one with 'dunlin init', or pass --config FILE.");
        return false;
    }
    if (!config_load(path.text, config, &error)) {
        inspection_find(inspection, VERDICT_PROBLEM, "%s", error.text);
        inspection_advise(inspection, "Correct the file. The host is checked once it is valid.");
        return false;
    }
    inspection_find(inspection, VERDICT_OK, "%s is valid", path.text);
    return true;
}

static void choose_node(struct inspection *inspection, uint64_t id)
{
    static struct config narrowed;
    const struct userplane_config *node = id ? config_find_userplane(inspection->config, id)
                                             : config_own_userplane(inspection->config);

    if (id && !node) {
        inspection_find(inspection, VERDICT_PROBLEM, "no user plane has the id %ju", (uintmax_t)id);
        inspection_advise(inspection, "Pass --node with the id of one of its userplanes.");
    }
    if (!node || node->external) {
        inspection->roles &= ~(unsigned)HOST_USERPLANE;
        return;
    }
    narrowed = *inspection->config;
    config_narrow_to_userplane(&narrowed, node);
    inspection->userplane = &narrowed;
}

static void print_findings(const struct inspection *inspection)
{
    size_t problems = inspection_count(inspection, VERDICT_PROBLEM);
    size_t warnings = inspection_count(inspection, VERDICT_WARNING);
    const char *check, *result, *text;
    json_t *finding, *remedy;
    size_t index;

    json_array_foreach (inspection->findings, index, finding) {
        json_unpack(finding, "{ss ss ss so}", "check", &check, "result", &result, "text", &text,
                    "remedy", &remedy);
        printf("%-8s %-14s %s\n", result, check, text);
        if (json_is_string(remedy))
            printf("%-8s %-14s %s\n", "", "", json_string_value(remedy));
    }
    printf("\n%zu problem%s, %zu warning%s.%s\n", problems, problems == 1 ? "" : "s", warnings,
           warnings == 1 ? "" : "s", problems ? "" : " This host can run it.");
}

static int run_check(const struct cli_arguments *arguments)
{
    static struct config config;
    static struct inspection inspection = {.config = &config};
    const char *node = cli_value(arguments, "node");
    const char *role;
    uint64_t id = 0;

    for (size_t i = 0; (role = cli_nth_value(arguments, "role", i)); i++) {
        if (!(role_named(role) & ~(unsigned)HOST_SUPERVISOR))
            return cli_misuse(arguments, "--role takes frontend, worker or userplane");
        inspection.roles |= role_named(role);
    }
    if (node && !number_parse(node, 1, MAX_USERPLANES, &id))
        return cli_misuse(arguments, "--node takes the id of one of the userplanes");
    inspection.roles = inspection.roles ? inspection.roles : ALL_ROLES;
    inspection.running = running_roles();
    inspection.findings = json_array();
    log_setup("check", LOG_SILENT); /* what a trial would log is a finding instead */
    if (check_configuration(arguments, &inspection, &config)) {
        choose_node(&inspection, id);
        inspection_run(&inspection);
    }

    bool passed = !inspection_count(&inspection, VERDICT_PROBLEM);

    if (cli_value(arguments, "json"))
        cli_print_json(json_pack("{sb sO}", "passed", passed, "findings", inspection.findings));
    else
        print_findings(&inspection);
    json_decref(inspection.findings);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct cli_command check_commands[] = {
    {"check", "", "Check the configuration and this host, and say how to mend them", run_check,
     CLI_OPTIONS(CLI_VALUE("config", "FILE", "The configuration"),
                 CLI_VALUES("role", "ROLE", "Only for a frontend, worker or userplane"),
                 CLI_VALUE("node", "ID", "Which of the userplanes; else the first"), CLI_JSON),
     "It tries what the core needs: Redis, addresses and ports, SCTP, a TUN device, forwarding\n"
     "and eBPF. It changes nothing, and may run beside the core. Run it as the user who starts\n"
     "the core. The exit status is 1 if there is a problem; warnings do not count."},
    {0},
};
