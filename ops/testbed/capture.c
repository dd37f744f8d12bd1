#include "ops/testbed/capture.h"

#include <errno.h>
#include <net/ethernet.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/time.h>
#include <unistd.h>

#include <linux/if_packet.h>
#include <linux/sockios.h>

#include "common/wire/gtpu.h"
#include "common/wire/packet.h"
#include "common/wire/pfcp/pfcp.h"

enum { LINKTYPE_RAW = 101, LARGEST_PACKET = UINT16_MAX, BUFFER_SIZE = 64 << 20, MAX_TAPS = 16 };

/* GTP-U, PFCP, GTPv2-C, Diameter without TLS and with it, DNS, RADIUS and its accounting. */
static const uint16_t core_ports[] = {GTPU_PORT, PFCP_PORT, 2123, 3868, 5868, 53, 1812, 1813};

/* One namespace's packets, and the oldest of them that is not yet written. */
struct tap {
    int socket;
    struct event *readable;
    bool is_on_bridge, takes_only_loopback;
    bool has_packet;
    struct packet packet;
    struct timeval time;
    uint8_t data[LARGEST_PACKET];
};

struct capture {
    FILE *file;
    struct event_base *loop;
    const struct network *network;
    bool is_private;
    size_t tap_count;
    struct tap taps[MAX_TAPS];
};

static bool has_port(const struct packet *packet, uint16_t port)
{
    return packet->source_port == port || packet->destination_port == port;
}

static bool is_wanted(const struct capture *capture, const struct packet *packet)
{
    const struct ip_address *radio = &capture->network->radio_address;
    bool is_radios = ip_equal(&packet->source, radio) || ip_equal(&packet->destination, radio);

    FOR_EACH (port, core_ports)
        if (capture->is_private && has_port(packet, *port))
            return true;
    if (packet->part == PACKET_LATER_FRAGMENT)
        return is_radios || capture->is_private;
    return is_radios && (packet->protocol == IPPROTO_SCTP || has_port(packet, GTPU_PORT));
}

/* Loopback and the ports of a bridge show each packet twice, and a TUN device shows SGi. */
static bool is_on_the_wire(const struct tap *tap, const struct sockaddr_ll *link)
{
    bool is_loopback = link->sll_hatype == ARPHRD_LOOPBACK;

    return link->sll_hatype != ARPHRD_NONE && (is_loopback || !tap->takes_only_loopback) &&
           (!(tap->is_on_bridge || is_loopback) || link->sll_pkttype != PACKET_OUTGOING) &&
           (link->sll_protocol == htons(ETHERTYPE_IP) ||
            link->sll_protocol == htons(ETHERTYPE_IPV6));
}

static void write_record(struct capture *capture, struct tap *tap)
{
    const struct packet *packet = &tap->packet;
    uint32_t size = (uint32_t)packet->whole.size;
    uint32_t header[] = {(uint32_t)tap->time.tv_sec, (uint32_t)tap->time.tv_usec, size, size};

    /* Virtual devices never finish a UDP checksum, and over IPv4 zero says that there is none. */
    if (packet->protocol == IPPROTO_UDP && packet->source.size == IPV4_SIZE &&
        packet->part == PACKET_WHOLE)
        memset(tap->data + (packet->payload.data - tap->data) - 2, 0, 2);
    fwrite(header, sizeof header, 1, capture->file);
    fwrite(tap->data, size, 1, capture->file);
    tap->has_packet = false;
}

static bool has_packet(const struct capture *capture, struct tap *tap)
{
    while (!tap->has_packet) {
        struct sockaddr_ll link = {0};
        socklen_t link_size = sizeof link;
        ssize_t size = recvfrom(tap->socket, tap->data, sizeof tap->data, 0,
                                (struct sockaddr *)&link, &link_size);

        if (size < 0)
            return false;
        ioctl(tap->socket, SIOCGSTAMP, &tap->time);
        tap->has_packet = is_on_the_wire(tap, &link) &&
                          packet_parse((struct bytes){tap->data, (size_t)size}, &tap->packet) &&
                          is_wanted(capture, &tap->packet);
    }
    return true;
}

static void drain(evutil_socket_t unused, short what, void *context)
{
    struct capture *capture = context;

    (void)unused, (void)what;
    for (;;) {
        struct tap *oldest = NULL;

        for (struct tap *tap = capture->taps; tap < capture->taps + capture->tap_count; tap++)
            if (has_packet(capture, tap) && (!oldest || timercmp(&tap->time, &oldest->time, <)))
                oldest = tap;
        if (!oldest)
            return;
        write_record(capture, oldest);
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

static bool add_tap(struct capture *capture, int space, struct problem *problem)
{
    struct tap *tap = &capture->taps[capture->tap_count];
    int size = BUFFER_SIZE;

    tap->socket = network_socket(capture->network, space, AF_PACKET, SOCK_DGRAM, htons(ETH_P_ALL));
    if (tap->socket < 0)
        return refuse(problem, "cannot capture packets: %s", strerror(errno));
    if (setsockopt(tap->socket, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) < 0)
        setsockopt(tap->socket, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    ioctl(tap->socket, SIOCGSTAMP, &tap->time); /* the first call turns time stamps on */
    tap->is_on_bridge = capture->network->hub >= 0;
    tap->takes_only_loopback = capture->tap_count++ > 0;
    tap->readable = event_new(capture->loop, tap->socket, EV_READ | EV_PERSIST, drain, capture);
    event_add(tap->readable, NULL);
    return true;
}

bool capture_add_host(struct capture *capture, int space, struct problem *problem)
{
    return capture->tap_count < MAX_TAPS
               ? add_tap(capture, space, problem)
               : refuse(problem, "a capture covers at most %d namespaces", MAX_TAPS);
}

/* Returns how many packets the kernel has dropped. */
static unsigned close_taps(struct capture *capture)
{
    unsigned drops = 0;

    for (struct tap *tap = capture->taps; tap < capture->taps + capture->tap_count; tap++) {
        struct tpacket_stats statistics = {0};
        socklen_t size = sizeof statistics;

        getsockopt(tap->socket, SOL_PACKET, PACKET_STATISTICS, &statistics, &size);
        drops += statistics.tp_drops;
        event_free(tap->readable);
        close(tap->socket);
    }
    return drops;
}

struct capture *capture_open(struct event_base *loop, const char *path,
                             const struct network *network, bool is_private,
                             struct problem *problem)
{
    int watched = network->hub >= 0 ? network->hub : is_private ? network->core : network->radio;
    struct capture *capture = must_alloc(sizeof *capture);

    capture->loop = loop;
    capture->network = network;
    capture->is_private = is_private;
    if (add_tap(capture, watched, problem)) {
        capture->file = fopen(path, "we");
        if (capture->file) {
            write_file_header(capture->file);
            return capture;
        }
        refuse(problem, "cannot write %s: %s", path, strerror(errno));
    }
    close_taps(capture);
    free(capture);
    return NULL;
}

bool capture_close(struct capture *capture, struct problem *problem)
{
    drain(-1, 0, capture);

    unsigned drops = close_taps(capture);
    bool failed = ferror(capture->file);

    failed |= fclose(capture->file) != 0;
    if (failed)
        refuse(problem, "cannot write the capture: %s", strerror(errno));
    else if (drops)
        refuse(problem, "the capture lacks %u packets; raise net.core.rmem_max, or run as root",
               drops);
    free(capture);
    return !failed && !drops;
}
