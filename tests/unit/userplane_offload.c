/* TCP trains on the TUN device. That the kernel agrees with them is in userplane_paths.c. */
#include "support/packets.h"

#include "userplane/offload.h"

enum { ACK = 16, PSH = 8, FIN = 1, EACH = 100 };

static struct offload_train train;
static struct bytes delivered[8];
static size_t delivered_count;

static struct bytes segment(const char *source, uint32_t sequence, uint8_t flags, size_t size)
{
    uint8_t buffer[256];
    struct writer tcp = WRITER_OF(buffer);

    write_u32(&tcp, 0x00090050);
    write_u32(&tcp, sequence);
    write_bytes(&tcp, hex("00000001 60"));
    write_u8(&tcp, flags);
    write_bytes(&tcp, hex("ffff 0000 0000 01010101"));
    while (size--)
        write_u8(&tcp, (uint8_t)(sequence + size));
    return packet_bytes((struct packet){.source = address_from(source),
                                        .destination = address_from(source),
                                        .protocol = IPPROTO_TCP,
                                        .payload = written(&tcp)});
}

static void collect(void *unused, struct bytes packet)
{
    (void)unused;
    delivered[delivered_count++] = keep(packet);
}

TEST(a_train_splits_into_the_segments_that_were_joined)
{
    static const char *const sources[] = {"10.45.0.2", "2001:db8::2"};

    FOR_EACH (source, sources) {
        struct bytes segments[] = {segment(*source, UINT32_MAX - 49, ACK, EACH),
                                   segment(*source, 50, ACK, EACH),
                                   segment(*source, 150, ACK | PSH, 7)};

        FOR_EACH (each, segments)
            assert_true(offload_join(&train, *each));
        assert_false(offload_join(&train, segment(*source, 157, ACK, 7)));
        delivered_count = 0;
        assert_int_equal(offload_split(&train.frame, offload_finish(&train).size, collect, NULL),
                         3);
        for (size_t i = 0; i < 3; i++)
            assert_bytes(parsed_packet(delivered[i]).payload, parsed_packet(segments[i]).payload);
    }
}

TEST(only_the_next_intact_segment_of_the_same_flow_joins)
{
    struct bytes first = segment("10.45.0.2", 0, ACK, EACH);
    struct bytes damaged = segment("10.45.0.2", EACH, ACK, EACH);

    ((uint8_t *)damaged.data)[damaged.size - 1] ^= 1;

    const struct bytes others[] = {
        damaged,
        segment("10.45.0.3", EACH, ACK, EACH),
        segment("2001:db8::2", EACH, ACK, EACH),
        segment("10.45.0.2", EACH + 1, ACK, EACH),
        segment("10.45.0.2", EACH, ACK, EACH + 1),
        segment("10.45.0.2", EACH, ACK, 0),
        segment("10.45.0.2", EACH, ACK | FIN, EACH),
        udp_bytes("10.45.0.2", 9, "10.45.0.2", 80, first),
    };

    assert_true(offload_join(&train, first));
    FOR_EACH (other, others)
        assert_false(offload_join(&train, *other));
    assert_int_equal(offload_finish(&train).size, sizeof train.frame.header + first.size);
    assert_bytes(((struct bytes){train.frame.packet, first.size}), first);
}

static void check_size(void *limit, struct bytes packet)
{
    assert_true(packet.size <= *(size_t *)limit);
}

static void split_damaged(struct bytes bytes)
{
    static struct offload_frame frame;

    memcpy(&frame, bytes.data, bytes.size);
    offload_split(&frame, bytes.size, check_size, &bytes.size);
}

TEST(a_damaged_frame_stays_within_its_bounds)
{
    offload_join(&train, segment("10.45.0.2", 0, ACK, 10));
    assert_true(offload_join(&train, segment("10.45.0.2", 10, ACK, 10)));
    damage(keep(offload_finish(&train)), 20000, split_damaged);
}
