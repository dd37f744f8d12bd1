/* `dunlin demo`: the whole core at work, in five steps. Every figure in it is measured. */
#include <stdlib.h>
#include <unistd.h>

#include "ops/cli/commands.h"
#include "ops/demo/keep.h"
#include "ops/sim/crowd.h"
#include "ops/sim/run.h"
#include "store/subscribers.h"

enum { UES = 100, ENBS = 4, IN_FLIGHT = 16 };

static bool has_colour(void)
{
    const char *terminal = getenv("TERM");
    const char *refusal = getenv("NO_COLOR");

    return isatty(STDOUT_FILENO) && terminal && strcmp(terminal, "dumb") != 0 &&
           !(refusal && refusal[0]);
}

static void heading(const char *text)
{
    printf(has_colour() ? "\n\033[1m%s\033[0m\n" : "\n%s\n", text);
}

PRINTF_LIKE(1, 2) static void done(const char *format, ...)
{
    va_list values;

    fputs(has_colour() ? "  \033[32mok\033[0m  " : "  ok  ", stdout);
    va_start(values, format);
    vprintf(format, values);
    va_end(values);
    putchar('\n');
}

static double elapsed_ms(const struct crowd *crowd)
{
    return (double)(crowd->ended_us - crowd->started_us) / 1000;
}

static void set_up(struct sim *sim)
{
    const struct processes *processes = &sim->processes;
    struct problem list = {""};

    for (size_t i = 0; i < processes->count; i++)
        if (strcmp(processes->entries[i].role, "supervisor") != 0)
            text_append(list.text, sizeof list.text, "%s%s %d", list.text[0] ? ", " : "",
                        processes->entries[i].role, processes->entries[i].pid);
    done("ready after %ju ms: %s", (uintmax_t)(monotonic_ms() - sim->started_ms), list.text);
    while (sim->radio->enb_count < ENBS)
        sim_add_enb(sim, sim->config.tacs[0]);
    sim_add_ues(sim, UES);
    done("%zu eNodeBs are set up over SCTP, and %zu SIMs are provisioned", sim->radio->enb_count,
         sim->radio->ue_count);
}

static void attach_through_a_kill(struct sim *sim)
{
    const struct nas_security *security = &sim->radio->ues[0]->security;
    pid_t victim = processes_find(&sim->processes, "worker");
    struct crowd crowd;

    crowd_start(&crowd, sim, &attach_errand, IN_FLIGHT);
    crowd_await(&crowd, UES / 2);
    done("%zu have attached and %zu are under way: SIGKILL for worker %d", crowd.succeeded,
         crowd.in_flight, victim);

    uint64_t killed_ms = monotonic_ms();

    sim_kill(sim, "worker");
    done("a new worker is ready after %ju ms; %ju unanswered events went to another",
         (uintmax_t)(monotonic_ms() - killed_ms),
         (uintmax_t)sim_figure(sim, "frontend", "events_recalled"));
    crowd_await(&crowd, UES);
    crowd_check(&crowd, "attach");
    done("%zu attached in %.0f ms with EIA%u and EEA%u: median %.1f ms, slowest %.1f ms",
         crowd.succeeded, elapsed_ms(&crowd), security->integrity, security->ciphering,
         crowd_percentile_ms(&crowd, 50), crowd_percentile_ms(&crowd, 100));
    crowd_free(&crowd);
}

static void ping(struct sim *sim)
{
    struct ip_address gateway = sim_gateway(sim, ue_pdn(sim->radio->ues[0], NULL), PDN_IPV4);

    sim_settle(sim);

    size_t answered = sim_ping_all(sim);

    check_quietly(sim, answered == UES, "all the UEs are still attached");
    done("%zu UEs got an answer from %s; the user plane holds %ju sessions", answered,
         ip_text(&gateway).text, (uintmax_t)sim_figure(sim, "userplane", "sessions"));
}

static void detach(struct sim *sim)
{
    struct crowd crowd;
    size_t requests = 0;

    crowd_run(&crowd, sim, &detach_errand, IN_FLIGHT);
    crowd_check(&crowd, "detach");
    done("%zu detached in %.0f ms", crowd.succeeded, elapsed_ms(&crowd));
    crowd_free(&crowd);
    for (size_t i = 0; i < UES; i++)
        requests += sim->radio->ues[i]->count.attach_requests;
    check_quietly(sim, requests == UES, "nobody attached twice");
    done("nobody attached twice: %zu Attach Requests from %d UEs", requests, UES);
}

static void look_for_leftovers(struct sim *sim)
{
    struct census census;

    sim_finish(sim);
    check_quietly(sim, subscribers_census(sim->store, &census) == OUTCOME_DONE, "Redis answers");
    done("Redis holds %ju subscriptions and %ju leftovers; the user plane, %ju sessions",
         (uintmax_t)census.subscribers, (uintmax_t)census_leftovers(&census),
         (uintmax_t)sim_figure(sim, "userplane", "sessions"));
}

static int run_demo(const struct cli_arguments *arguments)
{
    const char *pcap = cli_value(arguments, "pcap");
    bool keeps = cli_value(arguments, "keep");
    struct doorway doorway = keeps ? doorway_reserve() : (struct doorway){0};
    struct sim_setup setup = {.name = "demo", .yaml = keeps ? keep_settings(&doorway) : NULL};

    puts("Dunlin " DUNLIN_VERSION ", an LTE core that outlives its processes");
    heading("1. Start a core and a simulated radio, each in a network namespace");
    fflush(stdout);

    struct sim *sim = sim_open(arguments, &setup);

    set_up(sim);
    heading("2. Attach the UEs, and kill a worker halfway");
    attach_through_a_kill(sim);
    heading("3. Ping through the user plane");
    ping(sim);
    heading("4. Detach");
    detach(sim);
    heading("5. Look for leftovers");
    look_for_leftovers(sim);
    if (keeps)
        keep_running(sim, &doorway);
    sim_close(sim, NULL);
    done("the core has stopped, and its files are gone");
    if (!keeps)
        printf("\nThe demo passed in %.1f s.\n", (double)(monotonic_ms() - sim->started_ms) / 1000);
    if (pcap)
        printf("Its S1AP, GTP-U and PFCP are in %s.\n", pcap);
    if (!keeps)
        puts("To explore a busy core in its web console, run 'dunlin demo --keep'.");
    puts("Next: 'dunlin sim' lists the scenarios, and 'dunlin up' runs a core for real eNodeBs.");
    return EXIT_SUCCESS;
}

const struct cli_command demo_commands[] = {
    {"demo", "", "Attach 100 simulated UEs to a private core, and kill a worker meanwhile",
     run_demo,
     CLI_OPTIONS(CLI_FLAG("keep", "Then keep the core busy, with its web console, until Ctrl-C"),
                 CLI_PCAP, CLI_PRIVATE_CORE),
     "It runs in network namespaces of its own, and leaves nothing behind."},
    {0},
};
