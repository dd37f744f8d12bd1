/* `dunlin drill`, and the course that every drill takes. */
#include <stdlib.h>

#include "common/crypto/random.h"
#include "ops/cli/commands.h"
#include "ops/drill/drill.h"
#include "ops/sim/run.h"

enum {
    DEFAULT_UES = 48,
    MOST_UES = 50000,
    DEFAULT_SECONDS = 4,
    ENBS = 2,
    TALKERS = 6,
    CHURNERS = 8,
    TASKS_PER_SECOND = 300,
};

/* On a busy machine a pause that no drill caused must not get a UE refused. */
#define PATIENT_CORE "overload: {start_delay: 4s, outage_grace: 10s}"

/* In the order of --list. */
static const struct drill *const families[] = {worker_drills,    pool_drills,     store_drills,
                                               userplane_drills, overload_drills, chaos_drills};

#define FOR_EACH_DRILL(drill)   \
    FOR_EACH (family, families) \
        for (const struct drill *(drill) = *family; (drill)->name; (drill)++)

const struct drill *drill_find(const char *name)
{
    FOR_EACH_DRILL(drill)
    if (strcmp(drill->name, name) == 0)
        return drill;
    return NULL;
}

static void print_figures(json_t *figures)
{
    const char *name;
    json_t *value;

    json_object_foreach (figures, name, value) {
        printf("  ");
        for (const char *letter = name; *letter; letter++)
            putchar(*letter == '_' ? ' ' : *letter);
        printf(" %*s\n", 44 - (int)strlen(name), cli_cell(value).text);
    }
}

/* Ends the load, if it had begun. */
static json_t *take_figures(void *context)
{
    struct drill_run *run = context;
    struct load_figures seen = load_figures(&run->load);
    json_t *own = run->figures;

    run->figures = json_object();
    drill_figure(run, "ues", run->sim->radio->ue_count);
    drill_figure(run, "attaches_forced", seen.attaches_forced);
    drill_figure(run, "reauthentications", seen.reauthentications);
    drill_figure(run, "procedures", seen.procedures);
    drill_figure(run, "procedures_failed", seen.procedures_failed);
    drill_figure(run, "packets_sent", seen.packets_sent);
    drill_figure(run, "packets_lost", seen.packets_lost);
    drill_figure(run, "longest_stall_ms", seen.longest_stall_ms);
    drill_figure(run, "longest_packet_gap_ms", seen.longest_gap_ms);
    json_object_update_new(run->figures, own);
    load_free(&run->load);
    return run->figures;
}

/* What succeeded from first to last, to compare with the core's own counts. */
static void count_procedures(struct drill_run *run)
{
    static const struct {
        const char *name;
        size_t offset;
    } counts[] = {
        {"attaches", offsetof(struct ue_counters, attaches)},
        {"authentications", offsetof(struct ue_counters, authentications)},
        {"service_requests", offsetof(struct ue_counters, service_requests)},
        {"tracking_area_updates", offsetof(struct ue_counters, updates)},
        {"detaches", offsetof(struct ue_counters, detaches)},
        {"handovers", offsetof(struct ue_counters, handovers)},
    };
    const struct radio *radio = run->sim->radio;

    FOR_EACH (row, counts) {
        uint64_t sum = 0;

        for (size_t i = 0; i < radio->ue_count; i++)
            sum += *(const uint32_t *)((const uint8_t *)&radio->ues[i]->count + row->offset);
        drill_figure(run, row->name, sum);
    }
}

static json_t *report_figures(void *context)
{
    const struct drill_run *run = context;

    if (!run->sim->json)
        print_figures(run->figures);
    return run->figures;
}

static json_t *report_early_failure(void *run)
{
    take_figures(run);
    return report_figures(run);
}

static void check_promises(struct drill_run *run, unsigned promises)
{
    struct sim *sim = run->sim;
    const struct load *load = &run->load;
    struct load_figures seen = load_figures(load);

    check(sim, !seen.attaches_forced, "no resident has had to attach again");
    check(sim, !sim->radio->violation_count && !seen.packets_repeated,
          "no NAS COUNT or SQN has been used twice, and no packet has come twice");
    if (promises & NO_AUTHENTICATION)
        check(sim, !seen.reauthentications, "no resident has been authenticated again");
    if (promises & NO_FAILED_PROCEDURE)
        check(sim, !seen.procedures_failed, "no procedure has failed%s%s",
              seen.procedures_failed ? ", but " : "", load->first_failure.text);
    if (promises & NO_LOST_PACKET)
        await(sim, !load_figures(load).packets_lost, "no packet has been lost");
    if (promises & NO_LOST_TALK)
        await(sim, !load_figures(load).talk_lost, "no connected UE has lost a packet");
}

static void set_up(struct drill_run *run, const struct drill *drill)
{
    struct sim *sim = run->sim;
    size_t talkers = min_u64(TALKERS, (run->ues + 2) / 3);
    size_t churners = min_u64(CHURNERS, run->ues / 3);

    while (sim->radio->enb_count < ENBS)
        sim_new_enb(sim, sim->enb->tai);
    for (unsigned i = 1; run->site && i < drill->site.frontends; i++)
        radio_link_add_mme(sim->link, &run->site->frontends[i].address);
    await_quietly(sim, sim->radio->enbs[ENBS - 1]->ready, "the eNodeBs are set up");
    if (run->site)
        drill_await_ready(run);
    if (drill->starts_load)
        return;
    load_start(&run->load, sim,
               &(struct load_size){.talkers = talkers,
                                   .cyclers = run->ues - talkers - churners,
                                   .churners = churners,
                                   .movers = drill->hands_over ? talkers : 0,
                                   .tasks_per_second = max_u64(TASKS_PER_SECOND, run->ues / 2)});
    load_round(&run->load, 1);
}

