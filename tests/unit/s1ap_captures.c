/* What real phones, eNodeBs and other cores sent. Skipped where the captures are absent. */
#include "support/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/wire/s1ap/s1ap.h"

#define CAPTURES SOURCE_DIR "/../shared/captures/"

static struct s1ap_scratch scratch;
static struct bytes pdus[128];
static size_t pdu_count;

static void need(const char *path)
{
    if (access(path, R_OK) != 0) {
        print_message("skipped: there is no %s\n", path);
        skip();
    }
}

/* Lines of hexadecimal, and comments. */
static void read_pdus(FILE *file)
{
    char line[8192];

    assert_non_null(file);
    for (pdu_count = 0; fgets(line, sizeof line, file);) {
        line[strcspn(line, "#\r\n")] = '\0';
        assert_true(pdu_count < ARRAY_SIZE(pdus));
        if (*line)
            pdus[pdu_count++] = hex(line);
    }
}

static void load(const char *path)
{
    need(path);

    FILE *file = fopen(path, "r");

    read_pdus(file);
    fclose(file);
}

static struct s1ap_message first_of(enum s1ap_type type)
{
    struct s1ap_message message = {0};

    for (size_t i = 0; i < pdu_count && message.type != type; i++)
        s1ap_decode(pdus[i], &message, &scratch);
    assert_int_equal(message.type, type);
    return message;
}

/*
 * The iPhone's MME marks "reject" three IEs that the specification marks "ignore" (0x40), and
 * Open5GS's test eNodeB does the opposite to its container.
 */
static void assert_same_but_for_criticality(struct bytes ours, struct bytes theirs)
{
    assert_int_equal(ours.size, theirs.size);
    for (size_t i = 0; i < ours.size; i++)
        if (ours.data[i] != theirs.data[i])
            assert_true((ours.data[i] ^ theirs.data[i]) == 0x40);
}

/* Returns how many are of other procedures. The rest must encode to the same octets again. */
static size_t check_all(void)
{
    size_t unknown = 0;

    for (size_t i = 0; i < pdu_count; i++) {
        uint8_t buffer[4096];
        struct writer writer = WRITER_OF(buffer);
        struct s1ap_message message;
        struct s1ap_result result = s1ap_decode(pdus[i], &message, &scratch);

        if (result.status == S1AP_UNKNOWN_PROCEDURE) {
            assert_true(message.has_mme_ue_id || message.has_enb_ue_id);
            unknown++;
            continue;
        }
        assert_int_equal(result.status, S1AP_OK);
        assert_int_equal(result.cause, S1AP_CAUSE_NONE);
        s1ap_encode(&writer, &message);
        assert_false(writer.failed);
        if (message.type == S1AP_ERAB_RELEASE_COMMAND ||
            message.type == S1AP_HANDOVER_REQUEST_ACKNOWLEDGE)
            assert_same_but_for_criticality(written(&writer), pdus[i]);
        else
            assert_bytes(written(&writer), pdus[i]);
    }
    return unknown;
}

TEST(an_iphone_through_a_commercial_enodeb)
{
    load(CAPTURES "iphone6-s1ap.txt");
    assert_int_equal(check_all(), 0);

    struct s1ap_message message = first_of(S1AP_INITIAL_UE_MESSAGE);

    assert_int_equal(message.enb_ue_id, 1);
    assert_int_equal(message.nas.size, 118);
    assert_string_equal(plmn_text(message.tai.plmn).text, "310-410");
    assert_int_equal(message.ecgi.cell, 0x1a2d001);

    message = first_of(S1AP_INITIAL_CONTEXT_SETUP_REQUEST);
    assert_int_equal(message.ue_ambr.downlink, 100000000);
    assert_int_equal(message.ue_ambr.uplink, 50000000);
    assert_int_equal(message.erabs.items[0].qos.qci, 9);
    assert_int_equal(message.erabs.items[0].tunnel.teid, 0x7e10b568);
    assert_string_equal(ip_text(&message.erabs.items[0].tunnel.address).text, "127.0.1.100");

    message = first_of(S1AP_UE_CONTEXT_RELEASE_COMMAND);
    assert_true(message.has_mme_ue_id && message.has_enb_ue_id);
    assert_int_equal(message.mme_ue_id, 211);
    assert_int_equal(message.cause, S1AP_CAUSE_USER_INACTIVITY);

    assert_int_equal(first_of(S1AP_UE_CAPABILITY_INFO_INDICATION).radio_capability.size, 364);
    assert_int_equal(first_of(S1AP_ERAB_RELEASE_COMMAND).erabs.items[0].id, 6);
}

TEST(srsran)
{
    load(CAPTURES "srsran-s1ap.txt");
    assert_int_equal(check_all(), 0);

    struct s1ap_message message = first_of(S1AP_S1_SETUP_REQUEST);

    assert_bytes(message.name, bytes_of_text("srsenb01"));
    assert_int_equal(message.enb.id, 0x19b);
    assert_int_equal(message.paging_drx, 128);
    assert_int_equal(message.supported_tas.items[0].tac, 7);
    assert_string_equal(plmn_text(message.supported_tas.items[0].plmns.items[0]).text, "001-01");

    message = first_of(S1AP_PAGING);
    assert_int_equal(message.s_tmsi.mme_code, 0x1a);
    assert_int_equal(message.s_tmsi.m_tmsi, 0xd9e5f42f);
    assert_int_equal(message.tais.items[0].tac, 7);
}

TEST(open5gs)
{
    need(CAPTURES "open5gs-flows.pcap");

    /* With S1AP off, tshark gives each PDU as plain data. */
    // NOLINTNEXTLINE(cert-env33-c): a fixed command
    FILE *output = popen("tshark -n -r '" CAPTURES "open5gs-flows.pcap' --disable-protocol s1ap "
                         "-Y 'sctp.data_payload_proto_id == 18' -T fields -e data.data",
                         "r");

    read_pdus(output);
    assert_int_equal(pclose(output), 0);
    assert_int_equal(pdu_count, 41);
    assert_int_equal(check_all(), 0);
    assert_int_equal(first_of(S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE).next_hop.size, S1AP_KEY_SIZE);
    assert_int_equal(first_of(S1AP_HANDOVER_REQUIRED).target.enb.plmn.mnc_digits, 2);
    assert_int_equal(first_of(S1AP_INITIAL_CONTEXT_SETUP_REQUEST).erabs.items[0].id, 5);
}
