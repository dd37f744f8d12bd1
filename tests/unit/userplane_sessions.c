/* The user plane's side of PFCP. */
#include "support/userplane_rig.h"

#define MODIFICATION(...) \
    ((struct pfcp_message){.type = PFCP_SESSION_MODIFICATION_REQUEST, __VA_ARGS__})
#define DELETION(ue) ((struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST, .seid = (ue)})

static size_t sessions(void)
{
    return gateway_status(up.gateway).sessions;
}

static void assert_ue_2_carries_traffic(void)
{
    struct bytes uplink = udp_bytes("10.45.0.2", 1, "192.0.2.1", 2, hex("01"));
    struct bytes downlink = udp_bytes("192.0.2.1", 2, "10.45.0.2", 1, hex("02"));

    up_send_uplink(UPLINK_TEID + 2, uplink);
    assert_bytes(up_take(&up.sgi), uplink);
    gateway_receive_sgi(up.gateway, downlink);
    assert_bytes(up_take_downlink(DOWNLINK_TEID + 2), downlink);
}

TEST(sessions_need_an_association_and_heartbeats_do_not)
{
    up_boot(false);

    struct rig_session session = up_session(2, PDN_IPV4, PFCP_FORWARD);

    assert_int_equal(up_ask(up_establishment(2, &session)).cause, PFCP_NO_ASSOCIATION);
    assert_int_equal(up_ask(DELETION(2)).cause, PFCP_NO_ASSOCIATION);
    assert_int_equal(up_ask((struct pfcp_message){.type = PFCP_HEARTBEAT_REQUEST}).recovery_time,
                     77);
    assert_false(gateway_status(up.gateway).associated);
    up_associate(1);
    assert_true(gateway_status(up.gateway).associated);
}

TEST(a_late_copy_of_a_request_from_before_the_association_is_refused_again)
{
    up_boot(false);

    struct rig_session session = up_session(2, PDN_IPV4, PFCP_FORWARD);
    struct bytes request = pfcp_bytes(up_establishment(2, &session));

    gateway_receive_pfcp(up.gateway, &up.frontend, request);
    up_take(&up.pfcp);
    up_associate(1);
    gateway_receive_pfcp(up.gateway, &up.frontend, request);
    up_take(&up.pfcp);
    assert_int_equal(up_counted("sx_repeated"), 1);
    assert_int_equal(gateway_status(up.gateway).sessions, 0);
}

TEST(sessions_outlive_a_frontend_but_not_a_core)
{
    up_start();
    for (unsigned ue = 2; ue < 100; ue++)
        up_establish(ue, PDN_IPV4, ue == 2 ? PFCP_FORWARD : PFCP_BUFFER);
    gateway_receive_sgi(up.gateway, udp_bytes("192.0.2.1", 2, "10.45.0.3", 1, hex("")));
    up_associate(1);
    assert_int_equal(sessions(), 98);
    assert_int_equal(gateway_status(up.gateway).buffered_packets, 1);
    assert_ue_2_carries_traffic();
    up_associate(2);
    assert_int_equal(sessions(), 0);
    assert_int_equal(gateway_status(up.gateway).tunnels, 0);
    assert_int_equal(gateway_status(up.gateway).buffered_packets, 0);
    up_establish(2, PDN_IPV4, PFCP_FORWARD);
}

TEST(only_the_frontend_is_heard)
{
    struct udp_peer stranger = {address_from("127.0.0.9"), PFCP_PORT};

    up_start();
    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    gateway_receive_pfcp(up.gateway, &stranger, pfcp_bytes(DELETION(2)));
    assert_int_equal(up_counted("sx_from_stranger"), 1);
    assert_int_equal(up.pfcp.count, 0);
    assert_int_equal(sessions(), 1);
}

TEST(a_retransmission_gets_the_same_answer)
{
    struct bytes deletion = pfcp_bytes(
        (struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST, .seid = 2, .sequence = 1000});

    up_start();
    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    gateway_receive_pfcp(up.gateway, &up.frontend, deletion);

    struct bytes first = up_take(&up.pfcp);

    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    up_wait(5000);
    gateway_receive_pfcp(up.gateway, &up.frontend, deletion);
    assert_bytes(up_take(&up.pfcp), first);
    assert_int_equal(sessions(), 1);

    /* So does one that arrives after the frontend has been replaced. */
    up_associate(1);
    gateway_receive_pfcp(up.gateway, &up.frontend, deletion);
    assert_bytes(up_take(&up.pfcp), first);
    assert_int_equal(sessions(), 1);

    /* From another core, the same octets are a new request. */
    up_associate(2);
    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    gateway_receive_pfcp(up.gateway, &up.frontend, deletion);
    assert_int_equal(up_take_pfcp().cause, PFCP_ACCEPTED);
    assert_int_equal(sessions(), 0);

    up_wait(60000);
    gateway_receive_pfcp(up.gateway, &up.frontend, deletion);

    struct pfcp_message late = up_take_pfcp();

    assert_int_equal(late.cause, PFCP_SESSION_NOT_FOUND);
    assert_int_equal(late.seid, 0);
}