int drill_perform(const struct cli_arguments *arguments, const struct drill *drill,
                  const char *title, drill_judge *judge)
{
    static struct drill_run run;
    size_t least_ues = drill->ues ? drill->ues : DEFAULT_UES / 2;
    bool targets = cli_value(arguments, "target");

    run.ues = sim_number_option(arguments, "ues", MOST_UES, drill->ues ? drill->ues : DEFAULT_UES);
    run.duration_ms = 1000 * sim_number_option(arguments, "seconds", 86400,
                                               drill->seconds ? drill->seconds : DEFAULT_SECONDS);
    run.wipes_store = cli_value(arguments, "wipe-store");
    run.seed = sim_number_option(arguments, "seed", UINT32_MAX, 1 + random_u64() % UINT32_MAX);
    if (cli_value(arguments, "seed") && !drill->takes_seed)
        return cli_misuse(arguments, "%s has no random faults, so it takes no --seed", title);
    if (run.ues < least_ues)
        return cli_misuse(arguments, "--ues must be at least %zu for %s", least_ues, title);
    if (targets && (!drill->suits_target || run.wipes_store))
        return cli_misuse(arguments, "%s needs a core of its own, so it cannot run with --target",
                          run.wipes_store ? "--wipe-store" : title);
    if (cli_value(arguments, "split") && (!drill->suits_target || run.wipes_store))
        return cli_misuse(arguments,
                          "%s works on the machines of one core, so it cannot run with --split",
                          run.wipes_store ? "--wipe-store" : title);
    if (!cli_value(arguments, "json"))
        printf("%s: %s\n", title, drill->summary);
    fflush(stdout);
    if (drill->weighs_memory) /* a sanitizer would hold on to all that is freed */
        setenv("ASAN_OPTIONS", "quarantine_size_mb=1", false);

    struct sim *sim =
        sim_open(arguments, &(struct sim_setup){.name = title,
                                                .yaml = drill->yaml ? drill->yaml : PATIENT_CORE,
                                                .site = &drill->site,
                                                .narrates = true});

    run.sim = sim;
    run.promises = drill->promises;
    run.site = sim->site;
    run.figures = json_object();
    sim->on_failure = report_early_failure;
    sim->failure_context = &run;
    set_up(&run, drill);
    run.started_ms = monotonic_ms();
    drill->run(&run);
    load_stop(&run.load);
    check_promises(&run, run.promises);
    take_figures(&run);
    sim->on_failure = report_figures;
    drill_audit(sim);
    processes_list(&sim->processes); /* those that the drill has left */
    sim_finish(sim);
    count_procedures(&run);
    if (judge)
        judge(sim, run.figures);

    double seconds = (double)(monotonic_ms() - sim->started_ms) / 1000;

    report_figures(&run);
    json_object_set_new(run.figures, "seconds", json_real(seconds));
    sim_close(sim, run.figures);
    if (!sim->json)
        printf("%s passed in %.2f s\n", title, seconds);
    return EXIT_SUCCESS;
}

static int list_drills(const struct cli_arguments *arguments)
{
    json_t *rows = json_array();

    FOR_EACH_DRILL(drill)
    if (!cli_value(arguments, "split") || drill->suits_target)
        json_array_append_new(rows, json_pack("{sssbss}", "name", drill->name, "target",
                                              drill->suits_target, "summary", drill->summary));
    return sim_list(arguments, rows, WORDS("name", "target", "summary"));
}

static int run_drill(const struct cli_arguments *arguments)
{
    struct suggestion suggestion = {.typed = arguments->operands[0]};

    if (!arguments->operand_count || cli_value(arguments, "list"))
        return list_drills(arguments);
    FOR_EACH_DRILL(drill)
    {
        if (strcmp(drill->name, suggestion.typed) == 0)
            return drill_perform(arguments, drill, drill->name, NULL);
        suggestion_offer(&suggestion, drill->name);
    }
    return sim_refuse_name(arguments, &suggestion);
}

const struct cli_command drill_commands[] = {
    {"drill", "[NAME]", "Break a core under load, and report what the UEs saw", run_drill,
     CLI_OPTIONS(
         CLI_FLAG("list", "Print the drills' names"), CLI_JSON,
         CLI_VALUE("ues", "N", "How many UEs (default 48, or more if the drill needs them)"),
         CLI_SECONDS, CLI_VALUE("seed", "N", "For chaos: repeat the faults of an earlier run"),
         CLI_FLAG("wipe-store", "Delete all data midway: the drill must fail"), CLI_PCAP, CLI_SPLIT,
         CLI_TARGET, CLI_WAIT_AND_LOG),
     "Without --target it builds a core of several machines from network namespaces, and leaves\n"
     "nothing. Without a name it describes the drills."},
    {0},
};
