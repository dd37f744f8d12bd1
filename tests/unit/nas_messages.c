/*
 * A sample of every NAS message. Tshark must read the right values in each; the decoder must give
 * back a message that encodes to the same octets; and no damage to those octets may upset it.
 */
#include <stdlib.h>

#include "support/tshark.h"

#include "common/wire/nas/emm.h"
#include "common/wire/nas/esm.h"
#include "common/wire/nas/pco.h"
#include "common/wire/nas/tft.h"

/* clang-format off */
#define OCTETS(text) {(const uint8_t *)(text), sizeof(text) - 1}
#define HOME {311, 280, 3}
#define ABROAD {1, 1, 2}
#define GUTI {HOME, 258, 3, 0xc0000001}
#define ESM_ACCEPT OCTETS("\x52\x00\xc2")
#define DNS_OPTION OCTETS("\x80\x00\x0d\x04\x0a\x2d\x00\x01")
#define UDP_TFT OCTETS("\x21\x31\x07\x02\x30\x11")
#define MBPS UINT64_C(1000000)
#define EMM "nas_eps.emm."
#define ESM "nas_eps.esm."
#define UP NAS_UPLINK
#define DOWN NAS_DOWNLINK

static const struct sample {
    enum nas_direction direction;
    const char *expected;
    struct emm_message emm;
    struct esm_message esm;
} samples[] = {
    {UP, EMM "eps_att_type=2;" EMM "nas_key_set_id=7; e212.imsi=311280000000001;" EMM "tai_tac=9;"
         EMM "m_tmsi=3221225473; gsm_a.gm.gmm.cn_spec_drx_cycle_len_coef=7; gsm_a.lac=0x0005;"
         EMM "add_upd_type=1; gsm_a.gm.gmm.device_prop_low_prio=1;" EMM "guti_type=1;"
         EMM "128eea2=1; nas_eps.nas_msg_esm_type=0xd0; gsm_a.gm.gmm.gprs_timer3_value=7",
     .emm = {.type = EMM_ATTACH_REQUEST, .attach_type = ATTACH_COMBINED, .ksi = NAS_KSI_NONE,
             .imsi = 1311280000000001, .ue_network_capability = OCTETS("\xe0\x60"),
             .esm = OCTETS("\x02\x01\xd0\x11"), .additional_guti = GUTI,
             .last_visited_tai = {HOME, 9}, .has_drx = true, .drx = 0x0a70,
             .ms_network_capability = OCTETS("\xe5\xe0\x34"), .lai = {HOME, 5},
             .additional_update_type = ADDITIONAL_UPDATE_SMS_ONLY, .low_priority = true,
             .voice_domain_preference = OCTETS("\x03"), .old_guti_is_mapped = true,
             .supports_t3412_extended = true, .t3412_extended = 7 * 3600,
             .additional_security_capability = OCTETS("\xf0\x00\x70\x00")}},
    {DOWN, EMM "EPS_attach_result=2; gsm_a.gm.gmm.gprs_timer_unit=2,1;"
           "gsm_a.gm.gmm.gprs_timer_value=9,12;" EMM "tai_tac=1,7,2; e212.tai.mcc=311,1;"
           "e212.tai.mnc=280,1; e212.gummei.mnc=280;" EMM "mme_grp_id=258;" EMM "mme_code=3;"
           "gsm_a.lac=0x0005; 3gpp.tmsi=3221225473,77; e212.mnc=1,280;" EMM "ims_vops=1;"
           EMM "epco=1;" EMM "emc_bs=0;" EMM "add_upd_res=2;" EMM "cause=18;"
           "gsm_a.gm.gmm.gprs_timer3_unit=2; gsm_a.gm.gmm.gprs_timer3_value=10",
     .emm = {.type = EMM_ATTACH_ACCEPT, .attach_result = ATTACHED_COMBINED, .t3412 = 54 * 60,
             .tai_list = {3, {{HOME, 1}, {HOME, 7}, {ABROAD, 2}}}, .esm = OCTETS("\x02\x00\xdc"),
             .guti = GUTI, .lai = {HOME, 5}, .has_tmsi = true, .tmsi = 77, .t3402 = 720,
             .cause = EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE, .equivalent_plmns = {2, {ABROAD, HOME}},
             .network_features = NETWORK_FEATURE_IMS_VOICE | NETWORK_FEATURE_EXTENDED_PCO,
             .additional_update_result = ADDITIONAL_SMS_ONLY, .t3412_extended = 100 * 3600}},
    {UP, "nas_eps.nas_msg_emm_type=0x43; nas_eps.bearer_id=5",
     .emm = {.type = EMM_ATTACH_COMPLETE, .esm = ESM_ACCEPT}},
    {DOWN, EMM "cause=19;" ESM "cause=27; gsm_a.gm.gmm.gprs_timer2_value=15,12",
     .emm = {.type = EMM_ATTACH_REJECT, .cause = EMM_CAUSE_ESM_FAILURE, .esm = OCTETS("\x02\x01\xd1\x1b"),
             .t3346 = 30, .t3402 = 720}},
    {UP, EMM "detach_type_ul=3;" EMM "switch_off=1;" EMM "nas_key_set_id=2;" EMM "mme_code=3",
     .emm = {.type = EMM_DETACH_REQUEST, .detach_type = DETACH_COMBINED, .switch_off = true, .ksi = 2,
             .guti = GUTI}},
    {UP, EMM "imei=490154203237518",
     .emm = {.type = EMM_DETACH_REQUEST, .detach_type = DETACH_EPS, .imei = 1490154203237518}},
    {DOWN, EMM "detach_type_dl=2;" EMM "cause=7",
     .emm = {.type = EMM_NETWORK_DETACH_REQUEST, .detach_type = DETACH_NO_REATTACH, .cause = 7}},
    {DOWN, "nas_eps.nas_msg_emm_type=0x46", .emm = {.type = EMM_DETACH_ACCEPT}},
    {UP, EMM "update_type_value=3;" EMM "active_flg=1;" EMM "tsc=1;" EMM "ebi5=1;" EMM "ebi6=0;"
         EMM "ebi15=1;" EMM "ue_ra_cap_inf_upd_need_flg=1;" EMM "tai_tac=9;" EMM "guti_type=1;"
         EMM "128eia2=1; gsm_a.gm.gmm.cn_spec_drx_cycle_len_coef=9",
     .emm = {.type = EMM_TAU_REQUEST, .update_type = UPDATE_PERIODIC, .active = true, .guti = GUTI,
             .ksi = NAS_KSI_MAPPED | 1, .ue_network_capability = OCTETS("\xe0\x60"),
             .last_visited_tai = {HOME, 9}, .has_drx = true, .drx = 0x90,
             .radio_capability_update_needed = true, .has_bearer_status = true,
             .bearer_status = 1 << 5 | 1 << 15, .old_guti_is_mapped = true}},
    {DOWN, EMM "eps_update_result_value=1; gsm_a.gm.gmm.gprs_timer_unit=7;" EMM "tai_tac=4;"
           EMM "ebi5=0; 3gpp.tmsi=3221225473,0; gsm_a.lac=0x0005; e212.mcc=1;" EMM "ims_vops=1",
     .emm = {.type = EMM_TAU_ACCEPT, .update_result = UPDATED_COMBINED, .t3412 = NAS_TIMER_DEACTIVATED,
             .guti = GUTI, .tai_list = {1, {{HOME, 4}}}, .has_bearer_status = true,
             .lai = {HOME, 5}, .has_tmsi = true, .equivalent_plmns = {1, {ABROAD}},
             .network_features = NETWORK_FEATURE_IMS_VOICE}},
    {UP, "nas_eps.nas_msg_emm_type=0x4a", .emm = {.type = EMM_TAU_COMPLETE}},
    {DOWN, EMM "cause=22; gsm_a.gm.gmm.gprs_timer2_value=5",
     .emm = {.type = EMM_TAU_REJECT, .cause = EMM_CAUSE_CONGESTION, .t3346 = 300}},
    {UP, EMM "service_type=8; 3gpp.tmsi=77;" EMM "ebi6=1",
     .emm = {.type = EMM_EXTENDED_SERVICE_REQUEST, .service_type = SERVICE_PACKET, .has_tmsi = true,
             .tmsi = 77, .has_bearer_status = true, .bearer_status = 1 << 6}},
    {DOWN, EMM "cause=39; gsm_a.gm.gmm.gprs_timer_value=2; gsm_a.gm.gmm.gprs_timer2_value=3",
     .emm = {.type = EMM_SERVICE_REJECT, .cause = 39, .t3442 = 120, .t3346 = 180}},
    {DOWN, EMM "m_tmsi=3221225473;" EMM "tai_tac=4",
     .emm = {.type = EMM_GUTI_REALLOCATION_COMMAND, .guti = GUTI, .tai_list = {1, {{HOME, 4}}}}},
    {UP, "nas_eps.nas_msg_emm_type=0x51", .emm = {.type = EMM_GUTI_REALLOCATION_COMPLETE}},
    {DOWN, EMM "nas_key_set_id=3; gsm_a.dtap.rand=30313233343536373839616263646566;"
           "gsm_a.dtap.autn.amf=4748",
     .emm = {.type = EMM_AUTHENTICATION_REQUEST, .ksi = 3, .rand = OCTETS("0123456789abcdef"),
             .autn = OCTETS("ABCDEFGHIJKLMNOP")}},
    {UP, EMM "res=3132333435363738", .emm = {.type = EMM_AUTHENTICATION_RESPONSE, .res = OCTETS("12345678")}},
    {DOWN, "nas_eps.nas_msg_emm_type=0x54", .emm = {.type = EMM_AUTHENTICATION_REJECT}},
    {UP, EMM "cause=21; gsm_a.dtap.auts.sqn_ms_xor_ak=414243444546",
     .emm = {.type = EMM_AUTHENTICATION_FAILURE, .cause = 21, .auts = OCTETS("ABCDEFGHIJKLMN")}},
    {DOWN, EMM "id_type2=3", .emm = {.type = EMM_IDENTITY_REQUEST, .identity_type = IDENTITY_IMEISV}},
    {UP, "e212.imsi=00101000000001", .emm = {.type = EMM_IDENTITY_RESPONSE, .imsi = 100101000000001}},
    {UP, "gsm_a.imeisv=4901542032375101", .emm = {.type = EMM_IDENTITY_RESPONSE, .imeisv = 14901542032375101}},
    {UP, "gsm_a.ie.mobileid.type=2", .emm = {.type = EMM_IDENTITY_RESPONSE, .imei = 1490154203237518}},
    {UP, "gsm_a.ie.mobileid.type=0", .emm = {.type = EMM_IDENTITY_RESPONSE}},
    {DOWN, EMM "toc=1;" EMM "toi=2;" EMM "nas_key_set_id=4;" EMM "imeisv_req=1;" EMM "128eea1=1;"
           EMM "hash_mme=3132333435363738;" EMM "5g_ea0=1",
     .emm = {.type = EMM_SECURITY_MODE_COMMAND, .ciphering = 1, .integrity = 2, .ksi = 4,
             .replayed_capability = OCTETS("\xe0\x60"), .request_imeisv = true,
             .hash_mme = OCTETS("12345678"),
             .additional_security_capability = OCTETS("\xf0\x00\x70\x00")}},
    {UP, "gsm_a.imeisv=4901542032375101; nas_eps.nas_msg_emm_type=0x5e,0x4a",
     .emm = {.type = EMM_SECURITY_MODE_COMPLETE, .imeisv = 14901542032375101,
             .container = OCTETS("\x07\x4a")}},
    {UP, EMM "cause=23", .emm = {.type = EMM_SECURITY_MODE_REJECT, .cause = 23}},
    {UP, EMM "cause=97", .emm = {.type = EMM_STATUS, .cause = 97}},
    {DOWN, "gsm_a.dtap.text_string=Dünlin {€} @_Ω¿§,Ближе 网; gsm_a.dtap.coding_scheme=0,1;"
           "gsm_a.dtap.timezone=0x0e,0x0e; gsm_a.dtap.dst_adjustment=1",
     .emm = {.type = EMM_INFORMATION, .full_name = {"Dünlin {€} @_Ω¿§"}, .short_name = {"Ближе 网"},
             .has_time_zone = true, .time_zone = -210, .universal_time = 1700000000,
             .has_daylight_saving = true, .daylight_saving = 1}},
    {DOWN, "gsm_a.dtap.text_string=Dunlin 7,Dunlin7",
     .emm = {.type = EMM_INFORMATION, .full_name = {"Dunlin 7"}, .short_name = {"Dunlin7"}}},
    {DOWN, EMM "nas_msg_cont=8904", .emm = {.type = EMM_DOWNLINK_NAS_TRANSPORT, .container = OCTETS("\x89\x04")}},
    {UP, EMM "nas_msg_cont=0904", .emm = {.type = EMM_UPLINK_NAS_TRANSPORT, .container = OCTETS("\x09\x04")}},

    {DOWN, "nas_eps.bearer_id=5;" ESM "proc_trans_id=9;" ESM "qci=9; gsm_a.gm.sm.apn=my.net;"
           ESM "pdn_ipv4=10.45.0.2;" ESM "pdn_ipv6_if_id=0102030405060708;" ESM "cause=52;"
           ESM "apn_ambr_ul_total=50000;" ESM "apn_ambr_dl_total=1000000;"
           "gsm_a.gm.sm.pco.dns.ipv4=10.45.0.1",
     .esm = {.type = ESM_ACTIVATE_DEFAULT_BEARER_REQUEST, .ebi = 5, .pti = 9, .qos = {.qci = 9}, .apn = {"my.net"},
             .pdn_type = PDN_IPV4V6, .ipv4 = {4, {10, 45, 0, 2}}, .cause = 52, .pco = DNS_OPTION,
             .interface_id = 0x0102030405060708, .apn_ambr = {50 * MBPS, 1000 * MBPS}}},
    {DOWN, ESM "pdn_ipv4=0.0.0.0;" ESM "ext_apn_ambr_dl_unit=3;" ESM "ext_apn_ambr_dl=25000;"
           "gsm_a.gm.sm.pco.dns.ipv4=10.45.0.1",
     .esm = {.type = ESM_ACTIVATE_DEFAULT_BEARER_REQUEST, .ebi = 5, .qos = {.qci = 9}, .apn = {"a"},
             .pdn_type = PDN_IPV4, .apn_ambr = {MBPS, 100000 * MBPS}, .extended_pco = DNS_OPTION}},
    {UP, "nas_eps.nas_msg_esm_type=0xc2", .esm = {.type = ESM_ACTIVATE_DEFAULT_BEARER_ACCEPT, .ebi = 5}},
    {UP, ESM "cause=31", .esm = {.type = ESM_ACTIVATE_DEFAULT_BEARER_REJECT, .ebi = 5, .cause = 31}},
    {DOWN, ESM "linked_bearer_id=5;" ESM "qci=1;" ESM "mbr_ul=72;" ESM "mbr_dl=254;"
           ESM "embr_dl=78;" ESM "gbr_ul=255;" ESM "gbr_dl=41; gsm_a.gm.sm.tft.protocol_header=0x11",
     .esm = {.type = ESM_ACTIVATE_DEDICATED_BEARER_REQUEST, .ebi = 6, .linked_ebi = 5, .tft = UDP_TFT,
             .qos = {.qci = 1, .maximum = {128000, 20 * MBPS}, .guaranteed = {0, 41000}}}},
    {UP, "nas_eps.nas_msg_esm_type=0xc6", .esm = {.type = ESM_ACTIVATE_DEDICATED_BEARER_ACCEPT, .ebi = 6}},
    {UP, ESM "cause=44", .esm = {.type = ESM_ACTIVATE_DEDICATED_BEARER_REJECT, .ebi = 6, .cause = 44}},
    {DOWN, ESM "qci=2;" ESM "ext_mbr_unit=3;" ESM "ext_mbr_dl=5000;" ESM "ext_mbr_ul=0;"
           ESM "apn_ambr_dl=64; gsm_a.gm.sm.tft.op_code=1",
     .esm = {.type = ESM_MODIFY_BEARER_REQUEST, .ebi = 6, .qos = {.qci = 2, .maximum = {MBPS, 20000 * MBPS}},
             .tft = UDP_TFT, .apn_ambr = {1000, 64000}}},
    {UP, "nas_eps.nas_msg_esm_type=0xca", .esm = {.type = ESM_MODIFY_BEARER_ACCEPT, .ebi = 6}},
    {UP, ESM "cause=41", .esm = {.type = ESM_MODIFY_BEARER_REJECT, .ebi = 6, .cause = 41}},
    {DOWN, ESM "cause=36; gsm_a.gm.gmm.gprs_timer3_unit=4; gsm_a.gm.gmm.gprs_timer3_value=3",
     .esm = {.type = ESM_DEACTIVATE_BEARER_REQUEST, .ebi = 6, .cause = 36, .t3396 = 90}},
    {UP, "nas_eps.nas_msg_esm_type=0xce", .esm = {.type = ESM_DEACTIVATE_BEARER_ACCEPT, .ebi = 6}},
    {UP, "nas_eps.esm_request_type=4; nas_eps.esm_pdn_type=2;" ESM "eit=1; gsm_a.gm.sm.apn=sos;"
         "gsm_a.gm.gmm.device_prop_low_prio=1",
     .esm = {.type = ESM_PDN_CONNECTIVITY_REQUEST, .pti = 1, .request_type = PDN_REQUEST_EMERGENCY,
             .pdn_type = PDN_IPV6, .information_transfer = true, .apn = {"sos"},
             .low_priority = true}},
    {DOWN, ESM "cause=27; gsm_a.gm.gmm.gprs_timer3_unit=7",
     .esm = {.type = ESM_PDN_CONNECTIVITY_REJECT, .pti = 1, .cause = 27, .t3396 = NAS_TIMER_DEACTIVATED}},
    {UP, ESM "linked_bearer_id=7", .esm = {.type = ESM_PDN_DISCONNECT_REQUEST, .pti = 2, .linked_ebi = 7}},
    {DOWN, ESM "cause=49", .esm = {.type = ESM_PDN_DISCONNECT_REJECT, .pti = 2, .cause = 49}},
    {UP, ESM "linked_bearer_id=5;" ESM "qci=0; gsm_a.gm.sm.tft.op_code=1",
     .esm = {.type = ESM_RESOURCE_ALLOCATION_REQUEST, .pti = 3, .linked_ebi = 5, .tft = UDP_TFT}},
    {DOWN, ESM "cause=37", .esm = {.type = ESM_RESOURCE_ALLOCATION_REJECT, .pti = 3, .cause = 37}},
    {UP, ESM "linked_bearer_id=6;" ESM "qci=3;" ESM "cause=36",
     .esm = {.type = ESM_RESOURCE_MODIFICATION_REQUEST, .pti = 4, .linked_ebi = 6, .tft = UDP_TFT,
             .qos = {.qci = 3}, .cause = 36}},
    {DOWN, ESM "cause=43", .esm = {.type = ESM_RESOURCE_MODIFICATION_REJECT, .pti = 4, .cause = 43}},
    {DOWN, "nas_eps.nas_msg_esm_type=0xd9", .esm = {.type = ESM_INFORMATION_REQUEST, .pti = 1}},
    {UP, "gsm_a.gm.sm.apn=ims; gsm_a.gm.sm.pco_pid=0x000d",
     .esm = {.type = ESM_INFORMATION_RESPONSE, .pti = 1, .apn = {"ims"}, .pco = OCTETS("\x80\x00\x0d\x00")}},
    {UP, "nas_eps.nas_msg_esm_type=0xdc", .esm = {.type = ESM_DUMMY}},
    {DOWN, ESM "cause=81", .esm = {.type = ESM_STATUS, .cause = 81}},
};
/* clang-format on */

