/* A worker's engine, on a real Redis, under a frontend of a newer version. */
#include "support/store_rig.h"
#include "support/unit.h"
#include "workers/engine/engine.h"

static uint64_t answered; /* a bit for each sequence number */

static uint64_t count_up(void *context)
{
    return ++*(uint64_t *)context;
}

static void answer(void *context, const struct frame_header *origin, const struct result *result)
{
    (void)context, (void)origin;
    assert_false(result->retry || result->outputs.size);
    answered |= UINT64_C(1) << result->sequence;
}

/* With two more bytes than this version knows. */
static void write_newer_event(struct writer *frame, struct event_item event)
{
    uint8_t space[128];
    struct writer item = WRITER_OF(space);

    event_write(&item, &event);

    struct reader fields = reader_of(written(&item));

    write_u32(frame, read_u32(&fields) + 2);
    write_bytes(frame, read_rest(&fields));
    write_u16(frame, 0xffff);
}

TEST(unknown_kinds_and_commands_are_answered_and_change_nothing)
{
    static struct config config;
    const imsi_t imsi = imsi_parse("001010000000001");
    struct secrets secrets = secrets_make();
    struct config_error error;
    struct store_rig rig;
    uint64_t counter = 1000;
    uint8_t space[512];
    struct writer frame = WRITER_OF(space);

    assert_true(config_parse("test",
                             "{plmn: 001-01, tacs: 1, address: 192.0.2.1,"
                             " apns: {name: internet, ipv4: 10.45.0.0/16}}",
                             &config, &error));
    store_rig_open(&rig);

    struct engine *engine = engine_open(
        &config, &secrets, rig.store, &(struct engine_host){&counter, count_up, count_up, answer});

    write_newer_event(&frame, (struct event_item){1, 200, imsi, .payload = hex("abcd")});
    write_newer_event(&frame, (struct event_item){2, .kind = 201});
    write_newer_event(&frame, (struct event_item){3, EVENT_COMMAND, imsi, .argument = 99});
    write_newer_event(&frame, (struct event_item){4, EVENT_WAKE, .subject = imsi});

    struct reader events = reader_of(written(&frame));

    engine_receive(engine, &(struct frame_header){.frontend = incarnation_of(1, 1)}, &events);
    while (engine_is_busy(engine))
        event_base_loop(rig.loop, EVLOOP_ONCE);
    assert_false(events.failed);
    assert_int_equal(answered, 0x1e);
    assert_int_equal(store_rig_leftovers(&rig), 0);
    store_rig_close(&rig);
    engine_close(engine);
}
