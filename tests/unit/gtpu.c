/* GTP-U, and the IP packets inside it. */
#include "support/packets.h"
#include "support/tshark.h"
#include "support/udp_capture.h"

static struct bytes ping(const char *source, const char *destination, bool is_reply)
{
    uint8_t buffer[128];
    struct writer writer = WRITER_OF(buffer);

    echo_write(&writer,
               &(struct packet){.source = address_from(source),
                                .destination = address_from(destination),
                                .tos = 0xb8},
               &(struct echo){is_reply, 7, 9, bytes_of_text("odd")});
    return keep(written(&writer));
}

static void stays_within(struct bytes bytes)
{
    struct gtpu_message message;
    struct packet packet;
    struct echo echo;

    if (!gtpu_decode(bytes, &message) || !packet_parse(message.payload, &packet))
        return;
    assert_true(packet.whole.data + packet.whole.size <= bytes.data + bytes.size);
    assert_ptr_equal(packet.payload.data + packet.payload.size,
                     packet.whole.data + packet.whole.size);
    if (packet_checksums_hold(&packet) && echo_read(&packet, &echo))
        assert_int_equal(echo.data.size + 8, packet.payload.size);
}

#define MESSAGE(kind, ...) gtpu_bytes((struct gtpu_message){.type = GTPU_##kind, __VA_ARGS__})

TEST(every_message_reads_the_same_to_tshark_and_to_us)
{
    struct tshark_case cases[] = {
        {MESSAGE(DATA, .teid = 0x11223344, .payload = ping("10.45.0.2", "10.45.0.1", false)),
         "gtp.flags=0x30; gtp.teid=0x11223344; gtp.length=31; ip.dsfield=0xb8; icmp.type=8;"
         "icmp.ident=7; icmp.seq=9; icmp.checksum.status=1"},
        {MESSAGE(DATA, .teid = 1, .has_sequence = true, .sequence = 5, .has_pdcp_number = true,
                 .pdcp_number = 300, .payload = ping("2001:db8::1", "2001:db8::2", true)),
         "gtp.flags=0x36; gtp.seq_number=0x0005; gtp.ext_hdr.pdcp_sn=300; icmpv6.type=129;"
         "ipv6.tclass=0x000000b8; icmpv6.checksum.status=1"},
        {MESSAGE(DATA, .teid = 1,
                 .payload = udp_bytes("10.0.0.1", 9, "10.0.0.2", 19999, hex("01"))),
         "udp.srcport=9; udp.dstport=19999; udp.length=9"},
        {MESSAGE(ECHO_REQUEST, .sequence = 6), "gtp.message=0x01; gtp.seq_number=0x0006"},
        {MESSAGE(ECHO_RESPONSE, .sequence = 6), "gtp.message=0x02; gtp.recovery=0"},
        {MESSAGE(ERROR_INDICATION, .udp_port = 4000,
                 .unknown_tunnel = {address_from("10.200.0.1"), 0x99}),
         "gtp.message=0x1a; gtp.flags=0x36; gtp.ext_hdr.udp_port=4000; gtp.teid_data=0x00000099;"
         "gtp.gsn_ipv4=10.200.0.1"},
        {MESSAGE(ERROR_INDICATION, .unknown_tunnel = {address_from("2001:db8::1"), 1}),
         "gtp.gsn_ipv6=2001:db8::1"},
        {MESSAGE(SUPPORTED_EXTENSIONS), "gtp.message=0x1f; gtp.ext_hdr_type=64,192"},
        {MESSAGE(END_MARKER, .teid = 3), "gtp.message=0xfe; gtp.teid=0x00000003; gtp.length=0"},
    };
    struct gtpu_message message;

    tshark_expect("gtp", cases, ARRAY_SIZE(cases));
    FOR_EACH (each, cases) {
        assert_true(gtpu_decode(each->pdu, &message));
        assert_bytes(gtpu_bytes(message), each->pdu);
        assert_false(gtpu_decode((struct bytes){each->pdu.data, each->pdu.size - 1}, &message));
        damage(each->pdu, 3000, stays_within);
    }
}

