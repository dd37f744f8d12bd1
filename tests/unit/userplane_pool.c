/* One user plane under several frontends. */
#include "support/userplane_rig.h"

static void speak_as(const char *address)
{
    up.frontend.address = address_from(address);
}

static void assert_sent_to(const char *address)
{
    assert_int_equal(up.pfcp.count, 1);
    assert_string_equal(ip_text(&up.pfcp.items[0].to.address).text, address);
    up.pfcp.count = 0;
}

static void beat_as(const char *address)
{
    speak_as(address);
    gateway_receive_pfcp(
        up.gateway, &up.frontend,
        pfcp_bytes((struct pfcp_message){.type = PFCP_HEARTBEAT_REQUEST, .recovery_time = 1}));
    assert_sent_to(address);
}

static void begin(void)
{
    up_boot(false);
    assert_true(ip_prefix_parse("192.0.2.0/30", &up.config.pfcp_peers[0]));
    speak_as("192.0.2.1");
    up_associate(1);
    up_establish(2, PDN_IPV4, PFCP_BUFFER | PFCP_NOTIFY);
}

TEST(frontends_share_the_sessions_but_each_needs_its_association)
{
    struct pfcp_message deletion = {.type = PFCP_SESSION_DELETION_REQUEST, .seid = 2};

    begin();
    speak_as("192.0.2.4");
    gateway_receive_pfcp(up.gateway, &up.frontend, pfcp_bytes(deletion));
    assert_true(!up.pfcp.count && up_counted("sx_from_stranger") == 1);
    speak_as("192.0.2.2");
    assert_int_equal(up_ask(deletion).cause, PFCP_NO_ASSOCIATION);
    up_associate(1);
    assert_int_equal(up_ask(deletion).cause, PFCP_ACCEPTED);
}

TEST(a_report_goes_to_the_freshest_frontend_and_then_to_another_that_lives)
{
    begin();
    speak_as("192.0.2.2");
    up_associate(1);
    up_wait(100);
    beat_as("192.0.2.2");
    gateway_receive_sgi(up.gateway, udp_bytes("198.51.100.1", 1, "10.45.0.2", 9, hex("00")));
    assert_sent_to("192.0.2.2");
    beat_as("192.0.2.1");
    up_wait(REPORT_RETRY_MS);
    assert_sent_to("192.0.2.1");
    beat_as("192.0.2.1");
    up_wait(REPORT_RETRY_MS);
    assert_sent_to("192.0.2.1");
}
