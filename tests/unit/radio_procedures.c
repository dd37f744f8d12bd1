/* The simulated UE's own rules: its timers, its reactions to causes, and what it puts on the wire.
 */
#include "support/scripted_core.h"
#include "support/tshark.h"

#include <stdlib.h>

#include "common/wire/dhcp.h"
#include "common/wire/gtpu.h"

#define MINUTE UINT64_C(60000)

static struct packet last_packet(void)
{
    struct gtpu_message message;
    struct packet packet;

    assert_true(gtpu_decode(script.gtpu[script.gtpu_count - 1], &message));
    assert_true(packet_parse(message.payload, &packet));
    return packet;
}

TEST(timers_leave_the_heap_in_order)
{
    static struct radio_timer timers[300];
    struct timer_heap heap = {0};
    uint64_t previous = 0;

    for (size_t i = 0; i < ARRAY_SIZE(timers); i++) {
        timers[i].deadline = hash_u64(i) % 200;
        timer_heap_add(&heap, &timers[i]);
        timer_heap_remove(&heap, &timers[i / 3]);
    }
    assert_int_equal(heap.count, 200);
    for (struct radio_timer *first; (first = timer_heap_first(&heap));) {
        assert_true(first->deadline >= previous);
        previous = first->deadline;
        timer_heap_remove(&heap, first);
    }
    free(heap.timers);
}

TEST(tshark_reads_an_attach_with_every_option)
{
    script_begin();
    script.ue->settings.drx_frames = 64;
    script.ue->settings.pdn = (struct pdn_options){.apn = "ims", .type = PDN_IPV4V6, .asks = ~0U};
    ue_attach(script.ue);
    script_complete_attach();

    const struct tshark_case cases[] = {
        {script.s1ap[0], "s1ap.ENBname=simulated-1; s1ap.tAC=7"},
        {script.s1ap[1], "e212.imsi=001010000001030; gsm_a.gm.sm.apn=ims; "
                         "gsm_a.gm.gmm.cn_spec_drx_cycle_len_coef=7; pap.peer_id=ue; "
                         "chap.code=1,2; ipcp.opt.pri_dns_address=0.0.0.0"},
        {script.s1ap[4], "s1ap.procedureCode=22; lte-rrc.ue_CapabilityRAT_ContainerList=0"},
        {script.s1ap[5], "s1ap.e_RAB_ID=5; s1ap.transportLayerAddressIPv4=192.0.2.2"},
    };

    tshark_expect("s1ap", cases, ARRAY_SIZE(cases));
    assert_int_equal(script.emm.type, EMM_ATTACH_COMPLETE);
    assert_int_equal(script.ue->ue_ambr.downlink, 2000);
    assert_int_equal(script.reports[0].procedure, UE_ATTACH);
    assert_false(radio_is_busy(script.radio));
}

TEST(an_unanswered_attach_is_tried_five_times_and_again_after_t3402)
{
    script_attaching();
    script_wait(3 * MINUTE);
    assert_int_equal(script.ue->count.attach_requests, 5);
    assert_int_equal(script.ue->last_report.outcome, UE_TIMED_OUT);
    assert_false(radio_is_busy(script.radio));
    script_wait(11 * MINUTE);
    assert_int_equal(script.ue->count.attach_requests, 6);
}

TEST(every_unanswered_procedure_comes_to_rest)
{
    struct tft flows = {.operation = TFT_CREATE, .count = 1, .filters = {script_filter(1, 80)}};

    for (int procedure = UE_DETACH; procedure <= UE_RESOURCE_MODIFICATION; procedure++) {
        script_idle();
        if (procedure == UE_DETACH)
            ue_detach(script.ue);
        else if (procedure == UE_SERVICE_REQUEST)
            ue_request_service(script.ue);
        else if (procedure == UE_TRACKING_AREA_UPDATE)
            ue_update(script.ue, 0);
        else if (procedure == UE_PDN_CONNECTIVITY)
            ue_connect_pdn(script.ue, &(struct pdn_options){.apn = "ims"});
        else if (procedure == UE_PDN_DISCONNECT)
            ue_disconnect_pdn(script.ue, 5);
        else if (procedure == UE_RESOURCE_ALLOCATION)
            ue_allocate_resources(script.ue, 5, &flows, &(struct bearer_qos){.qci = 8});
        else
            ue_modify_resources(script.ue, 5, &flows, NULL);
        assert_true(ue_is_busy(script.ue));
        script_wait(5 * MINUTE);
        assert_false(radio_is_busy(script.radio));

        bool timed_out = false;

        for (size_t i = 0; i < script.report_count; i++)
            timed_out |= (int)script.reports[i].procedure == procedure &&
                         script.reports[i].outcome == UE_TIMED_OUT;
        assert_true(timed_out);
    }
}

