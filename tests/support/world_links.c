/* The radio, the frontend and the gateway, and the lossy links between them. */
#include "support/world_private.h"

#include "common/wire/packet.h"
#include "common/wire/pfcp/pfcp.h"

enum { STREAMS = 4, RECONNECT_MS = 200, MOST_LATE_MS = 3000, UE_PORT = 50000 };

static struct association {
    struct radio_enb *enb;
    struct s1_peer *peer;
    bool is_up;
    struct lane uplink, downlink, notices;
} associations[WORLD_ENBS];

static struct lane gtpu_uplink, gtpu_downlink, gtpu_between_enbs;
static uint64_t frontend_stamp, gateway_stamp;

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
    gateway_receive_pfcp(world.gateway,
                         &(struct udp_peer){world.config.frontend_pfcp_address, PFCP_PORT},
                         transit->bytes);
}

static void pfcp_at_frontend(const struct transit *transit)
{
    frontend_pfcp_receive(world.frontend, &world.config.userplane_pfcp_address, transit->bytes);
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
    (void)to;
    (void)context;
    send_pfcp((struct transit){.arrive = pfcp_at_gateway, .bytes = datagram});
}

static void send_pfcp_to_frontend(void *context, const struct udp_peer *to, struct bytes datagram)
{
    (void)context, (void)to;
    send_pfcp((struct transit){.arrive = pfcp_at_frontend, .bytes = datagram});
}

static void gtpu_at_gateway(const struct transit *transit)
{
    gateway_receive_gtpu(world.gateway, &(struct udp_peer){world.radio->address, GTPU_PORT},
                         transit->bytes);
}

static void gtpu_at_radio(const struct transit *transit)
{
    radio_receive_gtpu(world.radio, &world.config.address, GTPU_PORT, transit->bytes);
}

static void gtpu_at_other_enb(const struct transit *transit)
{
    radio_receive_gtpu(world.radio, &world.radio->address, GTPU_PORT, transit->bytes);
}

static void send_gtpu_uplink(void *context, const struct ip_address *to, uint16_t port,
                             struct bytes pdu)
{
    (void)context;
    if (ip_equal(to, &world.config.address) && port == GTPU_PORT)
        world_post((struct transit){.lane = &gtpu_uplink, .arrive = gtpu_at_gateway, .bytes = pdu},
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

    (void)context;
    if (ip_equal(&to->address, &world.radio->address) && gtpu_encode(&pdu, message))
        world_post((struct transit){.lane = &gtpu_downlink,
                                    .arrive = gtpu_at_radio,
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
    gateway_receive_sgi(world.gateway, written(&packet));
}

static void start_gateway(bool restarted)
{
    gateway_stamp = max_u64(gateway_stamp + 1, world.now_ms / 1000);
    world.gateway = gateway_new(&(struct gateway_setup){.config = &world.config,
                                                        .recovery_time = pfcp_time(gateway_stamp),
                                                        .restarted = restarted,
                                                        .now_ms = world.now_ms,
                                                        .send_pfcp = send_pfcp_to_frontend,
                                                        .send_gtpu = send_gtpu_downlink,
                                                        .send_sgi = send_sgi});
}

void world_restart_gateway(void)
{
    world_note("the user plane restarts");
    gateway_free(world.gateway);
    start_gateway(true);
}

static void start_frontend(void)
{
    struct frontend_setup setup = {
        .config = &world.config,
        .secrets = &world.secrets,
        .stamp = ++frontend_stamp,
        .io = {NULL, send_s1_downlink, abort_s1, workers_take_event,
               .send_pfcp = send_pfcp_to_gateway},
    };

    world.frontend = frontend_new(&setup, world.now_ms);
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
    gtpu_uplink = gtpu_downlink = gtpu_between_enbs = (struct lane){0};
    frontend_stamp = gateway_stamp = 0;
    start_gateway(false);
    start_frontend();
}

void links_close(void)
{
    frontend_free(world.frontend);
    gateway_free(world.gateway);
    radio_free(world.radio);
}
