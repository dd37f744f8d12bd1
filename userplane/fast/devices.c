#include "userplane/fast/devices.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <ifaddrs.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/ethtool.h>
#include <linux/if_link.h>
#include <linux/sockios.h>

#include "common/base/netlink.h"

enum { FILTER_PRIORITY = 2152, CUTTER_MTU = 65535 };

static bool control(const char *device, unsigned long command, struct ifreq *request)
{
    int any = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (any < 0)
        return false;
    snprintf(request->ifr_name, sizeof request->ifr_name, "%s", device);

    bool done = ioctl(any, command, request) == 0;

    close(any);
    return done;
}

static bool is_ethernet(const char *device)
{
    struct ifreq request = {0};

    return control(device, SIOCGIFHWADDR, &request) && request.ifr_hwaddr.sa_family == ARPHRD_ETHER;
}

void devices_init(struct devices *devices, const struct config *config)
{
    uint32_t handle = (uint32_t)(bytes_hash(bytes_of_text(config->tun_name)) % 0xffffff) + 1;

    *devices = (struct devices){.handle = handle, .sgi = if_nametoindex(config->tun_name)};
    snprintf(devices->cutter_in, IFNAMSIZ, "cut%06xi", handle);
    snprintf(devices->cutter_out, IFNAMSIZ, "cut%06xo", handle);
}

bool devices_find_s1u(struct devices *devices, const struct config *config, struct problem *problem)
{
    struct ifaddrs *all;

    if (config->s1u_address.size != IPV4_SIZE)
        return refuse(problem, "S1-U is IPv6, where UDP needs a checksum of the whole packet");
    if (getifaddrs(&all) != 0)
        return refuse(problem, "cannot list the host's addresses: %s", strerror(errno));
    for (const struct ifaddrs *one = all; one; one = one->ifa_next) {
        const struct sockaddr_in *address = (const struct sockaddr_in *)one->ifa_addr;

        if (address && address->sin_family == AF_INET &&
            memcmp(&address->sin_addr, config->s1u_address.octets, IPV4_SIZE) == 0)
            devices->s1u = if_nametoindex(one->ifa_name);
    }
    freeifaddrs(all);
    if (!if_indextoname(devices->s1u, devices->s1u_name))
        return refuse(problem, "S1-U is on loopback, or on no device");
    return is_ethernet(devices->s1u_name) ||
           refuse(problem, "S1-U is on %s, which is not Ethernet", devices->s1u_name);
}

static struct bpf_tc_hook hook_at(unsigned device, enum bpf_tc_attach_point side)
{
    return (struct bpf_tc_hook){
        .sz = sizeof(struct bpf_tc_hook), .ifindex = (int)device, .attach_point = side};
}

/* libbpf wants the padding to be zero too. */
static void name_filter(const struct devices *devices, struct bpf_tc_opts *filter)
{
    memset(filter, 0, sizeof *filter);
    filter->sz = sizeof *filter;
    filter->handle = devices->handle;
    filter->priority = FILTER_PRIORITY;
}

uint32_t devices_predecessor(const struct devices *devices)
{
    struct bpf_tc_hook hook = hook_at(devices->sgi, BPF_TC_EGRESS);
    struct bpf_tc_opts filter;

    name_filter(devices, &filter);
    return bpf_tc_query(&hook, &filter) == 0 ? filter.prog_id : 0;
}

/* A device that sums nothing segments nothing either. */
bool devices_make_cutter(const struct devices *devices, struct problem *problem)
{
    struct ethtool_value no_checksums = {ETHTOOL_STXCSUM, false};

    return ((if_nametoindex(devices->cutter_in) ||
             netlink_add_veth(devices->cutter_in, devices->cutter_out)) &&
            control(devices->cutter_in, SIOCETHTOOL,
                    &(struct ifreq){.ifr_data = (void *)&no_checksums}) &&
            netlink_link_up(devices->cutter_in, CUTTER_MTU) &&
            netlink_link_up(devices->cutter_out, CUTTER_MTU)) ||
           refuse(problem, "cannot make a veth pair: %s", strerror(errno));
}

