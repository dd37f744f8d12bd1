/* The clock, the queue and the dice. */
#include "support/world_private.h"

#include <stdlib.h>

struct world world;

static const char base_yaml[] =
    "plmn: 001-01\n"
    "tacs: [1, 2, 3]\n"
    "tai_lists: [[1, 2]]\n"
    "address: 10.200.0.1\n"
    "time_zone: '+01:00'\n"
    "apns:\n"
    "  - {name: internet, ipv4: 10.45.0.0/27, ipv6: '2001:db8:45::/59'}\n"
    "  - name: ims\n"
    "    ipv4: 10.46.0.0/27\n"
    "    qci: 5\n"
    "    rules: [{name: voice, qci: 1, gbr: 64k, filters: [udp remote-port 4000]}]\n"
    "  - {name: scarce, ipv4: 10.47.0.0/29}\n";

static TAILQ_HEAD(transits, transit) queue = TAILQ_HEAD_INITIALIZER(queue); /* by time */
static uint64_t dice;

uint64_t world_random_u64(void)
{
    return hash_u64(++dice);
}

unsigned world_random(unsigned bound)
{
    return world_random_u64() % bound;
}

bool world_chance(unsigned per_cent)
{
    return world_random(100) < per_cent;
}

void world_post(struct transit transit, unsigned delay_ms)
{
    struct transit *copy = must_alloc(sizeof *copy + transit.bytes.size);
    struct writer space = {.data = (uint8_t *)(copy + 1), .capacity = transit.bytes.size};
    struct transit *before = TAILQ_LAST(&queue, transits);

    *copy = transit;
    copy->bytes = write_copy(&space, transit.bytes);
    copy->due_ms = world.now_ms + delay_ms + 1 + world_random(world.faults.jitter_ms + 1);
    if (copy->lane)
        copy->due_ms = copy->lane->last_due_ms = max_u64(copy->due_ms, copy->lane->last_due_ms);
    while (before && before->due_ms > copy->due_ms)
        before = TAILQ_PREV(before, transits, link);
    if (before)
        TAILQ_INSERT_AFTER(&queue, before, copy, link);
    else
        TAILQ_INSERT_HEAD(&queue, copy, link);
}

/* With NULL, all lanes and what is in none. */
void world_clear_lane(struct lane *lane)
{
    struct transit *next = TAILQ_FIRST(&queue);

    for (struct transit *transit = next; transit; transit = next) {
        next = TAILQ_NEXT(transit, link);
        if (!lane || transit->lane == lane) {
            TAILQ_REMOVE(&queue, transit, link);
            free(transit);
        }
    }
    if (lane)
        *lane = (struct lane){0};
}

static struct transit *first_unblocked(void)
{
    struct transit *transit = TAILQ_FIRST(&queue);

    while (transit && transit->lane && transit->lane->blocked_until_ms > world.now_ms)
        transit = TAILQ_NEXT(transit, link);
    return transit;
}

static void tick_frontend(void)
{
    frontend_tick(world.frontend, world.now_ms);
    workers_advance();
}

void world_step(void)
{
    struct transit *transit = first_unblocked();
    uint64_t next_ms = min_u64(world.now_ms + FRONTEND_TICK_MS, radio_next_deadline(world.radio));

    world.now_ms = max_u64(world.now_ms, transit ? min_u64(next_ms, transit->due_ms) : next_ms);
    radio_tick(world.radio, world.now_ms);
    for (size_t i = 0; i < world.config.userplane_count; i++)
        gateway_advance(world.gateways[i], world.now_ms);
    tick_frontend();
    while ((transit = first_unblocked()) && transit->due_ms <= world.now_ms) {
        TAILQ_REMOVE(&queue, transit, link);
        transit->arrive(transit);
        free(transit);
    }
    tick_frontend();
}

void world_run(uint64_t ms)
{
    for (uint64_t end_ms = world.now_ms + ms; world.now_ms < end_ms;)
        world_step();
}

static json_t *ask_frontend(const char *name, json_t *request)
{
    const struct control_command *command = frontend_commands;

    while (strcmp(command->name, name) != 0)
        command++;

    json_t *answer = command->run(world.frontend, request);

    json_decref(request);
    return answer;
}

bool world_control(const char *command, json_t *request)
{
    json_t *answer = ask_frontend(command, request);
    bool accepted = !json_object_get(answer, "error");

    json_decref(answer);
    return accepted;
}

void world_command(const struct radio_ue *ue, enum command command)
{
    assert_true(world_control(
        "ue", json_pack("{ss si}", "imsi", digits_text(ue->imsi).text, "action", command)));
}

static bool frontend_is_at_rest(void)
{
    json_t *status = ask_frontend("status", NULL);
    bool at_rest = json_is_true(json_object_get(status, "ready")) &&
                   json_is_false(json_object_get(status, "sweeping")) &&
                   json_integer_value(json_object_get(status, "enbs")) == WORLD_ENBS &&
                   json_integer_value(json_object_get(status, "queued_events")) == 0;

    json_decref(status);
    return at_rest;
}

bool world_rest(void)
{
    for (uint64_t end_ms = world.now_ms + WORLD_PATIENCE_MS; world.now_ms < end_ms;) {
        world_run(100);
        if (TAILQ_EMPTY(&queue) && !radio_is_busy(world.radio) && workers_are_well() &&
            frontend_is_at_rest() && shelf_is_at_rest())
            return true;
    }
    return false;
}

void world_open(uint64_t seed, const char *yaml)
{
    static bool closes_at_exit;
    struct config_error error;
    char text[2048] = "";

    world_close();
    if (!closes_at_exit)
        closes_at_exit = atexit(world_close) == 0;
    dice = hash_u64(seed);
    world.now_ms = UINT64_C(1800000000000);
    world.secrets = (struct secrets){{1}, {2}, world.now_ms / 1000};
    text_append(text, sizeof text, "%s%s", base_yaml, yaml);
    if (!config_parse("world", text, &world.config, &error))
        fail_msg("%s", error.text);
    watch_open();
    shelf_open();
    links_open();
    workers_open();
    assert_true(world_rest());
}

void world_close(void)
{
    if (!world.radio)
        return;
    workers_close();
    links_close();
    shelf_close();
    watch_close();
    world_clear_lane(NULL);
    memset(&world, 0, sizeof world);
}
