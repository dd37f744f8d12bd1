/* S6a and S13 as other vendors' nodes speak them: made by hand, captured, and damaged. */
#include "support/s6a_stand.h"
#include "support/tshark.h"

#include <stdio.h>
#include <unistd.h>

#include "workers/mme/emm.h"

#define CAPTURE SOURCE_DIR "/../shared/captures/open5gs-flows.pcap"
#define HOME "00f110"

static struct stand_core *open_hss(const char *yaml)
{
    struct stand_core *hss = stand_core("hss.test", "", yaml);

    stand_provision(hss, &(struct subscription){.amf = 0x8000});
    return hss;
}

static struct bytes from_mme(struct writer *request)
{
    return stand_from(request, "mme.test", STAND_REALM);
}

static uint32_t result_of(struct bytes answer)
{
    return diameter_result(stand_read(answer));
}

static struct writer *air(const char *plmn, uint32_t count, struct bytes resynchronisation)
{
    struct writer *request = stand_request(DIAMETER_AUTHENTICATION_INFORMATION);

    AVP_GROUP (request, AVP_REQUESTED_EUTRAN_INFO) {
        avp_put(request, AVP_NUMBER_OF_VECTORS, count);
        if (resynchronisation.size)
            avp_put_bytes(request, AVP_RESYNCHRONIZATION_INFO, resynchronisation);
    }
    avp_put_bytes(request, AVP_VISITED_PLMN_ID, hex(plmn));
    return request;
}

static struct writer *ulr(const char *plmn, uint32_t flags)
{
    struct writer *request = stand_request(DIAMETER_UPDATE_LOCATION);

    avp_put(request, AVP_RAT_TYPE, RAT_TYPE_EUTRAN);
    avp_put(request, AVP_ULR_FLAGS, flags);
    avp_put_bytes(request, AVP_VISITED_PLMN_ID, hex(plmn));
    return request;
}

/* A SIM accepts each, with rising SQNs. Returns how many they are. */
static size_t check_vectors(struct bytes answer, struct plmn plmn, uint64_t *sqn)
{
    size_t count = 0;

    AVP_EACH (vector, avp_find(stand_read(answer)->avps, AVP_AUTHENTICATION_INFO),
              AVP_EUTRAN_VECTOR) {
        struct usim_answer sim;

        assert_int_equal(usim_check_autn(&stand_keys, avp_find(vector, AVP_RAND).bytes.data,
                                         avp_find(vector, AVP_AUTN).bytes.data, plmn, &sim),
                         USIM_ACCEPTED);
        assert_bytes(avp_find(vector, AVP_XRES).bytes, BYTES_OF(sim.res));
        assert_bytes(avp_find(vector, AVP_KASME).bytes, BYTES_OF(sim.kasme));
        assert_true(sim.sqn > *sqn);
        *sqn = sim.sqn;
        count++;
    }
    return count;
}

TEST(the_hss_gives_up_to_five_vectors_and_resynchronises)
{
    struct stand_core *hss = open_hss("equivalent_plmns: [311-280]");
    uint8_t both[AKA_RAND_SIZE + AKA_AUTS_SIZE] = {1};
    uint64_t sqn = 0;
    struct bytes many = stand_ask(hss, from_mme(air("130182", 9, (struct bytes){0})));

    assert_int_equal(check_vectors(many, (struct plmn){311, 280, 3}, &sqn), 5);
    assert_false(record_in_use(&hss->record));
    assert_int_equal(result_of(stand_ask(hss, from_mme(air(HOME, 1, BYTES_OF(both))))),
                     DIAMETER_AUTHORIZATION_REJECTED);
    assert_int_equal(hss->stored.sqn.sqn, sqn);
    usim_make_auts(&stand_keys, both, sqn = 1 << 20, both + AKA_RAND_SIZE);
    assert_int_equal(check_vectors(stand_ask(hss, from_mme(air(HOME, 2, BYTES_OF(both)))),
                                   hss->config.plmn, &sqn),
                     2);
    tshark_expect("diameter", &(struct tshark_case){many, "diameter.Item-Number=1,2,3,4,5"}, 1);
}

