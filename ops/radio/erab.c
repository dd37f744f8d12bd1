/*
 * An E-RAB's tunnels, and its packets during a handover (TS 36.300 10.1.2). The source forwards
 * what still reaches it, End Marker included. The target holds that until the UE arrives, and holds
 * what comes by the new path until the End Marker, so that the UE gets all in order.
 */
#include <stdlib.h>

#include "ops/radio/internal.h"

enum { MAX_HELD_SIZE = 1 << 20 };

static struct radio *radio_of(const struct radio_erab *erab)
{
    return erab->connection->enb->radio;
}

static uint32_t claim_teid(struct radio_erab *erab)
{
    struct radio *radio = radio_of(erab);
    uint32_t teid = 0;

    while (!teid || map_get(&radio->erabs_by_teid, teid))
        teid = (uint32_t)radio_random(radio);
    map_put(&radio->erabs_by_teid, teid, erab);
    return teid;
}

static struct tunnel in_own_family(const struct radio_erab *erab, struct tunnel tunnel,
                                   const struct ip_address *also_ipv6)
{
    if (radio_of(erab)->address.size == IPV6_SIZE && also_ipv6->size)
        tunnel.address = *also_ipv6;
    return tunnel;
}

void erab_set_uplink(struct radio_erab *erab, const struct s1ap_erab *item)
{
    erab->uplink = in_own_family(erab, item->tunnel, &item->also_ipv6);
}

/* TS 36.413 8.2.1.2 */
static void correlate(struct radio_erab *erab, const struct ip_address *gateway, uint32_t id)
{
    if (id && !gateway->size)
        connection_violation(erab->connection, VIOLATION_CONTENTS,
                             "E-RAB %u has a Correlation ID, but its cell has no such L-GW",
                             erab->id);
    else if (id)
        erab->direct = (struct tunnel){*gateway, id};
}

struct radio_erab *connection_add_erab(struct radio_connection *connection,
                                       const struct s1ap_erab *item)
{
    struct radio_erab *erab = must_alloc(sizeof *erab);

    *erab = (struct radio_erab){.connection = connection, .id = item->id, .qos = item->qos};
    erab_set_uplink(erab, item);
    correlate(erab, &connection->enb->gateway, item->lipa_correlation);
    correlate(erab, &connection->enb->sipto_gateway, item->sipto_correlation);
    erab->teid = claim_teid(erab);
    connection->erabs[item->id] = erab;
    return erab;
}

void connection_free_erab(struct radio_connection *connection, uint8_t id)
{
    struct radio_erab *erab = connection->erabs[id];

    if (!erab)
        return;

    const uint32_t teids[] = {erab->teid, erab->forwarded_downlink_teid,
                              erab->forwarded_uplink_teid};

    FOR_EACH (teid, teids)
        if (*teid)
            map_remove(&connection->enb->radio->erabs_by_teid, *teid);
    connection->erabs[id] = NULL;
    free(erab->forwarded.data);
    free(erab->fresh.data);
    free(erab);
}

uint16_t connection_erab_set(const struct radio_connection *connection)
{
    uint16_t set = 0;

    FOR_EACH (erab, connection->erabs)
        if (*erab)
            set |= (uint16_t)(1U << (*erab)->id);
    return set;
}

void erab_offer_forwarding(struct radio_erab *erab, bool also_uplink)
{
    erab->forwarded_downlink_teid = claim_teid(erab);
    if (also_uplink)
        erab->forwarded_uplink_teid = claim_teid(erab);
}

static struct tunnel own_tunnel(const struct radio_erab *erab, uint32_t teid)
{
    return teid ? (struct tunnel){radio_of(erab)->address, teid} : (struct tunnel){0};
}

struct s1ap_erab erab_describe(const struct radio_erab *erab)
{
    return (struct s1ap_erab){.id = erab->id,
                              .tunnel = own_tunnel(erab, erab->teid),
                              .downlink_forwarding =
                                  own_tunnel(erab, erab->forwarded_downlink_teid),
                              .uplink_forwarding = own_tunnel(erab, erab->forwarded_uplink_teid)};
}

void erab_start_forwarding(struct radio_erab *erab, const struct s1ap_erab *item)
{
    erab->downlink_forwarding =
        in_own_family(erab, item->downlink_forwarding, &item->downlink_also_ipv6);
    erab->uplink_forwarding = in_own_family(erab, item->uplink_forwarding, &item->uplink_also_ipv6);
}

void erab_send(const struct radio_erab *erab, struct bytes packet)
{
    const struct tunnel *uplink = erab->direct.teid ? &erab->direct : &erab->uplink;

    radio_send_in_tunnel(radio_of(erab),
                         erab->uplink_forwarding.teid ? &erab->uplink_forwarding : uplink,
                         GTPU_DATA, packet);
}

static void hold(struct writer *queue, struct bytes packet)
{
    size_t size = queue->size + sizeof(uint16_t) + packet.size;

    if (size > MAX_HELD_SIZE)
        return;
    queue->data = must_realloc(queue->data, size);
    queue->capacity = size;
    write_u16(queue, (uint16_t)packet.size);
    write_bytes(queue, packet);
}

static void deliver_queue(const struct radio_erab *erab, struct writer *queue)
{
    for (struct reader held = reader_of(written(queue)); held.left;)
        ue_receive_packet(erab->connection->ue, erab->id, read_bytes(&held, read_u16(&held)));
    free(queue->data);
    *queue = (struct writer){0};
}

void erab_deliver_held(struct radio_erab *erab)
{
    if (!erab->connection->ue)
        return;
    deliver_queue(erab, &erab->forwarded);
    if (!erab->awaits_end_marker)
        deliver_queue(erab, &erab->fresh);
}

void erab_receive(struct radio_erab *erab, uint32_t teid, struct bytes packet)
{
    const struct radio_connection *connection = erab->connection;
    bool is_fresh = teid == erab->teid;

    radio_of(erab)->gtpu.forwarded_downlink += teid == erab->forwarded_downlink_teid;
    radio_of(erab)->gtpu.forwarded_uplink += teid == erab->forwarded_uplink_teid;
    if (teid == erab->forwarded_uplink_teid)
        erab_send(erab, packet);
    else if (erab->downlink_forwarding.teid)
        radio_send_in_tunnel(radio_of(erab), &erab->downlink_forwarding, GTPU_DATA, packet);
    else if (connection->awaits_ue || (is_fresh && erab->awaits_end_marker))
        hold(is_fresh ? &erab->fresh : &erab->forwarded, packet);
    else if (connection->ue && !ue_is_between_cells(connection->ue))
        ue_receive_packet(connection->ue, erab->id, packet);
}

void erab_receive_end_marker(struct radio_erab *erab, uint32_t teid)
{
    if (teid == erab->forwarded_downlink_teid) {
        erab->awaits_end_marker = false;
        erab_deliver_held(erab);
    } else if (teid == erab->teid && erab->connection->leaving) {
        erab->has_ended = true;
        if (erab->downlink_forwarding.teid)
            radio_send_in_tunnel(radio_of(erab), &erab->downlink_forwarding, GTPU_END_MARKER,
                                 (struct bytes){0});
    }
    handover_check_drained(erab->connection->handover);
}
