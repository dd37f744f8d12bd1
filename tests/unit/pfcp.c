#include "support/packets.h"
#include "support/tshark.h"
#include "support/udp_capture.h"

#include "common/wire/flow_description.h"

static struct pfcp_storage storage;

static struct pfcp_pdr full_pdr(void)
{
    return (struct pfcp_pdr){
        .id = 7,
        .precedence = 0,
        .pdi = {.source_interface = PFCP_ACCESS,
                .local = {address_from("2001:db8::1"), 0x1234},
                .network_instance = {"ims.example"},
                .ue_ipv4 = address_from("10.45.0.2"),
                .ue_ipv6 = prefix_from("2001:db8:1:100::/56"),
                .has_filter = true,
                .filter = {.protocol = 17,
                           .remote = prefix_from("192.0.2.0/24"),
                           .remote_ports = {5060, 5060},
                           .local_ports = {40000, 40009},
                           .tos = 0xb8,
                           .tos_mask = 0xfc,
                           .spi = 0x01020304,
                           .flow_label = 0xabcde}},
        .remove_outer_header = true,
        .far_id = 1,
    };
}

static struct tshark_case establishment(void)
{
    struct pfcp_pdr pdrs[] = {
        full_pdr(),
        {.id = 8,
         .precedence = 255,
         .pdi = {.source_interface = PFCP_CORE, .ue_ipv4 = address_from("10.45.0.2")},
         .far_id = 5},
    };
    struct pfcp_far fars[] = {
        {.id = 1, .action = PFCP_FORWARD, .destination_interface = PFCP_CORE},
        {.id = 5, .action = PFCP_BUFFER | PFCP_NOTIFY},
    };

    return (struct tshark_case){
        pfcp_bytes((struct pfcp_message){.type = PFCP_SESSION_ESTABLISHMENT_REQUEST,
                                         .sequence = 0x123456,
                                         .node_id = address_from("127.0.0.1"),
                                         .f_seid = {0x42, address_from("127.0.0.1")},
                                         .create_pdrs = {pdrs, 2},
                                         .create_fars = {fars, 2},
                                         .pdn_type = PDN_IPV4V6}),
        "pfcp.msg_type=50; pfcp.seqno=1193046; pfcp.seid=0x0000000000000000,0x0000000000000042;"
        "pfcp.f_seid.ipv4=127.0.0.1; pfcp.pdr_id=7,8; pfcp.precedence=0,255;"
        "pfcp.source_interface=0,1; pfcp.f_teid.teid=0x00001234; pfcp.f_teid.ipv6_addr=2001:db8::1;"
        "pfcp.network_instance=ims.example; pfcp.ue_ip_addr_ipv4=10.45.0.2,10.45.0.2;"
        "pfcp.ue_ip_addr_ipv6=2001:db8:1:100::; pfcp.ue_ip_addr_ipv6_prefix=8;"
        "pfcp.ue_ip_address_flag.sd=0,1;"
        "pfcp.flow_desc=permit out 17 from 192.0.2.0/24 5060 to assigned 40000-40009;"
        "pfcp.traffic_class=0xb8; pfcp.traffic_mask=0xfc; pfcp.spi=0x01020304; "
        "pfcp.flow_label=0x0abcde;"
        "pfcp.out_hdr_desc=6; pfcp.far_id=1,5,1,5; pfcp.apply_action.forw=1,0;"
        "pfcp.apply_action.buff=0,1; pfcp.apply_action.nocp=0,1; pfcp.dst_interface=1; "
        "pfcp.pdn_type=3"};
}

static struct tshark_case modification(void)
{
    struct pfcp_pdr pdr = {.id = 8, .precedence = PFCP_NO_PRECEDENCE, .far_id = 6};
    struct pfcp_far drop = {.id = 6, .action = PFCP_DROP};
    struct pfcp_far moved = {.id = 5,
                             .action = PFCP_FORWARD,
                             .destination_interface = PFCP_ACCESS,
                             .remote = {address_from("10.200.0.2"), 0x99},
                             .flags = PFCP_SEND_END_MARKER};

