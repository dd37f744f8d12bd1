/*
 * The real process, with real sockets and a TUN device, in network namespaces of its own:
 *
 *     this program as the eNodeB ── veth ── the user plane ── TUN ── the kernel, as a host on SGi
 *                                               │ loopback
 *                                  this program as the frontend
 */
#include "support/userplane_rig.h"

#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/netlink.h"
#include "common/bus/control.h"
#include "common/config/home.h"
#include "userplane/udp.h"
#include "userplane/userplane.h"

enum { PATIENCE_MS = 30000, BURST = 100 };

static struct udp_socket *frontend, *enb, *host;

static int new_namespace(void)
{
    if (unshare(CLONE_NEWNET) != 0 || access("/dev/net/tun", R_OK | W_OK) != 0) {
        print_message("skipped: this needs network namespaces and /dev/net/tun\n");
        skip();
    }
    assert_true(netlink_link_up("lo", 0));
    return open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
}

static void configure(const char *device, const struct ip_address *address)
{
    struct ip_prefix own = {*address, 8 * address->size};

    assert_true(netlink_add_address(device, &own));
    assert_true(netlink_link_up(device, 1500));
}

/* Ends in the core's namespace. */
static void build_network(void)
{
    int core = new_namespace();
    int radio = new_namespace();

    assert_true(netlink_add_veth("radio", "backhaul"));
    assert_true(netlink_move_to_namespace("backhaul", core));
    configure("radio", &up.enb.address);
    assert_true(netlink_add_route(
        "radio", &(struct ip_prefix){up.config.address, 8 * up.config.address.size}, NULL));
    enb = udp_open("the eNodeB", &up.enb, false);
    assert_int_equal(setns(core, CLONE_NEWNET), 0);
    configure("backhaul", &up.config.address);
    assert_true(netlink_add_route(
        "backhaul", &(struct ip_prefix){up.enb.address, 8 * up.enb.address.size}, NULL));
    frontend = udp_open("the frontend", &up.frontend, false);
    assert_true(enb && frontend);
    close(core);
    close(radio);
}

static void send_to(struct udp_socket *from, struct udp_peer to, struct bytes bytes)
{
    struct writer datagram = udp_writer(from);

    write_bytes(&datagram, bytes);
    udp_queue(from, &to, 0, &datagram);
    udp_flush(from);
}

static struct bytes receive(struct udp_socket *udp)
{
    struct datagram datagram;

    while (!udp_next(udp, &datagram)) {
        assert_int_equal(poll(&(struct pollfd){udp_descriptor(udp), POLLIN, 0}, 1, PATIENCE_MS), 1);
        udp_receive(udp);
    }
    return keep(datagram.bytes);
}

static struct pfcp_message receive_pfcp(void)
{
    struct pfcp_message message;

    assert_true(pfcp_decode(receive(frontend), &message, NULL, NULL));
    return message;
}

static void tell(struct pfcp_message message)
{
    send_to(frontend, (struct udp_peer){up.config.userplane_pfcp_address, PFCP_PORT},
            pfcp_bytes(message));
}

static struct pfcp_message ask(struct pfcp_message request)
{
    struct pfcp_message response;

    request.sequence = ++up.sequence;
    tell(request);
    do
        response = receive_pfcp();
    while (response.type == PFCP_SESSION_REPORT_REQUEST);
    assert_int_equal(response.cause, PFCP_ACCEPTED);
    return response;
}

static uint32_t associate(void)
{
    return ask((struct pfcp_message){.type = PFCP_ASSOCIATION_SETUP_REQUEST,
                                     .node_id = up.frontend.address,
                                     .recovery_time = 1})
        .recovery_time;
}

static struct packet receive_downlink(void)
{
    struct gtpu_message message;

    assert_true(gtpu_decode(receive(enb), &message));
    assert_int_equal(message.teid, DOWNLINK_TEID + 2);
    return parsed_packet(message.payload);
}

static void ping(const char *source, const char *gateway)
{
    static const uint8_t data[1300];
    uint8_t buffer[1400];
    struct packet header = {.source = address_from(source), .destination = address_from(gateway)};
    struct writer writer = WRITER_OF(buffer);
    struct echo echo = {.id = 7, .data = BYTES_OF(data)};

    echo_write(&writer, &header, &echo);
    send_to(enb, (struct udp_peer){up.config.address, GTPU_PORT},
            gtpu_bytes((struct gtpu_message){
                .type = GTPU_DATA, .teid = UPLINK_TEID + 2, .payload = written(&writer)}));

    struct packet reply = receive_downlink();

    assert_true(echo_read(&reply, &echo) && echo.is_reply);
    assert_true(ip_equal(&reply.source, &header.destination));
}

