/* The frame format, and both ends of the bus on one loop, over a real Unix socket. */
#include "support/unit.h"

#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/base/counter.h"
#include "common/bus/bus.h"
#include "common/bus/handshake.h"

static const struct frame_header header = {.frontend = 0x1201, .userplane_epochs = {0, 7}};

TEST(items_survive_the_trip_and_every_truncation_fails)
{
    uint8_t buffer[200];
    struct writer writer = WRITER_OF(buffer);
    struct output output = {OUTPUT_REDIRECT, 5, {6, 7, 8}, 9, hex("abcd"), 3};

    output_write(&writer, &output);

    struct reader reader = reader_of(written(&writer));

    assert_true(output_read(&reader, &output));
    assert_true(output.kind == OUTPUT_REDIRECT && output.subject == 5 && output.argument == 9);
    assert_true(output.connection.frontend == 6 && output.connection.mme_ue_id == 7 &&
                output.connection.enb_ue_id == 8);
    assert_bytes(output.payload, hex("abcd"));
    assert_false(output_read(&reader, &output) || reader.failed);
    for (size_t size = 1; size < writer.size; size++) {
        reader = reader_of((struct bytes){buffer, size});
        assert_false(output_read(&reader, &output));
        assert_true(reader.failed);
    }
}

TEST(added_fields_are_skipped_and_another_version_is_refused)
{
    struct reader reader = reader_of(hex("01 11 0000000000001201 01 00000007 0000 ffff"
                                         "00000011 0000000000000009 03 01 00000001 aa ffff"));
    struct frame_header read;
    struct result result = {0};

    assert_true(frame_header_read(&reader, &read) && result_read(&reader, &result));
    assert_true(read.frontend == 0x1201 && read.userplane_epochs[1] == 7);
    assert_true(result.sequence == 9 && result.shard == 3 && result.retry && !reader.left);
    assert_bytes(result.outputs, hex("aa"));
    reader = reader_of(hex("02 0c 0000000000001201 00000007"));
    assert_false(frame_header_read(&reader, &read));
}

struct end {
    struct bus *bus;
    struct bus_link *link; /* the newest */
    unsigned ups, downs, frames;
    uint64_t items;
    bool mute;
};

static struct event_base *loop;
static char directory[32];
static char url[64];

#define RUN_UNTIL(condition) \
    while (!(condition))     \
    event_base_loop(loop, EVLOOP_ONCE)

static void on_up(void *context, struct bus_link *link)
{
    struct end *end = context;

    end->link = link;
    end->ups++;
}

static void on_down(void *context, struct bus_link *link)
{
    (void)link;
    ((struct end *)context)->downs++;
}

static void on_events(void *context, struct bus_link *link, const struct frame_header *from,
                      struct reader *items)
{
    struct end *end = context;
    struct event_item event;

    end->frames++;
    while (event_read(items, &event)) {
        assert_int_equal(event.sequence, ++end->items);
        if (!end->mute)
            bus_send_result(link, from,
                            &(struct result){.sequence = event.sequence, .outputs = event.payload});
    }
}

static void on_results(void *context, struct bus_link *link, const struct frame_header *from,
                       struct reader *items)
{
    struct end *end = context;
    struct result result;

    (void)link;
    assert_int_equal(from->frontend, header.frontend);
    end->frames++;
    while (result_read(items, &result))
        end->items++;
}

static void listen_as(struct end *end)
{
    end->bus =
        bus_listen(&(struct bus_setup){loop, url, {on_up, on_down, on_results}, .context = end});
    assert_non_null(end->bus);
}

static void dial_as(struct end *end)
{
    end->bus =
        bus_dial(&(struct bus_setup){loop, url, {on_up, on_down, on_events}, .context = end});
    assert_non_null(end->bus);
}

static void begin(struct end *frontend, struct end *worker)
{
    loop = event_base_new();
    strcpy(directory, "/tmp/dunlin-bus-XXXXXX");
    assert_non_null(mkdtemp(directory));
    snprintf(url, sizeof url, "ipc://%s/bus", directory);
    dial_as(worker);
    listen_as(frontend);
    RUN_UNTIL(frontend->ups && worker->ups);
}

