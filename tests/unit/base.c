#include "support/unit.h"

#include "common/base/ip.h"
#include "common/base/map.h"
#include "common/wire/identity.h"

TEST(a_reader_fails_for_good_at_its_end)
{
    struct reader reader = reader_of(hex("0102 03"));

    assert_int_equal(read_u16(&reader), 0x0102);
    assert_false(reader.failed);
    assert_true(read_nested(&reader, 2).failed);
    assert_int_equal(read_u8(&reader), 0);
    assert_true(reader.failed);
}

TEST(a_length_that_overflows_its_field_fails)
{
    uint8_t buffer[300];
    struct writer writer = WRITER_OF(buffer);
    struct length_mark mark = length_begin(&writer, 1);

    write_u16(&writer, 0xabcd);
    length_end(&writer, mark);
    assert_bytes(written(&writer), hex("02 abcd"));
    write_space(&writer, 254);
    length_end(&writer, mark);
    assert_true(writer.failed);
}

TEST(a_map_agrees_with_an_array)
{
    static char values[500];
    bool present[ARRAY_SIZE(values)] = {false};
    struct map map = {0};

    for (uint64_t turn = 0; turn < 20000; turn++) {
        size_t key = hash_u64(turn) % ARRAY_SIZE(values);

        assert_ptr_equal(map_get(&map, key), present[key] ? &values[key] : NULL);
        if (present[key])
            assert_ptr_equal(map_remove(&map, key), &values[key]);
        else
            map_put(&map, key, &values[key]);
        present[key] = !present[key];
    }
    map_free(&map);
}

TEST(subnets_are_numbered_both_ways)
{
    struct ip_prefix pool;

    assert_true(ip_prefix_parse("2001:db8:40::/44", &pool));
    struct ip_address subnet = ip_subnet(&pool, 64, 0x10002);
    assert_string_equal(ip_text(&subnet).text, "2001:db8:41:2::");
    assert_true(ip_prefix_contains(&pool, &subnet));
    assert_int_equal(ip_subnet_index(&pool, 64, &subnet), 0x10002);
    assert_false(ip_prefix_parse("10.0.0.0/33", &pool));
}

TEST(an_imsi_keeps_its_leading_zeros)
{
    assert_string_equal(digits_text(imsi_parse("001010000000001")).text, "001010000000001");
    assert_int_equal(imsi_parse("1.01E+12"), 0);
    assert_int_equal(imsi_parse("0010100000000012"), 0);
}

TEST(apns_match_whatever_the_case_and_operator)
{
    assert_true(apn_matches("Internet.MNC001.mcc001.gprs", "internet"));
    assert_false(apn_matches("internet2", "internet"));
    assert_false(apn_matches("internet.gprs", "internet"));
}

TEST(a_name_that_is_read_has_no_empty_label)
{
    static const char *const cases[][2] = {
        {"03 2e776f", "wo"},        {"03 776f2e", "wo"},  {"04 612e2e62", "a.b"},
        {"02 612e 00 0162", "a.b"}, {"03 612e62", "a.b"}, {"01 2e", ""},
    };

    FOR_EACH (row, cases) {
        struct reader labels = reader_of(hex((*row)[0]));
        struct apn apn;

        apn_read(&labels, &apn);
        assert_false(labels.failed);
        assert_string_equal(apn.name, (*row)[1]);
    }
}