    return (struct tshark_case){
        pfcp_bytes((struct pfcp_message){.type = PFCP_SESSION_MODIFICATION_REQUEST,
                                         .seid = 0x42,
                                         .remove_pdrs = {(const uint32_t[]){7, 0}, 2},
                                         .remove_fars = {(const uint32_t[]){1}, 1},
                                         .create_fars = {&drop, 1},
                                         .update_pdrs = {&pdr, 1},
                                         .update_fars = {&moved, 1},
                                         .flags = PFCP_DROP_BUFFERED}),
        "pfcp.ie_type=15,56,15,56,16,108,3,108,44,9,56,108,10,108,44,11,42,84,49,49;"
        "pfcp.pdr_id=7,0,8; pfcp.far_id=1,6,6,5; pfcp.apply_action.drop=1,0; pfcp.dst_interface=0;"
        "pfcp.outer_hdr_creation.teid=0x00000099; pfcp.outer_hdr_creation.ipv4=10.200.0.2;"
        "pfcp.smreq_flags.sndem=1,0; pfcp.smreq_flags.drobu=0,1"};
}

#define MESSAGE(kind, ...) pfcp_bytes((struct pfcp_message){.type = PFCP_##kind, __VA_ARGS__})

static struct tshark_case enforcement(void)
{
    struct pfcp_pdr pdr = {.id = 8, .precedence = PFCP_NO_PRECEDENCE, .qer_id = 2, .urr_id = 3};
    struct pfcp_far far = {.id = 5, .has_dscp = true, .dscp = 46, .bar_id = 4};
    struct pfcp_qer created = {2, FILTER_UPLINK, {64001, 5000000000000}};
    struct pfcp_qer updated[] = {{1, FILTER_DOWNLINK, {PFCP_NO_RATE, 0}}, {6, PFCP_NO_GATES, {0}}};
    struct pfcp_urr urrs[] = {{3, 1ULL << 32, .time_threshold = 600}, {7, .time_threshold = 60}};

    return (struct tshark_case){
        MESSAGE(SESSION_MODIFICATION_REQUEST, .remove_qers = {(const uint32_t[]){9}, 1},
                .remove_urrs = {(const uint32_t[]){10}, 1}, .remove_bar = 11,
                .create_qers = {&created, 1}, .create_urrs = {urrs, 1},
                .create_bar = {.id = 4, .packet_count = 20}, .update_pdrs = {&pdr, 1},
                .update_fars = {&far, 1}, .update_qers = {updated, 2}, .update_urrs = {urrs + 1, 1},
                .update_bar = {.id = 4, .packet_count = 30}),
        "pfcp.qer_id=9,2,2,1,6; pfcp.urr_id=10,3,3,7; pfcp.bar_id=11,4,4,4;"
        "pfcp.gate_status.ulgate=1,0; pfcp.gate_status.dlgate=0,1; pfcp.ul_mbr=65,0;"
        "pfcp.dl_mbr=5000000000,0; pfcp.traffic_class=0xb8; pfcp.traffic_mask=0xfc;"
        "pfcp.measurement_method_flags.volume=1; pfcp.reporting_triggers_flags.volth=1;"
        "pfcp.reporting_triggers_flags.timth=1; pfcp.volume_threshold.tovol=4294967296;"
        "pfcp.time_threshold=600,60; pfcp.suggested_buffering_packets_count.packet_count=20,30"};
}

static struct tshark_case quotas(void)
{
    struct pfcp_urr urrs[] = {{3, .volume_quota = {true, 1ULL << 33}, .time_quota = {true, 90}},
                              {4, .volume_quota = {true, 0}, .time_quota = {true, 0}}};

