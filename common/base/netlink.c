#include "common/base/netlink.h"

#include <errno.h>
#include <fcntl.h>
#include <libmnl/libmnl.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/if_tun.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <linux/veth.h>
#include <linux/xfrm.h>

#include "common/base/log.h"

struct request {
    _Alignas(struct nlmsghdr) char buffer[1024];
};

static bool failed(const char *action, const char *device)
{
    int reason = errno;

    log_error("cannot %s %s: %s%s", action, device, strerror(reason),
              reason == EPERM ? " (this needs root or CAP_NET_ADMIN)" : "");
    errno = reason;
    return false;
}

static bool name_fits(const char *device)
{
    if (strlen(device) < IFNAMSIZ)
        return true;
    errno = ENAMETOOLONG;
    return false;
}

static struct nlmsghdr *begin(struct request *request, uint16_t type, uint16_t flags)
{
    *request = (struct request){0};

    struct nlmsghdr *message = mnl_nlmsg_put_header(request->buffer);

    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    return message;
}

/* A socket belongs to the namespace that it was opened in, so each request opens its own. */
static bool ask(int bus, const struct nlmsghdr *message, mnl_cb_t on_answer, void *result)
{
    struct mnl_socket *kernel = mnl_socket_open2(bus, SOCK_CLOEXEC);
    _Alignas(struct nlmsghdr) char answer[8192];
    ssize_t size = -1;

    if (!kernel)
        return false;
    if (mnl_socket_sendto(kernel, message, message->nlmsg_len) >= 0)
        size = mnl_socket_recvfrom(kernel, answer, sizeof answer);

    bool done =
        size >= 0 && mnl_cb_run(answer, (size_t)size, 0, 0, on_answer, result) != MNL_CB_ERROR;
    int reason = errno;

    mnl_socket_close(kernel);
    errno = reason;
    return done;
}

static bool submit(const struct nlmsghdr *message)
{
    return ask(NETLINK_ROUTE, message, NULL, NULL);
}

static uint8_t family_of(const struct ip_address *address)
{
    return address->size == IPV4_SIZE ? AF_INET : AF_INET6;
}

bool netlink_link_up(const char *device, unsigned mtu)
{
    struct request request;
    struct nlmsghdr *message = begin(&request, RTM_NEWLINK, 0);
    struct ifinfomsg *link = mnl_nlmsg_put_extra_header(message, sizeof *link);

    link->ifi_index = (int)if_nametoindex(device);
    link->ifi_flags = link->ifi_change = IFF_UP;
    if (mtu)
        mnl_attr_put_u32(message, IFLA_MTU, mtu);
    return (link->ifi_index && submit(message)) || failed("bring up", device);
}

static bool submit_address(uint16_t type, uint16_t flags, const char *device,
                           const struct ip_prefix *address)
{
    struct request request;
    struct nlmsghdr *message = begin(&request, type, flags);
    struct ifaddrmsg *header = mnl_nlmsg_put_extra_header(message, sizeof *header);

    header->ifa_family = family_of(&address->address);
    header->ifa_prefixlen = address->length;
    header->ifa_flags = IFA_F_NODAD;
    header->ifa_index = if_nametoindex(device);
    mnl_attr_put(message, IFA_LOCAL, address->address.size, address->address.octets);
    mnl_attr_put(message, IFA_ADDRESS, address->address.size, address->address.octets);
    return header->ifa_index && submit(message);
}

bool netlink_add_address(const char *device, const struct ip_prefix *address)
{
    return submit_address(RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE, device, address) ||
           failed("add an address to", device);
}

bool netlink_remove_address(const char *device, const struct ip_prefix *address)
{
    return submit_address(RTM_DELADDR, 0, device, address) || errno == EADDRNOTAVAIL ||
           failed("remove an address from", device);
}

bool netlink_add_route(const char *device, const struct ip_prefix *destination,
                       const struct ip_address *gateway)
{
    struct request request;
    struct nlmsghdr *message = begin(&request, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE);
    struct rtmsg *route = mnl_nlmsg_put_extra_header(message, sizeof *route);
    unsigned index = if_nametoindex(device);

    route->rtm_family = family_of(&destination->address);
    route->rtm_dst_len = destination->length;
    route->rtm_table = RT_TABLE_MAIN;
    route->rtm_protocol = RTPROT_STATIC;
    route->rtm_scope = gateway ? RT_SCOPE_UNIVERSE : RT_SCOPE_LINK;
    route->rtm_type = RTN_UNICAST;
    mnl_attr_put(message, RTA_DST, destination->address.size, destination->address.octets);
    mnl_attr_put_u32(message, RTA_OIF, index);
    if (gateway)
        mnl_attr_put(message, RTA_GATEWAY, gateway->size, gateway->octets);
    return (index && submit(message)) || failed("add a route through", device);
}

