#include "ops/bench/userplane/traffic.h"

#include <errno.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include <linux/filter.h>
#include <linux/if_packet.h>
#include <linux/sock_diag.h>

#include "common/base/clock.h"
#include "common/wire/gtpu.h"
#include "common/wire/packet.h"
#include "ops/testbed/processes.h"

enum {
    BATCH = 64,
    WINDOW = 4 * BATCH, /* in flight; no queue on the way is shorter, so no work is wasted */
    STALL_MS = 2000,
    SINK_PORT = 9,
    HEAD_SIZE = 64, /* all that is not zero in a packet */
    UDP_CHECKSUM_AT = 26,
    UDP_IP_SIZE = 28,
    LARGEST = 1500,
    SESSION_STRIDE = 7919, /* a prime, so that neighbours in memory are not served in turn */
};

static uint8_t zeros[LARGEST];

struct stream {
    uint8_t (*heads)[HEAD_SIZE];
    size_t head_count;
    size_t tail_size;
    struct sockaddr_ll next_hop;
    int generator;
    int sink;
    uint64_t sent;
    uint64_t given_up;
};

/* With no checksum, or the sink would sum the packets of some courses and not of others. */
static struct bytes write_udp(uint8_t *buffer, struct packet packet)
{
    struct writer writer = {.data = buffer, .capacity = LARGEST};

    packet.protocol = IPPROTO_UDP;
    packet.source_port = packet.destination_port;
    packet_write(&writer, &packet);
    memset(buffer + UDP_CHECKSUM_AT, 0, 2);
    return written(&writer);
}

static struct bytes write_packet(uint8_t *buffer, const struct bed *bed,
                                 const struct traffic *traffic, size_t session)
{
    const struct bed_side *from = &bed->sides[traffic->from];
    struct packet packet = {.source = from->address,
                            .destination = bed->sides[!traffic->from].address,
                            .destination_port = SINK_PORT,
                            .payload = {zeros, traffic->size - UDP_IP_SIZE}};

    if (traffic->course == COURSE_HARNESS)
        packet.destination = from->core_address;
    if (traffic->course == COURSE_TUNNELLED)
        *(traffic->from == RADIO ? &packet.source : &packet.destination) = bed_ue_address(session);
    if (traffic->course != COURSE_TUNNELLED || traffic->from == INTERNET)
        return write_udp(buffer, packet);

    uint8_t tunnelled[LARGEST];
    struct writer writer = WRITER_OF(tunnelled);

    gtpu_encode(&writer, &(struct gtpu_message){.type = GTPU_DATA,
                                                .teid = (uint32_t)session + 1,
                                                .payload = write_udp(buffer, packet)});
    return write_udp(buffer, (struct packet){.source = from->address,
                                             .destination = from->core_address,
                                             .destination_port = GTPU_PORT,
                                             .payload = written(&writer)});
}

static void fill_table(struct stream *stream, const struct bed *bed, const struct traffic *traffic)
{
    uint8_t buffer[LARGEST];
    size_t sessions = max_u64(bed->sessions, 1);

    stream->head_count = traffic->packets;
    stream->heads = must_alloc(traffic->packets * HEAD_SIZE);
    for (size_t i = 0; i < traffic->packets; i++) {
        if (i < sessions)
            stream->tail_size =
                write_packet(buffer, bed, traffic, i * SESSION_STRIDE % sessions).size - HEAD_SIZE;
        memcpy(stream->heads[i], i < sessions ? buffer : stream->heads[i - sessions], HEAD_SIZE);
    }
}

static bool open_sink(struct stream *stream, const struct bed *bed, const struct traffic *traffic)
{
    struct sock_filter drop = BPF_STMT(BPF_RET | BPF_K, 0);
    struct sock_fprog filter = {1, &drop};
    const struct bed_side *to = &bed->sides[!traffic->from];
    bool is_enb = traffic->course == COURSE_TUNNELLED && traffic->from == INTERNET;

    stream->sink =
        traffic->course == COURSE_HARNESS
            ? bed_udp_socket(bed->network.core, &bed->sides[traffic->from].core_address, SINK_PORT)
            : bed_udp_socket(to->namespace, &to->address, is_enb ? GTPU_PORT : SINK_PORT);
    return stream->sink >= 0 &&
           setsockopt(stream->sink, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) == 0;
}

static bool open_generator(struct stream *stream, const struct bed_side *from)
{
    stream->next_hop = (struct sockaddr_ll){.sll_family = AF_PACKET,
                                            .sll_protocol = htons(ETHERTYPE_IP),
                                            .sll_ifindex = (int)from->device,
                                            .sll_halen = ETHER_ADDR_LEN};
    memcpy(stream->next_hop.sll_addr, from->core_mac, ETHER_ADDR_LEN);
    if (network_enter(from->namespace))
        stream->generator = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return stream->generator >= 0;
}