TEST(the_hss_says_why_it_refuses_and_keeps_its_mme)
{
    struct stand_core *hss = open_hss("roaming: [{plmn: 001-02, realm: partner.test}]");
    struct bytes none = {0};
    struct writer *for_utran = stand_request(DIAMETER_AUTHENTICATION_INFORMATION);

    avp_put_bytes(for_utran, AVP_VISITED_PLMN_ID, hex(HOME));
    assert_int_equal(result_of(stand_ask(hss, stand_from(ulr(HOME, 2), "first.test", STAND_REALM))),
                     DIAMETER_SUCCESS);

    struct tshark_case cases[] = {
        {from_mme(air("00f130", 1, none)),
         "diameter.Experimental-Result-Code=5004; diameter.RAND="},
        {from_mme(ulr("00f130", 2)),
         "diameter.Experimental-Result-Code=5004; diameter.Error-Diagnostic="},
        {stand_from(air(HOME, 1, none), "mme.partner.test", "partner.test"),
         "diameter.Result-Code=5003"},
        {from_mme(for_utran), "diameter.Experimental-Result-Code=4181"},
        {from_mme(ulr(HOME, 0)), "diameter.Result-Code=5004; diameter.ULR-Flags=0"},
        {from_mme(stand_request(DIAMETER_UPDATE_LOCATION)), "diameter.Result-Code=5005"},
        {from_mme(air(HOME, 1, hex("0102"))), "diameter.Result-Code=5004"},
        {from_mme(stand_request(DIAMETER_NOTIFY)), "diameter.Experimental-Result-Code=5423"},
        {from_mme(stand_request(DIAMETER_PURGE_UE)),
         "diameter.Result-Code=2001; diameter.PUA-Flags=0"},
        {from_mme(stand_request(DIAMETER_RE_AUTH)), "diameter.Result-Code=3001"},
    };

    FOR_EACH (row, cases)
        row->pdu = stand_ask(hss, row->pdu);
    tshark_expect("diameter", cases, ARRAY_SIZE(cases));
    assert_bytes(hss->record.hss.mme.host, bytes_of_text("first.test"));
    assert_true(stand_is_quiet(hss));
    assert_int_equal(hss->stored.sqn.sqn, 0);
}

TEST(an_mme_that_knows_no_barring_is_not_trusted_with_it)
{
    struct stand_core *hss = open_hss("");

    stand_ask(hss, from_mme(ulr(HOME, 2)));
    stand_provision(hss, &(struct subscription){.barred = true});

    struct bytes cancel = stand_take(hss, DIAMETER_CANCEL_LOCATION).bytes;
    struct bytes refusal = stand_ask(hss, from_mme(ulr(HOME, 2)));

    assert_int_equal(avp_number(avp_find(stand_read(cancel)->avps, AVP_CANCELLATION_TYPE)), 2);
    assert_int_equal(result_of(refusal), DIAMETER_EXPERIMENTAL(5004));
    assert_int_equal(avp_number(avp_find(stand_read(refusal)->avps, AVP_ERROR_DIAGNOSTIC)), 2);
}

static struct bytes ecr(const char *imei)
{
    struct writer *request = stand_request(DIAMETER_ME_IDENTITY_CHECK);

    AVP_GROUP (request, AVP_TERMINAL_INFORMATION)
        avp_put_text(request, AVP_IMEI, imei);
    return from_mme(request);
}

TEST(the_eir_answers_from_its_lists)
{
    struct stand_core *eir = stand_core(
        "eir.test", "",
        "eir: {permitted: ['01234567'], tracked: ['012345671'], blocked: ['01234567123456']}");
    struct tshark_case cases[] = {
        {ecr("01234567000000"), "diameter.cmd.code=324; diameter.Equipment-Status=0"},
        {ecr("01234567100000"), "diameter.Equipment-Status=2"},
        {ecr("012345671234569"), "diameter.Equipment-Status=1"},
        {ecr("12345670000000"),
         "diameter.Experimental-Result-Code=5422; diameter.Equipment-Status="},
        {ecr("0123456700000x"), "diameter.Result-Code=5004"},
    };

    FOR_EACH (row, cases)
        row->pdu = stand_ask(eir, row->pdu);
    tshark_expect("diameter", cases, ARRAY_SIZE(cases));
}

static struct s6a_message answer_of(struct stand_core *core, enum s6a_type type, struct bytes bytes)
{
    struct s6a_message answer = {.type = type};

    s6a_read_answer(stand_begin(core), stand_read(bytes), &answer);
    return answer;
}

TEST(an_xres_has_4_to_16_octets)
{
    struct stand_core *mme = stand_core("mme.test", "", "");
    struct stand_message request = {.bytes = from_mme(air(HOME, 1, (struct bytes){0}))};
    static const uint8_t octets[32] = {1, 2, 3, 4, 5, 6, 7, 8, 9};

    for (size_t size = 0; size < 20; size++) {
        struct writer *reply = stand_reply(request, DIAMETER_SUCCESS);

        AVP_GROUP (reply, AVP_AUTHENTICATION_INFO) {
            AVP_GROUP (reply, AVP_EUTRAN_VECTOR) {
                avp_put_bytes(reply, AVP_RAND, (struct bytes){octets, 16});
                avp_put_bytes(reply, AVP_XRES, (struct bytes){octets, size});
                avp_put_bytes(reply, AVP_AUTN, (struct bytes){octets, 16});
                avp_put_bytes(reply, AVP_KASME, BYTES_OF(octets));
            }
        }

        struct s6a_message answer = answer_of(mme, S6A_AUTHENTICATION_INFORMATION_ANSWER,
                                              stand_from(reply, "hss.test", STAND_REALM));

        assert_int_equal(answer.result, size < 4 || size > 16 ? S6A_UNABLE_TO_COMPLY : S6A_SUCCESS);
        if (answer.result)
            continue;
        mme->record.mme.vetting.stage = VETTING_VECTOR;
        s6a_send(&mme->step, S6A_TO_MME, &answer);
        stand_end(mme);
        assert_bytes(authentication_xres(&mme->record.mme), ((struct bytes){octets, size}));
    }
}