TEST(each_cause_of_a_tau_reject_has_its_reaction)
{
    static const struct {
        uint8_t cause;
        bool registered, keeps_guti;
        enum ue_procedure next;
    } cases[] = {
        {EMM_CAUSE_ILLEGAL_UE, false, false, UE_NO_PROCEDURE},
        {EMM_CAUSE_IDENTITY_NOT_DERIVED, false, false, UE_ATTACH},
        {EMM_CAUSE_IMPLICITLY_DETACHED, false, true, UE_ATTACH},
        {EMM_CAUSE_NO_SUITABLE_CELLS, true, true, UE_NO_PROCEDURE},
        {EMM_CAUSE_NETWORK_FAILURE, true, true, UE_TRACKING_AREA_UPDATE},
    };

    FOR_EACH (row, cases) {
        script_idle();
        ue_update(script.ue, 0);
        script_emm(SECURITY_HEADER_PLAIN,
                   (struct emm_message){.type = EMM_TAU_REJECT, .cause = row->cause});
        script_release();
        script_wait(11000);
        assert_int_equal(script.ue->registered, row->registered);
        assert_int_equal(ue_has_guti(script.ue), row->keeps_guti);
        assert_int_equal(script.ue->procedure, row->next);
        assert_no_violation();
    }
}

TEST(t3412_brings_a_periodic_update)
{
    script_idle();
    assert_int_equal(radio_next_deadline(script.radio), 54 * MINUTE);
    script_wait(54 * MINUTE);
    assert_int_equal(script.emm.update_type, UPDATE_PERIODIC);
    assert_int_equal(script.emm.bearer_status, 1 << 5);
    script_emm(SECURITY_HEADER_CIPHERED,
               (struct emm_message){.type = EMM_TAU_ACCEPT, .guti = script_guti});
    assert_int_equal(script.emm.type, EMM_TAU_COMPLETE);
    script_release();
    assert_int_equal(script.ue->count.periodic_updates, 1);
    assert_false(ue_is_busy(script.ue));
}

TEST(an_idle_ue_holds_a_packet_and_keeps_only_the_bearers_that_come_up)
{
    struct uplink call = {.to = script_address("198.51.100.1"), .from_port = 9, .to_port = 5060};

    script_attached();
    script_dedicated_bearer(6, script_filter(1, 5060));
    assert_true(ue_send_udp(script.ue, &call));
    assert_int_equal(script.ue->bearers[6]->packets_sent, 1);
    script_release();
    assert_true(ue_send_udp(script.ue, &call));
    assert_int_equal(script.gtpu_count, 1);
    script_dedicated(script_context_setup((struct bytes){0}));
    assert_null(script.ue->bearers[6]);
    assert_int_equal(script.ue->bearers[5]->packets_sent, 1);
    assert_int_equal(last_packet().destination_port, 5060);
    assert_no_violation();
}

TEST(a_detached_ue_attaches_by_guti_under_its_old_key)
{
    script_attached();
    ue_detach(script.ue);
    script_emm(SECURITY_HEADER_CIPHERED, (struct emm_message){.type = EMM_DETACH_ACCEPT});
    script_release();
    ue_attach(script.ue);
    assert_true(guti_equal(&script.emm.guti, &script_guti));
    script_accept_attach(script_default_bearer());
    assert_int_equal(script.ue->count.attaches, 2);
    assert_int_equal(script.ue->count.authentications, 1);
    assert_no_violation();
}

TEST(a_ue_waits_for_a_reset_to_be_acknowledged)
{
    script_attached();
    enb_reset(script.enb);
    ue_request_service(script.ue);
    assert_true(ue_is_idle(script.ue));
    script_common((struct s1ap_message){.type = S1AP_RESET_ACKNOWLEDGE});
    assert_int_equal(script.ue->procedure, UE_SERVICE_REQUEST);
}

