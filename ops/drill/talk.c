/* Numbered datagrams between the host and the actors. Each holds its actor's index and its number.
 */
#include "common/wire/packet.h"
#include "ops/drill/load.h"

enum { UE_PORT = 40002, DATAGRAM_SIZE = 8, WINDOW = 64 };

static struct bytes next_datagram(const struct actor *actor, struct flow *flow, struct writer *out)
{
    write_u32(out, (uint32_t)(actor - actor->load->actors));
    write_u32(out, ++flow->sent);
    return written(out);
}

void talk_send_downlink(struct actor *actor)
{
    const struct radio_pdn *pdn = ue_pdn(actor->ue, NULL);
    uint8_t buffer[DATAGRAM_SIZE];

    if (pdn)
        host_send(actor->load->host, &pdn->ipv4, UE_PORT,
                  next_datagram(actor, &actor->downlink, &WRITER_OF(buffer)));
}

void talk_send_uplink(struct actor *actor)
{
    const struct radio_pdn *pdn = ue_pdn(actor->ue, NULL);
    uint8_t buffer[DATAGRAM_SIZE];

    if (pdn)
        ue_send_udp(actor->ue, &(struct uplink){.to = sim_gateway(actor->load->sim, pdn, PDN_IPV4),
                                                .from_port = UE_PORT,
                                                .to_port = actor->load->host->port,
                                                .payload = next_datagram(actor, &actor->uplink,
                                                                         &WRITER_OF(buffer))});
}

/* False if that number has come before. */
static bool note_number(struct flow *flow, uint32_t number)
{
    if (number > flow->highest) {
        flow->seen = number - flow->highest < WINDOW ? flow->seen << (number - flow->highest) : 0;
        flow->highest = number;
    }

    uint64_t bit = flow->highest - number < WINDOW ? UINT64_C(1) << (flow->highest - number) : 0;
    bool is_new = !(flow->seen & bit);

    flow->seen |= bit;
    return is_new;
}

/* `receiver` is NULL for the host. */
static void take_datagram(struct load *load, const struct radio_ue *receiver, struct bytes payload)
{
    struct reader reader = reader_of(payload);
    uint32_t index = read_u32(&reader);
    uint32_t number = read_u32(&reader);

    if (payload.size != DATAGRAM_SIZE || index >= load->count ||
        (receiver && receiver != load->actors[index].ue))
        return;

    struct actor *actor = &load->actors[index];
    struct flow *flow = receiver ? &actor->downlink : &actor->uplink;
    uint64_t now = monotonic_ms();

    if (!note_number(flow, number)) {
        load->figures.packets_repeated++;
        return;
    }
    if (actor->talks && flow->received)
        load->figures.longest_gap_ms = max_u64(load->figures.longest_gap_ms, now - flow->heard_ms);
    flow->received++;
    flow->heard_ms = now;
}

void talk_on_packet(void *context, struct radio_ue *ue, uint8_t ebi, const struct packet *packet)
{
    (void)ebi;
    if (packet->destination_port == UE_PORT)
        take_datagram(context, ue, packet->payload);
}

static void on_host_datagram(void *context, struct bytes payload)
{
    take_datagram(context, NULL, payload);
}

void talk_open(struct load *load)
{
    if (load->host)
        load->host->on_datagram = NULL;
    load->host = sim_host_socket(load->sim, 0);
    load->host->on_datagram = on_host_datagram;
    load->host->context = load;
}
