/* NAS messages that other makers' phones and cores sent. Tshark takes them out of S1AP. */
#include <stdio.h>
#include <stdlib.h>

#include "support/tshark.h"

#include "common/wire/nas/emm.h"
#include "common/wire/nas/esm.h"
#include "common/wire/nas/pco.h"

#define CAPTURES SOURCE_DIR "/../shared/captures/"

enum { MAX_PDUS = 128 };

/* The first message of each type, and how many there were in all. */
static struct {
    struct emm_message emm[UINT8_MAX + 1];
    struct esm_message esm[UINT8_MAX + 1];
    size_t count;
} seen;

static FILE *open_capture(const char *path)
{
    FILE *file = fopen(path, "rb");

    if (!file) {
        print_message("skipped: there is no %s\n", path);
        skip();
    }
    memset(&seen, 0, sizeof seen);
    return file;
}

static void take_esm(struct bytes bytes, enum nas_direction direction)
{
    struct esm_message message;

    if (!esm_decode(bytes, direction, &message))
        fail_msg("refused: %s", hex_of(bytes));
    if (!seen.esm[message.type].type)
        seen.esm[message.type] = message;
}

static void take_nas(struct bytes bytes, enum nas_direction direction)
{
    enum { SERVICE_REQUEST = 0xc7, SECURITY_HEADER_SIZE = 6 };
    struct reader reader = reader_of(bytes);
    struct emm_message message;

    if (bytes.data[0] == SERVICE_REQUEST)
        return;
    if (nas_protocol_of(bytes) == NAS_PROTOCOL_EMM && bytes.data[0] >> 4)
        read_bytes(&reader, SECURITY_HEADER_SIZE); /* the ciphering is null */
    bytes = read_rest(&reader);
    seen.count++;
    if (nas_protocol_of(bytes) == NAS_PROTOCOL_ESM) {
        take_esm(bytes, direction);
        return;
    }
    if (!emm_decode(bytes, direction, &message))
        fail_msg("refused: %s", hex_of(bytes));
    if (!seen.emm[(uint8_t)message.type].type)
        seen.emm[(uint8_t)message.type] = message;
    if (message.esm.size)
        take_esm(message.esm, direction);
}

static enum nas_direction direction_of(unsigned long procedure)
{
    enum { INITIAL_UE_MESSAGE = 12, UPLINK_NAS_TRANSPORT = 13 };

    return procedure == INITIAL_UE_MESSAGE || procedure == UPLINK_NAS_TRANSPORT ? NAS_UPLINK
                                                                                : NAS_DOWNLINK;
}

static void take_s1ap(const struct bytes *pdus, size_t count)
{
    static const char *const fields[] = {"s1ap.NAS_PDU", "s1ap.nAS_PDU"};
    struct dissection *dissection = tshark_read("s1ap", pdus, count, "s1ap.NAS_PDU s1ap.nAS_PDU");

    for (size_t i = 0; i < count; i++) {
        FOR_EACH (field, fields) {
            const char *text = tshark_value(dissection, i, *field);

            if (*text)
                take_nas(hex(text), direction_of(pdus[i].data[1]));
        }
    }
    tshark_free(dissection);
}

/* One S1AP PDU a line, in hexadecimal. */
static void take_lines(FILE *file)
{
    struct bytes pdus[MAX_PDUS];
    size_t count = 0;
    char line[4096];

    while (count < MAX_PDUS && fgets(line, sizeof line, file)) {
        line[strcspn(line, "#\n")] = '\0';
        if (*line)
            pdus[count++] = hex(line);
    }
    take_s1ap(pdus, count);
}

static void assert_same_replayed_capability(void)
{
    const struct emm_message *request = &seen.emm[EMM_ATTACH_REQUEST];
    uint8_t out[MAX_UE_SECURITY_CAPABILITY];

    assert_bytes(emm_security_capability(request->ue_network_capability,
                                         request->ms_network_capability, out),
                 seen.emm[EMM_SECURITY_MODE_COMMAND].replayed_capability);
}

TEST(an_iphone)
{
    FILE *file = open_capture(CAPTURES "iphone6-s1ap.txt");

    take_lines(file);
    fclose(file);
    assert_int_equal(seen.count, 16);
    assert_same_replayed_capability();
    assert_int_equal(seen.emm[EMM_ATTACH_REQUEST].attach_type, ATTACH_COMBINED);
    assert_string_equal(plmn_text(seen.emm[EMM_ATTACH_REQUEST].guti.plmn).text, "310-410");
    assert_int_equal(seen.emm[EMM_ATTACH_REQUEST].last_visited_tai.tac, 1);
    assert_int_equal(seen.emm[EMM_ATTACH_ACCEPT].t3412, NAS_TIMER_DEACTIVATED);
    assert_true(seen.emm[EMM_ATTACH_ACCEPT].has_tmsi);
    assert_int_equal(strlen(digits_text(seen.emm[EMM_SECURITY_MODE_COMPLETE].imeisv).text), 16);
    assert_true(seen.emm[EMM_DETACH_REQUEST].switch_off);
    assert_true(seen.esm[ESM_PDN_CONNECTIVITY_REQUEST].information_transfer);
    assert_true(pco_find(seen.esm[ESM_PDN_CONNECTIVITY_REQUEST].pco, PCO_IPV4_MTU, NULL));
    assert_string_equal(seen.esm[ESM_INFORMATION_RESPONSE].apn.name, "nxtgenphone");
    assert_int_equal(seen.esm[ESM_PDN_DISCONNECT_REQUEST].linked_ebi, 6);
}

TEST(srsran)
{
    FILE *file = open_capture(CAPTURES "srsran-s1ap.txt");

    take_lines(file);
    fclose(file);
    assert_int_equal(seen.count, 9);
    assert_same_replayed_capability();
    assert_string_equal(seen.emm[EMM_INFORMATION].full_name.text, "Software Radio Systems RAN");
    assert_int_equal(seen.esm[ESM_ACTIVATE_DEFAULT_BEARER_REQUEST].pdn_type, PDN_IPV4);
}

TEST(open5gs)
{
    FILE *capture = open_capture(CAPTURES "open5gs-flows.pcap");

    fclose(capture);

    /* NOLINTNEXTLINE(cert-env33-c): the command is a constant */
    FILE *lines = popen("tshark -r '" CAPTURES "open5gs-flows.pcap' -Y nas-eps -T fields "
                        "-e s1ap.procedureCode -e s1ap.NAS_PDU -e s1ap.nAS_PDU",
                        "r");

    assert_non_null(lines);
    for (char line[4096], *text; fgets(line, sizeof line, lines);) {
        unsigned long procedure = strtoul(line, &text, 10);

        take_nas(hex(strtok(text, "\t\n")), direction_of(procedure));
    }
    assert_int_equal(pclose(lines), 0);
    assert_int_equal(seen.count, 14);
    assert_same_replayed_capability();
    assert_string_equal(seen.emm[EMM_INFORMATION].full_name.text, "Open5GS");
    assert_int_equal(seen.emm[EMM_ATTACH_ACCEPT].t3412, 540);
    assert_int_equal(seen.emm[EMM_TAU_REQUEST].bearer_status, 1 << 5);
    assert_int_equal(seen.esm[ESM_ACTIVATE_DEFAULT_BEARER_REQUEST].apn_ambr.uplink, 768000000);
    assert_true(pco_find(seen.esm[ESM_INFORMATION_RESPONSE].pco, PCO_PAP, NULL));
}
