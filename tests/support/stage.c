#include "support/stage.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/base/counter.h"
#include "common/wire/nas/emm.h"

struct stage stage;

static uint64_t counted_before[1024];

static void tray_put(struct tray *tray, struct event_item event, uint16_t stream)
{
    uint8_t *copy = must_alloc(event.payload.size);

    if (event.payload.size)
        memcpy(copy, event.payload.data, event.payload.size);
    event.payload.data = copy;
    if (!(tray->count & (tray->count - 1)))
        tray->items = must_realloc(tray->items, 2 * (tray->count + 1) * sizeof *tray->items);
    tray->items[tray->count++] = (struct tray_item){event, stream};
}

struct event_item tray_take(struct tray *tray)
{
    assert_true(tray_left(tray));
    return tray->items[tray->taken++].event;
}

static void tray_free(struct tray *tray)
{
    for (size_t i = 0; i < tray->count; i++)
        free((void *)tray->items[i].event.payload.data);
    free(tray->items);
}

static bool send_s1(void *context, void *association, uint16_t stream, struct bytes pdu)
{
    (void)context;
    tray_put(&((struct fake_enb *)association)->pdus, (struct event_item){.payload = pdu}, stream);
    return true;
}

static void abort_s1(void *context, void *association)
{
    (void)context;
    ((struct fake_enb *)association)->peer = NULL;
}

static void send_event(void *context, void *link, const struct frame_header *header,
                       const struct event_item *event)
{
    struct fake_worker *worker = link;
    bool is_chore = event->kind == EVENT_POLL || event->kind == EVENT_SCAN;

    (void)context;
    stage.header = *header;
    worker->epoch = header->userplane_epochs[1];
    tray_put(is_chore ? &worker->chores : &worker->events, *event, 0);
}

static void send_pfcp(void *context, const struct ip_address *to, struct bytes datagram)
{
    assert_true(ip_equal(to, &stage.config.userplane_pfcp_address));
    (void)context;
    tray_put(&stage.datagrams, (struct event_item){.payload = datagram}, 0);
}

static void send_gtp(void *context, const struct endpoint *to, struct bytes datagram)
{
    uint8_t buffer[MAX_GTP_PAYLOAD];
    struct writer payload = WRITER_OF(buffer);

    (void)context;
    udp_message_write(&payload, &(struct udp_message){*to, datagram});
    tray_put(&stage.gtp_messages, (struct event_item){.payload = written(&payload)}, 0);
}

static uint64_t wall_clock(void *context)
{
    (void)context;
    return STAGE_BOOT_MS + stage.now;
}

static void give_result(struct fake_worker *worker, struct event_item event, bool retry,
                        const struct output *outputs, size_t count)
{
    static uint8_t buffer[MAX_RESULT_SIZE];
    struct writer writer = WRITER_OF(buffer);

    for (size_t i = 0; i < count; i++)
        output_write(&writer, &outputs[i]);
    frontend_worker_result(stage.frontend, worker->link, &stage.header,
                           &(struct result){event.sequence, (uint8_t)subject_shard(event.subject),
                                            retry, written(&writer)});
}

static size_t scan(struct event_item event, struct output outputs[3])
{
    size_t count = 0;
    size_t at = event.argument;

    for (; at < stage.records && count < 2; at++)
        if (subject_shard(FIRST_IMSI + at) == event.payload.data[0])
            outputs[count++] = (struct output){OUTPUT_WAKE, .subject = FIRST_IMSI + at};
    outputs[count] = (struct output){OUTPUT_CURSOR, .argument = at < stage.records ? at : 0};
    return count + 1;
}

static void do_chore(struct fake_worker *worker)
{
    struct event_item event = tray_take(&worker->chores);
    struct output outputs[3] = {{OUTPUT_WAKE, .subject = stage.due}};
    size_t count;

    if (event.kind == EVENT_POLL) {
        unsigned shard = subject_shard(stage.due);

        memcpy(worker->shards, event.payload.data, sizeof worker->shards);
        count = stage.due && worker->shards[shard / 8] >> shard % 8 & 1;
    } else {
        count = scan(event, outputs);
    }
    give_result(worker, event, worker->without_store, outputs, worker->without_store ? 0 : count);
}

void fake_userplane_send(struct pfcp_message message)
{
    uint8_t buffer[256];
    struct writer writer = WRITER_OF(buffer);

    assert_true(pfcp_encode(&writer, &message));
    frontend_pfcp_receive(stage.frontend, &stage.config.userplane_pfcp_address, written(&writer));
}

