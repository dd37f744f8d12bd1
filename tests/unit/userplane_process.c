/* The real process: its starts and stops, and what it does to its host. */
#include "support/userplane_lab.h"

#include <nftables/libnftables.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/config/home.h"

TEST(each_start_has_its_own_stamp_and_a_second_process_is_refused)
{
    lab_open("10.200.0.1", "10.200.0.2");
    up.config.userplane_threads = 2;

    pid_t child = lab_launch();
    uint32_t first_start = lab_associate();

    lab_end(child, SIGKILL);
    /* By this file the next process knows that it is a restart. */
    assert_int_equal(access(home_path("userplane.stamp").text, F_OK), 0);
    child = lab_launch();
    assert_int_not_equal(lab_associate(), first_start);
    assert_int_equal(WEXITSTATUS(lab_end(lab_launch(), 0)), EXIT_FAILURE);
    assert_int_equal(lab_status("ready"), true);
    assert_int_equal(lab_end(child, SIGINT), 0);
    assert_int_equal(lab_status("ready"), -1);
    lab_close();
}

TEST(a_standby_has_another_epoch_whatever_the_clock_says)
{
    struct pfcp_message setup = {.type = PFCP_ASSOCIATION_SETUP_REQUEST, .recovery_time = 1};
    struct pfcp_message responses[2];

    lab_open("10.200.0.1", "10.200.0.2");
    setup.node_id = up.frontend.address;
    FOR_EACH (response, responses) {
        assert_true(home_write("userplane.stamp", bytes_of_text("4000000000")));

        pid_t child = lab_launch();

        lab_await("associated", false);
        *response = lab_ask(setup);
        lab_send(lab.frontend, (struct udp_peer){up.config.userplane_pfcp_address, PFCP_PORT}, 0,
                 pfcp_bytes((struct pfcp_message){PFCP_HEARTBEAT_REQUEST, .recovery_time = 1}));

        struct pfcp_message heartbeat = lab_receive_pfcp();

        assert_int_equal(pfcp_epoch(&heartbeat), pfcp_epoch(response));
        lab_end(child, SIGINT);
    }
    assert_int_equal(responses[0].recovery_time, responses[1].recovery_time);
    assert_int_not_equal(pfcp_epoch(&responses[0]), pfcp_epoch(&responses[1]));
    lab_close();
}

static size_t masquerading_rules(void)
{
    struct nft_ctx *nft = nft_ctx_new(NFT_CTX_DEFAULT);
    size_t count = 0;

    nft_ctx_buffer_output(nft);
    assert_int_equal(nft_run_cmd_from_buffer(nft, "list ruleset"), 0);
    for (const char *at = nft_ctx_get_output_buffer(nft); (at = strstr(at, "masquerade")); at++)
        count++;
    nft_ctx_free(nft);
    return count;
}

static void assert_rules_until(int signal, size_t count)
{
    pid_t child = lab_launch();

    lab_associate();
    assert_int_equal(masquerading_rules(), count);
    lab_end(child, signal);
}

TEST(the_nat_table_is_replaced_at_each_start_and_goes_with_a_clean_exit)
{
    lab_open("10.200.0.1", "10.200.0.2");
    up.config.apns[1].nat = true;
    assert_rules_until(SIGKILL, 2);
    up.config.apns[0].nat = true;
    assert_rules_until(SIGINT, 3);
    assert_int_equal(masquerading_rules(), 0);
    assert_rules_until(SIGKILL, 3);
    up.config.apns[0].nat = up.config.apns[1].nat = false;
    assert_rules_until(SIGINT, 0);
    lab_close();
}

TEST(a_peer_with_tunnels_gets_echo_requests)
{
    lab_open("10.200.0.1", "10.200.0.2");
    up.config.gtpu_echo_ms = 1;

    struct rig_session session = up_session(2, PDN_IPV4, PFCP_FORWARD);
    pid_t child = lab_launch();

    lab_associate();
    lab_ask(up_establishment(2, &session));
    assert_int_equal(lab_receive_gtpu().type, GTPU_ECHO_REQUEST);
    assert_int_equal(lab_end(child, SIGINT), 0);
    lab_close();
}