TEST(extension_headers_follow_the_comprehension_rules)
{
    struct gtpu_message message;

    assert_true(gtpu_decode(hex("34ff 000d 00000001 000000 20 02 000000000000 00 45"), &message));
    assert_bytes(message.payload, hex("45"));
    assert_int_equal(message.unsupported_extension, 0);
    assert_true(gtpu_decode(hex("34ff 0008 00000001 000000 85 01 0000 00"), &message));
    assert_int_equal(message.unsupported_extension, 0x85);
    /* Without the E flag, the next type means nothing. */
    assert_true(gtpu_decode(hex("32ff 0005 00000001 000000 85 45"), &message));
    assert_bytes(message.payload, hex("45"));
    assert_false(gtpu_decode(hex("34ff 0008 00000001 000000 20 00 0000 00"), &message));
    assert_false(gtpu_decode(hex("48ff 0000 00000001"), &message));
    assert_false(gtpu_decode(hex("321a 0009 00000000 00000000 10 00000001"), &message));
}

TEST(a_filter_has_the_ue_on_its_local_side)
{
    struct packet up = parsed_packet(udp_bytes("10.45.0.2", 40001, "192.0.2.7", 5060, hex("")));
    struct packet down = parsed_packet(udp_bytes("192.0.2.7", 5060, "10.45.0.2", 40001, hex("")));
    struct packet_filter filter = {.protocol = IPPROTO_UDP,
                                   .remote = prefix_from("192.0.2.0/24"),
                                   .remote_ports = {5060, 5060},
                                   .local_ports = {40000, 40009}};
    struct packet_filter others[] = {
        {.direction = FILTER_DOWNLINK},
        {.protocol = IPPROTO_TCP},
        {.remote = prefix_from("::/0")},
        {.local = prefix_from("10.45.0.3/32")},
        {.local_ports = {40002, 40009}},
        {.remote_ports = {1, 5059}},
        {.tos = 0x04, .tos_mask = 0xfc},
        {.spi = 1},
        {.flow_label = 1},
    };

    assert_true(packet_matches(&up, FILTER_UPLINK, &filter));
    assert_true(packet_matches(&down, FILTER_DOWNLINK, &filter));
    assert_false(packet_matches(&up, FILTER_DOWNLINK, &filter));
    assert_false(packet_matches(&down, FILTER_UPLINK, &filter));
    FOR_EACH (other, others)
        assert_false(packet_matches(&up, FILTER_UPLINK, other));
}

TEST(the_flow_is_found_behind_options_and_extension_headers)
{
    struct packet packet;

    /* Hop-by-hop options, a first fragment, ESP. */
    assert_true(packet_parse(hex("6b8abcde 0018 00 40 20010db8000000000000000000000001"
                                 "20010db8000000000000000000000002 2c00 010400000000"
                                 "3200 0001 00000077 01020304 00000001"),
                             &packet));
    assert_int_equal(packet.part, PACKET_FIRST_FRAGMENT);
    assert_int_equal(packet.fragment_id, 0x77);
    assert_true(packet_matches(&packet, FILTER_UPLINK,
                               &(struct packet_filter){.protocol = 50,
                                                       .spi = 0x01020304,
                                                       .flow_label = 0xabcde,
                                                       .tos = 0xbb,
                                                       .tos_mask = 0xfc}));

    /* IPv4 options, and padding after the packet. */
    assert_true(packet_parse(
        hex("46000020 00000000 4011 0000 0a000001 0a000002 01010100 0035 0036 0008 0000 ffff"),
        &packet));
    assert_int_equal(packet.destination_port, 0x36);
    assert_int_equal(packet.whole.size, 32);
    assert_false(packet_checksums_hold(&packet));
    assert_false(packet_parse(hex("44000014 00000000 4001 0000 0a000001 0a000002"), &packet));
    assert_false(packet_parse(hex("45000013 00000000 4001 0000 0a000001 0a000002"), &packet));
}

static size_t pings, end_markers;

static void check_captured(struct bytes bytes)
{
    struct gtpu_message message;
    struct echo echo;

    assert_true(gtpu_decode(bytes, &message));
    end_markers += message.type == GTPU_END_MARKER;
    if (message.type == GTPU_DATA) {
        struct packet packet = parsed_packet(message.payload);

        pings += echo_read(&packet, &echo);
    }
    damage(bytes, 500, stays_within);
}

TEST(all_gtpu_of_open5gs_decodes)
{
    assert_int_equal(udp_capture_read("open5gs-flows.pcap", GTPU_PORT, check_captured), 18);
    assert_int_equal(pings, 16);
    assert_int_equal(end_markers, 2);
}

TEST(a_udp_checksum_is_as_rfc_768_has_it)
{
    assert_bytes(udp_bytes("10.0.0.1", 1, "10.0.0.2", 2, hex("ff")),
                 hex("4500001d 00004000 4011 26ce 0a000001 0a000002 0001 0002 0009 ecd5 ff"));
}
