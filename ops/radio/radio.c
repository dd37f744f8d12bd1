/*
 * The radio's turn of work. Handlers never start a UE's next procedure or call the observer, as
 * the eNodeB may be half way through a message: they queue both, and radio_settle does them.
 */
#include <stdlib.h>

#include "ops/radio/ue_private.h"

struct radio *radio_new(uint64_t seed, const struct ip_address *address)
{
    struct radio *radio = must_alloc(sizeof *radio);

    radio->address = *address;
    radio->binding_grace_ms = 1000;
    radio->rrc_wait = (struct wait_range){1000, 16000};
    radio->default_back_off = (struct wait_range){15 * 60 * 1000, 30 * 60 * 1000};
    radio->t3411_ms = T3411_MS;
    radio->handover_wait_ms = 2000;
    radio->random_state = hash_u64(seed);
    radio->scratch = must_alloc(sizeof *radio->scratch);
    TAILQ_INIT(&radio->woken);
    return radio;
}

void radio_free(struct radio *radio)
{
    radio->observer = (struct radio_observer){0};
    for (size_t i = 0; i < radio->enb_count; i++)
        FOR_EACH (s1, radio->enbs[i]->s1)
            s1_close_connections(s1);
    for (size_t i = 0; i < radio->ue_count; i++)
        ue_deregister(radio->ues[i]);
    for (size_t i = 0; i < radio->ue_count; i++)
        ue_free(radio->ues[i]);
    for (size_t i = 0; i < radio->enb_count; i++)
        enb_free(radio->enbs[i]);
    map_free(&radio->ues_by_imsi);
    map_free(&radio->ues_by_s_tmsi);
    map_free(&radio->erabs_by_teid);
    map_free(&radio->handovers);
    free(radio->timers.timers);
    free(radio->ues);
    free(radio->enbs);
    free(radio->reports);
    free(radio->scratch);
    free(radio);
}

uint64_t radio_now(const struct radio *radio)
{
    return radio->transport.now_ms ? radio->transport.now_ms() : radio->now_ms;
}

uint64_t radio_random(struct radio *radio)
{
    return hash_u64(++radio->random_state);
}

uint64_t radio_random_wait(struct radio *radio, struct wait_range range)
{
    return range.least_ms + radio_random(radio) % (range.most_ms - range.least_ms + 1);
}

void radio_start_timer(struct radio *radio, struct radio_timer *timer, uint64_t delay_ms,
                       void (*expire)(void *owner), void *owner)
{
    timer_heap_remove(&radio->timers, timer);
    *timer = (struct radio_timer){
        .deadline = radio_now(radio) + delay_ms, .expire = expire, .owner = owner};
    timer_heap_add(&radio->timers, timer);
}

void radio_stop_timer(struct radio *radio, struct radio_timer *timer)
{
    timer_heap_remove(&radio->timers, timer);
}

void radio_report(struct radio *radio, const struct ue_report *report)
{
    if (!radio->observer.procedure_ended)
        return;
    if (radio->report_count == radio->report_capacity) {
        radio->report_capacity = 2 * radio->report_capacity + 16;
        radio->reports = must_realloc(radio->reports, radio->report_capacity * sizeof *report);
    }
    radio->reports[radio->report_count++] = *report;
}

static void fire_timers(struct radio *radio)
{
    uint64_t now = radio_now(radio);
    struct radio_timer *timer;

    while ((timer = timer_heap_first(&radio->timers)) && timer->deadline <= now) {
        timer_heap_remove(&radio->timers, timer);
        timer->expire(timer->owner);
    }
}

static void deliver_reports(struct radio *radio)
{
    /* The observer's commands may add to the array, and so move it. */
    for (size_t i = 0; i < radio->report_count && radio->observer.procedure_ended; i++) {
        struct ue_report report = radio->reports[i];

        radio->observer.procedure_ended(radio->observer.context, &report);
    }
    radio->report_count = 0;
}

void radio_settle(struct radio *radio)
{
    fire_timers(radio);
    while (!TAILQ_EMPTY(&radio->woken))
        ue_advance(TAILQ_FIRST(&radio->woken));
    deliver_reports(radio);
}

void radio_tick(struct radio *radio, uint64_t now_ms)
{
    radio->now_ms = now_ms;
    radio_settle(radio);
}

uint64_t radio_next_deadline(const struct radio *radio)
{
    const struct radio_timer *first = timer_heap_first(&radio->timers);

    if (radio->report_count || !TAILQ_EMPTY(&radio->woken))
        return radio_now(radio);
    return first ? first->deadline : RADIO_NEVER;
}

bool radio_is_busy(const struct radio *radio)
{
    for (size_t i = 0; i < radio->enb_count; i++)
        if (enb_is_busy(radio->enbs[i]))
            return true;
    for (size_t i = 0; i < radio->ue_count; i++)
        if (ue_is_busy(radio->ues[i]))
            return true;
    return false;
}
