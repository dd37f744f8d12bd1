/* User packets: the uplink's choice of bearer, and the checks on the downlink. */
#include <stdlib.h>

#include "ops/radio/traffic.h"
#include "ops/radio/ue_private.h"

enum { MAX_PACKET_SIZE = MAX_UPLINK_PAYLOAD + 64, MAX_HELD_SIZE = 32 * 1024 };

static void transmit(struct radio_ue *ue, const struct radio_pdn *pdn, uint8_t ebi,
                     struct bytes bytes)
{
    struct packet packet;

    if (!ebi && pdn && packet_parse(bytes, &packet)) {
        const struct radio_bearer *chosen = ue_select_bearer(pdn, &packet, FILTER_UPLINK);

        ebi = chosen ? chosen->ebi : 0;
    }

    struct radio_bearer *bearer = ue_bearer(ue, ebi);
    const struct radio_erab *erab = ue_erab(ue, ebi);

    if (!bearer || !erab) {
        ue->count.packets_dropped++;
        return;
    }
    bearer->packets_sent++;
    ue->count.packets_sent++;
    erab_send(erab, bytes);
}

/* Each is held as its PDN connection's EBI, the forced EBI, its size and its bytes. */
static void hold(const struct radio_pdn *pdn, uint8_t forced_ebi, struct bytes packet)
{
    struct ue_private *own = pdn->ue->private;
    size_t size = own->held_size + 4 + packet.size;

    if (size > MAX_HELD_SIZE) {
        pdn->ue->count.packets_dropped++;
        return;
    }
    own->held = must_realloc(own->held, size);

    struct writer writer = {.data = own->held, .size = own->held_size, .capacity = size};

    write_u8(&writer, pdn->ebi);
    write_u8(&writer, forced_ebi);
    write_u16(&writer, (uint16_t)packet.size);
    write_bytes(&writer, packet);
    own->held_size = size;
    ue_wake(pdn->ue);
}

static void empty_hold(struct radio_ue *ue, bool send)
{
    struct ue_private *own = ue->private;

    for (struct reader held = reader_of((struct bytes){own->held, own->held_size}); held.left;) {
        const struct radio_pdn *pdn = ue_pdn_of_default_bearer(ue, read_u8(&held));
        uint8_t forced_ebi = read_u8(&held);
        struct bytes packet = read_bytes(&held, read_u16(&held));

        if (send)
            transmit(ue, pdn, forced_ebi, packet);
        else
            ue->count.packets_dropped++;
    }
    free(own->held);
    own->held = NULL;
    own->held_size = 0;
}

void ue_send_held_packets(struct radio_ue *ue)
{
    empty_hold(ue, true);
}

void ue_drop_held_packets(struct radio_ue *ue)
{
    empty_hold(ue, false);
}

void ue_send_packet(struct radio_pdn *pdn, uint8_t forced_ebi, struct bytes packet)
{
    if (ue_is_connected(pdn->ue) && !pdn->ue->private->held)
        transmit(pdn->ue, pdn, forced_ebi, packet);
    else
        hold(pdn, forced_ebi, packet);
}

/* Fills in the addresses. NULL if no PDN connection suits. */
static struct radio_pdn *route(const struct radio_ue *ue, const struct uplink *uplink,
                               struct packet *header)
{
    for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++) {
        struct radio_pdn *pdn = ue_pdn_of_default_bearer(ue, (uint8_t)ebi);

        if (!pdn || (uplink->pdn && uplink->pdn != ebi))
            continue;
        *header = (struct packet){.source = uplink->to.size == IPV4_SIZE ? pdn->ipv4 : pdn->ipv6,
                                  .destination = uplink->to,
                                  .tos = uplink->tos};
        if (uplink->from.size)
            header->source = uplink->from;
        if (header->source.size && header->source.size == uplink->to.size)
            return pdn;
    }
    return NULL;
}

static bool send_uplink(struct radio_ue *ue, const struct uplink *uplink, const struct echo *echo)
{
    uint8_t buffer[MAX_PACKET_SIZE];
    struct writer writer = WRITER_OF(buffer);
    struct packet packet;
    struct radio_pdn *pdn = route(ue, uplink, &packet);

    if (!pdn)
        return false;
    if (echo) {
        echo_write(&writer, &packet, echo);
    } else {
        packet.protocol = IPPROTO_UDP;
        packet.source_port = uplink->from_port;
        packet.destination_port = uplink->to_port;
        packet.payload = uplink->payload;
        packet_write(&writer, &packet);
    }
    if (writer.failed)
        return false;
    ue_send_packet(pdn, uplink->forced_ebi, written(&writer));
    if (ue->private->held)
        ue_advance(ue);
    return true;
}

