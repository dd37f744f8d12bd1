/* Milenage, AKA, the key hierarchy, sealing, permutations and random bytes. */
#include "support/unit.h"

#include "common/crypto/aka.h"
#include "common/crypto/permutation.h"
#include "common/crypto/random.h"
#include "common/crypto/seal.h"

#include <openssl/evp.h>
#include <sys/wait.h>
#include <unistd.h>

/* TS 35.207, test sets 1 to 6. */
static const struct milenage_set {
    const char *k, *op, *opc, *rand;
    uint64_t sqn;
    uint16_t amf;
    uint64_t f1, f1_star;
    const char *f2, *f3, *f4;
    uint64_t f5, f5_star;
} milenage_sets[] = {
    {"465b5ce8b199b49faa5f0a2ee238a6bc", "cdc202d5123e20f62b6d676ac72cb318",
     "cd63cb71954a9f4e48a5994e37a02baf", "23553cbe9637a89d218ae64dae47bf35", 0xff9bb4d0b607, 0xb9b9,
     0x4a9ffac354dfafb3, 0x01cfaf9ec4e871e9, "a54211d5e3ba50bf", "b40ba9a3c58b2a05bbf0d987b21bf8cb",
     "f769bcd751044604127672711c6d3441", 0xaa689c648370, 0x451e8beca43b},
    {"0396eb317b6d1c36f19c1c84cd6ffd16", "ff53bade17df5d4e793073ce9d7579fa",
     "53c15671c60a4b731c55b4a441c0bde2", "c00d603103dcee52c4478119494202e8", 0xfd8eef40df7d, 0xaf17,
     0x5df5b31807e258b0, 0xa8c016e51ef4a343, "d3a628ed988620f0", "58c433ff7a7082acd424220f2b67c556",
     "21a8c1f929702adb3e738488b9f5c5da", 0xc47783995f72, 0x30f1197061c1},
    {"fec86ba6eb707ed08905757b1bb44b8f", "dbc59adcb6f9a0ef735477b7fadf8374",
     "1006020f0a478bf6b699f15c062e42b3", "9f7c8d021accf4db213ccff0c7f71a6a", 0x9d0277595ffc, 0x725c,
     0x9cabc3e99baf7281, 0x95814ba2b3044324, "8011c48c0c214ed2", "5dbdbb2954e8f3cde665b046179a5098",
     "59a92d3b476a0443487055cf88b2307b", 0x33484dc2136b, 0xdeacdd848cc6},
    {"9e5944aea94b81165c82fbf9f32db751", "223014c5806694c007ca1eeef57f004f",
     "a64a507ae1a2a98bb88eb4210135dc87", "ce83dbc54ac0274a157c17f80d017bd6", 0x0b604a81eca8, 0x9e09,
     0x74a58220cba84c49, 0xac2cc74a96871837, "f365cd683cd92e96", "e203edb3971574f5a94b0d61b816345d",
     "0c4524adeac041c4dd830d20854fc46b", 0xf0b9c08ad02e, 0x6085a86c6f63},
    {"4ab1deb05ca6ceb051fc98e77d026a84", "2d16c5cd1fdf6b22383584e3bef2a8d8",
     "dcf07cbd51855290b92a07a9891e523e", "74b0cd6031a1c8339b2b6ce2b8c4a186", 0xe880a1b580b6, 0x9f07,
     0x49e785dd12626ef2, 0x9e85790336bb3fa2, "5860fc1bce351e7e", "7657766b373d1c2138f307e3de9242f9",
     "1c42e960d89b8fa99f2744e0708ccb53", 0x31e11a609118, 0xfe2555e54aa9},
    {"6c38a116ac280c454f59332ee35c8c4f", "1ba00a1a7c6700ac8c3ff3e96ad08725",
     "3803ef5363b947c6aaa225e58fae3934", "ee6466bc96202c5a557abbeff8babf63", 0x414b98222181, 0x4464,
     0x078adfb488241a57, 0x80246b8d0186bcf1, "16c8233f05a0ac28", "3f8c7587fe8e4b233af676aede30ba3b",
     "a7466cc1e6b2a1337d49d3b66e95d7b4", 0x45b0f69ab06c, 0x1f53cd2b1113},
};