bool netlink_add_veth(const char *device, const char *peer)
{
    if (!name_fits(device) || !name_fits(peer))
        return failed("create the veth pair", device);

    struct request request;
    struct nlmsghdr *message = begin(&request, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL);

    mnl_nlmsg_put_extra_header(message, sizeof(struct ifinfomsg));
    mnl_attr_put_strz(message, IFLA_IFNAME, device);

    struct nlattr *info = mnl_attr_nest_start(message, IFLA_LINKINFO);

    mnl_attr_put_strz(message, IFLA_INFO_KIND, "veth");

    struct nlattr *data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
    struct nlattr *other_end = mnl_attr_nest_start(message, VETH_INFO_PEER);

    mnl_nlmsg_put_extra_header(message, sizeof(struct ifinfomsg));
    mnl_attr_put_strz(message, IFLA_IFNAME, peer);
    mnl_attr_nest_end(message, other_end);
    mnl_attr_nest_end(message, data);
    mnl_attr_nest_end(message, info);
    return submit(message) || failed("create the veth pair", device);
}

bool netlink_add_bridge(const char *device)
{
    if (!name_fits(device))
        return failed("create the bridge", device);

    struct request request;
    struct nlmsghdr *message = begin(&request, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL);

    mnl_nlmsg_put_extra_header(message, sizeof(struct ifinfomsg));
    mnl_attr_put_strz(message, IFLA_IFNAME, device);

    struct nlattr *info = mnl_attr_nest_start(message, IFLA_LINKINFO);

    mnl_attr_put_strz(message, IFLA_INFO_KIND, "bridge");
    mnl_attr_nest_end(message, info);
    return submit(message) || failed("create the bridge", device);
}

bool netlink_set_bridge(const char *device, const char *bridge)
{
    struct request request;
    struct nlmsghdr *message = begin(&request, RTM_NEWLINK, 0);
    struct ifinfomsg *link = mnl_nlmsg_put_extra_header(message, sizeof *link);
    unsigned master = bridge ? if_nametoindex(bridge) : 0;

    link->ifi_index = (int)if_nametoindex(device);
    mnl_attr_put_u32(message, IFLA_MASTER, master);
    return (link->ifi_index && (master || !bridge) && submit(message)) ||
           failed("change the bridge of", device);
}

bool netlink_limit_rate(const char *device, uint32_t bytes_per_second)
{
    enum { LEAST_BURST = 4096, BURSTS_PER_SECOND = 100, QUEUE_BYTES = 4 << 20 };
    struct request request;
    struct nlmsghdr *message = begin(&request, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE);
    struct tcmsg *queue = mnl_nlmsg_put_extra_header(message, sizeof *queue);
    struct tc_tbf_qopt bucket = {
        .rate = {.linklayer = TC_LINKLAYER_ETHERNET, .rate = bytes_per_second},
        .limit = QUEUE_BYTES};

    queue->tcm_ifindex = (int)if_nametoindex(device);
    queue->tcm_parent = TC_H_ROOT;
    mnl_attr_put_strz(message, TCA_KIND, "tbf");

    struct nlattr *options = mnl_attr_nest_start(message, TCA_OPTIONS);

    mnl_attr_put(message, TCA_TBF_PARMS, sizeof bucket, &bucket);
    mnl_attr_put_u32(message, TCA_TBF_BURST,
                     (uint32_t)max_u64(LEAST_BURST, bytes_per_second / BURSTS_PER_SECOND));
    mnl_attr_nest_end(message, options);
    return (queue->tcm_ifindex && submit(message)) || failed("limit the rate of", device);
}

bool netlink_move_to_namespace(const char *device, int namespace)
{
    struct request request;
    struct nlmsghdr *message = begin(&request, RTM_NEWLINK, 0);
    struct ifinfomsg *link = mnl_nlmsg_put_extra_header(message, sizeof *link);

    link->ifi_index = (int)if_nametoindex(device);
    mnl_attr_put_u32(message, IFLA_NET_NS_FD, (uint32_t) namespace);
    return (link->ifi_index && submit(message)) || failed("change the namespace of", device);
}

