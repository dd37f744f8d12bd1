#include "support/unit.h"

#include <stdlib.h>

#include "store/schema.h"
#include "store/subscription.h"

struct inner {
    uint8_t id;
    uint32_t added;
    struct bytes unknown;
};

struct outer {
    bool flag;
    struct inner one;
    struct inner slots[3];
    struct bytes added;
    struct bytes unknown;
};

/* The old release has the same tables without their last rows. */
static const struct field inner_fields[] = {NUMBER(1, struct inner, id),
                                            NUMBER(2, struct inner, added)};
static const struct schema new_inner = SCHEMA(struct inner, inner_fields);
static const struct schema old_inner = {inner_fields, 1, sizeof(struct inner),
                                        offsetof(struct inner, unknown)};
static const struct field new_fields[] = {
    NUMBER(1, struct outer, flag),
    STRUCT(2, struct outer, one, new_inner),
    SLOTS(3, struct outer, slots, new_inner),
    VIEW(4, struct outer, added),
};
static const struct field old_fields[] = {
    NUMBER(1, struct outer, flag),
    STRUCT(2, struct outer, one, old_inner),
    SLOTS(3, struct outer, slots, old_inner),
};
static const struct schema new_outer = SCHEMA(struct outer, new_fields);
static const struct schema old_outer = SCHEMA(struct outer, old_fields);

TEST(the_format_is_fixed)
{
    struct outer value = {true, .slots = {{.added = 1}, {0}, {5, .added = 300}}};
    uint8_t buffer[64];
    struct writer writer = WRITER_OF(buffer);

    schema_write(&writer, &new_outer, &value);
    assert_bytes(written(&writer), hex("0201 0707 0205 0205 04ac02"));
}

TEST(unknown_fields_survive_a_rewrite_at_every_depth)
{
    static const uint8_t long_value[20000] = {1, 2, 3};
    static uint8_t first[21000], second[21000];
    struct outer value = {
        .one.added = 7, .slots[1] = {1, .added = UINT32_MAX}, .added = BYTES_OF(long_value)};
    struct writer by_new = WRITER_OF(first), by_old = WRITER_OF(second);

    schema_write(&by_new, &new_outer, &value);
    assert_true(schema_read(written(&by_new), &old_outer, &value));
    assert_int_equal(value.one.added, 0);
    value.flag = true;
    value.slots[1].id = 200;
    schema_write(&by_old, &old_outer, &value);
    assert_true(schema_read(written(&by_old), &new_outer, &value));
    assert_true(value.flag && value.one.added == 7 && value.slots[1].id == 200);
    assert_int_equal(value.slots[1].added, UINT32_MAX);
    assert_bytes(value.added, BYTES_OF(long_value));
}

TEST(malformed_input_is_refused)
{
    static const char *const inputs[] = {
        "02",                     /* no value */
        "0202",                   /* not a bool */
        "030101",                 /* bytes for a number */
        "0401",                   /* a number for a struct */
        "0201 0201",              /* a tag twice */
        "1001 0201",              /* a known tag after an unknown one */
        "0503 028002",            /* too large for its member */
        "0704 03020201",          /* no such slot */
        "1105 00",                /* an unknown field that is cut short */
        "10ffffffffffffffffff02", /* over 64 bits */
    };
    struct outer value;

    FOR_EACH (input, inputs)
        if (schema_read(hex(*input), &new_outer, &value))
            fail_msg("%s was read", *input);
}

static const struct subscription sample = {
    .sealed_keys = {[59] = 1},
    .amf = 0x8000,
    .msisdn = 115551234567,
    .ue_ambr = {1, UINT64_MAX},
    .barred = true,
    .t3412_seconds = 60,
    .forbidden_tacs = {{true, 0}, [15] = {true, 9}},
    .apns[1] = {{"ims"},
                PDN_IPV6,
                {5, {1, true, true}, {1, 2}, {3, 4}},
                {5, 6},
                {4, {10}},
                {16, {32}},
                .context_id = 7,
                .local_breakout = true},
    .rules[7] =
        {{"ims"},
         {"voice",
          3,
          {.qci = 1},
          true,
          FILTER_UPLINK,
          4,
          {[3] = {1, 2, 3, {{4, {1}}, 8}, {{4, {2}}, 9}, 17, {4, 5}, {6, 7}, 8, 9, 10, 11}}},
         {0}},
};

TEST(a_subscription_reads_back_and_fits_or_fails)
{
    uint8_t buffer[512];
    struct writer writer = WRITER_OF(buffer);
    struct subscription copy;

    subscription_write(&writer, &sample);
    assert_true(subscription_read(written(&writer), &copy));
    assert_memory_equal(&copy, &sample, sizeof sample);
    for (size_t size = 0; size <= writer.size; size++) {
        struct writer tight = {must_alloc(size), .capacity = size};

        subscription_write(&tight, &sample);
        assert_int_equal(tight.failed, size < writer.size);
        free(tight.data);
    }
}

TEST(mutated_input_is_refused_or_can_be_written_again)
{
    uint8_t original[512], again[1024];
    struct writer writer = WRITER_OF(original);
    struct subscription value;
    size_t accepted = 0;

    subscription_write(&writer, &sample);
    for (uint64_t round = 1; round <= 20000; round++) {
        uint64_t random = hash_u64(round);
        size_t size = round % 4 ? writer.size : 1 + random % writer.size;
        uint8_t *input = memcpy(must_alloc(size), original, size);
        struct writer rewrite = WRITER_OF(again);

        for (uint64_t i = 0; i <= round % 3; i++, random = hash_u64(random))
            input[(random >> 8) % size] = (uint8_t)random;
        if (subscription_read((struct bytes){input, size}, &value)) {
            subscription_write(&rewrite, &value);
            assert_true(!rewrite.failed && subscription_read(written(&rewrite), &value));
            accepted++;
        }
        free(input);
    }
    assert_in_range(accepted, 1000, 19000);
}