static const struct milenage_set *const first_set = &milenage_sets[0];
static const struct plmn home = {311, 280, 3};

static struct sim_keys keys_of(const struct milenage_set *set)
{
    struct sim_keys keys;

    assert_true(hex_parse(set->k, keys.k, sizeof keys.k));
    milenage_opc(keys.k, hex(set->op).data, keys.opc);
    return keys;
}

/* OpenSSL's MACs, as the second opinion. The result lasts until the next call. */
static struct bytes reference_mac(const char *name, struct bytes key, struct bytes message)
{
    static uint8_t mac[32];
    bool is_hmac = strcmp(name, "HMAC") == 0;
    size_t size = is_hmac ? 32 : 8;
    OSSL_PARAM parameters[] = {OSSL_PARAM_size_t("size", &size), OSSL_PARAM_END};

    assert_non_null(EVP_Q_mac(NULL, name, NULL, is_hmac ? "SHA256" : NULL, parameters, key.data,
                              key.size, message.data, message.size, mac, sizeof mac, NULL));
    return (struct bytes){mac, size};
}

static struct bytes last(struct bytes bytes, size_t size)
{
    return (struct bytes){bytes.data + bytes.size - size, size};
}

TEST(milenage_matches_the_test_sets)
{
    FOR_EACH (set, milenage_sets) {
        struct sim_keys keys = keys_of(set);
        struct milenage_macs macs = milenage_f1(&keys, hex(set->rand).data, set->sqn, set->amf);
        struct milenage_outputs outputs = milenage_f2345(&keys, hex(set->rand).data);

        assert_bytes(BYTES_OF(keys.opc), hex(set->opc));
        assert_int_equal(macs.mac_a, set->f1);
        assert_int_equal(macs.mac_s, set->f1_star);
        assert_bytes(BYTES_OF(outputs.res), hex(set->f2));
        assert_bytes(BYTES_OF(outputs.ck), hex(set->f3));
        assert_bytes(BYTES_OF(outputs.ik), hex(set->f4));
        assert_int_equal(outputs.ak, set->f5);
        assert_int_equal(outputs.resync_ak, set->f5_star);
    }
}

TEST(a_usim_accepts_only_a_genuine_vector)
{
    struct sim_keys keys = keys_of(first_set);
    struct eps_vector vector =
        aka_make_vector(&keys, first_set->amf, first_set->sqn, hex(first_set->rand).data, home);
    struct bytes ck_ik = hex("b40ba9a3c58b2a05bbf0d987b21bf8cb f769bcd751044604127672711c6d3441");
    struct usim_answer answer;

    assert_bytes(BYTES_OF(vector.autn), hex("55f328b43577 b9b9 4a9ffac354dfafb3"));
    assert_bytes(BYTES_OF(vector.kasme),
                 reference_mac("HMAC", ck_ik, hex("10 130182 0003 55f328b43577 0006")));
    assert_int_equal(usim_check_autn(&keys, vector.rand, vector.autn, home, &answer),
                     USIM_ACCEPTED);
    assert_int_equal(answer.sqn, first_set->sqn);
    assert_bytes(BYTES_OF(answer.kasme), BYTES_OF(vector.kasme));
    assert_true(aka_res_matches(BYTES_OF(answer.res), BYTES_OF(vector.xres)));
    assert_false(aka_res_matches((struct bytes){answer.res, 4}, BYTES_OF(vector.xres)));
    assert_false(aka_res_matches(hex("0000000000000000"), BYTES_OF(vector.xres)));
    assert_false(aka_res_matches(hex(""), hex("")));
    FOR_EACH (octet, vector.autn) {
        *octet ^= 1;
        assert_int_equal(usim_check_autn(&keys, vector.rand, vector.autn, home, &answer),
                         USIM_MAC_FAILURE);
        *octet ^= 1;
    }
}