TEST(an_establishment_replaces_its_session_and_keeps_its_packets)
{
    struct bytes waiting = udp_bytes("192.0.2.1", 2, "10.45.0.2", 1, hex("aa"));

    up_start();

    struct rig_session old = up_session(2, PDN_IPV4, PFCP_BUFFER);

    old.pdrs[0].pdi.local.teid = UPLINK_TEID + 3;
    old.pdrs[1].far_id = old.fars[1].id = 9;
    assert_int_equal(up_ask(up_establishment(2, &old)).cause, PFCP_ACCEPTED);
    gateway_receive_sgi(up.gateway, waiting);
    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    assert_bytes(up_take_downlink(DOWNLINK_TEID + 2), waiting);
    assert_int_equal(sessions(), 1);
    assert_ue_2_carries_traffic();
    up_establish(3, PDN_IPV4, PFCP_FORWARD); /* the old TEID is free again */
}

TEST(what_another_session_holds_is_refused)
{
    up_start();
    up_establish(2, PDN_IPV4V6, PFCP_DROP);

    struct rig_session thieves[4];

    FOR_EACH (thief, thieves)
        *thief = up_session(3, PDN_IPV4V6, PFCP_DROP);
    thieves[0].pdrs[0].pdi.local.teid = UPLINK_TEID + 2;
    for (size_t i = 0; i < 2; i++) {
        thieves[1].pdrs[i].pdi.ue_ipv4 = address_from("10.45.0.2");
        thieves[2].pdrs[i].pdi.ue_ipv6 = prefix_from("2001:db8:0:200::/56");
        thieves[3].pdrs[i].pdi.ue_ipv6 = prefix_from("2001:db8:0:207::/64");
    }
    FOR_EACH (thief, thieves) {
        struct pfcp_message response = up_ask(up_establishment(3, thief));

        assert_int_equal(response.cause, PFCP_RULE_FAILURE);
        assert_int_equal(response.failed_rule.kind, PFCP_RULE_PDR);
        assert_int_equal(response.seid, 3);
        assert_int_equal(sessions(), 1);
    }
    assert_int_equal(up_ask(DELETION(2)).cause, PFCP_ACCEPTED);
    assert_int_equal(up_ask(up_establishment(3, &thieves[3])).cause, PFCP_ACCEPTED);
}

TEST(a_failed_request_changes_nothing)
{
    up_start();
    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    up_establish(3, PDN_IPV4, PFCP_FORWARD);

    struct rig_session own = up_session(2, PDN_IPV4, PFCP_DROP);
    struct rig_session others = up_session(3, PDN_IPV4, PFCP_DROP);
    struct rig_session unused = up_session(4, PDN_IPV4, PFCP_DROP);
    struct pfcp_far drop_then_unknown[] = {up_far(DEFAULT_FAR, PFCP_DROP, 0), {.id = 99}};
    struct pfcp_far over_ipv6 = {.id = DEFAULT_FAR, .remote = {address_from("::1"), 1}};
    struct pfcp_pdr to_nowhere = {.id = DEFAULT_DOWNLINK_PDR, .far_id = UPLINK_FAR};
    struct pfcp_pdr choose = {.id = 9, .pdi = {PFCP_ACCESS, .choose_local = true}};
    struct pfcp_far many[PFCP_MAX_FARS];

    FOR_EACH (far, many)
        *far = up_far((uint32_t)(100 + (far - many)), PFCP_DROP, 0);

    const struct {
        struct pfcp_message request;
        uint8_t cause;
    } cases[] = {
        {MODIFICATION(.update_fars = {drop_then_unknown, 2}), PFCP_RULE_FAILURE},
        {MODIFICATION(.update_fars = {&over_ipv6, 1}), PFCP_RULE_FAILURE},
        {MODIFICATION(.remove_pdrs = {(const uint32_t[]){1, 99}, 2}), PFCP_RULE_FAILURE},
        {MODIFICATION(.remove_fars = {(const uint32_t[]){DEFAULT_FAR}, 1}), PFCP_RULE_FAILURE},
        {MODIFICATION(.create_pdrs = {own.pdrs, 1}), PFCP_RULE_FAILURE},
        {MODIFICATION(.create_fars = {own.fars, 1}), PFCP_RULE_FAILURE},
        {MODIFICATION(.update_pdrs = {others.pdrs, 2}), PFCP_RULE_FAILURE},
        {MODIFICATION(.update_pdrs = {unused.pdrs, 1}), PFCP_RULE_FAILURE},
        {MODIFICATION(.update_pdrs = {&to_nowhere, 1}), PFCP_RULE_FAILURE},
        {MODIFICATION(.create_pdrs = {&choose, 1}), PFCP_INVALID_F_TEID_ALLOCATION},
        {MODIFICATION(.create_fars = {many, ARRAY_SIZE(many)}), PFCP_NO_RESOURCES},
        {up_establishment(2, &others), PFCP_RULE_FAILURE},
    };

    FOR_EACH (each, cases) {
        struct pfcp_message request = each->request;

        request.seid = 2;
        assert_int_equal(up_ask(request).cause, each->cause);
        assert_ue_2_carries_traffic();
    }
}

