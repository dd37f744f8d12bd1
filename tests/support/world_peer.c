#include "support/world_peer.h"

#include "common/wire/gtpv2/values.h"

static const struct gtp_end mme = {.side = MME_ON_S10};

/* The last message of each type that nobody has awaited yet. */
static struct {
    struct endpoint to;
    struct bytes datagram;
} unread[UINT8_MAX + 1];

static struct arena arena;

void world_peer_take(void *context, const struct endpoint *to, struct bytes datagram)
{
    struct writer copy = {.data = arena_take(&arena, datagram.size), .capacity = datagram.size};

    (void)context;
    unread[datagram.data[1]].to = *to;
    unread[datagram.data[1]].datagram = write_copy(&copy, datagram);
}

struct bytes world_await_gtp(uint8_t host, uint8_t type)
{
    world_await(unread[type].datagram.size);

    struct bytes datagram = unread[type].datagram;

    assert_int_equal(unread[type].to.address.octets[3], host);
    unread[type].datagram = (struct bytes){0};
    return datagram;
}

void world_send_gtp(uint8_t host, struct bytes datagram)
{
    frontend_gtp_receive(world.frontend,
                         &(struct endpoint){rig_tunnel(host, 0).address, GTPV2_PORT}, datagram);
}

static struct rig_node *new_peer(void)
{
    struct rig_node *peer = node_new(PEER_HOST);

    node_has(peer, mme, (struct tunnel){0});
    return peer;
}

static struct sent post(struct rig_node *peer, struct s10_message letter)
{
    struct sent sent = node_posts_s10(peer, letter);

    world_send_gtp(PEER_HOST, sent.udp.message);
    return sent;
}

const struct s10_message *peer_takes_ue(struct radio_ue *ue)
{
    static struct s10_message response;
    struct rig_node *peer = new_peer();
    uint8_t plain_buffer[64], pdu_buffer[64];
    struct writer plain = WRITER_OF(plain_buffer), pdu = WRITER_OF(pdu_buffer);

    emm_encode(&plain, &(struct emm_message){
                           .type = EMM_TAU_REQUEST, .ksi = ue->security.ksi, .guti = ue->guti});
    assert_true(
        nas_protect(&ue->security, NAS_UPLINK, SECURITY_HEADER_INTEGRITY, written(&plain), &pdu));

    struct sent request =
        post(peer, (struct s10_message){S10_CONTEXT_REQUEST, .to = rig_tunnel(WORLD_HOST, 0),
                                        .guti = ue->guti, .nas = written(&pdu)});

    node_is_answered(peer, &request, world_await_gtp(PEER_HOST, GTPV2_CONTEXT_RESPONSE));
    response = *node_s10_letter(peer);
    if (gtp_accepted(response.cause))
        post(peer,
             (struct s10_message){S10_CONTEXT_ACKNOWLEDGE, GTP_ACCEPTED, .to = response.from});
    world_run(100);
    return &response;
}

void peer_gives_ue(struct radio_ue *ue, const struct s10_context *context)
{
    struct rig_node *peer = new_peer();

    ue->guti.mme_group = PEER_MME_GROUP;
    ue->guti.mme_code++;
    ue_update(ue, 0);
    node_is_asked(peer, WORLD_HOST, world_await_gtp(PEER_HOST, GTPV2_CONTEXT_REQUEST));
    assert_true(guti_equal(&node_s10_letter(peer)->guti, &ue->guti));
    post(peer, (struct s10_message){S10_CONTEXT_RESPONSE, GTP_ACCEPTED, node_s10_letter(peer)->from,
                                    .imsi = ue->imsi, .context = context});
    world_await_gtp(PEER_HOST, GTPV2_CONTEXT_ACKNOWLEDGE);
}