bool ue_send_udp(struct radio_ue *ue, const struct uplink *uplink)
{
    return send_uplink(ue, uplink, NULL);
}

bool ue_send_ping(struct radio_ue *ue, const struct uplink *uplink)
{
    return send_uplink(ue, uplink,
                       &(struct echo){.id = (uint16_t)ue->imsi,
                                      .sequence = ++ue->private->ping_sequence,
                                      .data = uplink->payload});
}

bool ue_ping(struct radio_ue *ue, const struct ip_address *to)
{
    return ue_send_ping(ue, &(struct uplink){.to = *to});
}

/* Until the UE has learnt its address, any may be it. */
static bool is_addressed_to(const struct radio_pdn *pdn, const struct ip_address *to)
{
    if (to->size == IPV4_SIZE)
        return pdn->type & PDN_IPV4 && (!pdn->ipv4.size || ip_equal(to, &pdn->ipv4));
    if (!(pdn->type & PDN_IPV6))
        return false;

    /* The gateway routes a whole delegated prefix, asked for or not. The shortest is a /48. */
    struct ip_prefix own = {pdn->ipv6, 48};

    if (pdn->delegated.length)
        own.length = pdn->delegated.length;
    return !pdn->ipv6.size || to->octets[0] >= 0xfe || ip_prefix_contains(&own, to);
}

static void on_suspect_timer(void *owner)
{
    struct radio_ue *ue = owner;

    ue_violation(ue, VIOLATION_BINDING, "a downlink packet on bearer %u, but the TFTs select %u",
                 ue->private->suspect_ebi, ue->private->suspect_expected_ebi);
}

/* A packet can overtake the signalling that explains it, so the verdict waits for that. */
static void check_binding(const struct radio_bearer *bearer, const struct packet *packet)
{
    struct radio_ue *ue = bearer->pdn->ue;
    const struct radio *radio = ue->enb->radio;
    const struct radio_bearer *expected = ue_select_bearer(bearer->pdn, packet, FILTER_DOWNLINK);

    if (expected == bearer || packet->part == PACKET_LATER_FRAGMENT ||
        timer_is_running(&ue->private->suspect_timer) ||
        radio_now(radio) - bearer->pdn->changed_ms < radio->binding_grace_ms)
        return;
    ue->private->suspect_ebi = bearer->ebi;
    ue->private->suspect_expected_ebi = expected ? expected->ebi : 0;
    ue_start_timer(ue, &ue->private->suspect_timer, radio->binding_grace_ms, on_suspect_timer);
}

static void receive_echo(struct radio_pdn *pdn, const struct packet *packet)
{
    struct echo echo;

    if (packet->part != PACKET_WHOLE || !echo_read(packet, &echo))
        return;
    if (echo.is_reply) {
        pdn->ue->count.ping_replies++;
        return;
    }
    echo.is_reply = true;
    pdn->ue->count.pings_answered += send_uplink(
        pdn->ue,
        &(struct uplink){.to = packet->source, .from = packet->destination, .pdn = pdn->ebi},
        &echo);
}

void ue_receive_packet(struct radio_ue *ue, uint8_t ebi, struct bytes bytes)
{
    const struct radio_observer *observer = &ue->enb->radio->observer;
    struct radio_bearer *bearer = ue_bearer(ue, ebi);
    struct packet packet;

    if (!packet_parse(bytes, &packet) ||
        (packet.part == PACKET_WHOLE && !packet_checksums_hold(&packet))) {
        ue_violation(ue, VIOLATION_UNDECODABLE, "a damaged packet on bearer %u", ebi);
        return;
    }
    if (!bearer) {
        ue->count.packets_dropped++;
        return;
    }
    if (ue_receive_configuration(bearer->pdn, &packet))
        return;
    if (!is_addressed_to(bearer->pdn, &packet.destination)) {
        ue_violation(ue, VIOLATION_BINDING, "a packet for %s on bearer %u",
                     ip_text(&packet.destination).text, ebi);
        return;
    }
    bearer->packets_received++;
    ue->count.packets_received++;
    check_binding(bearer, &packet);
    receive_echo(bearer->pdn, &packet);
    if (observer->packet_received)
        observer->packet_received(observer->context, ue, ebi, &packet);
}