    return (struct tshark_case){
        MESSAGE(SESSION_MODIFICATION_REQUEST, .create_urrs = {urrs, 1},
                .update_urrs = {urrs + 1, 1}),
        "pfcp.volume_quota.tovol=8589934592,0; pfcp.time_quota=90,0;"
        "pfcp.reporting_triggers_flags.volqu=1; pfcp.reporting_triggers_flags.timqu=1;"
        "pfcp.measurement_method_flags.durat=1; pfcp.measurement_info.istm=1"};
}

static struct tshark_case exhaustion(void)
{
    struct pfcp_usage_report report = {
        3, .trigger = PFCP_TRIGGER_VOLUME_QUOTA | PFCP_TRIGGER_TIME_QUOTA, .duration = 90};

    return (struct tshark_case){
        MESSAGE(SESSION_REPORT_REQUEST, .report_type = PFCP_REPORT_USAGE,
                .usage_reports = {&report, 1}),
        "pfcp.usage_report_trigger_flags.volqu=1; pfcp.usage_report_trigger_flags.timqu=1;"
        "pfcp.duration_measurement=90"};
}

static const struct pfcp_usage_report usage_reports[] = {
    {3, 0, PFCP_TRIGGER_VOLUME | PFCP_TRIGGER_TIME, 3908988800, 3908988860,
     .usage = {{1000, 2}, {500, 1}}},
    {.urr_id = 3, .sequence = 1, .trigger = PFCP_TRIGGER_END},
};

/* What decodes has to encode, and from then on stay the same. */
static void settles(struct bytes bytes)
{
    static uint8_t first[PFCP_MAX_SIZE];
    static uint8_t second[PFCP_MAX_SIZE];
    struct writer once = WRITER_OF(first);
    struct writer twice = WRITER_OF(second);
    struct pfcp_message message;
    struct pfcp_error error;

    if (!pfcp_decode(bytes, &message, &storage, &error)) {
        assert_true(error.cause >= PFCP_REJECTED);
        return;
    }
    assert_true(pfcp_encode(&once, &message));
    if (!pfcp_decode(written(&once), &message, &storage, &error)) {
        assert_int_equal(error.offending_ie, 60); /* a Node ID that was a name */
        return;
    }
    assert_true(pfcp_encode(&twice, &message));
    assert_true(bytes_equal(written(&once), written(&twice)));
}

