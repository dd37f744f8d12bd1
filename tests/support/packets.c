#include "support/packets.h"

static uint8_t buffer[PFCP_MAX_SIZE];

struct ip_address address_from(const char *text)
{
    struct ip_address address;

    assert_true(ip_parse(text, &address));
    return address;
}

struct ip_prefix prefix_from(const char *text)
{
    struct ip_prefix prefix;

    assert_true(ip_prefix_parse(text, &prefix));
    return prefix;
}

struct bytes packet_bytes(struct packet packet)
{
    struct writer writer = WRITER_OF(buffer);

    packet_write(&writer, &packet);
    assert_false(writer.failed);
    return keep(written(&writer));
}

struct bytes udp_bytes(const char *source, uint16_t source_port, const char *destination,
                       uint16_t destination_port, struct bytes payload)
{
    return packet_bytes((struct packet){.source = address_from(source),
                                        .destination = address_from(destination),
                                        .protocol = IPPROTO_UDP,
                                        .source_port = source_port,
                                        .destination_port = destination_port,
                                        .payload = payload});
}

struct bytes gtpu_bytes(struct gtpu_message message)
{
    struct writer writer = WRITER_OF(buffer);

    assert_true(gtpu_encode(&writer, &message));
    return keep(written(&writer));
}

struct bytes pfcp_bytes(struct pfcp_message message)
{
    struct writer writer = WRITER_OF(buffer);

    assert_true(pfcp_encode(&writer, &message));
    return keep(written(&writer));
}

struct packet parsed_packet(struct bytes bytes)
{
    struct packet packet;

    assert_true(packet_parse(bytes, &packet));
    assert_true(packet_checksums_hold(&packet));
    return packet;
}