bool netlink_remove_link(const char *device)
{
    struct request request;
    struct nlmsghdr *message = begin(&request, RTM_DELLINK, 0);
    struct ifinfomsg *link = mnl_nlmsg_put_extra_header(message, sizeof *link);

    link->ifi_index = (int)if_nametoindex(device);
    return !link->ifi_index || submit(message) || failed("remove", device);
}

static int read_route_attribute(const struct nlattr *attribute, void *found)
{
    struct netlink_route *route = found;
    struct bytes value = {mnl_attr_get_payload(attribute), mnl_attr_get_payload_len(attribute)};

    if (mnl_attr_get_type(attribute) == RTA_OIF)
        route->device = mnl_attr_get_u32(attribute);
    if (mnl_attr_get_type(attribute) == RTA_GATEWAY)
        route->next_hop = ip_from_bytes(value);
    if (mnl_attr_get_type(attribute) == RTA_VIA)
        route->next_hop = (struct ip_address){0};
    return MNL_CB_OK;
}

static int read_route(const struct nlmsghdr *answer, void *found)
{
    const struct rtmsg *route = mnl_nlmsg_get_payload(answer);

    return route->rtm_type == RTN_UNICAST
               ? mnl_attr_parse(answer, sizeof *route, read_route_attribute, found)
               : MNL_CB_OK;
}

struct netlink_route netlink_find_route(const struct ip_address *source,
                                        const struct ip_address *destination)
{
    struct request request;
    struct nlmsghdr *message = begin(&request, RTM_GETROUTE, 0);
    struct rtmsg *route = mnl_nlmsg_put_extra_header(message, sizeof *route);
    struct netlink_route found = {.next_hop = *destination};

    route->rtm_family = family_of(destination);
    route->rtm_src_len = route->rtm_dst_len = 8 * destination->size;
    mnl_attr_put(message, RTA_SRC, source->size, source->octets);
    mnl_attr_put(message, RTA_DST, destination->size, destination->octets);
    ask(NETLINK_ROUTE, message, read_route, &found);
    return found;
}

static int note_answer(const struct nlmsghdr *answer, void *found)
{
    (void)answer;
    *(bool *)found = true;
    return MNL_CB_STOP;
}

bool netlink_has_filters(unsigned device)
{
    static const uint32_t sides[] = {TC_H_MIN_INGRESS, TC_H_MIN_EGRESS};
    bool found = false;

    FOR_EACH (side, sides) {
        struct request request;
        struct nlmsghdr *message = begin(&request, RTM_GETTFILTER, NLM_F_DUMP);
        struct tcmsg *filter = mnl_nlmsg_put_extra_header(message, sizeof *filter);

        filter->tcm_ifindex = (int)device;
        filter->tcm_parent = TC_H_MAKE(TC_H_CLSACT, *side);
        if (!ask(NETLINK_ROUTE, message, note_answer, &found))
            return true;
    }
    return found;
}

static int read_policy_counts(const struct nlattr *attribute, void *found)
{
    const struct xfrmu_spdinfo *counts = mnl_attr_get_payload(attribute);

    if (mnl_attr_get_type(attribute) == XFRMA_SPD_INFO)
        *(bool *)found = counts->incnt || counts->outcnt;
    return MNL_CB_OK;
}

static int read_policy_database(const struct nlmsghdr *answer, void *found)
{
    return mnl_attr_parse(answer, sizeof(uint32_t), read_policy_counts, found);
}

bool netlink_has_ipsec_policies(void)
{
    struct request request;
    struct nlmsghdr *message = begin(&request, XFRM_MSG_GETSPDINFO, 0);
    bool found = false;

    mnl_nlmsg_put_extra_header(message, sizeof(uint32_t));
    ask(NETLINK_XFRM, message, read_policy_database, &found);
    return found;
}

int tun_open(const char *device)
{
    return tun_open_with(device, 0);
}

static bool attach_tun(int tun, const char *device, unsigned flags)
{
    struct ifreq request = {.ifr_flags = (short)(IFF_TUN | IFF_NO_PI | flags)};

    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", device);
    return ioctl(tun, TUNSETIFF, &request) == 0;
}

int tun_open_with(const char *device, unsigned flags)
{
    int tun = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);

    if (tun < 0) {
        failed("open", "/dev/net/tun");
        return -1;
    }
    if (name_fits(device) &&
        (attach_tun(tun, device, flags) ||
         (errno == EINVAL && attach_tun(tun, device, flags ^ IFF_MULTI_QUEUE))))
        return tun;
    failed("create the TUN device", device);
    close(tun);
    return -1;
}
