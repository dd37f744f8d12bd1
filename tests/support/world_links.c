/* The radio, the frontend and the gateway, and the lossy links between them. */
#include "support/world_private.h"

#include "common/bus/gtp_memory.h"
#include "common/config/userplanes.h"
#include "common/wire/packet.h"
#include "common/wire/pfcp/pfcp.h"
#include "support/world_peer.h"

enum { STREAMS = 4, RECONNECT_MS = 200, MOST_LATE_MS = 3000, UE_PORT = 50000 };

static struct association {
    struct radio_enb *enb;
    struct s1_peer *peer;
    bool is_up;
    struct lane uplink, downlink, notices;
} associations[WORLD_ENBS];

static struct gateway_node {
    const struct userplane_config *row;
    struct config config;
    struct gateway **gateway;
    uint64_t stamp;
    struct lane uplink, downlink, from_other_node;
} nodes[WORLD_GATEWAYS];

static struct lane gtpu_between_enbs;
static uint64_t frontend_stamp;

/* By either of its addresses. NULL when there is none. */
static struct gateway_node *node_at(const struct ip_address *address)
{
    FOR_EACH (node, nodes)
        if (node->row &&
            (ip_equal(&node->row->address, address) || ip_equal(&node->row->pfcp_address, address)))
            return node;
    return NULL;
}

static void associate(const struct transit *transit)
{
    struct association *association = transit->target;

    association->is_up = true;
    association->peer = frontend_s1_up(world.frontend, association, &world.radio->address, STREAMS);
    enb_association_up(association->enb, STREAMS);
}

static void tell_of_break(const struct transit *transit)
{
    struct association *association = transit->target;

    if (association->peer)
        frontend_s1_down(world.frontend, association->peer, "the link broke");
    association->peer = NULL;
    if (association->enb->associated)
        enb_association_down(association->enb);
    world_post((struct transit){.lane = transit->lane, .arrive = associate, .target = association},
               RECONNECT_MS);
}

void world_break_association(struct radio_enb *enb)
{
    struct association *association = enb->s1->association;

    world_note("eNodeB %u loses its association", enb->id);
    association->is_up = false;
    world_clear_lane(&association->uplink);
    world_clear_lane(&association->downlink);
    world_clear_lane(&association->notices);
    world_post((struct transit){.lane = &association->notices,
                                .arrive = tell_of_break,
                                .target = association},
               0);
}

static void drop_association(void *context, struct radio_s1 *s1)
{
    (void)context;
    world_break_association(s1->enb);
}

static void abort_s1(void *context, void *handle)
{
    struct association *association = handle;

    (void)context;
    association->peer = NULL;
    world_break_association(association->enb);
}

static bool befalls(unsigned per_cent, const char *what)
{
    bool happens = world_chance(per_cent);

    if (happens)
        world_note("%s", what);
    return happens;
}

static void s1_at_frontend(const struct transit *transit)
{
    const struct association *association = transit->target;

    frontend_s1_receive(world.frontend, association->peer, transit->bytes);
}

static void s1_at_enb(const struct transit *transit)
{
    const struct association *association = transit->target;

    enb_receive_s1ap(association->enb, transit->stream, transit->bytes);
}

static void send_s1_uplink(void *context, struct radio_s1 *s1, uint16_t stream, struct bytes pdu)
{
    struct association *association = s1->association;
    struct transit transit = {.lane = &association->uplink,
                              .arrive = s1_at_frontend,
                              .target = association,
                              .stream = stream,
                              .bytes = pdu};
    bool is_nas = watch_uplink(s1->enb, pdu) == S1AP_UPLINK_NAS_TRANSPORT;

    (void)context;
    if (!association->is_up || (is_nas && befalls(world.faults.nas_loss, "  which is lost")))
        return;
    world_post(transit, 0);
    if (is_nas && befalls(world.faults.nas_duplicates, "  which is duplicated"))
        world_post(transit, 0);
}

static bool send_s1_downlink(void *context, void *handle, uint16_t stream, struct bytes pdu)
{
    struct association *association = handle;
    bool is_nas = watch_downlink(association->enb, pdu) == S1AP_DOWNLINK_NAS_TRANSPORT;

    (void)context;
    if (association->is_up && !(is_nas && befalls(world.faults.nas_loss, "  which is lost")))
        world_post((struct transit){.lane = &association->downlink,
                                    .arrive = s1_at_enb,
                                    .target = association,
                                    .stream = stream,
                                    .bytes = pdu},
                   0);
    return true;
}

