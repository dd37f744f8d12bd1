#include "support/userplane_lab.h"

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
#include "common/base/text.h"
#include "common/bus/control.h"
#include "ops/testbed/network.h"
#include "userplane/userplane.h"

struct userplane_lab lab;

static struct label home;

static int new_namespace(void)
{
    if (unshare(CLONE_NEWNET) != 0 || access("/dev/net/tun", R_OK | W_OK) != 0) {
        print_message("skipped: this needs network namespaces and /dev/net/tun\n");
        skip();
    }
    assert_true(netlink_link_up("lo", 0));
    return open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
}

void lab_enter(int namespace)
{
    assert_int_equal(setns(namespace, CLONE_NEWNET), 0);
}

static void configure(const char *device, struct ip_address address, unsigned mtu)
{
    struct ip_prefix own = {address, address.size == IPV4_SIZE ? 24 : 64};

    assert_true(netlink_add_address(device, &own));
    assert_true(netlink_link_up(device, mtu));
}

void lab_open(const char *core_address, const char *enb_address)
{
    up_boot(false);
    up.config.advertised_address = address_from(core_address);
    up.config.s1u_address = up.config.address = up.config.advertised_address;
    up.enb.address = address_from(enb_address);
    lab.core = new_namespace();
    network_keep_pins_private();

    lab.outside = new_namespace();
    assert_true(netlink_add_veth("outside", "wan") && netlink_move_to_namespace("wan", lab.core));
    configure("outside", address_from("192.0.2.2"), 1500);
    configure("outside", address_from("fd02::2"), 1500);

    lab.radio = new_namespace();
    assert_true(netlink_add_veth("radio", "backhaul"));
    assert_true(netlink_move_to_namespace("backhaul", lab.core));
    configure("radio", up.enb.address, LAB_BACKHAUL_MTU);
    lab.enb = udp_open("the eNodeB", &up.enb, false);

    lab_enter(lab.core);
    configure("backhaul", up.config.address, LAB_BACKHAUL_MTU);
    configure("wan", address_from("192.0.2.1"), 1500);
    configure("wan", address_from("fd02::1"), 1500);
    lab.frontend = udp_open("the frontend", &up.frontend, false);
    assert_true(lab.enb && lab.frontend);

    home = (struct label){"/tmp/dunlin-userplane-XXXXXX"};
    assert_non_null(mkdtemp(home.text));
    setenv("DUNLIN_DIR", home.text, true);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

void lab_close(void)
{
    udp_close(lab.enb);
    udp_close(lab.frontend);
    close(lab.core);
    close(lab.radio);
    close(lab.outside);
    assert_int_equal(nftw(home.text, remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
}

pid_t lab_launch(void)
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

int lab_end(pid_t child, int signal)
{
    int status;

    kill(child, signal);
    assert_int_equal(waitpid(child, &status, 0), child);
    return status;
}

/* The caller owns the result, which may be NULL. */
static json_t *status_field(const char *name)
{
    json_t *request = json_pack("{ss}", "command", "status");
    json_t *answers = control_ask("userplane", request);
    json_t *status = json_array_get(answers, 0);
    json_t *value = json_object_get(status, name);

    value = json_incref(value ? value : json_object_get(json_object_get(status, "counters"), name));
    json_decref(answers);
    json_decref(request);
    return value;
}

int64_t lab_status(const char *name)
{
    json_t *value = status_field(name);
    int64_t number = value ? json_integer_value(value) + json_is_true(value) : -1;

    json_decref(value);
    return number;
}

bool lab_status_says(const char *name, const char *text)
{
    json_t *value = status_field(name);
    bool agrees = json_is_string(value) && strcmp(json_string_value(value), text) == 0;

    json_decref(value);
    return agrees;
}

void lab_need_fast_path(pid_t child, const char *path)
{
    json_t *value = status_field("fast_path_reason");
    struct label reason = text_printable(json_string_value(value));

    json_decref(value);
    if (strstr(reason.text, "no permission")) {
        lab_end(child, SIGINT);
        lab_close();
        print_message("skipped: %s\n", reason.text);
        skip();
    }
    if (!lab_status_says("fast_path", path))
        fail_msg("the path is not %s: %s", path, reason.text);
}

void lab_await(const char *name, int64_t value)
{
    for (int waited = 0; lab_status(name) != value; waited += 10) {
        if (waited > LAB_PATIENCE_MS)
            fail_msg("%s is %lld, not %lld", name, (long long)lab_status(name), (long long)value);
        usleep(10000);
    }
}

void lab_send(struct udp_socket *from, struct udp_peer to, uint8_t tos, struct bytes bytes)
{
    struct writer datagram = udp_writer(from);

    write_bytes(&datagram, bytes);
    udp_queue(from, &to, tos, &datagram);
    udp_flush(from);
}

struct datagram lab_receive(struct udp_socket *udp)
{
    struct datagram datagram;

    while (!udp_next(udp, &datagram)) {
        assert_int_equal(poll(&(struct pollfd){udp_descriptor(udp), POLLIN, 0}, 1, LAB_PATIENCE_MS),
                         1);
        udp_receive(udp);
    }
    datagram.bytes = keep(datagram.bytes);
    return datagram;
}

struct pfcp_message lab_receive_pfcp(void)
{
    static struct pfcp_storage storage;
    struct pfcp_message message;

    assert_true(pfcp_decode(lab_receive(lab.frontend).bytes, &message, &storage, NULL));
    return message;
}

struct pfcp_message lab_ask(struct pfcp_message request)
{
    struct pfcp_message response;

    request.sequence = ++up.sequence;
    lab_send(lab.frontend, (struct udp_peer){up.config.userplane_pfcp_address, PFCP_PORT}, 0,
             pfcp_bytes(request));
    do
        response = lab_receive_pfcp();
    while (response.type == PFCP_SESSION_REPORT_REQUEST);
    assert_int_equal(response.cause, PFCP_ACCEPTED);
    return response;
}

uint32_t lab_associate(void)
{
    lab_await("associated", false);
    return lab_ask((struct pfcp_message){.type = PFCP_ASSOCIATION_SETUP_REQUEST,
                                         .node_id = up.frontend.address,
                                         .recovery_time = 1})
        .recovery_time;
}

void lab_send_gtpu(struct gtpu_message message)
{
    lab_send(lab.enb, (struct udp_peer){up.config.address, GTPU_PORT}, message.tos,
             gtpu_bytes(message));
}

struct gtpu_message lab_receive_gtpu(void)
{
    struct datagram datagram = lab_receive(lab.enb);
    struct gtpu_message message;

    assert_true(gtpu_decode(datagram.bytes, &message));
    message.tos = datagram.tos;
    return message;
}
