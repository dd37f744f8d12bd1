#include "ops/sim/crowd.h"

#include <stdlib.h>

struct trip {
    const struct errand *errand; /* NULL unless it is under way */
    uint64_t started_us;
};

static bool start_attach(struct radio_ue *ue)
{
    if (ue->registered || !ue->imsi)
        return false;
    ue_attach(ue);
    return true;
}

static bool start_detach(struct radio_ue *ue)
{
    if (!ue->registered)
        return false;
    ue_detach(ue);
    return ue_is_busy(ue); /* one with no service detaches locally */
}

static bool start_release(struct radio_ue *ue)
{
    return ue_is_connected(ue) && enb_release_ue(ue, S1AP_CAUSE_USER_INACTIVITY);
}

static bool start_service_request(struct radio_ue *ue)
{
    ue_request_service(ue);
    return ue->registered;
}

static const struct errand return_errand = {start_service_request, UE_SERVICE_REQUEST, NULL};
const struct errand service_errand = {start_release, UE_RELEASE, &return_errand};
const struct errand attach_errand = {start_attach, UE_ATTACH, NULL};
const struct errand detach_errand = {start_detach, UE_DETACH, NULL};

static void send_more(struct crowd *crowd)
{
    while (crowd->in_flight < crowd->most_in_flight && crowd->next < crowd->count) {
        struct trip *trip = &crowd->trips[crowd->next];
        struct radio_ue *ue = crowd->sim->radio->ues[crowd->next++];

        *trip = (struct trip){crowd->errand, monotonic_us()};
        ue->owner = trip;
        crowd->in_flight++;
        if (!crowd->errand->start(ue) && trip->errand) {
            trip->errand = NULL;
            crowd->in_flight--;
        }
    }
}

static void on_procedure_ended(void *context, const struct ue_report *report)
{
    struct crowd *crowd = context;
    struct trip *trip = report->ue->owner;
    bool succeeded = report->outcome == UE_SUCCEEDED;

    if (!trip || !trip->errand || trip->errand->procedure != report->procedure)
        return;
    if (succeeded && trip->errand->then) {
        trip->errand = trip->errand->then;
        if (trip->errand->start(report->ue))
            return;
        succeeded = false;
    }
    trip->errand = NULL;
    crowd->in_flight--;
    crowd->ended_us = monotonic_us();
    if (succeeded)
        crowd->latencies_us[crowd->succeeded++] = crowd->ended_us - trip->started_us;
    else if (!crowd->failed++)
        crowd->first_failure = *report;
    send_more(crowd);
}

void crowd_start(struct crowd *crowd, struct sim *sim, const struct errand *errand,
                 size_t most_in_flight)
{
    size_t count = sim->radio->ue_count;

    *crowd = (struct crowd){.latencies_us = must_alloc((count + 1) * sizeof(uint64_t)),
                            .trips = must_alloc((count + 1) * sizeof(struct trip)),
                            .started_us = monotonic_us(),
                            .sim = sim,
                            .errand = errand,
                            .count = count,
                            .most_in_flight = most_in_flight};
    crowd->ended_us = crowd->started_us;
    sim->radio->observer = (struct radio_observer){crowd, on_procedure_ended, NULL};
    send_more(crowd);
}

void crowd_await(struct crowd *crowd, size_t ended)
{
    for (size_t seen; crowd->in_flight && (seen = crowd->succeeded + crowd->failed) < ended;)
        await_quietly(crowd->sim, crowd->succeeded + crowd->failed > seen,
                      "the core answers the %zu UEs that wait", crowd->in_flight);
}

void crowd_run(struct crowd *crowd, struct sim *sim, const struct errand *errand,
               size_t most_in_flight)
{
    crowd_start(crowd, sim, errand, most_in_flight);
    crowd_await(crowd, SIZE_MAX);
}

void crowd_check(const struct crowd *crowd, const char *verb)
{
    const struct ue_report *first = &crowd->first_failure;
    struct label why = {""};

    if (!crowd->failed)
        return;
    if (first->outcome == UE_REJECTED && first->ue->count.authentication_rejects)
        snprintf(why.text, sizeof why.text, "failed authentication");
    else if (first->outcome == UE_REJECTED)
        snprintf(why.text, sizeof why.text, "was rejected with cause #%u, %s", first->ue->emm_cause,
                 emm_cause_name(first->ue->emm_cause));
    else
        snprintf(why.text, sizeof why.text, "%s",
                 first->outcome == UE_TIMED_OUT ? "got no answer" : "lost its connection");
    sim_fail(crowd->sim, "%zu of %zu UEs could not %s; the first, %s, %s", crowd->failed,
             crowd->failed + crowd->succeeded, verb, IMSI_OF(first->ue), why.text);
}

void crowd_succeed(struct sim *sim, const struct errand *errand, const char *verb)
{
    struct crowd crowd;

    crowd_run(&crowd, sim, errand, DEFAULT_IN_FLIGHT);
    crowd_check(&crowd, verb);
    crowd_free(&crowd);
}

static int compare_latencies(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

double crowd_percentile_ms(struct crowd *crowd, unsigned percent)
{
    size_t rank = max_u64((crowd->succeeded * percent + 99) / 100, 1);

    qsort(crowd->latencies_us, crowd->succeeded, sizeof(uint64_t), compare_latencies);
    return (double)crowd->latencies_us[rank - 1] / 1000;
}

void crowd_free(struct crowd *crowd)
{
    for (size_t i = 0; i < crowd->next; i++)
        crowd->sim->radio->ues[i]->owner = NULL;
    crowd->sim->radio->observer = (struct radio_observer){0};
    free(crowd->latencies_us);
    free(crowd->trips);
}
