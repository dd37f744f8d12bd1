#include "ops/testbed/capture.h"

#include <errno.h>
#include <net/ethernet.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/if_packet.h>
#include <linux/sockios.h>

#include "common/wire/gtpu.h"
#include "common/wire/packet.h"
#include "common/wire/pfcp/pfcp.h"

enum { LINKTYPE_RAW = 101, LARGEST_PACKET = UINT16_MAX, BUFFER_SIZE = 64 << 20 };

struct capture {
    FILE *file;
    int socket;
    struct event *readable;
    struct ip_address radio;
    bool with_pfcp;
    bool is_on_bridge;
};

static bool has_port(const struct packet *packet, uint16_t port)
{
    return packet->protocol == IPPROTO_UDP &&
           (packet->source_port == port || packet->destination_port == port);
}

static bool is_wanted(const struct capture *capture, const struct packet *packet)
{
    if (!ip_equal(&packet->source, &capture->radio) &&
        !ip_equal(&packet->destination, &capture->radio))
        return capture->with_pfcp && has_port(packet, PFCP_PORT);
    return packet->protocol == IPPROTO_SCTP || has_port(packet, GTPU_PORT) ||
           packet->part == PACKET_LATER_FRAGMENT;
}

/* Loopback and the ports of a bridge show each packet twice, and a TUN device shows SGi. */
static bool is_on_the_wire(const struct capture *capture, const struct sockaddr_ll *link)
{
    bool shows_twice = capture->is_on_bridge || link->sll_hatype == ARPHRD_LOOPBACK;

    return link->sll_hatype != ARPHRD_NONE &&
           (!shows_twice || link->sll_pkttype != PACKET_OUTGOING) &&
           (link->sll_protocol == htons(ETHERTYPE_IP) ||
            link->sll_protocol == htons(ETHERTYPE_IPV6));
}

static void write_record(struct capture *capture, uint8_t *data, const struct packet *packet)
{
    struct timeval time = {0};
    uint32_t size = (uint32_t)packet->whole.size;

    ioctl(capture->socket, SIOCGSTAMP, &time);

    uint32_t header[] = {(uint32_t)time.tv_sec, (uint32_t)time.tv_usec, size, size};

    /* Virtual devices never finish a UDP checksum, and over IPv4 zero says that there is none. */
    if (packet->protocol == IPPROTO_UDP && packet->source.size == IPV4_SIZE &&
        packet->part == PACKET_WHOLE)
        memset(data + (packet->payload.data - data) - 2, 0, 2);
    fwrite(header, sizeof header, 1, capture->file);
    fwrite(data, size, 1, capture->file);
}

static void drain(evutil_socket_t socket, short what, void *context)
{
    uint8_t data[LARGEST_PACKET];
    struct sockaddr_ll link = {0};
    struct packet packet;

    (void)what;
    for (;;) {
        socklen_t link_size = sizeof link;
        ssize_t size = recvfrom(socket, data, sizeof data, 0, (struct sockaddr *)&link, &link_size);

        if (size < 0)
            return;
        if (is_on_the_wire(context, &link) &&
            packet_parse((struct bytes){data, (size_t)size}, &packet) &&
            is_wanted(context, &packet))
            write_record(context, data, &packet);
    }
}

static void write_file_header(FILE *file)
{
    static const struct {
        uint32_t magic;
        uint16_t major, minor;
        uint32_t zone, accuracy, largest, link_type;
    } header = {0xa1b2c3d4, 2, 4, 0, 0, LARGEST_PACKET, LINKTYPE_RAW};

    fwrite(&header, sizeof header, 1, file);
}

struct capture *capture_open(struct event_base *loop, const char *path,
                             const struct network *network, bool with_pfcp, struct problem *problem)
{
    int size = BUFFER_SIZE;
    int watched = network->hub >= 0 ? network->hub : with_pfcp ? network->core : network->radio;
    int tap = network_socket(network, watched, AF_PACKET, SOCK_DGRAM, htons(ETH_P_ALL));

    if (tap < 0) {
        refuse(problem, "cannot capture packets: %s", strerror(errno));
        return NULL;
    }

    FILE *file = fopen(path, "we");

    if (!file) {
        refuse(problem, "cannot write %s: %s", path, strerror(errno));
        close(tap);
        return NULL;
    }

    struct capture *capture = must_alloc(sizeof *capture);

    if (setsockopt(tap, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) < 0)
        setsockopt(tap, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    ioctl(tap, SIOCGSTAMP, &(struct timeval){0}); /* the first call turns time stamps on */
    *capture = (struct capture){file,
                                tap,
                                event_new(loop, tap, EV_READ | EV_PERSIST, drain, capture),
                                network->radio_address,
                                with_pfcp,
                                network->hub >= 0};
    event_add(capture->readable, NULL);
    write_file_header(file);
    return capture;
}

bool capture_close(struct capture *capture, struct problem *problem)
{
    struct tpacket_stats statistics = {0};
    socklen_t size = sizeof statistics;

    drain(capture->socket, 0, capture);
    getsockopt(capture->socket, SOL_PACKET, PACKET_STATISTICS, &statistics, &size);
    event_free(capture->readable);
    close(capture->socket);

    bool failed = ferror(capture->file);

    failed |= fclose(capture->file) != 0;
    if (failed)
        refuse(problem, "cannot write the capture: %s", strerror(errno));
    else if (statistics.tp_drops)
        refuse(problem, "the capture lacks %u packets; raise net.core.rmem_max, or run as root",
               statistics.tp_drops);
    free(capture);
    return !failed && !statistics.tp_drops;
}