TEST(every_message_reads_the_same_to_tshark_and_to_us)
{
    struct ip_address node = address_from("127.0.0.2");
    struct tshark_case cases[] = {
        establishment(),
        modification(),
        enforcement(),
        quotas(),
        {MESSAGE(HEARTBEAT_RESPONSE, .recovery_time = 1, .instance = {{1, [15] = 2}}),
         "pfcp.ie_type=96,253; pfcp.ie_len=4,16"},
        exhaustion(),
        {MESSAGE(SESSION_REPORT_REQUEST, .report_type = PFCP_REPORT_USAGE,
                 .usage_reports = {usage_reports, 1}),
         "pfcp.report_type.usar=1; pfcp.ie_type=39,80,81,104,63,75,76,66; pfcp.ur_seqn=0;"
         "pfcp.usage_report_trigger_flags.volth=1; pfcp.usage_report_trigger_flags.timth=1;"
         "pfcp.end_time=Nov 14, 2023 22:14:20.000000000 UTC; pfcp.volume_measurement.tovol=1500;"
         "pfcp.volume_measurement.ulvol=1000; pfcp.volume_measurement.dlvol=500;"
         "pfcp.volume_measurement.ulnop=2; pfcp.volume_measurement.dlnop=1"},
        {MESSAGE(SESSION_DELETION_RESPONSE, .cause = PFCP_ACCEPTED,
                 .usage_reports = {usage_reports, 2}),
         "pfcp.ur_seqn=0,1; pfcp.usage_report_trigger.term=0,1"},
        {MESSAGE(SESSION_MODIFICATION_RESPONSE, .cause = PFCP_ACCEPTED,
                 .usage_reports = {usage_reports + 1, 1}),
         "pfcp.ie_type=19,78,81,104,63,66"},
        {MESSAGE(SESSION_ESTABLISHMENT_RESPONSE, .node_id = node, .cause = PFCP_RULE_FAILURE,
                 .failed_rule = {PFCP_RULE_BAR, 4}, .usage_reports = {usage_reports + 1, 1}),
         "pfcp.failed_rule_id_type=4; pfcp.bar_id=4; pfcp.urr_id=3"},
        {MESSAGE(HEARTBEAT_REQUEST, .sequence = 1, .recovery_time = pfcp_time(1700000000)),
         "pfcp.msg_type=1; pfcp.s=0; pfcp.recovery_time_stamp=Nov 14, 2023 22:13:20.000000000 UTC"},
        {MESSAGE(HEARTBEAT_RESPONSE, .recovery_time = 1), "pfcp.msg_type=2; pfcp.ie_type=96"},
        {MESSAGE(ASSOCIATION_SETUP_REQUEST, .node_id = address_from("::1"), .recovery_time = 1),
         "pfcp.msg_type=5; pfcp.node_id_ipv6=::1"},
        {MESSAGE(ASSOCIATION_SETUP_RESPONSE, .node_id = node, .cause = PFCP_ACCEPTED),
         "pfcp.msg_type=6; pfcp.node_id_ipv4=127.0.0.2; pfcp.cause=1"},
        {MESSAGE(VERSION_NOT_SUPPORTED_RESPONSE, .sequence = 9), "pfcp.msg_type=11; pfcp.length=4"},
        {MESSAGE(SESSION_ESTABLISHMENT_RESPONSE, .node_id = node, .cause = PFCP_RULE_FAILURE,
                 .failed_rule = {PFCP_RULE_PDR, 7}),
         "pfcp.msg_type=51; pfcp.cause=73; pfcp.failed_rule_id_type=0; pfcp.pdr_id=7"},
        {MESSAGE(SESSION_MODIFICATION_RESPONSE, .cause = PFCP_RULE_FAILURE,
                 .failed_rule = {PFCP_RULE_FAR, 5}),
         "pfcp.msg_type=53; pfcp.failed_rule_id_type=1; pfcp.far_id=5"},
        {MESSAGE(SESSION_DELETION_REQUEST, .seid = 1), "pfcp.msg_type=54; pfcp.length=12"},
        {MESSAGE(SESSION_DELETION_RESPONSE, .cause = PFCP_INVALID_LENGTH, .offending_ie = 57),
         "pfcp.msg_type=55; pfcp.cause=68; pfcp.offending_ie=57"},
        {MESSAGE(SESSION_REPORT_REQUEST, .report_type = PFCP_REPORT_DOWNLINK_DATA,
                 .downlink_data_pdr = 8),
         "pfcp.msg_type=56; pfcp.report_type.dldr=1; pfcp.ie_type=39,83,56; pfcp.pdr_id=8"},
        {MESSAGE(SESSION_REPORT_REQUEST, .report_type = PFCP_REPORT_ERROR_INDICATION,
                 .failed_tunnel = {node, 0x99}),
         "pfcp.report_type.erir=1; pfcp.ie_type=39,99,21; pfcp.f_teid.teid=0x00000099"},
        {MESSAGE(SESSION_REPORT_RESPONSE, .cause = PFCP_ACCEPTED),
         "pfcp.msg_type=57; pfcp.cause=1"},
    };
    struct pfcp_message message;

    tshark_expect("pfcp", cases, ARRAY_SIZE(cases));
    FOR_EACH (each, cases) {
        assert_true(pfcp_decode(each->pdu, &message, &storage, NULL));
        assert_bytes(pfcp_bytes(message), each->pdu);
        damage(each->pdu, 20 * each->pdu.size, settles);
    }
}