static bool attach_filter(const struct devices *devices, struct bpf_tc_hook hook, int program)
{
    struct bpf_tc_opts filter;
    int error = bpf_tc_hook_create(&hook);

    name_filter(devices, &filter);
    filter.prog_fd = program;
    filter.flags = BPF_TC_F_REPLACE;
    return (!error || error == -EEXIST) && bpf_tc_attach(&hook, &filter) == 0;
}

static void detach_filter(const struct devices *devices, struct bpf_tc_hook hook)
{
    struct bpf_tc_opts filter;

    name_filter(devices, &filter);
    if (bpf_tc_detach(&hook, &filter) != 0 || netlink_has_filters((unsigned)hook.ifindex))
        return;
    hook.attach_point = BPF_TC_INGRESS | BPF_TC_EGRESS;
    bpf_tc_hook_destroy(&hook);
}

/* S1-U may have been on another device before a restart. */
static void detach_ingress_filters(const struct devices *devices, unsigned but_s1u,
                                   unsigned but_cutter)
{
    struct if_nameindex *all = if_nameindex();

    if (!all)
        return;
    for (const struct if_nameindex *one = all; one->if_index; one++)
        if (one->if_index != but_s1u && one->if_index != but_cutter)
            detach_filter(devices, hook_at(one->if_index, BPF_TC_INGRESS));
    if_freenameindex(all);
}

bool devices_attach_tc(const struct devices *devices, const struct loaded *loaded,
                       struct problem *problem)
{
    unsigned cutter = if_nametoindex(devices->cutter_out);
    const int *programs = loaded->programs;

    detach_ingress_filters(devices, devices->s1u, cutter);
    return (attach_filter(devices, hook_at(cutter, BPF_TC_INGRESS), programs[FROM_CUTTER]) &&
            attach_filter(devices, hook_at(devices->sgi, BPF_TC_EGRESS), programs[FROM_SGI]) &&
            attach_filter(devices, hook_at(devices->s1u, BPF_TC_INGRESS), programs[FROM_TUNNEL])) ||
           refuse(problem, "cannot attach to tc: %s", strerror(errno));
}

static bool has_our_xdp(const struct devices *devices)
{
    struct bpf_prog_info info = {0};
    uint32_t size = sizeof info;
    uint32_t id = 0;

    bpf_xdp_query_id((int)devices->s1u, XDP_FLAGS_DRV_MODE, &id);

    int program = id ? bpf_prog_get_fd_by_id(id) : -1;

    if (program < 0)
        return false;
    bpf_obj_get_info_by_fd(program, &info, &size);
    close(program);
    return strcmp(info.name, program_names[FROM_DRIVER]) == 0;
}

bool devices_attach_xdp(const struct devices *devices, const struct loaded *loaded,
                        struct problem *problem)
{
    uint32_t flags = XDP_FLAGS_DRV_MODE | (has_our_xdp(devices) ? 0 : XDP_FLAGS_UPDATE_IF_NOEXIST);

    return bpf_xdp_attach((int)devices->s1u, loaded->programs[FROM_DRIVER], flags, NULL) == 0 ||
           refuse(problem, "XDP cannot attach to %s: %s", devices->s1u_name, strerror(errno));
}

void devices_detach_xdp(const struct devices *devices)
{
    if (has_our_xdp(devices))
        bpf_xdp_detach((int)devices->s1u, XDP_FLAGS_DRV_MODE, NULL);
}

void devices_clear(const struct devices *devices)
{
    detach_filter(devices, hook_at(devices->sgi, BPF_TC_EGRESS));
    detach_ingress_filters(devices, 0, 0);
    netlink_remove_link(devices->cutter_in);
}

struct fast_peer devices_way_to(const struct ip_address *s1u, const struct ip_address *peer)
{
    struct netlink_route route = netlink_find_route(s1u, peer);
    struct fast_peer way = {.device = route.device};
    struct ifreq request = {0};
    char name[IFNAMSIZ];

    if (route.next_hop.size != IPV4_SIZE || !if_indextoname(route.device, name) ||
        !is_ethernet(name) || !control(name, SIOCGIFMTU, &request))
        return (struct fast_peer){0};
    way.mtu = (uint32_t)request.ifr_mtu;
    memcpy(&way.next_hop, route.next_hop.octets, sizeof way.next_hop);
    return way;
}