static uint64_t arrived(const struct stream *stream)
{
    uint32_t figures[SK_MEMINFO_VARS] = {0};

    getsockopt(stream->sink, SOL_SOCKET, SO_MEMINFO, figures, &(socklen_t){sizeof figures});
    return figures[SK_MEMINFO_DROPS];
}

static void send_batch(struct stream *stream, unsigned count)
{
    struct mmsghdr messages[BATCH];
    struct iovec parts[BATCH][2];

    for (size_t i = 0; i < count; i++) {
        parts[i][0] =
            (struct iovec){stream->heads[(stream->sent + i) % stream->head_count], HEAD_SIZE};
        parts[i][1] = (struct iovec){zeros, stream->tail_size};
        messages[i].msg_hdr = (struct msghdr){.msg_name = &stream->next_hop,
                                              .msg_namelen = sizeof stream->next_hop,
                                              .msg_iov = parts[i],
                                              .msg_iovlen = 2};
    }

    int sent = sendmmsg(stream->generator, messages, count, 0);

    stream->sent += sent > 0 ? (uint64_t)sent : 0;
}

static void await_room(struct stream *stream, uint64_t most_in_flight)
{
    uint64_t deadline_ms = monotonic_ms() + STALL_MS;

    while (stream->sent > arrived(stream) + stream->given_up + most_in_flight) {
        if (monotonic_ms() > deadline_ms)
            stream->given_up = stream->sent - arrived(stream);
        nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL);
    }
}

struct reading {
    uint64_t arrived;
    uint64_t wall_us;
    uint64_t idle_us;
    uint64_t own_ns;
};

/* The kernel measures idle time exactly, whereas it only samples the rest. */
static uint64_t machine_idle_us(void)
{
    enum { IDLE = 3, IO_WAIT = 4, STOLEN = 7 };
    FILE *file = fopen("/proc/stat", "re");
    char line[256] = "";
    char *field = line + strlen("cpu");
    uint64_t ticks = 0;

    if (!file)
        return 0;
    for (int i = fgets(line, sizeof line, file) ? 0 : STOLEN + 1; i <= STOLEN; i++) {
        uint64_t value = strtoull(field, &field, 10);

        ticks += i == IDLE || i == IO_WAIT || i == STOLEN ? value : 0;
    }
    fclose(file);
    return ticks * 1000000 / (uint64_t)sysconf(_SC_CLK_TCK);
}

static struct reading take_reading(const struct stream *stream, pid_t userplane)
{
    return (struct reading){arrived(stream), monotonic_us(), machine_idle_us(),
                            process_cpu_ns(getpid()) + (userplane ? process_cpu_ns(userplane) : 0)};
}

static bool measure_stream(struct stream *stream, struct bed *bed, uint64_t duration_ms,
                           struct throughput *result)
{
    send_batch(stream, 1); /* which resolves the neighbours */
    await_room(stream, 0);

    uint64_t sent_before = stream->sent;
    struct reading start = take_reading(stream, bed->core.supervisor);

    do {
        send_batch(stream, BATCH);
        await_room(stream, WINDOW - BATCH);
    } while (monotonic_us() < start.wall_us + duration_ms * 1000);
    await_room(stream, 0);

    struct reading end = take_reading(stream, bed->core.supervisor);
    double packets = (double)(end.arrived - start.arrived);
    double wall_us = (double)(end.wall_us - start.wall_us);
    double cpus = (double)sysconf(_SC_NPROCESSORS_ONLN);

    if (end.arrived == start.arrived)
        return refuse(&bed->problem, "no packet arrives");
    *result = (struct throughput){
        .sent = stream->sent - sent_before,
        .arrived = end.arrived - start.arrived,
        .seconds = wall_us / 1e6,
        .machine_cpu_us = (cpus * wall_us - (double)(end.idle_us - start.idle_us)) / packets,
        .own_cpu_us = (double)(end.own_ns - start.own_ns) / 1000 / packets,
    };
    return true;
}

bool traffic_run(struct bed *bed, const struct traffic *traffic, struct throughput *result)
{
    struct stream stream = {.generator = -1, .sink = -1};

    fill_table(&stream, bed, traffic);

    bool done =
        open_sink(&stream, bed, traffic) && open_generator(&stream, &bed->sides[traffic->from])
            ? measure_stream(&stream, bed, traffic->duration_ms, result)
            : refuse(&bed->problem, "cannot open a socket: %s", strerror(errno));

    if (stream.generator >= 0)
        close(stream.generator);
    if (stream.sink >= 0)
        close(stream.sink);
    free(stream.heads);
    return done;
}