static void finish(struct end *frontend, struct end *worker)
{
    bus_close(worker->bus);
    bus_close(frontend->bus);
    event_base_free(loop);
    assert_int_equal(rmdir(directory), 0);
}

static void send_events(struct bus_link *link, uint64_t first, uint64_t last, size_t size)
{
    static const uint8_t payload[65536];

    for (uint64_t sequence = first; sequence <= last; sequence++)
        bus_send_event(link, &header,
                       &(struct event_item){.sequence = sequence, .payload = {payload, size}});
}

TEST(one_turn_makes_one_frame_and_a_large_one_is_split)
{
    struct end frontend = {0}, worker = {0};

    begin(&frontend, &worker);
    send_events(frontend.link, 1, 500, 100);
    RUN_UNTIL(frontend.items == 500);
    assert_true(worker.frames == 1 && frontend.frames == 1);
    send_events(frontend.link, 501, 600, 65536);
    RUN_UNTIL(frontend.items == 600);
    assert_int_equal(worker.frames, 1 + 7);
    finish(&frontend, &worker);
}

TEST(events_gather_while_the_worker_is_behind)
{
    struct end frontend = {0}, worker = {.mute = true};

    begin(&frontend, &worker);
    for (uint64_t sequence = 1; sequence <= 100; sequence++) {
        send_events(frontend.link, sequence, sequence, 10);
        event_base_loop(loop, EVLOOP_NONBLOCK);
    }
    RUN_UNTIL(worker.frames);
    bus_send_result(worker.link, &header, &(struct result){.sequence = 1});
    RUN_UNTIL(worker.items == 100);
    assert_in_range(worker.frames, 2, 3);
    finish(&frontend, &worker);
}

TEST(a_frame_goes_to_the_chosen_worker_and_a_leaver_is_noticed)
{
    struct end frontend = {0}, first = {0}, second = {0};

    begin(&frontend, &first);

    struct bus_link *to_first = frontend.link;

    dial_as(&second);
    RUN_UNTIL(frontend.ups == 2);
    send_events(to_first, 1, 3, 10);
    send_events(frontend.link, 1, 5, 10);
    RUN_UNTIL(frontend.items == 8);
    assert_true(first.items == 3 && second.items == 5);
    bus_close(second.bus);
    RUN_UNTIL(frontend.downs == 1);
    finish(&frontend, &first);
}

TEST(a_worker_redials_a_new_frontend)
{
    struct end frontend = {0}, worker = {0};

    begin(&frontend, &worker);
    bus_close(frontend.bus);
    listen_as(&frontend);
    RUN_UNTIL(frontend.ups == 2 && worker.ups == 2 && worker.downs == 1);
    send_events(frontend.link, 1, 1, 10);
    RUN_UNTIL(frontend.items == 1);
    finish(&frontend, &worker);
}

TEST(a_link_that_overflows_goes_down_at_both_ends)
{
    struct end frontend = {0}, worker = {.mute = true};

    begin(&frontend, &worker);
    send_events(frontend.link, 1, 400, 65536);
    RUN_UNTIL(frontend.downs && worker.downs);
    assert_in_range(worker.items, 0, 399);
    RUN_UNTIL(frontend.ups == 2 && worker.ups == 2); /* nng leaks if closed in mid-handshake */
    finish(&frontend, &worker);
}

static void open_with_secret(struct end *end, bool listens, uint64_t id, const char *secret)
{
    struct bus_setup setup = {loop, url, {on_up, on_down, on_events}, end, id, .secret = secret};

    end->bus = listens ? bus_listen(&setup) : bus_dial(&setup);
    assert_non_null(end->bus);
}