enum { MAX_MESSAGE = 1024, MUTATIONS = 3000 };

static void encode(struct writer *writer, const struct sample *sample)
{
    if (sample->emm.type)
        emm_encode(writer, &sample->emm);
    else
        esm_encode(writer, &sample->esm);
}

static struct bytes encoded(const struct sample *sample, uint8_t buffer[MAX_MESSAGE])
{
    struct writer writer = {.data = buffer, .capacity = MAX_MESSAGE};

    encode(&writer, sample);
    assert_false(writer.failed);
    return written(&writer);
}

static bool decode(struct bytes bytes, enum nas_direction direction, struct sample *sample)
{
    *sample = (struct sample){0};
    if (nas_protocol_of(bytes) == NAS_PROTOCOL_EMM)
        return emm_decode(bytes, direction, &sample->emm);
    return esm_decode(bytes, direction, &sample->esm);
}

TEST(tshark_reads_every_message)
{
    static uint8_t buffers[ARRAY_SIZE(samples)][MAX_MESSAGE];
    struct tshark_case cases[ARRAY_SIZE(samples)];

    for (size_t i = 0; i < ARRAY_SIZE(samples); i++)
        cases[i] = (struct tshark_case){encoded(&samples[i], buffers[i]), samples[i].expected};
    tshark_expect("nas-eps_plain", cases, ARRAY_SIZE(cases));
}