TEST(protocol_errors_get_the_answers_of_clause_7_6)
{
    up_start();

    struct rig_session session = up_session(2, PDN_IPV4, PFCP_FORWARD);
    struct pfcp_message request = up_establishment(2, &session);

    request.create_fars.count = 0;
    assert_int_equal(up_ask(request).offending_ie, 3);
    gateway_receive_pfcp(up.gateway, &up.frontend, hex("4001 0004 00000100"));
    assert_int_equal(up_take_pfcp().type, PFCP_VERSION_NOT_SUPPORTED_RESPONSE);
    gateway_receive_pfcp(up.gateway, &up.frontend, hex("2001 0004 00000100"));
    assert_int_equal(up_take_pfcp().type, PFCP_HEARTBEAT_RESPONSE);
    gateway_receive_pfcp(up.gateway, &up.frontend, hex("2063 0004 00000100"));
    gateway_receive_pfcp(up.gateway, &up.frontend, hex("2001 00"));
    assert_int_equal(up.pfcp.count, 0);
    assert_int_equal(up_counted("sx_unexpected"), 1);
}

static void feed(struct bytes bytes)
{
    gateway_receive_pfcp(up.gateway, &up.frontend, bytes);
    gateway_receive_sgi(up.gateway, udp_bytes("::1", 2, "2001:db8:0:300::1", 1, hex("")));
    up_send_uplink(UPLINK_TEID + 3, udp_bytes("10.45.0.3", 1, "192.0.2.1", 2, hex("")));
    up.pfcp.count = up.gtpu.count = up.sgi.count = 0;
}

TEST(damaged_requests_leak_nothing)
{
    up_start();

    struct rig_session session = up_session(3, PDN_IPV4V6, PFCP_FORWARD);

    damage(pfcp_bytes(up_establishment(3, &session)), 4000, feed);
    damage(pfcp_bytes(MODIFICATION(.seid = 3, .update_pdrs = {session.pdrs, 2},
                                   .update_fars = {session.fars, 2})),
           4000, feed);
    assert_true(up_counted("sx_refused") > 1000);
    up_associate(0xabcdef);
    assert_int_equal(gateway_status(up.gateway).tunnels, 0);
    assert_int_equal(gateway_status(up.gateway).buffered_packets, 0);
    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    assert_ue_2_carries_traffic();
}

static uint8_t deliver_late(struct pfcp_message request, uint32_t sequence)
{
    request.sequence = sequence;
    gateway_receive_pfcp(up.gateway, &up.frontend, pfcp_bytes(request));
    return up_take_pfcp().cause;
}

static void assert_ue_2_is_connected(void)
{
    gateway_receive_sgi(up.gateway, udp_bytes("192.0.2.1", 9, "10.45.0.2", 9, hex("01")));
    up_take_downlink(DOWNLINK_TEID + 2);
}

TEST(a_request_that_the_network_held_back_does_not_touch_a_rebuilt_session)
{
    struct pfcp_far idle = {.id = DEFAULT_FAR, .action = PFCP_BUFFER};
    struct pfcp_message release = {
        .type = PFCP_SESSION_MODIFICATION_REQUEST, .seid = 2, .update_fars = {&idle, 1}};

    /* It was meant for an earlier process, just before the numbers wrapped. */
    up_start();
    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    deliver_late(release, PFCP_SEQUENCE_MASK - 5);
    assert_ue_2_is_connected();

    /* It timed out, and the session was established again. */
    uint32_t lost = ++up.sequence;

    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    assert_int_equal(deliver_late(release, lost), PFCP_REJECTED);
    assert_ue_2_is_connected();

    /* Sessions do not wait for each other, and a new frontend may count from anywhere. */
    lost = ++up.sequence;
    up_establish(3, PDN_IPV4, PFCP_FORWARD);
    assert_int_equal(deliver_late(release, lost), PFCP_ACCEPTED);
    up.sequence = PFCP_SEQUENCE_MASK - 100;
    up_associate(1);
    assert_int_equal(up_ask(release).cause, PFCP_ACCEPTED);
    assert_int_equal(up_counted("sx_overtaken"), 2);
}
