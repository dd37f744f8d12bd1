#include "ops/drill/load.h"

#include <stdlib.h>

#include "common/crypto/random.h"
#include "ops/radio/handover.h"
#include "ops/sim/crowd.h"

enum { TICK_US = 5000, TALK_MS = 40, RETRY_MS = 500, LAST_PACKETS_MS = 1000 };

/* It is done when its count has moved and the UE is at rest. */
struct task {
    void (*start)(struct actor *actor);
    uint32_t (*count)(const struct actor *actor);
    bool (*holds)(const struct radio_ue *ue); /* or else, with no count: when this does */
};

static void start_attach(struct actor *actor)
{
    ue_attach(actor->ue);
}

/* After a detach that failed, only the UE is sure to be detached. */
static void start_detach(struct actor *actor)
{
    (actor->ue->registered ? ue_detach : ue_attach)(actor->ue);
}

static void start_release(struct actor *actor)
{
    enb_release_ue(actor->ue, S1AP_CAUSE_USER_INACTIVITY);
}

static void start_update(struct actor *actor)
{
    ue_update(actor->ue, 0);
}

static void start_service(struct actor *actor)
{
    ue_request_service(actor->ue);
}

static void start_handover(struct actor *actor, struct handover_options options)
{
    struct radio_ue *ue = actor->ue;
    struct radio_enb *const *enbs = actor->load->sim->radio->enbs;

    if (!enb_hand_over(ue, enbs[ue->enb == enbs[0]], &options))
        ue_request_service(ue);
}

static void start_x2(struct actor *actor)
{
    start_handover(actor, (struct handover_options){.kind = HANDOVER_X2});
}

static void start_direct_s1(struct actor *actor)
{
    start_handover(actor, (struct handover_options){.kind = HANDOVER_S1});
}

static void start_indirect_s1(struct actor *actor)
{
    start_handover(
        actor, (struct handover_options){.kind = HANDOVER_S1, .forwarding = FORWARD_INDIRECTLY});
}

static uint32_t handovers(const struct actor *actor)
{
    return actor->ue->count.handovers;
}

static uint32_t attaches(const struct actor *actor)
{
    return actor->ue->count.attaches;
}

static uint32_t detaches(const struct actor *actor)
{
    return actor->ue->count.detaches;
}

static uint32_t updates(const struct actor *actor)
{
    return actor->ue->count.updates;
}

static uint32_t packets_down(const struct actor *actor)
{
    return actor->downlink.received;
}

static const struct task attach = {start_attach, attaches, NULL};
static const struct task detach = {start_detach, detaches, NULL};
static const struct task go_idle = {start_release, NULL, ue_is_idle};
static const struct task get_service = {start_service, NULL, ue_is_connected};
static const struct task be_paged = {talk_send_downlink, packets_down, NULL};
static const struct task update = {start_update, updates, NULL};
static const struct task move_by_x2 = {start_x2, handovers, NULL};
static const struct task move_directly = {start_direct_s1, handovers, NULL};
static const struct task move_indirectly = {start_indirect_s1, handovers, NULL};

static const struct task *const talker_script[] = {&get_service, NULL};
static const struct task *const mover_script[] = {&move_by_x2, &move_directly, &move_indirectly,
                                                  NULL};
static const struct task *const cycler_script[] = {&go_idle, &get_service, &go_idle, &be_paged,
                                                   &go_idle, &update,      NULL};
static const struct task *const churner_script[] = {&detach, &attach, NULL};

static bool task_is_done(const struct actor *actor)
{
    const struct task *task = *actor->task;

    return (task->count ? task->count(actor) != actor->mark : task->holds(actor->ue)) &&
           !ue_is_busy(actor->ue);
}

static void end_task(struct actor *actor, uint64_t now)
{
    struct load *load = actor->load;

    load->recent_stall_ms = max_u64(load->recent_stall_ms, now - actor->started_ms);
    load->figures.longest_stall_ms = max_u64(load->figures.longest_stall_ms, load->recent_stall_ms);
    actor->tasks_done++;
    actor->started_ms = 0;
    actor->due_ms = now + load->rest_ms / 2 + random_u64() % (load->rest_ms + 1);
    if (!*++actor->task)
        actor->task = actor->script;
}