TEST(the_separation_bit_is_set_and_required)
{
    const struct milenage_set *set = &milenage_sets[2];
    struct sim_keys keys = keys_of(set);
    struct eps_vector vector = aka_make_vector(&keys, 0, 1, hex(set->rand).data, home);
    struct writer autn = WRITER_OF(vector.autn);
    struct usim_answer answer;

    assert_int_equal(vector.autn[6], 0x80);
    write_u64(&autn, (set->sqn ^ set->f5) << 16 | set->amf);
    write_u64(&autn, set->f1);
    assert_int_equal(usim_check_autn(&keys, vector.rand, vector.autn, home, &answer),
                     USIM_NOT_FOR_EPS);
}

TEST(auts_carries_the_sqn_under_amf_zero)
{
    struct sim_keys keys = keys_of(first_set);
    const uint8_t *rand = hex(first_set->rand).data;
    uint8_t auts[AKA_AUTS_SIZE];
    struct reader reader = reader_of(BYTES_OF(auts));
    uint64_t sqn = 0;

    usim_make_auts(&keys, rand, first_set->sqn, auts);
    assert_int_equal(read_uint(&reader, 6), first_set->sqn ^ first_set->f5_star);
    assert_int_equal(read_u64(&reader), milenage_f1(&keys, rand, first_set->sqn, 0).mac_s);
    assert_true(aka_sqn_from_auts(&keys, rand, auts, &sqn));
    assert_int_equal(sqn, first_set->sqn);
    auts[5] ^= 1;
    assert_false(aka_sqn_from_auts(&keys, rand, auts, &sqn));
    assert_int_equal(sqn, first_set->sqn);
}

TEST(derived_keys_follow_annex_a)
{
    uint8_t kasme[KDF_KEY_SIZE] = {1, 2, 3, [31] = 4};
    uint8_t key[KDF_KEY_SIZE];
    uint8_t hop_input[1 + KDF_KEY_SIZE + 2] = {0x12, [34] = KDF_KEY_SIZE};
    uint8_t nas_key[KDF_ALGORITHM_KEY_SIZE];
    uint8_t hash[KDF_HASH_MME_SIZE];

    kdf_kenb(kasme, 0x010203, key);
    assert_bytes(BYTES_OF(key), reference_mac("HMAC", BYTES_OF(kasme), hex("11 00010203 0004")));
    memcpy(hop_input + 1, key, sizeof key);
    kdf_next_hop(kasme, key, key);
    assert_bytes(BYTES_OF(key), reference_mac("HMAC", BYTES_OF(kasme), BYTES_OF(hop_input)));
    kdf_kenb_star(kasme, 503, 1575, key);
    assert_bytes(BYTES_OF(key),
                 reference_mac("HMAC", BYTES_OF(kasme), hex("13 01f7 0002 0627 0002")));
    kdf_kenb_star(kasme, 1, 66436, key);
    assert_bytes(BYTES_OF(key),
                 reference_mac("HMAC", BYTES_OF(kasme), hex("13 0001 0002 010384 0003")));
    kdf_nas_key(kasme, KDF_NAS_CIPHERING, 3, nas_key);
    assert_bytes(BYTES_OF(nas_key),
                 last(reference_mac("HMAC", BYTES_OF(kasme), hex("15 01 0001 03 0001")), 16));
    kdf_hash_mme(hex("074171"), hash);
    assert_bytes(BYTES_OF(hash), last(reference_mac("HMAC", hex("00"), hex("074171")), 8));
}

/* McGrew and Viega, "The Galois/Counter Mode of Operation", test case 14. */
TEST(sealing_is_aes_256_gcm)
{
    static const uint8_t zeros[32];
    uint8_t buffer[16 + SEAL_OVERHEAD];
    struct writer sealed = WRITER_OF(buffer);

    seal(zeros, zeros, (struct bytes){0}, (struct bytes){zeros, 16}, &sealed);
    assert_bytes(written(&sealed), hex("000000000000000000000000 cea7403d4d606b6e074ec5d3baf39d18"
                                       "d0d1c8a799996bf0265b98b5d48ab919"));
    seal(zeros, zeros, (struct bytes){0}, (struct bytes){zeros, 16}, &sealed);
    assert_true(sealed.failed);
}