static void play_userplane(void)
{
    struct event_item datagram = tray_take(&stage.datagrams);
    struct pfcp_message message;

    assert_true(pfcp_decode(datagram.payload, &message, NULL, NULL));
    if (message.type == PFCP_ASSOCIATION_SETUP_REQUEST) {
        stage.last_setup = message;
        stage.setups++;
    } else if (message.type != PFCP_HEARTBEAT_REQUEST) {
        tray_put(&stage.session_messages, datagram, 0);
        return;
    }
    if (stage.userplane_stamp)
        fake_userplane_send((struct pfcp_message){.type = message.type + 1,
                                                  .sequence = message.sequence,
                                                  .node_id = stage.config.userplane_pfcp_address,
                                                  .recovery_time = stage.userplane_stamp,
                                                  .cause = PFCP_ACCEPTED});
}

void stage_settle(void)
{
    for (bool busy = true; busy;) {
        frontend_tick(stage.frontend, stage.now);
        for (busy = false; tray_left(&stage.datagrams); busy = true)
            play_userplane();
        FOR_EACH (worker, stage.workers)
            for (; worker->link && !worker->frozen && tray_left(&worker->chores); busy = true)
                do_chore(worker);
    }
}

void stage_wait(uint64_t milliseconds)
{
    for (uint64_t end = stage.now + milliseconds; stage.now < end; stage_settle())
        stage.now = min_u64(end, stage.now + FRONTEND_TICK_MS);
}

static void clear(void)
{
    if (stage.frontend)
        frontend_free(stage.frontend);
    FOR_EACH (enb, stage.enbs)
        tray_free(&enb->pdus);
    FOR_EACH (worker, stage.workers) {
        tray_free(&worker->events);
        tray_free(&worker->chores);
    }
    tray_free(&stage.datagrams);
    tray_free(&stage.session_messages);
    tray_free(&stage.gtp_messages);
    memset(&stage, 0, sizeof stage);
}

void stage_begin(size_t workers)
{
    static const char yaml[] = "plmn: 001-01\ntacs: [1, 2, 7]\naddress: 10.200.0.1\n"
                               "mme_group: 4\nmme_code: 9\nweight: 50\nmme_name: north\n"
                               "apns: [{name: internet, ipv4: 10.45.0.0/16}]\n";
    struct secrets secrets = {.identifier_key = {1, 2, 3}, .created = 1700000000};
    struct config_error error;
    size_t index = 0;

    clear();
    log_setup("frontend", LOG_SILENT);
    for (const struct counter *counter = counters_first(); counter; counter = counter->next)
        counted_before[index++] = counter->value;
    if (!config_parse("stage", yaml, &stage.config, &error))
        fail_msg("%s", error.text);
    stage.key = permutation_from_key(secrets.identifier_key);
    stage.now = 1000000;
    stage.userplane_stamp = 500;
    stage.frontend =
        frontend_new(&(struct frontend_setup){&stage.config,
                                              &secrets,
                                              77,
                                              "none",
                                              {NULL, send_s1, abort_s1, send_event, send_pfcp,
                                               .send_gtp = send_gtp, .wall_ms = wall_clock}},
                     stage.now);
    for (size_t i = 0; i < workers; i++)
        fake_worker_start(&stage.workers[i]);
    stage_settle();
}

uint64_t stage_counted(const char *counter)
{
    const struct counter *found = counters_first();
    size_t index = 0;

    for (; found && strcmp(found->name, counter) != 0; found = found->next)
        index++;
    assert_non_null(found);
    return found ? found->value - counted_before[index] : 0;
}

