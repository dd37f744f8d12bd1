#include "support/policy_rig.h"

#include <stdlib.h>

#include "common/base/text.h"
#include "support/damage.h"
#include "support/tshark.h"

enum { FRONTEND = 0x101 };

static struct node *nodes[4];
static size_t node_count;
static struct tshark_case cases[256];
static size_t case_count;

struct node *rig_open(const char *identity, const char *yaml)
{
    struct node *node = nodes[node_count++] = must_alloc(sizeof *node);
    struct config_error error;
    char text[2048] = "";

    text_append(
        text, sizeof text,
        "%s\naddress: 10.200.0.1\ndiameter: {identity: %s, peers: [{identity: any.test}]}\n", yaml,
        identity);
    if (!config_parse("rig", text, &node->config, &error))
        fail_msg("%s", error.text);
    node->now_ms = 1000;
    log_setup("rig", LOG_SILENT);
    return node;
}

void rig_close(void)
{
    size_t count = case_count;
    size_t open = node_count;

    case_count = node_count = 0;
    tshark_expect("diameter", cases, count);
    for (size_t i = 0; i < open; i++) {
        assert_true(rig_is_quiet(nodes[i]));
        assert_false(record_in_use(&nodes[i]->record));
        arena_free(&nodes[i]->arena);
        free(nodes[i]);
    }
}

static struct writer space_in(struct node *node)
{
    enum { SIZE = 32 << 10 };

    return (struct writer){.data = arena_take(&node->arena, SIZE), .capacity = SIZE};
}

static void deliver(struct node *node, struct step *step, const struct letter *letter)
{
    struct record *record = &node->record;

    if (remote_takes(step, &record->remote, letter))
        return;
    if (letter->route == GX_TO_PCRF)
        pcrf_receive_gx(step, &record->pcrf, letter->message);
    else if (letter->route == S9_TO_VISITED)
        pcrf_receive_s9(step, &record->pcrf, letter->message);
    else if (letter->route == RX_TO_PCRF)
        pcrf_receive_rx(step, &record->pcrf, letter->message);
    else if (node->letter_count < ARRAY_SIZE(node->letters))
        node->letters[node->letter_count++] = *letter;
}

static void run(struct node *node, const struct event_item *event, enum route route,
                struct bytes letter)
{
    static const struct permutation key = {{1, 2}};
    static uint64_t dice;
    struct writer stored = space_in(node);
    struct step step = {.config = &node->config,
                        .identifiers = &key,
                        .subject = RIG_IMSI,
                        .origin.frontend = FRONTEND,
                        .now_ms = node->now_ms,
                        .stored = &node->stored,
                        .random_key = {{++dice, 3}},
                        .arena = &node->arena,
                        .outputs = space_in(node),
                        .journal = space_in(node)};

    if (event)
        remote_receive(&step, &node->record.remote, event);
    else if (letter.size)
        step_post(&step, route, letter.data, letter.size);
    else
        remote_expire(&step, &node->record.remote);
    do {
        for (const struct letter *next; (next = step_next_letter(&step));)
            deliver(node, &step, next);
        pcrf_advance(&step, &node->record.pcrf);
    } while (step.first_letter);
    record_write(&stored, &node->record);
    assert_false(stored.failed || step.outputs.failed);
    assert_true(record_read(written(&stored), &node->record));

    struct reader outputs = reader_of(written(&step.outputs));

    if (node->outputs_taken == node->output_count)
        node->outputs_taken = node->output_count = 0;
    while (node->output_count < ARRAY_SIZE(node->outputs) &&
           output_read(&outputs, &node->outputs[node->output_count]))
        node->output_count++;
}

void rig_provision(struct node *node, const struct subscription *subscription)
{
    struct writer writer = space_in(node);

    subscription_write(&writer, subscription);
    node->stored.subscription = written(&writer);
    node->stored.revision++;
    rig_wait(node, 0);
}

void rig_post_gx(struct node *node, const struct gx_message *message)
{
    run(node, NULL, GX_TO_PCRF, (struct bytes){(const uint8_t *)message, sizeof *message});
}

void rig_post_gy(struct node *node, const struct gy_message *message)
{
    run(node, NULL, GY_TO_OCS, (struct bytes){(const uint8_t *)message, sizeof *message});
}

void rig_wait(struct node *node, uint64_t ms)
{
    node->now_ms += ms;
    run(node, NULL, 0, (struct bytes){0});
}

static const void *take_letter(struct node *node, enum route route)
{
    assert_true(node->letters_taken < node->letter_count);
    assert_int_equal(node->letters[node->letters_taken].route, route);
    return node->letters[node->letters_taken++].message;
}