TEST(a_seal_opens_only_whole_and_for_its_owner)
{
    uint8_t key[SEAL_KEY_SIZE] = {7};
    struct bytes secret = hex(first_set->k);
    struct bytes owner = bytes_of_text("001010000000001");
    uint8_t buffer[16 + SEAL_OVERHEAD];
    struct writer sealed = WRITER_OF(buffer);
    uint8_t opened[16];

    seal(key, hex(first_set->rand).data, owner, secret, &sealed);
    FOR_EACH (octet, buffer) {
        *octet ^= 1;
        assert_false(unseal(key, owner, written(&sealed), opened, sizeof opened));
        assert_bytes(BYTES_OF(opened), hex("00000000000000000000000000000000"));
        *octet ^= 1;
    }
    for (size_t size = 0; size < sizeof buffer; size++)
        assert_false(unseal(key, owner, (struct bytes){buffer, size}, opened, sizeof opened));
    assert_false(unseal(key, bytes_of_text("001010000000002"), written(&sealed), opened, 16));
    assert_true(unseal(key, owner, written(&sealed), opened, sizeof opened));
    assert_bytes(BYTES_OF(opened), secret);
}

static uint64_t reference_feistel(struct bytes key, uint8_t tweak, uint8_t half_bits,
                                  uint64_t value)
{
    uint64_t halves[2] = {value >> half_bits, value % (UINT64_C(1) << half_bits)};

    for (uint8_t round = 0; round < 10; round++) {
        uint64_t half = halves[(round + 1) % 2];
        uint8_t message[] = {half, half >> 8, half >> 16, half >> 24, round, tweak, half_bits};
        struct bytes mac = reference_mac("SIPHASH", key, BYTES_OF(message));

        for (int i = 0; i < half_bits / 8; i++)
            halves[round % 2] ^= (uint64_t)mac.data[i] << 8 * i;
    }
    return halves[1] << half_bits | halves[0];
}

TEST(permutations_are_feistel_networks_over_siphash_and_invert)
{
    struct bytes key = hex(first_set->k);
    struct permutation permutation = permutation_from_key(key.data);

    for (uint64_t i = 0; i < 100; i++) {
        uint64_t value = i < 2 ? -i : hash_u64(i);
        uint8_t tweak = (uint8_t)(i * 37);
        uint64_t wide = permute64(&permutation, tweak, value);
        uint32_t narrow = permute32(&permutation, tweak, (uint32_t)value);

        assert_int_equal(wide, reference_feistel(key, tweak, 32, value));
        assert_int_equal(narrow, reference_feistel(key, tweak, 16, (uint32_t)value));
        assert_int_equal(unpermute64(&permutation, tweak, wide), value);
        assert_int_equal(unpermute32(&permutation, tweak, narrow), (uint32_t)value);
    }
}

TEST(random_bytes_fill_more_than_a_pool)
{
    static uint64_t words[1000];

    random_bytes(words, sizeof words);
    for (size_t i = 0; i < ARRAY_SIZE(words); i++)
        for (size_t j = 0; j < i; j++)
            assert_true(words[i] != words[j]);
}

TEST(a_child_does_not_repeat_its_parents_random_bytes)
{
    uint64_t drawn = random_u64();
    int channel[2];

    assert_int_equal(pipe(channel), 0);

    pid_t child = fork();

    if (child == 0) {
        drawn = random_u64();
        _exit(write(channel[1], &drawn, sizeof drawn) != sizeof drawn);
    }
    assert_int_equal(read(channel[0], &drawn, sizeof drawn), sizeof drawn);
    assert_true(drawn != random_u64());
    assert_int_equal(waitpid(child, NULL, 0), child);
}
