/*
 * A crowd camps on one eNodeB, and a few bystanders on another, in a tracking area of their own.
 * The bystanders go idle and return without a pause, and each of those procedures is timed, while
 * one thing after another happens to the whole crowd.
 */
#include "ops/bench/storms.h"

#include <stdlib.h>

#include "ops/bench/measure.h"
#include "ops/bench/stage.h"

enum {
    BYSTANDERS = 4,
    CALM_MS = 1000,
    LOOK_MS = 50,
    RESEND_MS = 1000,
    PACKETS_A_TURN = 200,
    UE_PORT = 4000
};

struct storms {
    struct sim *sim;
    size_t crowd_size; /* the first of the radio's UEs */
    struct bystander {
        struct radio_ue *ue;
        uint64_t started_us; /* 0 while it rests */
    } bystanders[BYSTANDERS];
    bool is_watching;
    uint64_t procedures, failures, total_us, longest_us;
};

static void set_off(struct bystander *bystander)
{
    bystander->started_us = monotonic_us();
    if (!enb_release_ue(bystander->ue, S1AP_CAUSE_USER_INACTIVITY))
        ue_request_service(bystander->ue);
}

static void on_procedure_ended(void *context, const struct ue_report *report)
{
    struct storms *storms = context;
    struct bystander *bystander = report->ue->owner;

    if (!bystander || !bystander->started_us)
        return;

    uint64_t taken_us = monotonic_us() - bystander->started_us;

    storms->procedures++;
    storms->failures += report->outcome != UE_SUCCEEDED;
    storms->total_us += taken_us;
    storms->longest_us = max_u64(storms->longest_us, taken_us);
    bystander->started_us = 0;
    if (storms->is_watching)
        set_off(bystander);
}

static bool bystanders_rest(const struct storms *storms)
{
    FOR_EACH (bystander, storms->bystanders)
        if (bystander->started_us)
            return false;
    return true;
}

static void stay_calm(struct storms *storms)
{
    sim_pause(storms->sim, CALM_MS);
}

static void audit(struct storms *storms)
{
    sim_command(storms->sim, WORDS("audit"));
}

/* A bystander has at most an event or two queued. */
static bool has_caught_up(struct sim *sim)
{
    sim_pause(sim, LOOK_MS);
    return sim_figure(sim, "frontend", "connections") <= 2UL * BYSTANDERS &&
           sim_figure(sim, "frontend", "queued_events") <= 3UL * BYSTANDERS;
}

static void lose_enb(struct storms *storms)
{
    struct sim *sim = storms->sim;

    enb_drop_association(sim->enb);
    await_quietly(sim, has_caught_up(sim) && has_caught_up(sim) && sim->enb->ready,
                  "the core has made the crowd idle");
}

/* Returns how many they are. A full device queue loses some packets, as it would a server's. */
static size_t write_to_the_idle(struct storms *storms, struct host_socket *host)
{
    struct sim *sim = storms->sim;
    size_t idle = 0;

    for (size_t i = 0; i < storms->crowd_size; i++) {
        struct radio_ue *ue = sim->radio->ues[i];

        if (ue_is_connected(ue))
            continue;
        host_send(host, &ue_pdn(ue, NULL)->ipv4, UE_PORT, bytes_of_text("news"));
        if (++idle % PACKETS_A_TURN == 0)
            sim_turn(sim, 0);
    }
    if (idle)
        sim_pause(sim, RESEND_MS);
    return idle;
}

static void page_crowd(struct storms *storms)
{
    struct host_socket *host = sim_host_socket(storms->sim, 0);

    await_quietly(storms->sim, !write_to_the_idle(storms, host),
                  "the whole crowd has been paged, and is connected");
}

static const struct storm {
    const char *name;
    void (*rage)(struct storms *storms);
} table[] = {
    {"calm", stay_calm},
    {"audit", audit},
    {"enb_lost", lose_enb},
    {"all_paged", page_crowd},
};

static json_t *watch(struct storms *storms, const struct storm *storm)
{
    struct sim *sim = storms->sim;

    sim_settle(sim);

    uint64_t started_us = monotonic_us();

    storms->procedures = storms->failures = storms->total_us = storms->longest_us = 0;
    storms->is_watching = true;
    FOR_EACH (bystander, storms->bystanders)
        set_off(bystander);
    storm->rage(storms);
    storms->is_watching = false;
    await_quietly(sim, bystanders_rest(storms), "the bystanders come to rest");
    check_quietly(sim, !storms->failures, "no bystander fails in %s", storm->name);
    return json_pack("{ss sI sI sI sI}", "storm", storm->name, "lasted_ms",
                     (json_int_t)(monotonic_us() - started_us) / 1000, "procedures",
                     (json_int_t)storms->procedures, "mean_us",
                     (json_int_t)(storms->total_us / storms->procedures), "longest_us",
                     (json_int_t)storms->longest_us);
}

static void add_bystanders(struct storms *storms)
{
    struct sim *sim = storms->sim;

    sim->enb = sim_add_enb(sim, sim->config.tacs[1]);
    FOR_EACH (bystander, storms->bystanders) {
        bystander->ue = sim_add_ue(sim);
        sim_attach(sim, bystander->ue);
        bystander->ue->owner = bystander;
    }
    sim->enb = sim->radio->enbs[0];
    sim->radio->observer = (struct radio_observer){storms, on_procedure_ended, NULL};
}

int bench_storms(const struct cli_arguments *arguments)
{
    static const char *const unsuited[] = {"target", "enbs",    "in-flight",
                                           "linger", "seconds", "store"};
    static struct stage stage = {.enbs = 1};
    static struct storms storms;

    FOR_EACH (option, unsuited)
        if (cli_value(arguments, *option))
            return cli_misuse(arguments, "storms takes no --%s", *option);
    stage_open(&stage, arguments, "storms");
    stage_add_ues(&stage, stage.ues);
    storms = (struct storms){.sim = stage.sim, .crowd_size = stage.ues};
    crowd_succeed(stage.sim, &attach_errand, "attach");
    add_bystanders(&storms);

    json_t *rows = json_array();

    FOR_EACH (storm, table)
        json_array_append_new(rows, watch(&storms, storm));
    sim_finish(stage.sim);
    sim_close(stage.sim, json_pack("{sI sO}", "ues", (json_int_t)stage.ues, "storms", rows));
    if (!cli_value(arguments, "json")) {
        printf("storms: the procedures of %d bystanders, beside a crowd of %zu UEs\n", BYSTANDERS,
               stage.ues);
        cli_print_table(rows, WORDS("storm", "lasted_ms", "procedures", "mean_us", "longest_us"));
    }
    json_decref(rows);
    return EXIT_SUCCESS;
}