TEST(an_encoded_message_is_peeked_at_and_renumbered)
{
    struct bytes session = MESSAGE(SESSION_DELETION_REQUEST, .seid = 0x42);
    uint8_t copy[16];
    struct pfcp_header header;

    memcpy(copy, session.data, sizeof copy);
    assert_true(pfcp_set_sequence(copy, sizeof copy, 0x1abcdef));
    assert_true(pfcp_peek(BYTES_OF(copy), &header));
    assert_int_equal(header.sequence, 0xabcdef);
    assert_int_equal(header.seid, 0x42);
    assert_true(pfcp_is_request(header.type));
    assert_false(pfcp_set_sequence(copy, 14, 1));
    assert_false(pfcp_peek((struct bytes){copy, 15}, &header));

    memcpy(copy, MESSAGE(HEARTBEAT_REQUEST, .recovery_time = 5).data, sizeof copy);
    assert_true(pfcp_set_sequence(copy, sizeof copy, 7));
    assert_bytes(BYTES_OF(copy), MESSAGE(HEARTBEAT_REQUEST, .recovery_time = 5, .sequence = 7));
}

TEST(each_protocol_error_has_its_cause)
{
    static const struct {
        const char *pdu;
        struct pfcp_error error;
    } cases[] = {
        {"2005 000c 00000100 0060 0004 00000001", {PFCP_MANDATORY_IE_MISSING, 60}},
        {"2005 000d 00000100 0060 0004 00000001", {PFCP_INVALID_LENGTH, 0}},
        {"2005 000c 00000100 0060 0005 00000001", {PFCP_INVALID_LENGTH, 96}},
        {"2005 000b 00000100 0060 0003 000001", {PFCP_INVALID_LENGTH, 96}},
        {"2005 0009 00000100 003c 0001 07", {PFCP_MANDATORY_IE_INCORRECT, 60}},
        /* FORW and DROP together. */
        {"2134 001d 0000000000000001 00000100 000a 000d 006c 0004 00000001 002c 0001 03",
         {PFCP_MANDATORY_IE_INCORRECT, 44}},
        {"2134 0010 0000000000000001 00000100 000a 0000", {PFCP_MANDATORY_IE_MISSING, 108}},
        /* No error: an unknown element, a longer one, a repeated one, and a bare rejection. */
        {"2001 0017 00000100 8001 0002 ffff 0060 0005 00000001 ff 0060 0000", {0}},
        {"2133 0011 0000000000000001 00000100 0013 0001 48", {0}},
    };
    struct pfcp_message message;
    struct pfcp_error error;

    FOR_EACH (each, cases) {
        assert_int_equal(pfcp_decode(hex(each->pdu), &message, &storage, &error),
                         !each->error.cause);
        assert_int_equal(error.cause, each->error.cause);
        assert_int_equal(error.offending_ie, each->error.offending_ie);
        assert_int_equal(message.sequence, 1);
    }
}