TEST(a_stranger_shows_what_came_back)
{
    script_attached();

    struct radio_ue *stranger = radio_add_stranger(script.enb);

    stranger_send(stranger, hex("c7 01 0000"), &script_guti);
    script_emm(SECURITY_HEADER_PLAIN, (struct emm_message){.type = EMM_SERVICE_REJECT, .cause = 9});
    script_release();
    assert_int_equal(stranger->emm_cause, 9);
    assert_true(ue_is_connected(script.ue));
    assert_false(radio_is_busy(script.radio));
}

static void answer_last_packet(const char *from, struct bytes payload)
{
    uint8_t buffer[1024];
    struct writer writer = WRITER_OF(buffer);
    struct packet asked = last_packet();

    packet_write(&writer, &(struct packet){.source = script_address(from),
                                           .destination = asked.source,
                                           .protocol = IPPROTO_UDP,
                                           .source_port = asked.destination_port,
                                           .destination_port = asked.source_port,
                                           .payload = payload});
    script_packet(5, written(&writer));
}

static void answer_dhcp4(uint8_t expected, uint8_t type)
{
    uint8_t buffer[512];
    struct writer writer = WRITER_OF(buffer);
    struct dhcp4_message message;

    assert_true(dhcp4_read(last_packet().payload, &message));
    assert_int_equal(message.type, expected);
    message.type = type;
    message.your_address = script_address("10.45.0.9");
    dhcp4_write(&writer, &message);
    answer_last_packet("10.45.0.1", written(&writer));
}

static void answer_dhcp6(uint8_t expected, uint8_t type)
{
    uint8_t buffer[512];
    struct writer writer = WRITER_OF(buffer);
    struct dhcp6_message message;

    assert_true(dhcp6_read(last_packet().payload, &message));
    assert_int_equal(message.type, expected);
    message.type = type;
    message.server_id = hex("0003 0001 020000000001");
    assert_true(ip_prefix_parse("2001:db8:0:100::/56", &message.delegation.prefix));
    dhcp6_write(&writer, &message);
    answer_last_packet("fe80::1", written(&writer));
}

TEST(addresses_come_by_advertisement_and_dhcp)
{
    uint8_t buffer[256];
    struct writer writer = WRITER_OF(buffer);
    struct ip_address router = script_address("fe80::1");
    struct router_advertisement advertisement = {
        .prefix = {script_address("2001:db8:0:100::"), 64}};

    script_begin();
    script.ue->settings.pdn = (struct pdn_options){.type = PDN_IPV4V6, .asks = ASK_DHCPV4};
    ue_attach(script.ue);
    script_challenge(32);
    script_emm(SECURITY_HEADER_INTEGRITY_NEW, script_security_mode_command());

    struct esm_message bearer = script_default_bearer();

    bearer.pdn_type = PDN_IPV4V6;
    bearer.ipv4 = (struct ip_address){0};
    bearer.interface_id = 0xab;
    script_accept_attach(bearer);
    answer_dhcp4(DHCP4_DISCOVER, DHCP4_OFFER);
    answer_dhcp4(DHCP4_REQUEST, DHCP4_ACK);
    assert_true(ue_is_busy(script.ue));
    router_advertisement_write(&writer, &router, &advertisement);
    script_packet(5, written(&writer));
    assert_true(ue_query(script.ue, 5, QUERY_DHCPV6_PREFIX));
    script_wait(1);
    answer_dhcp6(DHCP6_SOLICIT, DHCP6_ADVERTISE);
    answer_dhcp6(DHCP6_REQUEST, DHCP6_REPLY);

    const struct radio_pdn *pdn = ue_pdn(script.ue, "internet");
    const struct tshark_case cases[] = {
        {script.gtpu[0], "icmpv6.type=133; ipv6.src=fe80::ab"},
        {script.gtpu[2], "dhcp.option.requested_ip_address=10.45.0.9"},
        {script.gtpu[4], "dhcpv6.msgtype=3; dhcpv6.iaprefix.pref_len=56"},
    };

    assert_string_equal(ip_text(&pdn->ipv4).text, "10.45.0.9");
    assert_string_equal(ip_text(&pdn->ipv6).text, "2001:db8:0:100::ab");
    assert_int_equal(pdn->delegated.length, 56);
    assert_false(ue_is_busy(script.ue));
    assert_no_violation();
    tshark_expect("gtp", cases, ARRAY_SIZE(cases));
}
