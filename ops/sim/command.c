/* `dunlin sim` */
#include <stdlib.h>

#include "ops/cli/commands.h"
#include "ops/sim/cores.h"
#include "ops/sim/run.h"
#include "ops/sim/scenario.h"

/* In the order of --list. */
static const struct scenario *const families[] = {
    attach_scenarios,
    tour_scenarios,
    throughput_scenarios,
    option_scenarios,
    security_scenarios,
    connection_scenarios,
    bad_input_scenarios,
    restart_scenarios,
    idle_scenarios,
    sleep_scenarios,
    tracking_area_scenarios,
    network_initiated_scenarios,
    subscription_scenarios,
    foreign_hss_scenarios,
    foreign_mme_scenarios,
    equipment_scenarios,
    emergency_scenarios,
    csg_scenarios,
    relay_scenarios,
    s1_management_scenarios,
    collision_scenarios,
    forgery_scenarios,
    pdn_scenarios,
    address_scenarios,
    bearer_scenarios,
    qos_scenarios,
    charging_scenarios,
    gating_scenarios,
    radius_scenarios,
    sgs_scenarios,
    call_scenarios,
    foreign_pcrf_scenarios,
    online_charging_scenarios,
    congestion_scenarios,
    userplane_scenarios,
    reload_scenarios,
    handover_scenarios,
    warning_scenarios,
    sgw_relocation_scenarios,
    s10_scenarios,
    roaming_scenarios,
    peer_failure_scenarios,
    sharing_scenarios,
    rfsp_scenarios,
    sipto_scenarios,
    lipa_scenarios,
    delay_tolerant_scenarios,
    location_scenarios,
    priority_scenarios,
};

#define FOR_EACH_SCENARIO(scenario) \
    FOR_EACH (family, families)     \
        for (const struct scenario *(scenario) = *family; (scenario)->name; (scenario)++)

static bool runs_on_target(const struct scenario *scenario)
{
    return !scenario->yaml || strncmp(scenario->yaml, OR_TARGET, strlen(OR_TARGET)) == 0;
}

static int list_scenarios(const struct cli_arguments *arguments)
{
    json_t *rows = json_array();

    FOR_EACH_SCENARIO (scenario)
        if (!cli_value(arguments, "split") || scenario_runs_split(scenario->name))
            json_array_append_new(rows, json_pack("{sssbsbss}", "name", scenario->name, "target",
                                                  runs_on_target(scenario), "split",
                                                  scenario_runs_split(scenario->name), "summary",
                                                  scenario->summary));
    return sim_list(arguments, rows, WORDS("name", "target", "split", "summary"));
}

int sim_list(const struct cli_arguments *arguments, json_t *rows, const char *const *columns)
{
    size_t index;
    json_t *row;

    if (cli_value(arguments, "json"))
        cli_print_json(json_incref(rows));
    else if (cli_value(arguments, "list"))
        json_array_foreach (rows, index, row)
            puts(json_string_value(json_object_get(row, "name")));
    else
        cli_print_table(rows, columns);
    json_decref(rows);
    return cli_value(arguments, "list") ? EXIT_SUCCESS
                                        : cli_misuse(arguments, "name one of these to run");
}

int sim_refuse_name(const struct cli_arguments *arguments, const struct suggestion *suggestion)
{
    struct label typed = cli_quote(suggestion->typed);

    if (suggestion->nearest)
        return cli_misuse(arguments, "there is no %s; did you mean %s?", typed.text,
                          suggestion->nearest);
    return cli_misuse(arguments, "there is no %s; --list shows the names", typed.text);
}

static struct label frontend_sctp(void)
{
    json_t *answers = processes_status("frontend");
    struct label name = cli_cell(json_object_get(json_array_get(answers, 0), "sctp"));

    json_decref(answers);
    return name;
}

/* For a running core of which some functions are another vendor's. Exits after a misuse. */
static void read_mixed_core(const struct cli_arguments *arguments, struct sim_setup *setup)
{
    const char *mme = cli_value(arguments, "mme");
    bool has_sims =
        cli_value(arguments, "imsi") || cli_value(arguments, "k") || cli_value(arguments, "opc");

    if ((mme || has_sims) && !cli_value(arguments, "target"))
        exit(cli_misuse(arguments, "--mme, --imsi, --k and --opc need --target"));
    if (mme && (!ip_parse(mme, &setup->mme) || !cli_value(arguments, "local")))
        exit(cli_misuse(arguments, "--mme must be an IP address, and needs --local"));
    if (has_sims)
        setup->sims = sim_read_foreign_sims(arguments, 1);
}

static int run_scenario(const struct cli_arguments *arguments, const struct scenario *scenario)
{
    static const struct site_plan two_mmes = {.frontends = 2, .workers = 1};
    bool json = cli_value(arguments, "json");
    struct sim_setup setup = {.name = scenario->name, .yaml = scenario->yaml, .narrates = true};

    if (scenario->yaml && strstr(scenario->yaml, POOL_OF_TWO))
        setup.site = &two_mmes;
    read_mixed_core(arguments, &setup);
    if (!runs_on_target(scenario) && cli_value(arguments, "target"))
        return cli_misuse(arguments, "%s needs a core of its own, so it cannot run with --target",
                          scenario->name);
    if (cli_value(arguments, "split") && !scenario_runs_split(scenario->name))
        return cli_misuse(arguments, "%s cannot run with --split; --list --split shows what can",
                          scenario->name);
    if (!json)
        printf("%s: %s\n", scenario->name, scenario->summary);
    fflush(stdout);

    struct sim *sim = sim_open(arguments, &setup);
    struct label sctp = frontend_sctp();

    scenario->run(sim);
    sim_finish(sim);

    double seconds = (double)(monotonic_ms() - sim->started_ms) / 1000;

    sim_close(sim, json_pack("{sfss}", "seconds", seconds, "sctp", sctp.text));
    if (!json)
        printf("%s passed in %.2f s\n", scenario->name, seconds);
    return EXIT_SUCCESS;
}

static int run_sim(const struct cli_arguments *arguments)
{
    struct suggestion suggestion = {.typed = arguments->operands[0]};

    if (!arguments->operand_count || cli_value(arguments, "list"))
        return list_scenarios(arguments);
    FOR_EACH_SCENARIO (scenario) {
        if (strcmp(scenario->name, suggestion.typed) == 0)
            return run_scenario(arguments, scenario);
        suggestion_offer(&suggestion, scenario->name);
    }
    return sim_refuse_name(arguments, &suggestion);
}

const struct cli_command sim_commands[] = {
    {"sim", "[NAME]", "Run a scenario with simulated eNodeBs and UEs", run_sim,
     CLI_OPTIONS(CLI_FLAG("list", "Print the scenarios' names"), CLI_JSON, CLI_PCAP, CLI_SPLIT,
                 CLI_TARGET, CLI_MIXED_CORE, CLI_PRIVATE_CORE),
     "Without --target it starts a core of its own in private namespaces, and leaves nothing.\n"
     "Without a name it describes the scenarios."},
    {0},
};