TEST(only_ends_with_the_same_secret_get_a_link_and_learn_each_others_id)
{
    const struct counter *refused = counter_find("bus_links_refused");
    uint64_t before = refused->value;
    struct end frontend = {0};
    struct end worker = {0};
    struct end stranger = {0};

    loop = event_base_new();
    strcpy(directory, "/tmp/dunlin-bus-XXXXXX");
    assert_non_null(mkdtemp(directory));
    snprintf(url, sizeof url, "ipc://%s/bus", directory);
    open_with_secret(&frontend, true, 11, "right");
    open_with_secret(&stranger, false, 33, "wrong");
    RUN_UNTIL(refused->value >= before + 2);
    open_with_secret(&worker, false, 22, "right");
    RUN_UNTIL(frontend.ups && worker.ups);
    assert_true(frontend.link->peer == 22 && worker.link->peer == 11);
    assert_true(frontend.ups == 1 && !stranger.ups);
    bus_close(stranger.bus);
    finish(&frontend, &worker);
}

/* It greets as nng's PAIR version 1 does, and says no more. */
static int connect_stranger(void)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct bytes greeting = hex("00535000 0011 0000");
    int stranger = socket(AF_UNIX, SOCK_STREAM, 0);

    snprintf(address.sun_path, sizeof address.sun_path, "%s/bus", directory);
    assert_int_equal(connect(stranger, (struct sockaddr *)&address, sizeof address), 0);
    assert_int_equal(write(stranger, greeting.data, greeting.size), greeting.size);
    return stranger;
}

TEST(a_handshake_too_many_is_refused)
{
    const struct counter *refused = counter_find("bus_links_refused");
    uint64_t before = refused->value;
    struct end frontend = {0}, worker = {0};
    int strangers[256 + 5];
    uint8_t greeting[8];

    begin(&frontend, &worker);
    FOR_EACH (stranger, strangers) {
        *stranger = connect_stranger();
        assert_int_equal(read(*stranger, greeting, sizeof greeting), sizeof greeting);
    }
    RUN_UNTIL(refused->value >= before + 5);
    assert_int_equal(refused->value, before + 5);
    send_events(frontend.link, 1, 1, 10);
    RUN_UNTIL(frontend.items == 1);
    FOR_EACH (stranger, strangers)
        close(*stranger);
    finish(&frontend, &worker);
}

/* The loop does not turn, so it is not the handshake's deadline that ends the link. */
TEST(a_frame_over_the_limit_ends_its_link_unread)
{
    struct end frontend = {0}, worker = {0};
    struct bytes length = hex("01 0000000000101000");
    uint8_t answer[64];

    begin(&frontend, &worker);

    int stranger = connect_stranger();

    assert_int_equal(write(stranger, length.data, length.size), length.size);
    assert_int_equal(recv(stranger, answer, sizeof answer, MSG_WAITALL), 8); /* the greeting */
    close(stranger);
    finish(&frontend, &worker);
}

/* Runs a handshake in which one byte of one message is changed. Did both ends finish? */
static bool shakes_hands(size_t spoilt_message, size_t spoilt_byte)
{
    struct handshake ends[] = {{"secret", .id = 1}, {"secret", .id = 2}};
    uint8_t spaces[4][MAX_HANDSHAKE_MESSAGE] = {0};
    struct writer message = WRITER_OF(spaces[0]);

    handshake_challenge(&ends[0], &message);
    for (size_t i = 0; i < 3; i++) {
        struct writer reply = WRITER_OF(spaces[i + 1]);

        write_u16(&message, 0xffff); /* a field of a newer version */
        spaces[i][spoilt_byte] ^= i == spoilt_message;
        handshake_receive(&ends[(i + 1) % 2], written(&message), &reply);
        message = reply;
    }
    return ends[0].awaited == STEP_DONE && ends[1].awaited == STEP_DONE;
}

TEST(every_byte_of_the_handshake_counts_but_added_fields_do_not)
{
    static const size_t sizes[] = {25, 65, 49};

    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        for (size_t byte = 0; byte < sizes[i]; byte++)
            assert_false(shakes_hands(i, byte));
        assert_true(shakes_hands(i, sizes[i]));
    }
}
