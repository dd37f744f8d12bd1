#include "support/s6a_stand.h"

#include <stdio.h>

const struct sim_keys stand_keys = {.k = {1, 2, 3}, .opc = {4, 5, 6}};
uint64_t stand_now_ms = 1000000;

static const struct secrets secrets = {.storage_key = {7}};
static const struct permutation identifiers = {{8, 9}};
static const struct pool pool;
static struct arena memory;

static struct writer *new_writer(void)
{
    struct writer *writer = arena_take(&memory, sizeof *writer);

    *writer = (struct writer){.data = arena_take(&memory, MAX_S6A_SIZE), .capacity = MAX_S6A_SIZE};
    return writer;
}

struct stand_core *stand_core(const char *identity, const char *diameter, const char *yaml)
{
    struct stand_core *core = memset(arena_take(&memory, sizeof *core), 0, sizeof *core);
    struct config_error error;
    char text[2048];

    snprintf(text, sizeof text,
             "plmn: 001-01\ntacs: [1, 2]\naddress: 10.200.0.1\n"
             "apns: [{name: internet, ipv4: 10.45.0.0/16, ambr: 20M/30M},"
             " {name: ims, ipv4: 10.46.0.0/16, qci: 5}]\n"
             "diameter: {identity: %s, peers: [{identity: relay.test}], %s}\n%s\n",
             identity, diameter, yaml);
    if (!config_parse("stand", text, &core->config, &error))
        fail_msg("%s", error.text);
    core->stored = (struct snapshot){.subject = STAND_IMSI, .epoch = 1};
    core->mme_code = 1;
    return core;
}

void stand_provision(struct stand_core *core, const struct subscription *subscription)
{
    static uint64_t revision;
    struct writer *writer = new_writer();

    if (subscription) {
        struct subscription sealed = *subscription;

        subscription_seal(&sealed, core->stored.subject, &stand_keys, &secrets);
        subscription_write(writer, &sealed);
    }
    core->stored.subscription = written(writer);
    core->stored.revision = subscription ? ++revision : 0;
    stand_wake(core);
}

struct step *stand_begin(struct stand_core *core)
{
    static uint64_t steps;

    core->step = (struct step){.config = &core->config,
                               .secrets = &secrets,
                               .identifiers = &identifiers,
                               .subject = core->stored.subject,
                               .origin.frontend = incarnation_of(1, core->mme_code),
                               .now_ms = stand_now_ms,
                               .stored = &core->stored,
                               .pool = &pool,
                               .sqn = core->stored.sqn,
                               .random_key = {{++steps, 1}},
                               .arena = &memory,
                               .outputs = *new_writer(),
                               .outputs_elsewhere = *new_writer(),
                               .journal = *new_writer()};
    return &core->step;
}

static void finish(struct stand_core *core, const struct event_item *event)
{
    struct writer *record = new_writer();
    struct output output;

    record_step(&core->step, &core->record, event);
    assert_false(core->step.outputs.failed);
    journal_publish(written(&core->step.journal), core->step.subject);
    core->stored.sqn = core->step.sqn;
    record_write(record, &core->record);
    assert_true(record_read(written(record), &core->record));
    for (struct reader outputs = reader_of(written(&core->step.outputs));
         outputs.left && output_read(&outputs, &output);) {
        if (output.kind != OUTPUT_DIAMETER_REQUEST && output.kind != OUTPUT_DIAMETER_ANSWER)
            continue;
        assert_true(core->sent_count < ARRAY_SIZE(core->sent));
        core->sent[core->sent_count++] = (struct stand_message){
            diameter_with_origin(new_writer(), stand_read(output.payload),
                                 &(struct diameter_origin){core->config.diameter.identity.text,
                                                           core->config.diameter.realm.text, 0}),
            output.argument};
    }
}

void stand_end(struct stand_core *core)
{
    finish(core, &(struct event_item){.kind = EVENT_WAKE});
}

void stand_wake(struct stand_core *core)
{
    stand_begin(core);
    stand_end(core);
}

struct stand_message stand_take(struct stand_core *core, uint32_t command)
{
    assert_false(stand_is_quiet(core));
    assert_int_equal(stand_read(core->sent[core->taken_count].bytes)->command, command);
    return core->sent[core->taken_count++];
}

bool stand_is_quiet(const struct stand_core *core)
{
    return core->taken_count == core->sent_count;
}

void stand_give_request(struct stand_core *core, struct bytes request)
{
    stand_begin(core);
    finish(core,
           &(struct event_item){.kind = EVENT_DIAMETER_REQUEST, .argument = 1, .payload = request});
}

/* The answer jumps the queue, since it may follow requests of the same step. */
struct bytes stand_ask(struct stand_core *core, struct bytes request)
{
    stand_give_request(core, request);
    for (size_t i = core->taken_count; i < core->sent_count; i++) {
        struct stand_message answer = core->sent[i];

        if (stand_read(answer.bytes)->flags & DIAMETER_FLAG_REQUEST)
            continue;
        memmove(&core->sent[core->taken_count + 1], &core->sent[core->taken_count],
                (i - core->taken_count) * sizeof answer);
        core->sent[core->taken_count++] = answer;
        return answer.bytes;
    }
    fail_msg("the request was not answered");
    return (struct bytes){0};
}

void stand_answer(struct stand_core *core, struct stand_message request, struct bytes answer)
{
    stand_begin(core);
    finish(core, &(struct event_item){
                     .kind = EVENT_PEER_ANSWER, .argument = request.argument, .payload = answer});
}

uint32_t stand_relay(struct stand_core *from, struct stand_core *to, uint32_t command)
{
    struct stand_message request = stand_take(from, command);
    struct bytes answer = stand_ask(to, request.bytes);

    stand_answer(from, request, answer);
    return diameter_result(stand_read(answer));
}

struct writer *stand_request(uint32_t command)
{
    struct writer *writer = new_writer();
    bool is_s13 = command == DIAMETER_ME_IDENTITY_CHECK;

    diameter_request_begin(writer, &(struct diameter_request){
                                       .application = is_s13 ? DIAMETER_APP_S13 : DIAMETER_APP_S6A,
                                       .command = command,
                                       .session_id = bytes_of_text("peer;1"),
                                       .realm = bytes_of_text(STAND_REALM)});
    if (command != DIAMETER_RESET)
        avp_put_text(writer, AVP_USER_NAME, digits_text(STAND_IMSI).text);
    return writer;
}

struct writer *stand_reply(struct stand_message request, uint32_t result)
{
    struct writer *writer = new_writer();

    diameter_answer_begin(writer, stand_read(request.bytes), result);
    return writer;
}

struct bytes stand_from(struct writer *writer, const char *host, const char *realm)
{
    return diameter_with_origin(new_writer(), stand_read(diameter_end(writer)),
                                &(struct diameter_origin){host, realm, 0});
}

struct diameter_message *stand_read(struct bytes bytes)
{
    struct diameter_message *message = arena_take(&memory, sizeof *message);

    assert_true(diameter_read(bytes, message));
    return message;
}
