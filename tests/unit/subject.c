#include "support/unit.h"

#include "common/bus/subject.h"

static const struct permutation key = {{3, 4}};

TEST(identifiers_lead_back_to_their_subscriber)
{
    static const char *const imsis[] = {"001010000000001", "999999999999999", "000000"};

    FOR_EACH (text, imsis) {
        imsi_t imsi = imsi_parse(*text);
        uint32_t m_tmsi = m_tmsi_make(&key, imsi, UINT32_MAX);
        subject_t subject = subject_of_m_tmsi(&key, m_tmsi);

        assert_true(subject_is_imsi(imsi) && !subject_is_m_tmsi(imsi));
        assert_true(subject_is_m_tmsi(subject) && !subject_is_imsi(subject));
        assert_int_equal(subject_m_tmsi(subject), m_tmsi);
        assert_int_equal(subject_shard(subject), subject_shard(imsi));
        assert_int_equal(seid_imsi(&key, seid_make(&key, imsi, UINT32_MAX)), imsi);
    }
    assert_int_equal(seid_imsi(&key, seid_make(&key, 2101010000000001, 1)), 0);
    assert_int_equal(seid_imsi(&key, seid_make(&key, 112345, 1)), 0);
}

TEST(equipment_is_a_subject_that_no_imsi_can_be)
{
    subject_t subject = subject_of_equipment(digits_parse("0101000000000107", 16, 16));

    assert_int_equal(subject_of_equipment(digits_parse("010100000000010", 15, 15)), subject);
    assert_string_equal(subject_text(subject).text, "imei-01010000000001");
    assert_int_equal(ue_name_parse("imei-01010000000001"), subject);
    assert_int_equal(ue_name_parse("imei-0101"), 0);
    assert_int_equal(imsi_parse("imei-01010000000001"), 0);
    assert_false(is_equipment(imsi_parse("999999999999999")));
    assert_int_equal(seid_imsi(&key, seid_make(&key, subject, UINT32_MAX)), subject);
}

TEST(a_teid_names_its_shard_and_its_pair_of_blocks)
{
    static const uint32_t blocks[] = {2, 3, TEID_BLOCKS - 1};
    imsi_t imsi = imsi_parse("001010000000001");

    FOR_EACH (block, blocks) {
        subject_t subject = subject_of_teid(&key, teid_make(&key, imsi, *block, 15));

        assert_true(subject_is_teid(subject) && !subject_is_teid(imsi));
        assert_false(subject_is_imsi(subject) || subject_is_m_tmsi(subject));
        assert_int_equal(subject_shard(subject), subject_shard(imsi));
        assert_int_equal(subject_teid_block(subject), *block - *block % 2);
    }
}

TEST(strangers_differ_by_connection)
{
    subject_t stranger = subject_of_stranger(255, (struct connection){1, UINT32_MAX, 0});

    assert_int_equal(subject_shard(stranger), 255);
    assert_false(subject_is_imsi(stranger) || subject_is_m_tmsi(stranger));
    assert_int_not_equal(stranger, subject_of_stranger(255, (struct connection){2, UINT32_MAX, 0}));
    assert_int_not_equal(stranger, subject_of_stranger(255, (struct connection){1, 1, 0}));
}

TEST(reserved_values_are_never_made)
{
    uint32_t m_tmsi = unpermute32(&key, 1, UINT32_MAX);
    uint32_t teid = unpermute32(&key, 2, 0);
    imsi_t imsi = 1001010000000000;

    while (subject_shard(imsi) != m_tmsi >> 24)
        imsi++;
    assert_int_equal(m_tmsi_make(&key, imsi, m_tmsi), m_tmsi_make(&key, imsi, m_tmsi + 1));
    while (subject_shard(imsi) != teid >> 24)
        imsi++;
    assert_int_not_equal(teid_make(&key, imsi, teid >> 4, teid & 15), 0);
}
