#include "support/unit.h"

#include "common/wire/per.h"

static uint8_t buffer[200000];
static uint8_t scratch_space[100000];
static uint8_t pattern[90000];

TEST(integers_take_the_form_that_their_range_asks_for)
{
    /* Each follows a single 1 bit, which shows the alignment. */
    static const struct {
        uint64_t value, low, high;
        const char *encoding;
    } cases[] = {
        {7, 7, 7, "80"},
        {5, 0, 7, "d0"},
        {254, 0, 254, "ff00"},
        {256, 1, 256, "80 ff"},
        {256, 0, 256, "80 0100"},
        {1, 0, 65535, "80 0001"},
        {0, 0, 65536, "80 00"},
        {0x1234, 0, UINT32_MAX, "a0 1234"},
        {10000000000, 0, 10000000000, "c0 02540be400"},
        {UINT64_MAX, 0, UINT64_MAX, "f0 ffffffffffffffff"},
    };

    FOR_EACH (one, cases) {
        struct writer octets = WRITER_OF(buffer);
        struct per_writer out = {.octets = &octets};
        struct per_reader in = per_reader_of(hex(one->encoding), NULL);

        per_write_bits(&out, 1, 1);
        per_write_integer(&out, one->value, one->low, one->high);
        assert_bytes(written(&octets), hex(one->encoding));
        assert_int_equal(per_read_bits(&in, 1), 1);
        assert_int_equal(per_read_integer(&in, one->low, one->high), one->value);
        assert_false(in.failed || octets.failed);
    }
}

TEST(a_value_out_of_range_fails_both_ways)
{
    struct writer octets = WRITER_OF(buffer);
    struct per_reader in = per_reader_of(hex("e0 ff"), NULL);

    assert_int_equal(per_read_integer(&in, 1, 6), 1);
    assert_true(in.failed);
    assert_int_equal(per_read_bits(&in, 3), 0);

    per_write_integer(&(struct per_writer){.octets = &octets}, 0, 1, 6);
    assert_true(octets.failed);
    octets = WRITER_OF(buffer);
    per_write_fixed(&(struct per_writer){.octets = &octets}, 1024, 10);
    assert_true(octets.failed);
}

TEST(indexes_go_on_beyond_the_root)
{
    static const struct {
        uint32_t index;
        const char *encoding;
    } cases[] = {{4, "40"}, {5, "80"}, {68, "bf"}, {69, "c0 01 40"}, {305, "c0 02 012c"}};

    FOR_EACH (one, cases) {
        struct writer octets = WRITER_OF(buffer);
        struct per_reader in = per_reader_of(hex(one->encoding), NULL);

        per_write_index(&(struct per_writer){.octets = &octets}, one->index, 5);
        assert_bytes(written(&octets), hex(one->encoding));
        assert_int_equal(per_read_index(&in, 5), one->index);
    }
}

TEST(additions_are_skipped)
{
    /* Three are defined, and the first and last are present. */
    struct per_reader in = per_reader_of(hex("0540 02aaaa 01bb 77"), NULL);

    per_skip_additions(&in);
    assert_int_equal(per_read_bits(&in, 8), 0x77);
}

static struct bytes pattern_of(size_t size)
{
    for (size_t i = 0; i < size; i++)
        pattern[i] = (uint8_t)hash_u64(i);
    return (struct bytes){pattern, size};
}

TEST(long_strings_are_cut_into_fragments)
{
    static const struct {
        size_t size;
        struct {
            const char *length;
            size_t size;
        } parts[3];
    } cases[] = {
        {0, {{"00", 0}}},
        {127, {{"7f", 127}}},
        {128, {{"8080", 128}}},
        {16383, {{"bfff", 16383}}},
        {16384, {{"c1", 16384}, {"00", 0}}},
        {33000, {{"c2", 32768}, {"80e8", 232}}},
        {81921, {{"c4", 65536}, {"c1", 16384}, {"01", 1}}},
    };

    FOR_EACH (one, cases) {
        struct writer octets = WRITER_OF(buffer);
        struct writer scratch = WRITER_OF(scratch_space);
        struct bytes string = pattern_of(one->size);

        per_write_string(&(struct per_writer){.octets = &octets}, string);

        struct reader wire = reader_of(written(&octets));
        struct reader expected = reader_of(string);
        struct per_reader in = per_reader_of(written(&octets), &scratch);

        for (size_t i = 0; i < ARRAY_SIZE(one->parts) && one->parts[i].length; i++) {
            struct bytes length = hex(one->parts[i].length);
            size_t size = one->parts[i].size;

            assert_bytes(read_bytes(&wire, length.size), length);
            assert_true(bytes_equal(read_bytes(&wire, size), read_bytes(&expected, size)));
        }
        assert_int_equal(wire.left, 0);
        assert_true(bytes_equal(per_read_string(&in), string));
        assert_false(in.failed);
        assert_int_equal(scratch.size, one->size < 16384 ? 0 : one->size);
    }
}

TEST(nested_fragments_are_joined_in_the_room_of_one)
{
    struct writer octets = WRITER_OF(buffer);
    struct writer scratch = WRITER_OF(scratch_space);
    struct per_writer out = {.octets = &octets};
    struct bytes string = pattern_of(sizeof pattern);
    size_t start = per_open_begin(&out);

    per_write_string(&out, string);
    per_write_bits(&out, 5, 3);
    per_open_end(&out, start);

    struct per_reader outer = per_reader_of(written(&octets), &scratch);
    struct per_reader inner = per_reader_of(per_read_string(&outer), &scratch);

    assert_true(bytes_equal(per_read_string(&inner), string));
    assert_int_equal(per_read_bits(&inner, 3), 5);

    outer = per_reader_of(written(&octets), &scratch); /* which is now too full */
    assert_int_equal(per_read_string(&outer).size, 0);
    assert_true(outer.failed);
}

TEST(bad_lengths_fail)
{
    static const char *const cases[] = {"", "02aa", "80", "c0", "c5", "c1aa"};

    FOR_EACH (one, cases) {
        struct writer scratch = WRITER_OF(scratch_space);
        struct per_reader in = per_reader_of(hex(*one), &scratch);

        assert_int_equal(per_read_string(&in).size, 0);
        assert_true(in.failed);
    }
}