TEST(every_message_survives_a_round_trip)
{
    FOR_EACH (sample, samples) {
        uint8_t first[MAX_MESSAGE], second[MAX_MESSAGE];
        struct bytes bytes = encoded(sample, first);
        struct sample decoded;

        assert_true(decode(bytes, sample->direction, &decoded));
        assert_bytes(encoded(&decoded, second), bytes);
        assert_string_equal(decoded.emm.full_name.text, sample->emm.full_name.text);
        assert_string_equal(decoded.emm.short_name.text, sample->emm.short_name.text);
        assert_int_equal(decoded.emm.universal_time, sample->emm.universal_time);
        assert_int_equal(decoded.emm.time_zone, sample->emm.time_zone);
    }
}

TEST(a_buffer_that_is_too_small_fails_the_writer)
{
    FOR_EACH (sample, samples) {
        uint8_t buffer[MAX_MESSAGE];
        size_t size = encoded(sample, buffer).size;

        for (size_t capacity = 1; capacity <= size; capacity++) {
            struct writer writer = {.data = must_alloc(capacity), .capacity = capacity};

            encode(&writer, sample);
            assert_int_equal(writer.failed, capacity < size);
            free(writer.data);
        }
    }
}

/* Decodes from memory of the exact size, so that the sanitizer sees any read past the end. */
static bool survives(struct bytes bytes, enum nas_direction direction)
{
    uint8_t *copy = must_alloc(bytes.size);
    uint8_t buffer[MAX_MESSAGE];
    struct sample decoded;
    struct tft tft;

    memcpy(copy, bytes.data, bytes.size);

    bool accepted = decode((struct bytes){copy, bytes.size}, direction, &decoded);
    struct writer writer = WRITER_OF(buffer);

    if (accepted) {
        tft_decode(decoded.esm.tft, &tft);
        pco_find(decoded.esm.pco, PCO_CHAP, NULL);
        encode(&writer, &decoded);
        assert_true(writer.failed || decode(written(&writer), direction, &decoded));
    }
    free(copy);
    return accepted;
}

TEST(a_cut_message_is_refused_until_its_mandatory_part_is_whole)
{
    FOR_EACH (sample, samples) {
        uint8_t buffer[MAX_MESSAGE];
        struct bytes bytes = encoded(sample, buffer);
        size_t size = 1;

        while (size < bytes.size && !survives((struct bytes){buffer, size}, sample->direction))
            size++;
        assert_true(size >= 2);
        for (; size <= bytes.size; size++)
            assert_true(survives((struct bytes){buffer, size}, sample->direction));
    }
}

TEST(mutations_are_refused_or_give_a_valid_message)
{
    uint64_t seed = 1;
    size_t accepted = 0;

    FOR_EACH (sample, samples) {
        for (int i = 0; i < MUTATIONS; i++) {
            uint8_t buffer[MAX_MESSAGE];
            struct bytes bytes = encoded(sample, buffer);

            for (int changes = 0; changes <= i % 3; changes++) {
                seed = hash_u64(seed);
                buffer[(seed >> 8) % bytes.size] = (uint8_t)seed;
            }
            accepted += survives(bytes, sample->direction);
        }
    }
    assert_in_range(accepted, MUTATIONS, (ARRAY_SIZE(samples) - 1) * MUTATIONS);
}