const struct gx_message *rig_gx(struct node *node, enum gx_type type)
{
    const struct gx_message *message = take_letter(node, GX_TO_PGW);

    assert_int_equal(message->type, type);
    return message;
}

const struct gy_message *rig_gy(struct node *node, enum gy_type type)
{
    const struct gy_message *message = take_letter(node, GY_TO_PGW);

    assert_int_equal(message->type, type);
    return message;
}

bool rig_is_quiet(const struct node *node)
{
    return node->letters_taken == node->letter_count && node->outputs_taken == node->output_count;
}

/* As a frontend does it. A message that has an origin keeps it. */
static struct bytes with_origin(struct node *node, struct bytes bytes, const char *host)
{
    struct diameter_message message;
    struct writer writer = space_in(node);

    assert_true(diameter_read(bytes, &message));
    if (avp_present(avp_find(message.avps, AVP_ORIGIN_HOST)))
        return write_copy(&writer, bytes);
    return diameter_with_origin(
        &writer, &message, &(struct diameter_origin){host, node->config.diameter.realm.text, 0});
}

static const struct sent *take_output(struct node *node, enum output_kind kind,
                                      const char *expected)
{
    struct output *first = &node->outputs[node->outputs_taken++];
    struct output *found = first;
    struct sent *sent = arena_take(&node->arena, sizeof *sent);

    while (found < node->outputs + node->output_count && found->kind != kind)
        found++;
    if (found >= node->outputs + node->output_count)
        fail_msg("nothing was sent for: %s", expected);
    sent->token = found->argument;
    sent->bytes = with_origin(node, found->payload, node->config.diameter.identity.text);
    memmove(first + 1, first, (size_t)(found - first) * sizeof *first);
    assert_true(diameter_read(sent->bytes, &sent->message) && case_count < ARRAY_SIZE(cases));
    cases[case_count++] = (struct tshark_case){sent->bytes, expected};
    return sent;
}

const struct sent *rig_request(struct node *node, const char *expected)
{
    return take_output(node, OUTPUT_DIAMETER_REQUEST, expected);
}

const struct sent *rig_reply(struct node *node, const char *expected)
{
    return take_output(node, OUTPUT_DIAMETER_ANSWER, expected);
}

void rig_return(struct node *node, const struct sent *request, const struct sent *answer)
{
    run(node,
        &(struct event_item){
            .kind = EVENT_PEER_ANSWER, .argument = request->token, .payload = answer->bytes},
        0, (struct bytes){0});
}

void rig_answer(struct node *node, const struct sent *request, struct writer *answer)
{
    rig_return(node, request,
               &(struct sent){.bytes = answer ? with_origin(node, diameter_end(answer), "any.test")
                                              : (struct bytes){0}});
}

void rig_receive(struct node *node, struct bytes request)
{
    run(node,
        &(struct event_item){.kind = EVENT_DIAMETER_REQUEST,
                             .payload = with_origin(node, request, "any.test")},
        0, (struct bytes){0});
}

const struct sent *rig_ask(struct node *node, struct writer *request, const char *expected)
{
    rig_receive(node, diameter_end(request));
    return rig_reply(node, expected);
}

static struct node *victim;
static uint32_t victim_application;

static void receive_damaged(struct bytes request)
{
    static struct node copy;
    struct diameter_message message;
    size_t answers = 0;

    if (!diameter_read(request, &message) || message.application != victim_application)
        return;
    copy = *victim;
    copy.arena = (struct arena){0};
    run(&copy, &(struct event_item){.kind = EVENT_DIAMETER_REQUEST, .payload = request}, 0,
        (struct bytes){0});
    for (size_t i = copy.outputs_taken; i < copy.output_count; i++)
        answers += copy.outputs[i].kind == OUTPUT_DIAMETER_ANSWER &&
                   diameter_read(copy.outputs[i].payload, &message);
    assert_int_equal(answers, 1);
    arena_free(&copy.arena);
}

void rig_damage(struct node *node, struct bytes request)
{
    struct diameter_message message;

    assert_true(diameter_read(request, &message));
    victim = node;
    victim_application = message.application;
    damage(with_origin(node, request, "any.test"), 60, receive_damaged);
}

void rig_carry(struct node *from, struct node *to, const char *request, const char *answer)
{
    const struct sent *sent = rig_request(from, request);

    rig_damage(to, sent->bytes);
    rig_receive(to, sent->bytes);
    rig_return(from, sent, rig_reply(to, answer));
}