TEST(a_damaged_message_is_answered_or_refused_and_harms_nothing)
{
    struct stand_core *hss = open_hss("");
    struct stand_core *mme = stand_core("mme.test", "zone_codes_are_tacs: true", "");
    struct bytes request = from_mme(ulr(HOME, 2));
    struct bytes answer = stand_ask(hss, request);
    uint8_t copy[MAX_S6A_SIZE];
    unsigned refused = 0;

    for (size_t at = DIAMETER_HEADER_SIZE; at < answer.size; at++) {
        struct subscription profile;

        memcpy(copy, answer.data, answer.size);
        copy[at] ^= 0xff;

        struct s6a_message read =
            answer_of(mme, S6A_UPDATE_LOCATION_ANSWER, (struct bytes){copy, answer.size});

        refused += read.result != S6A_SUCCESS;
        if (!read.result)
            assert_true(subscription_read(read.profile, &profile) &&
                        apn_is_valid(profile.apns[0].apn.name));
    }
    assert_in_range(refused, answer.size / 4, answer.size - DIAMETER_HEADER_SIZE - 1);
    for (size_t at = DIAMETER_HEADER_SIZE; at < request.size; at++) {
        hss->sent_count = hss->taken_count = 0;
        memcpy(copy, request.data, request.size);
        copy[at] ^= 0xff;
        assert_int_not_equal(result_of(stand_ask(hss, (struct bytes){copy, request.size})), 0);
    }
}

/* An AIR, its answer, a ULR and its answer. */
static void read_capture(struct bytes messages[4])
{
    char line[8192];

    if (access(CAPTURE, R_OK) != 0) {
        print_message("skipped: there is no %s\n", CAPTURE);
        skip();
    }

    /* NOLINTNEXTLINE(cert-env33-c): the command is a constant. */
    FILE *lines = popen("tshark -r '" CAPTURE "' -Y diameter.applicationId==16777251"
                        " -T fields -e tcp.payload 2>/dev/null",
                        "r");

    for (size_t i = 0; i < 4; i++) {
        assert_non_null(fgets(line, sizeof line, lines));
        line[strcspn(line, "\n")] = '\0';
        messages[i] = hex(line);
    }
    pclose(lines);
}

TEST(open5gs_is_understood_as_mme_and_as_hss)
{
    struct stand_core *core = stand_core("hss.test", "", "equivalent_plmns: [999-70]");
    struct bytes captured[4];
    struct subscription profile;
    uint64_t sqn = 0;

    read_capture(captured);
    core->stored.subject = diameter_imsi(stand_read(captured[0]));
    stand_provision(core, &(struct subscription){.amf = 0x8000});
    assert_int_equal(check_vectors(stand_ask(core, captured[0]), (struct plmn){999, 70, 2}, &sqn),
                     1);
    assert_int_equal(result_of(stand_ask(core, captured[2])), DIAMETER_SUCCESS);
    assert_bytes(core->record.hss.mme.host, bytes_of_text("mme.localdomain"));

    struct s6a_message vector = answer_of(core, S6A_AUTHENTICATION_INFORMATION_ANSWER, captured[1]);
    struct s6a_message location = answer_of(core, S6A_UPDATE_LOCATION_ANSWER, captured[3]);
    struct dissection *seen =
        tshark_read("diameter", captured, 4, "diameter.KASME diameter.XRES e164.msisdn");

    assert_true(vector.result == S6A_SUCCESS && location.result == S6A_SUCCESS);
    assert_bytes(BYTES_OF(vector.vectors->kasme), hex(tshark_value(seen, 1, "diameter.KASME")));
    assert_bytes(BYTES_OF(vector.vectors->xres), hex(tshark_value(seen, 1, "diameter.XRES")));
    assert_true(subscription_read(location.profile, &profile));
    assert_non_null(strstr(tshark_value(seen, 3, "e164.msisdn"), digits_text(profile.msisdn).text));
    assert_true(profile.msisdn && profile.t3412_seconds == 720);
    assert_false(profile.barred || profile.eutran_forbidden);
    assert_int_equal(profile.ue_ambr.downlink, 1000000000);
    assert_string_equal(profile.apns[0].apn.name, "internet");
    assert_true(profile.apns[0].pdn_type == PDN_IPV4V6 && profile.apns[0].local_breakout);
    assert_true(profile.apns[0].qos.qci == 9 && profile.apns[0].qos.arp.priority == 8);
    tshark_free(seen);
}
