/*
 * A rate comes from two heartbeats of one process, over the time between them. A process that is
 * new counts from its second, so a restart makes no spike. A second without the store has no
 * sample.
 */
#include "ops/api/activity.h"

#include <stdlib.h>

#include "common/base/clock.h"
#include "ops/node/join.h"
#include "store/members.h"

enum { SAMPLES = 300 };

enum total {
    ATTACHES,
    ATTACH_FAILURES,
    PROCEDURES,
    LATENCY_SUM,
    LATENCY_COUNT,
    UPLINK,
    DOWNLINK,
    CPU,
    TOTAL_COUNT,
};

static const char *const total_names[TOTAL_COUNT] = {
    "attaches",      "attach_failures", "procedures",     "latency_sum_ms",
    "latency_count", "uplink_bytes",    "downlink_bytes", "cpu_seconds",
};

struct process {
    uint64_t id;
    uint64_t heard_at;
    struct label name;
    double totals[TOTAL_COUNT];
    double rates[TOTAL_COUNT];
};

struct sample {
    uint64_t time_ms;
    double rates[TOTAL_COUNT];
    json_int_t connected;
    json_int_t idle;
};

struct activity {
    struct store *store;
    struct event *timer;
    struct members_look look;
    bool is_looking;
    uint64_t home;
    struct process *processes;
    size_t process_count;
    struct sample samples[SAMPLES];
    size_t taken;
};

static const struct process *find_process(const struct activity *activity, uint64_t id)
{
    for (size_t i = 0; i < activity->process_count; i++)
        if (activity->processes[i].id == id)
            return &activity->processes[i];
    return NULL;
}

static struct process measure(const struct activity *activity, const struct member *member,
                              const json_t *load)
{
    const struct process *before = find_process(activity, member->id);
    struct process process = {.id = member->id, .heard_at = member->heard_at};
    bool is_here = member->home == activity->home;

    if (before && before->heard_at == member->heard_at) {
        process = *before; /* its next heartbeat will have what it has done since */
        memset(process.rates, 0, sizeof process.rates);
        return process;
    }
    text_append(process.name.text, sizeof process.name.text, "%s%s%u",
                is_here ? "" : text_printable(member->host).text, is_here ? "" : ":", member->pid);
    for (enum total total = 0; total < TOTAL_COUNT; total++) {
        process.totals[total] = json_number_value(json_object_get(load, total_names[total]));
        if (before && before->heard_at < member->heard_at &&
            before->totals[total] < process.totals[total])
            process.rates[total] = (process.totals[total] - before->totals[total]) * 1000 /
                                   (double)(member->heard_at - before->heard_at);
    }
    return process;
}

static void add_to_sample(struct sample *sample, const struct process *process, const json_t *load)
{
    for (enum total total = 0; total < TOTAL_COUNT; total++)
        sample->rates[total] += process->rates[total];
    if (json_object_get(load, "connected")) {
        sample->connected = json_integer_value(json_object_get(load, "connected"));
        sample->idle = json_integer_value(json_object_get(load, "idle"));
    }
}

static void on_members(void *context, const struct membership *all)
{
    struct activity *activity = context;

    activity->is_looking = false;
    if (!all)
        return;

    struct process *processes = must_alloc(all->count * sizeof *processes + 1);
    struct sample sample = {.time_ms = wall_ms()};
    size_t count = 0;

    for (const struct member *member = all->members; member < all->members + all->count; member++) {
        json_t *status = !member->dead ? json_loads(member->status, 0, NULL) : NULL;
        const json_t *load = json_object_get(status, "load");

        if (load)
            processes[count++] = measure(activity, member, load);
        if (load && member_is_live(all, member))
            add_to_sample(&sample, &processes[count - 1], load);
        json_decref(status);
    }
    free(activity->processes);
    activity->processes = processes;
    activity->process_count = count;
    activity->samples[activity->taken++ % SAMPLES] = sample;
}

static void on_second(evutil_socket_t unused, short what, void *context)
{
    struct activity *activity = context;

    (void)unused, (void)what;
    if (activity->is_looking)
        return;
    activity->is_looking = true;
    members_look(activity->store, &activity->look);
}

struct activity *activity_open(struct event_base *loop, const struct redis_config *redis)
{
    struct activity *activity = must_alloc(sizeof *activity);

    activity->store = store_open(loop, redis);
    activity->look = (struct members_look){on_members, activity};
    activity->home = join_home_id();
    activity->timer = event_new(loop, -1, EV_PERSIST, on_second, activity);
    event_add(activity->timer, &(struct timeval){.tv_sec = 1});
    return activity;
}

void activity_close(struct activity *activity)
{
    event_free(activity->timer);
    store_close(activity->store);
    free(activity->processes);
    free(activity);
}

static json_t *describe_sample(const struct sample *sample)
{
    const double *rates = sample->rates;

    return json_pack("{sI sf sf sf so sI sI sI sI}", "time_ms", (json_int_t)sample->time_ms,
                     "attaches", rates[ATTACHES], "attach_failures", rates[ATTACH_FAILURES],
                     "procedures", rates[PROCEDURES], "latency_ms",
                     rates[LATENCY_COUNT] > 0 ? json_real(rates[LATENCY_SUM] / rates[LATENCY_COUNT])
                                              : json_null(),
                     "uplink_bps", (json_int_t)(8 * rates[UPLINK]), "downlink_bps",
                     (json_int_t)(8 * rates[DOWNLINK]), "connected", sample->connected, "idle",
                     sample->idle);
}

json_t *activity_describe(const struct activity *activity)
{
    uint64_t oldest_ms = wall_ms() - UINT64_C(1000) * SAMPLES;
    json_t *samples = json_array();
    json_t *cpu = json_object();

    for (size_t i = activity->taken - min_u64(activity->taken, SAMPLES); i < activity->taken; i++)
        if (activity->samples[i % SAMPLES].time_ms >= oldest_ms)
            json_array_append_new(samples, describe_sample(&activity->samples[i % SAMPLES]));
    for (size_t i = 0; i < activity->process_count; i++)
        json_object_set_new(cpu, activity->processes[i].name.text,
                            json_real(activity->processes[i].rates[CPU]));
    return json_pack("{so so}", "samples", samples, "cpu", cpu);
}