TEST(full_lists_fit_and_longer_ones_are_refused)
{
    static struct pfcp_pdr pdrs[PFCP_MAX_PDRS + 1];
    static struct pfcp_far fars[PFCP_MAX_FARS];
    static struct pfcp_qer qers[PFCP_MAX_QERS];
    static struct pfcp_urr urrs[PFCP_MAX_URRS];
    static uint8_t buffer[PFCP_MAX_SIZE];
    struct pfcp_message message = {.type = PFCP_SESSION_MODIFICATION_REQUEST,
                                   .create_qers = {qers, PFCP_MAX_QERS},
                                   .update_qers = {qers, PFCP_MAX_QERS},
                                   .create_urrs = {urrs, PFCP_MAX_URRS},
                                   .update_urrs = {urrs, PFCP_MAX_URRS},
                                   .create_pdrs = {pdrs, PFCP_MAX_PDRS},
                                   .update_pdrs = {pdrs, PFCP_MAX_PDRS},
                                   .create_fars = {fars, PFCP_MAX_FARS},
                                   .update_fars = {fars, PFCP_MAX_FARS}};
    struct writer writer = WRITER_OF(buffer);
    struct pfcp_error error;

    FOR_EACH (pdr, pdrs) {
        *pdr = full_pdr();
        pdr->qer_id = pdr->urr_id = 1;
        memset(pdr->pdi.network_instance.name, 'a', 62);
        pdr->pdi.filter.local = pdr->pdi.filter.remote =
            prefix_from("2001:1db8:1111:2222:3333:4444:5555:6666/128");
    }
    FOR_EACH (far, fars)
        *far = (struct pfcp_far){1, PFCP_FORWARD, PFCP_ACCESS, .remote = {address_from("::1"), 1}};
    assert_true(pfcp_encode(&writer, &message));
    assert_true(pfcp_decode(written(&writer), &message, &storage, NULL));
    assert_int_equal(message.update_pdrs.count, PFCP_MAX_PDRS);

    /* One more Create PDR, empty. */
    write_u32(&writer, 1 << 16);
    buffer[2] = (uint8_t)((writer.size - 4) >> 8);
    buffer[3] = (uint8_t)(writer.size - 4);
    assert_false(pfcp_decode(written(&writer), &message, &storage, &error));
    assert_int_equal(error.cause, PFCP_NO_RESOURCES);
    assert_true(pfcp_decode(written(&writer), &message, NULL, NULL));
    assert_int_equal(message.create_pdrs.count, 0);

    writer = WRITER_OF(buffer);
    message.create_pdrs = (struct pfcp_pdrs){pdrs, ARRAY_SIZE(pdrs)};
    assert_false(pfcp_encode(&writer, &message));
}

TEST(a_flow_description_is_taken_whole_or_not_at_all)
{
    static const char *const refused[] = {
        "deny out ip from any to any",           "permit out 256 from any to any",
        "permit out ip from any 80,443 to any",  "permit out ip from !10.0.0.1 to any",
        "permit out 6 from any 90-80 to any",    "permit out 6 from any to any 65536",
        "permit out 6 from any to any 80 setup", "permit out ip from any to",
    };
    struct packet_filter filter = {0};

    FOR_EACH (text, refused)
        assert_false(flow_description_read(bytes_of_text(*text), &filter));
    assert_true(flow_description_read(bytes_of_text("permit out 6 from 2001:db8::5 1-9 to any 80"),
                                      &filter));
    assert_string_equal(ip_prefix_text(&filter.remote).text, "2001:db8::5/128");
    assert_int_equal(filter.remote_ports.high, 9);
    assert_int_equal(filter.local_ports.low, 80);
    assert_int_equal(filter.local.address.size, 0);
    assert_true(flow_description_read(bytes_of_text("permit out udp from any to any"), &filter));
    assert_int_equal(filter.protocol, 17);
}

static size_t captured_filters, captured_tunnels;

static void check_captured(struct bytes bytes)
{
    struct pfcp_message message;

    assert_true(pfcp_decode(bytes, &message, &storage, NULL));
    for (size_t i = 0; i < message.create_pdrs.count; i++) {
        const struct pfcp_pdi *pdi = &message.create_pdrs.items[i].pdi;

        if (pdi->has_filter) {
            assert_string_equal(pdi->network_instance.name, "internet");
            assert_int_equal(pdi->filter.protocol, IPPROTO_ICMPV6);
            captured_filters++;
        }
    }
    for (size_t i = 0; i < message.update_fars.count; i++)
        captured_tunnels += message.update_fars.items[i].remote.address.size == IPV4_SIZE;
    damage(bytes, 500, settles);
}

TEST(all_pfcp_of_open5gs_decodes)
{
    assert_int_equal(udp_capture_read("open5gs-flows.pcap", PFCP_PORT, check_captured), 40);
    assert_int_equal(captured_filters, 1);
    assert_true(captured_tunnels > 0);
}
