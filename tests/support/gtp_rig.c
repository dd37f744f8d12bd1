#include "support/gtp_rig.h"

#include "common/wire/gtpv2/gtpv2.h"

static struct arena arena;
static const struct permutation identifiers = {{7, 11}};
static const struct pool no_pool;

struct tunnel rig_tunnel(uint8_t host, uint32_t teid)
{
    return (struct tunnel){{IPV4_SIZE, {10, 0, 0, host}}, teid};
}

struct rig_node *node_new(uint8_t host)
{
    struct rig_node *node = memset(arena_take(&arena, sizeof *node), 0, sizeof *node);

    node->config.plmn = (struct plmn){1, 1, 2};
    node->config.gtp.address = node->config.gtp.advertised_address = rig_tunnel(host, 0).address;
    node->subject = RIG_IMSI;
    node->now_ms = 1000;
    node->frontend = incarnation_of(1, 1);
    return node;
}

void node_has(struct rig_node *node, struct gtp_end end, struct tunnel peer)
{
    node->contexts[end.side][end.sgw][end.lbi] =
        memcpy(arena_take(&arena, sizeof peer), &peer, sizeof peer);
}

void node_lacks(struct rig_node *node, struct gtp_end end)
{
    node->contexts[end.side][end.sgw][end.lbi] = NULL;
}

static const struct tunnel *context_peer(const void *node, struct gtp_end end)
{
    return ((const struct rig_node *)node)->contexts[end.side][end.sgw][end.lbi];
}

static struct step begin_step(struct rig_node *node)
{
    enum { ROOM = 8 << 10 };
    static uint64_t steps;

    return (struct step){.config = &node->config,
                         .identifiers = &identifiers,
                         .subject = node->subject,
                         .origin.frontend = node->frontend,
                         .now_ms = node->now_ms,
                         .time_zone = {-210, true},
                         .pool = &no_pool,
                         .random_key = {{++steps, 1}},
                         .arena = &arena,
                         .outputs = {.data = arena_take(&arena, ROOM), .capacity = ROOM},
                         .journal = {.data = arena_take(&arena, ROOM), .capacity = ROOM}};
}

/* As a frontend does. */
static void number(struct sent *sent)
{
    static uint32_t sequence;
    struct gtpv2_packet packet;

    assert_int_equal(gtpv2_packet_read(sent->udp.message, &packet), GTPV2_FRAMED);
    if (sent->output.kind == OUTPUT_GTP_REQUEST && !packet.header.sequence)
        gtpv2_set_sequence((uint8_t *)sent->udp.message.data,
                           ++sequence |
                               (gtpv2_is_command(packet.header.type) ? GTPV2_COMMAND_BIT : 0));
}

static void end_step(struct rig_node *node, struct step *step)
{
    node->letter_count = node->sent_count = 0;
    for (const struct letter *letter; (letter = step_next_letter(step));) {
        assert_true(node->letter_count < ARRAY_SIZE(node->letters));
        if (!remote_takes(step, &node->ue, letter))
            node->letters[node->letter_count++] = *letter;
    }
    gtp_tidy(step, &node->ue.gtp, &(struct gtp_contexts){node, context_peer});
    assert_true(
        schema_read(step_pack(step, &remote_ue_schema, &node->ue), &remote_ue_schema, &node->ue));
    assert_false(step->outputs.failed);
    journal_publish(written(&step->journal), node->subject);

    struct reader outputs = reader_of(written(&step->outputs));

    for (struct sent sent; output_read(&outputs, &sent.output);) {
        assert_true(node->sent_count < ARRAY_SIZE(node->sent));
        assert_true(udp_message_read(sent.output.payload, &sent.udp));
        number(&sent);
        node->sent[node->sent_count++] = sent;
    }
}

void node_event(struct rig_node *node, const struct event_item *event)
{
    struct step step = begin_step(node);

    if (event->kind == EVENT_WAKE)
        remote_expire(&step, &node->ue);
    else
        remote_receive(&step, &node->ue, event);
    end_step(node, &step);
}

void node_wait(struct rig_node *node, uint64_t ms)
{
    node->now_ms += ms;
    node_event(node, &(struct event_item){.kind = EVENT_WAKE});
}

static struct sent post(struct rig_node *node, enum route route, const void *letter, size_t size)
{
    struct step step = begin_step(node);

    step_post(&step, route, letter, size);
    end_step(node, &step);
    return node->sent_count ? node->sent[0] : (struct sent){0};
}

struct sent node_posts(struct rig_node *node, enum route route, struct gtp_message letter)
{
    return post(node, route, &letter, sizeof letter);
}

struct sent node_posts_s10(struct rig_node *node, struct s10_message letter)
{
    return post(node, S10_TO_MME, &letter, sizeof letter);
}

static void hear(struct rig_node *node, struct event_item event, const struct udp_message *udp)
{
    uint8_t buffer[GTPV2_MAX_SIZE];
    struct writer payload = WRITER_OF(buffer);

    if (udp->message.size)
        udp_message_write(&payload, udp);
    event.payload = written(&payload);
    node_event(node, &event);
}

void node_is_asked(struct rig_node *node, uint8_t host, struct bytes message)
{
    hear(node, (struct event_item){.kind = EVENT_GTP_REQUEST},
         &(struct udp_message){{rig_tunnel(host, 0).address, GTPV2_PORT}, message});
}

void node_is_answered(struct rig_node *node, const struct sent *request, struct bytes message)
{
    assert_int_equal(request->output.kind, OUTPUT_GTP_REQUEST);
    hear(node, (struct event_item){.kind = EVENT_PEER_ANSWER, .argument = request->output.argument},
         &(struct udp_message){request->udp.peer, message});
}

const struct gtp_message *node_letter(const struct rig_node *node, enum route route)
{
    assert_int_equal(node->letter_count, 1);
    assert_int_equal(node->letters[0].route, route);
    return node->letters[0].message;
}

const struct s10_message *node_s10_letter(const struct rig_node *node)
{
    return (const void *)node_letter(node, S10_TO_MME);
}

struct bytes node_datagram(const struct rig_node *node)
{
    assert_int_equal(node->sent_count, 1);
    return node->sent[0].udp.message;
}

void assert_node_empties(struct rig_node *node)
{
    memset((void *)node->contexts, 0, sizeof node->contexts);
    node_wait(node, 0);
    for (int wakes = 0; wakes < 4 && remote_deadline(&node->ue); wakes++)
        node_wait(node, remote_deadline(&node->ue) - node->now_ms);
    assert_false(remote_in_use(&node->ue));

    struct step step = begin_step(node);

    assert_int_equal(step_pack(&step, &remote_ue_schema, &node->ue).size, 0);
}

void assert_tunnel(struct tunnel actual, struct tunnel expected)
{
    assert_string_equal(ip_text(&actual.address).text, ip_text(&expected.address).text);
    assert_int_equal(actual.teid, expected.teid);
}