static bool has_finished(const struct actor *actor)
{
    return actor->load->is_ending && !actor->started_ms && *actor->task != &attach;
}

static void act(struct actor *actor, uint64_t now)
{
    const struct task *task = *actor->task;

    if (!actor->started_ms) {
        if (now < actor->due_ms || has_finished(actor))
            return;
        actor->started_ms = now;
        actor->mark = task->count ? task->count(actor) : 0;
    }
    if (task_is_done(actor)) {
        end_task(actor, now);
    } else if (now >= actor->due_ms && !ue_is_busy(actor->ue)) {
        actor->due_ms = now + RETRY_MS;
        task->start(actor);
    }
}

static void on_tick(evutil_socket_t unused, short what, void *context)
{
    struct load *load = context;
    uint64_t now = monotonic_ms();
    bool talks = now >= load->next_talk_ms && !load->is_ending;

    (void)unused, (void)what;
    if (talks)
        load->next_talk_ms = now + TALK_MS;
    for (struct actor *actor = load->actors; actor < load->actors + load->count; actor++) {
        act(actor, now);
        if (talks && actor->talks) {
            talk_send_downlink(actor);
            talk_send_uplink(actor);
        }
    }
}

static void note_failure(struct load *load, const struct ue_report *report)
{
    static const char *const procedures[] = {[UE_ATTACH] = "attach",
                                             [UE_DETACH] = "detach",
                                             [UE_SERVICE_REQUEST] = "Service Request",
                                             [UE_TRACKING_AREA_UPDATE] = "update",
                                             [UE_HANDOVER] = "handover"};
    static const char *const outcomes[] = {[UE_REJECTED] = "was rejected",
                                           [UE_TIMED_OUT] = "got no answer",
                                           [UE_ABORTED] = "lost its connection"};

    if (report->outcome == UE_REJECTED) {
        load->figures.refusals++;
        load->refusal_cause = report->ue->emm_cause;
    }
    if (load->figures.procedures_failed++)
        return;
    text_append(load->first_failure.text, sizeof load->first_failure.text, "the %s of %s %s",
                procedures[report->procedure], IMSI_OF(report->ue), outcomes[report->outcome]);
    if (report->outcome == UE_REJECTED)
        text_append(load->first_failure.text, sizeof load->first_failure.text, " with cause #%u",
                    report->ue->emm_cause);
}

/* A request that crosses a release for load balancing on the air is lost to no fault of the core.
 */
static void on_report(void *context, const struct ue_report *report)
{
    struct load *load = context;
    struct actor *actor = report->ue->owner;

    if (!actor) {
        if (load->on_other_report)
            load->on_other_report(load->context, report);
    } else if (report->procedure == UE_RELEASE) {
        actor->offloads = report->ue->count.offloads;
    } else if (report->outcome != UE_ABORTED || actor->offloads == report->ue->count.offloads) {
        load->figures.procedures++;
        if (report->outcome != UE_SUCCEEDED)
            note_failure(load, report);
    }
}

static void cast(struct load *load, size_t index, const struct load_size *size)
{
    struct actor *actor = &load->actors[index];
    const struct radio *radio = load->sim->radio;
    struct radio_ue *ue = radio->ues[radio->ue_count - load->count + index];

    *actor = (struct actor){.load = load,
                            .ue = ue,
                            .talks = index < size->talkers,
                            .stays_connected = index < size->talkers + size->listeners,
                            .is_resident = index < load->count - size->churners,
                            .due_ms = monotonic_ms() + random_u64() % (load->rest_ms + 1),
                            .attach_requests = ue->count.attach_requests,
                            .authentications = ue->count.authentications};
    actor->script = index < size->movers     ? mover_script
                    : actor->stays_connected ? talker_script
                    : actor->is_resident     ? cycler_script
                                             : churner_script;
    actor->task = actor->script;
    if (actor->script == cycler_script)
        actor->task += index % (ARRAY_SIZE(cycler_script) / 2) * 2; /* each starts by going idle */
    if (actor->script == mover_script)
        actor->task += index % (ARRAY_SIZE(mover_script) - 1);
    ue->owner = actor;
}

