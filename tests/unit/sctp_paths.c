/*
 * Multi-homing, on whichever back end this kernel gets. Each side has a network namespace:
 *
 *     listener  mme1 10.1.0.1 ---- 10.1.0.2 enb1  client
 *               mme2 10.2.0.1 ---- 10.2.0.2 enb2
 */
#include "support/sctp_sides.h"

#include "common/base/netlink.h"

#include <fcntl.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

static int new_namespace(void)
{
    begin_sides(NULL); /* skips the test if namespaces cannot be made */
    assert_int_equal(unshare(CLONE_NEWNET), 0);
    assert_true(netlink_link_up("lo", 0));
    return open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
}

static void bring_up(const char *device, const char *address)
{
    assert_true(netlink_add_address(device, &(struct ip_prefix){ip_of(address), 24}) &&
                netlink_link_up(device, 0));
}

static void take_down(const char *device)
{
    struct ifreq request = {0};
    int fd = socket(AF_INET, SOCK_DGRAM, 0);

    memcpy(request.ifr_name, device, strlen(device));
    assert_int_equal(ioctl(fd, SIOCSIFFLAGS, &request), 0);
    close(fd);
}

static bool add_address(struct side *side, const char *address)
{
    return sctp_endpoint_add_addresses(side->endpoint, &(struct address_list){1, {ip_of(address)}},
                                       &sctp_failure);
}

/* Ends in the client's namespace. */
static void connect_over_two_paths(const char *to)
{
    int radio = new_namespace();

    close(new_namespace());
    assert_true(netlink_add_veth("mme1", "enb1") && netlink_move_to_namespace("enb1", radio));
    assert_true(netlink_add_veth("mme2", "enb2") && netlink_move_to_namespace("enb2", radio));
    bring_up("mme1", "10.1.0.1");
    bring_up("mme2", "10.2.0.1");
    assert_true(listen_on(&server, "10.1.0.1") && add_address(&server, "10.2.0.1"));
    assert_int_equal(setns(radio, CLONE_NEWNET), 0);
    close(radio);
    sctp_endpoint_close(client.endpoint);

    struct sctp_setup setup = setup_of(&client);

    client.endpoint = sctp_endpoint_client(&setup, &sctp_failure);
    bring_up("enb1", "10.1.0.2");
    bring_up("enb2", "10.2.0.2");
    assert_true(add_address(&client, strcmp(to, "10.1.0.1") == 0 ? "10.2.0.2" : "10.1.0.2"));
    assert_non_null(connect_to(to, PORT));
    RUN_UNTIL(server.ups && client.ups);
}

static void exchange(struct side *from, struct side *to)
{
    size_t before = to->messages;

    for (int i = 0; i < 50; i++)
        send_filler(from->newest, 500);
    RUN_UNTIL(to->messages == before + 50 || server.downs || client.downs);
    assert_int_equal(server.downs + client.downs, 0);
}

TEST(the_client_fails_over)
{
    connect_over_two_paths("10.1.0.1");
    exchange(&client, &server);
    take_down("enb1");
    exchange(&client, &server);
    exchange(&server, &client);
}

TEST(the_listener_fails_over_and_back)
{
    connect_over_two_paths("10.2.0.1");
    exchange(&server, &client);
    take_down("enb2");
    exchange(&server, &client);
    assert_true(netlink_link_up("enb2", 0));
    take_down("enb1");
    exchange(&server, &client);
    exchange(&client, &server);
}

TEST(an_address_of_another_machine_is_refused)
{
    begin_sides("127.0.0.1");
    assert_false(add_address(&server, "10.9.9.9"));
    assert_string_equal(sctp_failure.text, "10.9.9.9 is not an address of this machine");
}