static void pfcp_at_gateway(const struct transit *transit)
{
    const struct gateway_node *node = transit->target;

    gateway_receive_pfcp(*node->gateway,
                         &(struct udp_peer){world.config.frontend_pfcp_address, PFCP_PORT},
                         transit->bytes);
}

static void pfcp_at_frontend(const struct transit *transit)
{
    const struct gateway_node *node = transit->target;

    frontend_pfcp_receive(world.frontend, &node->row->pfcp_address, transit->bytes);
}

static void send_pfcp(struct transit transit)
{
    bool is_lost = world_chance(world.faults.pfcp_loss);
    bool is_doubled = !is_lost && world_chance(world.faults.pfcp_duplicates);
    struct pfcp_header header;

    if (pfcp_peek(transit.bytes, &header) && header.type > PFCP_HEARTBEAT_RESPONSE)
        world_note("PFCP %s %u%s%s", pfcp_type_name(header.type), header.sequence,
                   is_lost ? " is lost" : "", is_doubled ? " is duplicated" : "");
    if (!is_lost)
        world_post(transit, 0);
    if (is_doubled)
        world_post(transit, world_random(MOST_LATE_MS));
}

static void send_pfcp_to_gateway(void *context, const struct ip_address *to, struct bytes datagram)
{
    struct gateway_node *node = node_at(to);
    struct pfcp_header header;

    (void)context;
    if (node == nodes && world.faults.first_gateway_is_deaf && pfcp_peek(datagram, &header) &&
        header.type >= PFCP_SESSION_ESTABLISHMENT_REQUEST)
        return;
    send_pfcp((struct transit){.arrive = pfcp_at_gateway, .target = node, .bytes = datagram});
}

static void send_pfcp_to_frontend(void *context, const struct udp_peer *to, struct bytes datagram)
{
    (void)to;
    send_pfcp((struct transit){.arrive = pfcp_at_frontend, .target = context, .bytes = datagram});
}

static void gtpu_at_gateway(const struct transit *transit)
{
    const struct gateway_node *node = transit->target;

    gateway_receive_gtpu(*node->gateway, &(struct udp_peer){world.radio->address, GTPU_PORT},
                         transit->bytes);
}

static void gtpu_at_other_gateway(const struct transit *transit)
{
    const struct gateway_node *node = transit->target;
    const struct gateway_node *other = &nodes[node == nodes];

    gateway_receive_gtpu(*node->gateway, &(struct udp_peer){other->row->address, GTPU_PORT},
                         transit->bytes);
}

static void gtpu_at_radio(const struct transit *transit)
{
    const struct gateway_node *node = transit->target;

    radio_receive_gtpu(world.radio, &node->row->address, GTPU_PORT, transit->bytes);
}

static void gtpu_at_other_enb(const struct transit *transit)
{
    radio_receive_gtpu(world.radio, &world.radio->address, GTPU_PORT, transit->bytes);
}

static void send_gtpu_uplink(void *context, const struct ip_address *to, uint16_t port,
                             struct bytes pdu)
{
    struct gateway_node *node = node_at(to);

    (void)context;
    if (node && port == GTPU_PORT)
        world_post(
            (struct transit){
                .lane = &node->uplink, .arrive = gtpu_at_gateway, .target = node, .bytes = pdu},
            0);
    else if (ip_equal(to, &world.radio->address))
        world_post(
            (struct transit){.lane = &gtpu_between_enbs, .arrive = gtpu_at_other_enb, .bytes = pdu},
            0);
}

static void send_gtpu_downlink(void *context, const struct udp_peer *to,
                               const struct gtpu_message *message)
{
    uint8_t buffer[2 * GATEWAY_MAX_PACKET];
    struct writer pdu = WRITER_OF(buffer);
    struct gateway_node *node = context;
    struct gateway_node *other = node_at(&to->address);

    if (!gtpu_encode(&pdu, message))
        return;
    if (other)
        world_post((struct transit){.lane = &other->from_other_node,
                                    .arrive = gtpu_at_other_gateway,
                                    .target = other,
                                    .bytes = written(&pdu)},
                   0);
    else if (ip_equal(&to->address, &world.radio->address))
        world_post((struct transit){.lane = &node->downlink,
                                    .arrive = gtpu_at_radio,
                                    .target = node,
                                    .bytes = written(&pdu)},
                   0);
}