void load_start(struct load *load, struct sim *sim, const struct load_size *size)
{
    size_t count = size->talkers + size->listeners + size->cyclers + size->churners;

    sim_add_ues(sim, count);
    crowd_succeed(sim, &attach_errand, "attach");
    sim_settle(sim);
    *load =
        (struct load){.actors = must_alloc(count * sizeof *load->actors),
                      .count = count,
                      .sim = sim,
                      .tick = event_new(sim->loop, -1, EV_PERSIST, on_tick, load),
                      .rest_ms = 1000 * (size->cyclers + size->churners) / size->tasks_per_second};
    for (size_t i = 0; i < count; i++)
        cast(load, i, size);
    talk_open(load);
    sim->radio->observer = (struct radio_observer){load, on_report, talk_on_packet};
    event_add(load->tick, &(struct timeval){.tv_usec = TICK_US});
    sim_note(sim, "%zu UEs attach: %zu talk, %zu go idle and come back, %zu come and go", count,
             size->talkers, size->cyclers, size->churners);
}

struct load_figures load_figures(const struct load *load)
{
    struct load_figures figures = load->figures;

    for (const struct actor *actor = load->actors; actor < load->actors + load->count; actor++) {
        uint64_t sent = (uint64_t)actor->downlink.sent + actor->uplink.sent;
        uint64_t lost = sent - actor->downlink.received - actor->uplink.received;

        figures.packets_sent += sent;
        figures.handovers += actor->ue->count.handovers;
        figures.packets_lost += lost;
        figures.talk_sent += actor->talks ? sent : 0;
        figures.talk_lost += actor->talks ? lost : 0;
        if (actor->is_resident) {
            figures.attaches_forced += actor->ue->count.attach_requests - actor->attach_requests;
            figures.reauthentications += actor->ue->count.authentications - actor->authentications;
        }
    }
    return figures;
}

/* One who has been thrown off may never finish, so that ends every wait at once. */
static const struct actor *first_behind(const struct load *load)
{
    const struct actor *behind = NULL;

    for (const struct actor *actor = load->actors + load->count; actor-- > load->actors;) {
        check_quietly(load->sim,
                      !actor->is_resident ||
                          actor->ue->count.attach_requests == actor->attach_requests,
                      "no resident has to attach again, but %s does, after cause #%u",
                      IMSI_OF(actor->ue), actor->ue->emm_cause);
        if (load->is_ending ? !has_finished(actor)
                            : actor->tasks_done < actor->round_tasks ||
                                  actor->downlink.highest < actor->round_downlink ||
                                  actor->uplink.highest < actor->round_uplink)
            behind = actor;
    }
    return behind;
}

static void await_all(struct load *load)
{
    const struct actor *behind;

    await_quietly(load->sim, !(behind = first_behind(load)),
                  "every UE is served, but %s is stuck at step %td of its script, %s",
                  IMSI_OF(behind->ue), behind->task - behind->script + 1,
                  behind->ue->connection ? "connected" : "idle");
}

void load_round(struct load *load, unsigned tasks)
{
    for (struct actor *actor = load->actors; actor < load->actors + load->count; actor++) {
        actor->round_tasks = actor->tasks_done + tasks;
        actor->round_downlink = actor->talks ? actor->downlink.sent + 1 : 0;
        actor->round_uplink = actor->talks ? actor->uplink.sent + 1 : 0;
    }
    await_all(load);
}

void load_hurry(struct load *load)
{
    for (struct actor *actor = load->actors; actor < load->actors + load->count; actor++)
        if (!actor->started_ms)
            actor->due_ms = 0;
    on_tick(-1, 0, load);
}

void load_stop(struct load *load)
{
    load->is_ending = true;
    load_hurry(load);
    await_all(load);
    event_del(load->tick);
    sim_settle(load->sim);
    for (uint64_t end = monotonic_ms() + LAST_PACKETS_MS;
         load_figures(load).packets_lost && sim_turn(load->sim, end);)
        continue;
}

void load_free(struct load *load)
{
    if (!load->tick)
        return;
    for (size_t i = 0; i < load->count; i++)
        load->actors[i].ue->owner = NULL;
    load->sim->radio->observer = (struct radio_observer){0};
    load->host->on_datagram = NULL;
    event_free(load->tick);
    free(load->actors);
    *load = (struct load){0};
}
