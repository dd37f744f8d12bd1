/* What only the usrsctp back end has to get right. */
#include "support/sctp_sides.h"

#include "common/base/counter.h"
#include "frontend/sctp/address.h"
#include "frontend/sctp/packet.h"

#include <linux/capability.h>
#include <sys/syscall.h>
#include <unistd.h>

static void require_usrsctp(void)
{
    if (!on_usrsctp()) {
        print_message("usrsctp cannot run on a kernel that has SCTP\n");
        skip();
    }
}

TEST(a_missing_capability_is_named)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct sets[2] = {0};

    begin_sides(NULL);
    require_usrsctp();
    assert_int_equal(syscall(SYS_capget, &header, sets), 0);
    sets[0].effective ^= 1 << CAP_NET_RAW;
    assert_int_equal(syscall(SYS_capset, &header, sets), 0);
    listen_on(&server, "127.0.0.1");
    sets[0].effective ^= 1 << CAP_NET_RAW;
    assert_int_equal(syscall(SYS_capset, &header, sets), 0);
    assert_null(server.endpoint);
    assert_non_null(strstr(sctp_failure.text, "CAP_NET_RAW"));
}

TEST(one_turn_leaves_in_one_packet)
{
    const struct counter *packets = counter_find("sctp_packets_sent");

    begin_connected("127.0.0.1");
    require_usrsctp();

    uint64_t before = packets->value;

    for (int i = 0; i < 10; i++)
        send_filler(client.newest, 100);
    event_base_loop(loop, EVLOOP_ONCE);
    /* A heartbeat of either side may fall in the same turn. */
    assert_in_range(packets->value - before, 1, 3);
    RUN_UNTIL(server.messages == 10);
}

/* A hand-made peer at `source`, which can restart and change its address as no library would. */
static int open_by_hand(const char *source)
{
    struct ip_address address = ip_of(source);
    int fd = socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK, IPPROTO_SCTP);

    assert_true(bind_to(fd, &address, 0));
    return fd;
}

static void send_by_hand(int fd, uint16_t port, uint32_t tag, struct bytes chunk, bool corrupt)
{
    uint8_t packet[1024] = {0};
    struct writer writer = WRITER_OF(packet);
    struct ip_address listener = ip_of("127.0.0.1");
    union socket_address to = socket_address_of(&listener, 0);

    write_u64(&writer, (uint64_t)port << 48 | (uint64_t)PORT << 32 | tag);
    write_u32(&writer, 0);
    write_bytes(&writer, chunk);
    packet_set_checksum(packet, writer.size);
    packet[PACKET_CHECKSUM] ^= corrupt;
    assert_true(sendto(fd, packet, writer.size, 0, &to.any, sizeof to) > 0);
}

static void send_init(int fd, uint16_t port, uint8_t own_tag)
{
    /* A window of 64 KB, four streams each way, and a first TSN of 1. */
    uint8_t init[] = {CHUNK_INIT, 0, 0, 20, 0, 0, 0, own_tag, 0, 1, 0, 0, 0, 4, 0, 4, 0, 0, 0, 1};

    send_by_hand(fd, port, 0, BYTES_OF(init), false);
}

/* Returns the listener's verification tag. */
static uint32_t shake_hands(int fd, uint8_t own_tag)
{
    enum { CHUNK = 20 + PACKET_HEADER_SIZE, STATE_COOKIE = 7, COOKIE_ECHO = 10 };
    uint8_t packet[2048];
    ssize_t size;

    send_init(fd, 1, own_tag);
    RUN_UNTIL((size = recv(fd, packet, sizeof packet, 0)) > CHUNK &&
              packet[CHUNK] == CHUNK_INIT_ACK);
    for (ssize_t at = CHUNK + 20; at < size; at += (packet_field(packet, at + 2, 2) + 3) & ~3U) {
        if (packet_field(packet, at, 2) != STATE_COOKIE)
            continue;
        packet[at] = COOKIE_ECHO;
        packet[at + 1] = 0;
        send_by_hand(fd, 1, packet_field(packet, CHUNK + 4, 4),
                     (struct bytes){packet + at, packet_field(packet, at + 2, 2)}, false);
    }
    return packet_field(packet, CHUNK + 4, 4);
}

TEST(a_restart_is_reported_and_a_multi_homed_peer_is_followed)
{
    struct bytes data = hex("0003 0014 00000001 0002 0000 00000012 01020304");

    begin_sides("127.0.0.1");
    require_usrsctp();

    int first = open_by_hand("127.0.0.2");
    int second = open_by_hand("127.0.0.3");

    shake_hands(first, 1);
    RUN_UNTIL(server.ups == 1);
    assert_int_equal(server.newest->outbound_streams, 4);

    uint32_t tag = shake_hands(first, 2);

    RUN_UNTIL(server.ups == 2);
    assert_int_equal(server.downs, 1);
    assert_string_equal(server.reason, "the peer restarted");
    send_by_hand(first, 1, tag, data, true);
    RUN_UNTIL(counter_find("sctp_packets_corrupt")->value);
    assert_int_equal(server.messages, 0);
    send_by_hand(second, 1, tag, data, false);
    RUN_UNTIL(server.messages);
    assert_int_equal(server.last.ppid, PPID);
    close(first);
    close(second);
}

TEST(inits_that_lead_nowhere_displace_no_association)
{
    begin_connected("127.0.0.1");
    require_usrsctp();

    int fd = open_by_hand("127.0.0.2");

    for (uint16_t port = 1; port <= 20000; port++) {
        send_init(fd, port, 1);
        if (port % 50 == 0)
            event_base_loop(loop, EVLOOP_NONBLOCK);
    }
    close(fd);
    send_filler(client.newest, 10);
    assert_non_null(connect_to("127.0.0.1", PORT));
    RUN_UNTIL(server.messages && server.ups == 2);
    assert_int_equal(server.downs, 0);
}
