#include "ops/testbed/network.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/netlink.h"
#include "userplane/fast/pins.h"

#define RADIO_DEVICE "radio"
#define BRIDGE "bridge"

enum { LINK_PREFIX_LENGTH = 30, BRIDGED_PREFIX_LENGTH = 24 };

static int current_namespace(void)
{
    return open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
}

bool network_enter(int space)
{
    return space < 0 || setns(space, CLONE_NEWNET) == 0;
}

static bool write_setting(const char *path, const char *text)
{
    int file = open(path, O_WRONLY | O_CLOEXEC);

    if (file < 0)
        return false;

    bool done = write(file, text, strlen(text)) > 0;

    close(file);
    return done;
}

bool network_forward_ipv4(void)
{
    return write_setting("/proc/sys/net/ipv4/ip_forward", "1");
}

static bool become_root_of_user_namespace(void)
{
    char user[32];
    char group[32];

    snprintf(user, sizeof user, "0 %u 1", geteuid());
    snprintf(group, sizeof group, "0 %u 1", getegid());
    return unshare(CLONE_NEWUSER) == 0 && write_setting("/proc/self/uid_map", user) &&
           write_setting("/proc/self/setgroups", "deny") &&
           write_setting("/proc/self/gid_map", group);
}

int network_new_namespace(void)
{
    return unshare(CLONE_NEWNET) == 0 && netlink_link_up("lo", 0) ? current_namespace() : -1;
}

/* Where this fails for want of privilege, no eBPF is loaded either. */
void network_keep_pins_private(void)
{
    if (unshare(CLONE_NEWNS) == 0 && mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) == 0)
        mount("bpf", BPF_FILE_SYSTEM, "bpf", 0, NULL);
}

int network_first_namespace(struct problem *problem)
{
    int space = network_new_namespace();

    network_keep_pins_private();
    if (space < 0 && become_root_of_user_namespace())
        space = network_new_namespace();
    if (space < 0)
        refuse(problem,
               "cannot make a network namespace: %s. Run as root, or allow user "
               "namespaces; a container needs --privileged",
               strerror(errno));
    else if (access("/dev/net/tun", R_OK | W_OK) < 0)
        refuse(problem, "the user plane cannot use /dev/net/tun: %s", strerror(errno));
    else
        return space;
    return -1;
}

static bool set_up_end(const char *device, struct ip_address address)
{
    return netlink_add_address(device, &(struct ip_prefix){address, LINK_PREFIX_LENGTH}) &&
           netlink_link_up(device, 0);
}

/* From the core's namespace: makes the radio's, and joins the two by a link in `subnet`. */
static bool add_radio(struct network *network, const char *device, const struct ip_prefix *subnet)
{
    struct ip_address near_end = ip_subnet(subnet, 32, 1);
    struct ip_prefix anywhere = {.address.size = IPV4_SIZE};

    network->radio_address = ip_subnet(subnet, 32, 2);
    network->radio = network->core < 0 ? -1 : network_new_namespace();
    return network->radio >= 0 && netlink_add_veth(RADIO_DEVICE, device) &&
           netlink_move_to_namespace(device, network->core) && network_enter(network->core) &&
           set_up_end(device, near_end) && network_enter(network->radio) &&
           set_up_end(RADIO_DEVICE, network->radio_address) &&
           netlink_add_route(RADIO_DEVICE, &anywhere, &near_end);
}

bool network_make_private(struct network *network, struct problem *problem)
{
    struct ip_prefix subnet = {{IPV4_SIZE, {10, 200, 0, 0}}, LINK_PREFIX_LENGTH};

    network->core = network_first_namespace(problem);
    if (network->core < 0)
        return false;
    return add_radio(network, "s1", &subnet) ||
           refuse(problem, "cannot join the radio to the core: %s", strerror(errno));
}

/* From within the namespace, which it leaves. */
static bool plug_in(const struct network *network, const char *port, struct ip_address address)
{
    return netlink_add_veth(BRIDGED_DEVICE, port) &&
           netlink_move_to_namespace(port, network->hub) &&
           netlink_add_address(BRIDGED_DEVICE,
                               &(struct ip_prefix){address, BRIDGED_PREFIX_LENGTH}) &&
           netlink_link_up(BRIDGED_DEVICE, 0) && network_enter(network->hub) &&
           netlink_set_bridge(port, BRIDGE) && netlink_link_up(port, 0);
}

static bool come_home(const struct network *network, bool done)
{
    int reason = errno;

    if (!network_enter(network->radio))
        return false;
    errno = reason;
    return done;
}

bool network_make_bridged(struct network *network, struct problem *problem)
{
    network->radio_address = (struct ip_address){IPV4_SIZE, {10, 200, 0, 2}};
    network->hub = network_first_namespace(problem);
    if (network->hub < 0)
        return false;
    if (netlink_add_bridge(BRIDGE) && netlink_link_up(BRIDGE, 0))
        network->radio = network_new_namespace();
    return come_home(network,
                     network->radio >= 0 && plug_in(network, "radio", network->radio_address)) ||
           refuse(problem, "cannot build the bridge: %s", strerror(errno));
}

int network_add_host(const struct network *network, const char *name, struct ip_address address)
{
    int space = network_new_namespace();

    return come_home(network, space >= 0 && plug_in(network, name, address)) ? space : -1;
}

bool network_set_link(const struct network *network, const char *name, bool whole)
{
    return come_home(network, network_enter(network->hub) &&
                                  netlink_set_bridge(name, whole ? BRIDGE : NULL));
}

/* The link takes one /30 of 198.18.0.0/15, which RFC 2544 sets aside for tests. */
bool network_join_host(struct network *network, const struct ip_address *core,
                       struct problem *problem)
{
    static const struct ip_prefix test_range = {{IPV4_SIZE, {198, 18, 0, 0}}, 15};
    unsigned pid = (unsigned)getpid();
    struct ip_prefix subnet = {ip_subnet(&test_range, LINK_PREFIX_LENGTH, pid % (1 << 15)),
                               LINK_PREFIX_LENGTH};
    char device[24];

    if (core->size != IPV4_SIZE)
        return refuse(problem, "the core's address is IPv6: give the radio one with --local");
    if (core->octets[0] == IN_LOOPBACKNET) {
        network->radio_address = ip_subnet(&subnet, 32, 2);
        network->radio_address.octets[0] = IN_LOOPBACKNET;
        return true;
    }
    snprintf(device, sizeof device, "dunsim%u", pid);
    network->core = current_namespace();
    return add_radio(network, device, &subnet) ||
           refuse(problem,
                  "cannot make a link to the core: %s. Run as root, or give the radio a spare "
                  "address of this host with --local",
                  strerror(errno));
}

int network_socket(const struct network *network, int space, int family, int type, int protocol)
{
    if (!network_enter(space))
        return -1;

    int descriptor = socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);

    return network_enter(network->radio) ? descriptor : -1;
}