static void send_sgi(void *context, struct bytes packet)
{
    (void)context, (void)packet;
    world.sgi_packets++;
}

struct ip_address world_remote_host(const struct ip_address *same_family)
{
    struct ip_address host;

    ip_parse(same_family->size == IPV4_SIZE ? "192.0.2.1" : "2001:db8:ffff::1", &host);
    return host;
}

void world_send_downlink(const struct ip_address *to, uint16_t from_port)
{
    uint8_t buffer[128];
    struct writer packet = WRITER_OF(buffer);

    packet_write(&packet, &(struct packet){.source = world_remote_host(to),
                                           .destination = *to,
                                           .protocol = IPPROTO_UDP,
                                           .source_port = from_port,
                                           .destination_port = UE_PORT});
    gateway_receive_sgi(world.gateways[0], written(&packet));
}

static void start_gateway(struct gateway_node *node, bool restarted)
{
    node->stamp = max_u64(node->stamp + 1, world.now_ms / 1000);
    *node->gateway = gateway_new(&(struct gateway_setup){.config = &node->config,
                                                         .context = node,
                                                         .recovery_time = pfcp_time(node->stamp),
                                                         .restarted = restarted,
                                                         .now_ms = world.now_ms,
                                                         .send_pfcp = send_pfcp_to_frontend,
                                                         .send_gtpu = send_gtpu_downlink,
                                                         .send_sgi = send_sgi});
}

void world_restart_gateway(void)
{
    struct gateway_node *node = &nodes[nodes[1].row && world_chance(50)];

    world_note("user plane %u restarts", node->row->id);
    gateway_free(*node->gateway);
    start_gateway(node, true);
}

static uint64_t wall_ms(void *context)
{
    (void)context;
    return world.now_ms;
}

static void start_frontend(void)
{
    static const struct gtp_memories none_stored;
    struct frontend_setup setup = {
        .config = &world.config,
        .secrets = &world.secrets,
        .stamp = ++frontend_stamp,
        .io = {NULL, send_s1_downlink, abort_s1, workers_take_event,
               .send_pfcp = send_pfcp_to_gateway, .send_gtp = world_peer_take, .wall_ms = wall_ms},
    };

    world.frontend = frontend_new(&setup, world.now_ms);
    if (world.config.gtp.address.size)
        frontend_gtp_recall(world.frontend, &none_stored);
    FOR_EACH (association, associations)
        abort_s1(NULL, association);
}

void world_restart_frontend(void)
{
    world_note("the frontend restarts");
    frontend_free(world.frontend);
    start_frontend();
    workers_join_frontend();
}

void links_open(void)
{
    struct ip_address address;

    ip_parse("10.200.0.2", &address);
    world.radio = radio_new(world_random_u64(), &address);
    world.radio->transport =
        (struct radio_transport){NULL, send_s1_uplink, send_gtpu_uplink, drop_association, NULL};
    radio_tick(world.radio, world.now_ms);
    for (uint16_t i = 0; i < (uint16_t)WORLD_ENBS; i++) {
        struct radio_enb *enb = radio_add_enb(world.radio, (struct tai){world.config.plmn, i + 1});

        associations[i] = (struct association){.enb = enb};
        enb->s1->association = &associations[i];
    }
    gtpu_between_enbs = (struct lane){0};
    frontend_stamp = 0;
    memset(nodes, 0, sizeof nodes);
    assert_in_range(world.config.userplane_count, 1, WORLD_GATEWAYS);
    for (size_t i = 0; i < world.config.userplane_count; i++) {
        nodes[i].row = &world.config.userplanes[i];
        nodes[i].config = world.config;
        nodes[i].gateway = &world.gateways[i];
        config_narrow_to_userplane(&nodes[i].config, nodes[i].row);
        start_gateway(&nodes[i], false);
    }
    start_frontend();
}

void links_close(void)
{
    frontend_free(world.frontend);
    for (size_t i = 0; i < world.config.userplane_count; i++)
        gateway_free(world.gateways[i]);
    radio_free(world.radio);
}
