/*
 * From the queueing delay to the admission window. Overload starts when the delay has been long
 * for a while and is neither falling nor the wake of a stall. The window then grows or shrinks to
 * hold the delay at its target. Overload ends when nothing has been refused for a while.
 */
#include <inttypes.h>

#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(overloads_started, "Times that the queueing delay started overload control");

enum {
    SHORTEST_BACKLOG = 256, /* with fewer events, the delay is not for want of refusals */
    SMALLEST_WINDOW = 8,
    LARGEST_WINDOW = MAX_QUEUED_EVENTS / 4,
    CATCH_UP_FACTOR = 3,
    MOST_CATCH_UP_MS = 3000,
    RESULTS_PER_BACK_OFF = 10, /* rejecting may take this share of the workers' time */
};

/* Half-way between the thresholds. */
static uint64_t target_ms(const struct frontend *frontend)
{
    const struct overload_config *config = &frontend->config->overload;

    return (config->start_delay_ms + config->stop_delay_ms) / 2;
}

void load_excuse(struct frontend *frontend, uint64_t stall_ms)
{
    struct load *load = &frontend->overload.load;
    uint64_t until = frontend->now + min_u64(CATCH_UP_FACTOR * stall_ms, MOST_CATCH_UP_MS);

    load->excused_until = max_u64(load->excused_until, until);
}

static bool stays_slow(struct frontend *frontend, uint64_t delay_ms)
{
    const struct overload_config *config = &frontend->config->overload;
    struct load *load = &frontend->overload.load;

    if (delay_ms < config->start_delay_ms) {
        load->slow_since = 0;
    } else if (!load->slow_since || delay_ms < load->delay_then * 9 / 10) {
        load->slow_since = frontend->now;
        load->delay_then = delay_ms;
    }
    return load->slow_since && frontend->now >= load->excused_until &&
           frontend->now - load->slow_since >= config->start_after_ms;
}

static bool has_backlog(const struct frontend *frontend)
{
    return frontend->dispatcher.queued >= SHORTEST_BACKLOG ||
           frontend->overload.load.socket_wait_ms > target_ms(frontend);
}

static void set_window(struct load *load, uint64_t events)
{
    load->window = min_u64(max_u64(events, SMALLEST_WINDOW), LARGEST_WINDOW);
}

/* Little's law gives the first window. */
static void start(struct frontend *frontend, uint64_t elapsed_ms)
{
    struct load *load = &frontend->overload.load;

    log_warning("overloaded: events wait for %" PRIu64 " ms", load->delay_ms);
    overloads_started.value++;
    load->overloaded = true;
    load->busy_at = frontend->now;
    set_window(load, load->results * target_ms(frontend) / elapsed_ms);
}

static void stop(struct load *load)
{
    log_info("no longer overloaded");
    *load = (struct load){.delay_ms = load->delay_ms};
}

/* While a backlog drains, the delay is the backlog's doing and says nothing of the window. */
static void steer_window(struct frontend *frontend, uint64_t delay_ms, uint64_t elapsed_ms)
{
    struct load *load = &frontend->overload.load;
    size_t step = load->window / 8;
    uint64_t fitting = load->results * target_ms(frontend) / elapsed_ms;

    if (delay_ms < target_ms(frontend) && load->window_was_full)
        set_window(load, load->window + step);
    else if (delay_ms > target_ms(frontend) &&
             (load->window > fitting || load_is_swamping(frontend)))
        set_window(load, load->window - step);
}

static bool has_recovered(struct frontend *frontend)
{
    const struct overload_config *config = &frontend->config->overload;
    struct load *load = &frontend->overload.load;

    if (load->window_was_full || load->delay_ms > config->stop_delay_ms ||
        frontend->overload.restriction.reduction)
        load->busy_at = frontend->now;
    return frontend->now - load->busy_at >= config->stop_after_ms;
}

void load_review(struct frontend *frontend, uint64_t elapsed_ms)
{
    struct load *load = &frontend->overload.load;
    bool enabled = frontend->overload.override.mode != OVERLOAD_OFF;
    bool stalled = !load->results && frontend->dispatcher.queued;
    uint64_t delay_ms = load->results ? load->delay_sum / load->results : 0;

    if (stalled) {
        load->stalled_since = load->stalled_since ? load->stalled_since : frontend->now;
        load_excuse(frontend, frontend->now - load->stalled_since);
    } else {
        load->stalled_since = 0;
        load->delay_ms = (3 * load->delay_ms + delay_ms) / 4;
        if (load->overloaded)
            steer_window(frontend, delay_ms, elapsed_ms);
        else if (stays_slow(frontend, delay_ms) && has_backlog(frontend) && enabled)
            start(frontend, elapsed_ms);
    }
    if (load->overloaded && (!enabled || has_recovered(frontend)))
        stop(load);
    load->back_offs_left = 1 + load->results / RESULTS_PER_BACK_OFF;
    load->results = load->delay_sum = 0;
    load->window_was_full = false;
}

bool load_has_room(struct frontend *frontend, enum access_class class)
{
    struct load *load = &frontend->overload.load;
    size_t room = class == ACCESS_LOW_PRIORITY ? load->window / 2 : load->window;

    if (!load->overloaded || class == ACCESS_ESSENTIAL || frontend->dispatcher.queued < room)
        return true;
    load->window_was_full = true;
    return false;
}

bool load_take_back_off(struct frontend *frontend)
{
    struct load *load = &frontend->overload.load;

    if (!load->overloaded)
        return true;
    if (!load->back_offs_left)
        return false;
    load->back_offs_left--;
    return true;
}

bool load_is_swamping(const struct frontend *frontend)
{
    const struct load *load = &frontend->overload.load;

    return load->overloaded && load->socket_wait_ms > target_ms(frontend) / 2;
}
