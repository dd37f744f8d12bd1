#include "ops/sim/stream.h"

#include "common/wire/packet.h"

/* With few under way at once, no socket overflows while a process waits for a CPU. */
enum { UE_PORT = 40001, INTERVAL_US = 5000, MOST_UNDER_WAY = 16 };

static uint64_t under_way(const struct stream *stream)
{
    return stream->sent - stream->written_off - stream->host->received;
}

static void on_packet(void *context, struct radio_ue *ue, uint8_t ebi, const struct packet *packet)
{
    struct stream *stream = context;
    struct reader payload = reader_of(packet->payload);

    (void)ebi;
    if (ue != stream->ue || packet->source_port != stream->host->port)
        return;
    stream->is_disordered |= read_u32(&payload) != stream->next_number++;
    stream->received++;
    ue_send_udp(ue, &(struct uplink){.to = packet->source,
                                     .from_port = UE_PORT,
                                     .to_port = packet->source_port,
                                     .payload = packet->payload});
}

static void on_tick(evutil_socket_t unused, short what, void *stream)
{
    (void)unused, (void)what;
    if (under_way(stream) < MOST_UNDER_WAY)
        stream_send(stream, 1);
}

void stream_open(struct stream *stream, struct sim *sim, struct radio_ue *ue)
{
    *stream = (struct stream){.sim = sim,
                              .ue = ue,
                              .address = ue_pdn(ue, NULL)->ipv4,
                              .host = sim_host_socket(sim, 0),
                              .tick = event_new(sim->loop, -1, EV_PERSIST, on_tick, stream)};
    sim->radio->observer = (struct radio_observer){.context = stream, .packet_received = on_packet};
}

void stream_close(struct stream *stream)
{
    stream->sim->radio->observer = (struct radio_observer){0};
    event_free(stream->tick);
}

void stream_send(struct stream *stream, unsigned count)
{
    while (count--) {
        uint8_t buffer[sizeof stream->sent];
        struct writer payload = WRITER_OF(buffer);

        write_u32(&payload, stream->sent++);
        host_send(stream->host, &stream->address, UE_PORT, written(&payload));
    }
}

void stream_flow(struct stream *stream)
{
    stream_send(stream, 1);
    event_add(stream->tick, &(struct timeval){.tv_usec = INTERVAL_US});
}

static void await_arrival(struct stream *stream)
{
    await_quietly(stream->sim, stream->is_disordered || !under_way(stream),
                  "%u packets arrive, but %u reached the UE and %ju came back",
                  stream->sent - stream->written_off, stream->received,
                  (uintmax_t)stream->host->received);
    check_quietly(stream->sim, !stream->is_disordered, "packets arrive in order, and each once");
}

void stream_write_off(struct stream *stream, unsigned count)
{
    stream->written_off += count;
    await_arrival(stream);
    stream->next_number = stream->sent;
}

void stream_check(struct stream *stream)
{
    event_del(stream->tick);
    stream_send(stream, 1);
    await_arrival(stream);
    sim_note(stream->sim, "%u numbered packets have reached the UE in order, and come back",
             stream->received);
}
