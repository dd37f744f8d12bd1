/* The loop, and what a simulation says: each statement that holds, and how it all ends. */
#include <stdlib.h>

#include "ops/sim/run.h"
#include "ops/supervisor/child.h"

enum { TEXT_SIZE = 1024, TURN_US = 10000, LOG_TAIL_LINES = 60, MOST_UES_DESCRIBED = 6 };

static void end_turn(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what, (void)context;
}

bool sim_turn(struct sim *sim, uint64_t deadline_ms)
{
    if (!sim->link) /* which has a tick of its own */
        event_base_once(sim->loop, -1, EV_TIMEOUT, end_turn, NULL,
                        &(struct timeval){.tv_usec = TURN_US});
    event_base_loop(sim->loop, EVLOOP_ONCE);
    if (sim->verbose)
        private_core_show_log(&sim->core, SIZE_MAX);
    if (sim->interrupted)
        sim_fail(sim, "interrupted");
    if (sim->radio && sim->radio->violation_count)
        sim_fail(sim, "the core broke the protocol: %s", sim->radio->first_violation);
    if (sim->site && !site_is_well(sim->site))
        sim_fail(sim, "%s", sim->site->problem.text);
    if (sim->cores && !cores_are_well(sim->cores))
        sim_fail(sim, "%s", sim->cores->problem.text);
    if (sim->core_kind == CORE_PRIVATE && !sim->site && !sim->cores &&
        !private_core_is_running(&sim->core))
        sim_fail(sim, "the core's supervisor %s", ending_text(sim->core.status).text);
    return monotonic_ms() < deadline_ms;
}

void sim_pause(struct sim *sim, uint64_t milliseconds)
{
    for (uint64_t end = monotonic_ms() + milliseconds; sim_turn(sim, end);)
        continue;
}

void sim_note(struct sim *sim, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list values;

    if (!sim->narrates)
        return;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    if (sim->json)
        json_array_append_new(sim->checks, json_string(text));
    else
        printf("  ok  %s\n", text);
}

static void print_result(struct sim *sim, const char *failure, json_t *details)
{
    json_t *result = json_pack("{sssb}", "name", sim->name, "passed", !failure);

    if (failure) {
        json_t *text = json_string(failure); /* NULL unless it is UTF-8 */

        json_object_set_new(result, "error",
                            text ? text : json_string(text_printable(failure).text));
    }
    if (sim->narrates)
        json_object_set(result, "checks", sim->checks);
    json_object_update(result, details);
    cli_print_json(result);
}

static _Noreturn void exit_with(struct sim *sim, const char *failure, json_t *figures)
{
    if (!sim->interrupted)
        private_core_show_log(&sim->core, LOG_TAIL_LINES);
    private_core_remove(&sim->core);
    if (sim->json)
        print_result(sim, failure, figures);
    json_decref(figures);
    exit(cli_fail("%s failed: %s", sim->name, failure));
}

void sim_fail(struct sim *sim, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list values;

    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);

    json_t *figures = sim->on_failure ? sim->on_failure(sim->failure_context) : NULL;

    sim_dismantle(sim, &(struct problem){0});
    exit_with(sim, text, figures);
}

static void describe(const struct radio_ue *ue)
{
    fprintf(stderr,
            "UE %s: %s, %s%s, %u bearers; last NAS message 0x%02x, EMM cause #%u, ESM cause #%u\n",
            ue->imsi ? IMSI_OF(ue) : "with no SIM", ue->registered ? "attached" : "detached",
            ue->connection ? "connected" : "idle", ue_is_busy(ue) ? ", busy" : "",
            ue_bearer_count(ue), ue->last_message, ue->emm_cause, ue->esm_cause);
}

void sim_unmet(struct sim *sim, const char *file, int line, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list values;

    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    if (sim->radio && sim->radio->ue_count <= MOST_UES_DESCRIBED)
        for (size_t i = 0; i < sim->radio->ue_count; i++)
            describe(sim->radio->ues[i]);
    sim_fail(sim, "expected that %s (%s:%d)", text, file, line);
}

void sim_close(struct sim *sim, json_t *result)
{
    struct problem problem;

    if (!sim_dismantle(sim, &problem))
        exit_with(sim, problem.text, result);
    private_core_remove(&sim->core);
    if (sim->json)
        print_result(sim, NULL, result);
    json_decref(result);
    json_decref(sim->checks);
}