/* -1 while no user plane answers. */
static json_int_t status_of(const char *field)
{
    json_t *request = json_pack("{ss}", "command", "status");
    json_t *answers = control_ask("userplane", request);
    json_t *value = json_object_get(json_array_get(answers, 0), field);
    json_int_t number = value ? json_integer_value(value) + json_is_true(value) : -1;

    json_decref(answers);
    json_decref(request);
    return number;
}

static void await_status(const char *field, json_int_t value)
{
    for (int waited = 0; status_of(field) != value; waited += 10) {
        assert_true(waited < PATIENCE_MS);
        usleep(10000);
    }
}

static pid_t launch(void)
{
    fflush(NULL);

    pid_t child = fork();

    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        log_setup("userplane", LOG_WARNING);

        struct node node = {.loop = event_base_new()};
        int status = userplane_run(&up.config, &node);

        event_base_free(node.loop);
        exit(status);
    }
    assert_true(child > 0);
    return child;
}

static int end(pid_t child, int signal)
{
    int status;

    kill(child, signal);
    assert_int_equal(waitpid(child, &status, 0), child);
    return status;
}

static void page_and_deliver_a_burst(void)
{
    struct pfcp_far far = up_far(DEFAULT_FAR, PFCP_BUFFER | PFCP_NOTIFY, 0);
    struct pfcp_message update = {
        .type = PFCP_SESSION_MODIFICATION_REQUEST, .seid = 2, .update_fars = {&far, 1}};

    ask(update);
    for (int i = 0; i < BURST; i++)
        send_to(host, (struct udp_peer){address_from("10.45.0.2"), (uint16_t)(1000 + i)},
                hex("aa"));
    assert_int_equal(receive_pfcp().report_type, PFCP_REPORT_DOWNLINK_DATA);
    await_status("buffered_packets", BURST);
    far = up_far(DEFAULT_FAR, PFCP_FORWARD, DOWNLINK_TEID + 2);
    ask(update);
    for (int i = 0; i < BURST; i++)
        assert_int_equal(receive_downlink().destination_port, 1000 + i);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void serve_a_ue(const char *core_address, const char *enb_address)
{
    char home[] = "/tmp/dunlin-userplane-XXXXXX";

    up_boot(false);
    up.config.s1u_address = up.config.address = address_from(core_address);
    up.enb.address = address_from(enb_address);
    build_network();
    assert_non_null(mkdtemp(home));
    setenv("DUNLIN_DIR", home, true);

    struct rig_session session = up_session(2, PDN_IPV4V6, PFCP_FORWARD);
    pid_t child = launch();

    await_status("associated", false);

    uint32_t first_start = associate();

    end(child, SIGKILL);
    /* By this file the next process knows that it is a restart. */
    assert_int_equal(access(home_path("userplane.stamp").text, F_OK), 0);
    child = launch();
    await_status("associated", false);
    assert_int_not_equal(associate(), first_start);
    assert_int_equal(status_of("ready"), true);

    /* A second one finds the ports taken, and leaves the first alone. */
    assert_int_equal(WEXITSTATUS(end(launch(), 0)), EXIT_FAILURE);

    ask(up_establishment(2, &session));
    assert_int_equal(receive_downlink().payload.data[0], 134); /* a Router Advertisement */
    assert_int_equal(status_of("sessions"), 1);
    assert_int_equal(status_of("tunnels"), 1);
    ping("10.45.0.2", "10.45.0.1");
    ping("10.45.0.2", "10.46.0.1");
    ping("2001:db8:0:200::5", "2001:db8::1");

    host = udp_open("a host", &(struct udp_peer){address_from("10.45.0.1"), 7}, false);
    assert_non_null(host);
    send_to(enb, (struct udp_peer){up.config.address, GTPU_PORT},
            gtpu_bytes((struct gtpu_message){
                .type = GTPU_DATA,
                .teid = UPLINK_TEID + 2,
                .payload = udp_bytes("10.45.0.2", 9, "10.45.0.1", 7, hex("c0ffee"))}));
    assert_bytes(receive(host), hex("c0ffee"));
    page_and_deliver_a_burst();

    assert_int_equal(end(child, SIGTERM), 0);
    assert_int_equal(status_of("ready"), -1);
    udp_close(host);
    udp_close(enb);
    udp_close(frontend);
    assert_int_equal(nftw(home, remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
}

TEST(over_ipv4)
{
    serve_a_ue("10.200.0.1", "10.200.0.2");
}

TEST(over_ipv6)
{
    serve_a_ue("fd00::1", "fd00::2");
}