json_t *stage_command(const char *format, ...)
{
    static json_t *answer;
    char text[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (char *quote; (quote = strchr(text, '\''));)
        *quote = '"';

    json_t *request = json_loads(text, 0, NULL);
    const struct control_command *command = frontend_commands;

    assert_non_null(request);
    while (strcmp(command->name, json_string_value(json_object_get(request, "command"))) != 0)
        command++;
    json_decref(answer);
    answer = command->run(stage.frontend, request);
    json_decref(request);
    assert_non_null(answer);
    stage_settle();
    return answer;
}

json_int_t stage_status(const char *key)
{
    const json_t *value = json_object_get(stage_command("{'command': 'status'}"), key);

    assert_non_null(value);
    return json_is_integer(value) ? json_integer_value(value) : json_is_true(value);
}

struct fake_enb *fake_enb_connect(size_t index, uint16_t streams)
{
    struct fake_enb *enb = &stage.enbs[index];
    struct ip_address address = {IPV4_SIZE, {10, 200, (uint8_t)(index >> 8), (uint8_t)index}};

    enb->peer = frontend_s1_up(stage.frontend, enb, &address, streams);
    return enb;
}

struct s1ap_message fake_setup_request(uint32_t id, const struct s1ap_supported_ta *area)
{
    return (struct s1ap_message){.type = S1AP_S1_SETUP_REQUEST,
                                 .enb = {HOME_PLMN, S1AP_MACRO_ENB, id},
                                 .name = bytes_of_text("mast"),
                                 .supported_tas = {area, 1},
                                 .paging_drx = 128};
}

struct fake_enb *fake_enb_ready(size_t index, uint16_t tac)
{
    struct fake_enb *enb = fake_enb_connect(index, 4);

    fake_enb_send(enb, fake_setup_request((uint32_t)index,
                                          &(struct s1ap_supported_ta){tac, {&HOME_PLMN, 1}}));
    fake_enb_expect(enb, S1AP_S1_SETUP_RESPONSE);
    return enb;
}

struct bytes fake_encode(struct s1ap_message message)
{
    static uint8_t buffer[65536];
    struct writer writer = WRITER_OF(buffer);

    s1ap_encode(&writer, &message);
    assert_false(writer.failed);
    return written(&writer);
}

void fake_enb_send_pdu(struct fake_enb *enb, struct bytes pdu)
{
    frontend_s1_receive(stage.frontend, enb->peer, pdu);
    stage_settle();
}

void fake_enb_send(struct fake_enb *enb, struct s1ap_message message)
{
    fake_enb_send_pdu(enb, fake_encode(message));
}

struct s1ap_message fake_enb_expect(struct fake_enb *enb, enum s1ap_type type)
{
    static struct s1ap_scratch scratch;
    struct s1ap_message message;

    enb->pdu = tray_take(&enb->pdus).payload;
    enb->stream = enb->pdus.items[enb->pdus.taken - 1].stream;
    assert_int_equal(s1ap_decode(enb->pdu, &message, &scratch).status, S1AP_OK);
    assert_string_equal(s1ap_type_name(message.type), s1ap_type_name(type));
    return message;
}

struct s1ap_message fake_ue_message(enum s1ap_type type, struct connection connection)
{
    static const uint8_t emm_status[] = {0x07, 0x60, 0x6f};

    return (struct s1ap_message){.type = type,
                                 .has_mme_ue_id = true,
                                 .has_enb_ue_id = true,
                                 .mme_ue_id = connection.mme_ue_id,
                                 .enb_ue_id = connection.enb_ue_id,
                                 .cause = S1AP_CAUSE_USER_INACTIVITY,
                                 .nas = BYTES_OF(emm_status),
                                 .tai = {HOME_PLMN, 1},
                                 .ecgi = {HOME_PLMN, 256},
                                 .rrc_cause = S1AP_RRC_MO_SIGNALLING};
}

struct s1ap_message fake_initial_message(uint32_t enb_ue_id, imsi_t imsi)
{
    static uint8_t buffer[64];
    struct writer writer = WRITER_OF(buffer);
    struct s1ap_message message =
        fake_ue_message(S1AP_INITIAL_UE_MESSAGE, (struct connection){.enb_ue_id = enb_ue_id});

    if (imsi) {
        emm_encode(&writer, &(struct emm_message){.type = EMM_DETACH_REQUEST,
                                                  .detach_type = DETACH_EPS,
                                                  .imsi = imsi});
        message.nas = written(&writer);
    }
    return message;
}

struct connection fake_ue_connect(struct fake_enb *enb, uint32_t enb_ue_id, imsi_t imsi)
{
    fake_enb_send(enb, fake_initial_message(enb_ue_id, imsi));

    struct event_item event = fake_worker_expect(stage.workers, EVENT_S1AP);

    fake_worker_answer(stage.workers, event, NULL, 0);
    return event.connection;
}

void fake_worker_start(struct fake_worker *worker)
{
    worker->link = frontend_worker_up(stage.frontend, worker);
}

void fake_worker_kill(struct fake_worker *worker)
{
    frontend_worker_down(stage.frontend, worker->link);
    worker->link = NULL;
    worker->events.taken = worker->events.count;
    worker->chores.taken = worker->chores.count;
}

struct event_item fake_worker_expect(struct fake_worker *worker, enum event_kind kind)
{
    struct event_item event = tray_take(&worker->events);

    assert_int_equal(event.kind, kind);
    return event;
}

void fake_worker_answer(struct fake_worker *worker, struct event_item event,
                        const struct output *outputs, size_t count)
{
    give_result(worker, event, false, outputs, count);
    stage_settle();
}

void fake_worker_retry(struct fake_worker *worker, struct event_item event)
{
    give_result(worker, event, true, NULL, 0);
    stage_settle();
}

size_t fake_worker_drain(struct fake_worker *worker, enum event_kind kind)
{
    size_t count = 0;

    while (tray_left(&worker->events)) {
        struct event_item event = tray_take(&worker->events);

        count += event.kind == kind;
        fake_worker_answer(worker, event, NULL, 0);
    }
    return count;
}

void fake_worker_outputs(struct output output, size_t count)
{
    static struct output copies[256];

    FOR_EACH (copy, copies)
        *copy = output;
    for (size_t batch; count; count -= batch) {
        batch = min_u64(count, ARRAY_SIZE(copies));
        stage_command("{'command': 'ue', 'imsi': '001019999999999', 'action': 3}");
        fake_worker_answer(stage.workers, fake_worker_expect(stage.workers, EVENT_COMMAND), copies,
                           batch);
    }
}

void fake_worker_output(struct output output)
{
    fake_worker_outputs(output, 1);
}
