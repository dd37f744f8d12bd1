/* What UEs' packets need of the host, from the TUN device to the way out. */
#include <errno.h>
#include <nftables/libnftables.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/capability.h>

#include "common/base/netlink.h"
#include "ops/host/checks.h"
#include "userplane/fast/load.h"
#include "userplane/nat.h"

enum { DNS_PORT = 53, GTPU_OVERHEAD = 16, IPV4_HEADER = 20, IPV6_HEADER = 40 };

#define FOR_EACH_APN(apn, config)                         \
    for (const struct apn_config *(apn) = (config)->apns; \
         (apn) < (config)->apns + (config)->apn_count; (apn)++)

static bool is_running(const struct inspection *inspection)
{
    return inspection->running & HOST_USERPLANE;
}

void check_tun(struct inspection *inspection)
{
    if (is_running(inspection)) {
        inspection_find(inspection, VERDICT_OK, "the running user plane has %s",
                        inspection->userplane->tun_name);
        return;
    }

    int tun = tun_open("dunlincheck%d");
    int reason = errno;

    if (tun >= 0) {
        close(tun);
        inspection_find(inspection, VERDICT_OK, "a TUN device can be made");
        return;
    }
    inspection_find(inspection, VERDICT_PROBLEM, "cannot make a TUN device: %s", strerror(reason));
    inspection_advise(inspection, "%s",
                      reason == EPERM || reason == EACCES
                          ? "Run as root, or with CAP_NET_ADMIN."
                          : "Run 'modprobe tun'. A container needs /dev/net/tun passed in.");
}

static bool check_pool(struct inspection *inspection, const struct apn_config *apn,
                       const struct ip_prefix *pool)
{
    const struct host_network *clash =
        pool->address.size
            ? host_find_overlap(&inspection->host, pool, inspection->userplane->tun_name)
            : NULL;

    if (!clash)
        return true;

    /* The longer prefix wins, so a wider network only loses the pool's addresses. */
    bool hides_ues = clash->prefix.length >= pool->length;

    inspection_find(inspection, hides_ues ? VERDICT_PROBLEM : VERDICT_WARNING,
                    "the pool %s of %s overlaps %s on %s", ip_prefix_text(pool).text, apn->apn.name,
                    ip_prefix_text(&clash->prefix).text, clash->device);
    inspection_advise(inspection, "Give the APN a pool that this host does not use otherwise.");
    return false;
}

void check_pools(struct inspection *inspection)
{
    bool all_free = true;

    FOR_EACH_APN(apn, inspection->userplane)
    {
        all_free &= check_pool(inspection, apn, &apn->ipv4);
        all_free &= check_pool(inspection, apn, &apn->ipv6);
    }
    if (all_free)
        inspection_find(inspection, VERDICT_OK, "no pool overlaps a network of this host");
}

/* The gateway's address exists only while the user plane runs, but a resolver may have them all. */
static bool has_resolver_on(const struct ip_address *gateway)
{
    return port_obstacle(SOCK_DGRAM, gateway, DNS_PORT) == EADDRINUSE ||
           port_obstacle(SOCK_DGRAM, &(struct ip_address){.size = gateway->size}, DNS_PORT) != 0;
}

static const char *dns_fault(const struct apn_config *apn)
{
    const struct ip_address *first = &apn->dns.addresses[0];
    struct ip_address gateway = ip_subnet(&apn->ipv4, 32, 1);

    if (!apn->dns.count)
        return "are given no DNS server";
    if (address_is_loopback(first))
        return "cannot reach a DNS server on loopback";
    if (apn->ipv4.address.size && ip_equal(first, &gateway) && !has_resolver_on(first))
        return "are told to ask this host for names, but no DNS server runs here";
    return NULL;
}

void check_dns(struct inspection *inspection)
{
    FOR_EACH_APN(apn, inspection->userplane)
    {
        const char *fault = dns_fault(apn);

        if (!fault)
            continue;
        inspection_find(inspection, VERDICT_WARNING, "the UEs of %s %s", apn->apn.name, fault);
        inspection_advise(inspection, "Set the APN's dns to a resolver that they can reach.");
    }
}

void check_mtu(struct inspection *inspection)
{
    const struct config *config = inspection->userplane;
    const struct host_network *s1u = host_find_address(&inspection->host, &config->s1u_address);
    unsigned mtu = s1u ? device_mtu(s1u->device) : 0;
    unsigned overhead =
        GTPU_OVERHEAD + (config->s1u_address.size == IPV4_SIZE ? IPV4_HEADER : IPV6_HEADER);

    FOR_EACH_APN(apn, config)
    {
        if (!mtu || apn->mtu + overhead <= mtu)
            continue;
        inspection_find(inspection, VERDICT_WARNING,
                        "the largest packets of %s are fragmented: in GTP-U they take %u bytes, "
                        "and %s carries %u",
                        apn->apn.name, apn->mtu + overhead, s1u->device, mtu);
        inspection_advise(inspection, "Set the APN's mtu to %u, or raise the device's.",
                          mtu - overhead);
    }
}

static void check_family(struct inspection *inspection, const struct apn_config *apn,
                         const struct ip_prefix *pool)
{
    bool is_ipv4 = pool->address.size == IPV4_SIZE;
    const char *path = is_ipv4 ? IPV4_FORWARDING : IPV6_FORWARDING;
    const char *name = is_ipv4 ? "net.ipv4.ip_forward" : "net.ipv6.conf.all.forwarding";
    struct label text = ip_prefix_text(pool);

    if (!pool->address.size)
        return;
    if (read_switch(path) == '1') {
        inspection_find(inspection, VERDICT_OK, "the host forwards for %s, %s", text.text,
                        apn->nat ? "with NAT" : "and your routers need a route to that through it");
    } else if (apn->nat && access(path, W_OK) == 0) {
        inspection_find(inspection, VERDICT_OK, "the core will turn on forwarding and NAT for %s",
                        text.text);
    } else if (apn->nat) {
        inspection_find(inspection, VERDICT_PROBLEM, "forwarding is off, and cannot be turned on");
        inspection_advise(inspection, "As root: sysctl -w %s=1", name);
    } else {
        inspection_find(inspection, VERDICT_WARNING,
                        "forwarding is off, so UEs in %s reach only this host", text.text);
        inspection_advise(inspection,
                          "Give the APN 'nat: true'; or 'sysctl -w %s=1', and route "
                          "the pool to this host.",
                          name);
    }
}

void check_forwarding(struct inspection *inspection)
{
    FOR_EACH_APN(apn, inspection->userplane)
    {
        check_family(inspection, apn, &apn->ipv4);
        check_family(inspection, apn, &apn->ipv6);
    }
}

/* Rules are not followed: one that names the device or the port is taken to allow it. */
static bool check_hook(struct inspection *inspection, const char *rules, const char *hook,
                       const char *allowed)
{
    for (const char *at = rules; (at = strstr(at, hook)); at++) {
        const char *policy = strstr(at, "policy ");

        if (policy && strncmp(policy, "policy drop", strlen("policy drop")) == 0 &&
            !strstr(rules, allowed)) {
            inspection_find(inspection, VERDICT_WARNING,
                            "the firewall drops by default at its %s, and no rule names %s", hook,
                            allowed);
            return false;
        }
    }
    return true;
}

/* Without it, the library complains on standard error. */
static bool may_administer_network(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};

    return syscall(SYS_capget, &header, sets) == 0 && sets[0].effective & 1U << CAP_NET_ADMIN;
}

void check_firewall(struct inspection *inspection)
{
    const char *tun = inspection->userplane->tun_name;
    struct problem problem = {"no permission"};
    struct nft_ctx *nft = may_administer_network() ? nftables_run("list ruleset", &problem) : NULL;
    bool wants_nat = false;

    FOR_EACH_APN(apn, inspection->userplane)
    wants_nat |= apn->nat;
    if (!nft && wants_nat && !is_running(inspection)) {
        inspection_find(inspection, VERDICT_PROBLEM, "NAT cannot be set up: %s", problem.text);
        inspection_advise(inspection, "It needs root (CAP_NET_ADMIN), and 'modprobe nf_tables'.");
    }
    if (!nft)
        return;

    const char *rules = nft_ctx_get_output_buffer(nft);
    bool forwards = check_hook(inspection, rules, "hook forward", tun);

    if (!forwards)
        inspection_advise(inspection,
                          "Docker and ufw do that. Allow the UEs: iptables -I FORWARD -i %s -j "
                          "ACCEPT; iptables -I FORWARD -o %s -j ACCEPT",
                          tun, tun);
    if (!check_hook(inspection, rules, "hook input", "2152"))
        inspection_advise(inspection, "Allow SCTP port %u and UDP port 2152 from the eNodeBs.",
                          inspection->config->s1ap_port);
    else if (forwards)
        inspection_find(inspection, VERDICT_OK, "no default of nftables is in the way");
    nft_ctx_free(nft);
}

void check_bpf(struct inspection *inspection)
{
    enum path_choice choice = inspection->userplane->fast_path;
    struct loaded loaded = {0};
    struct problem problem;

    if (choice == PATH_CHOOSE_OFF || is_running(inspection)) {
        inspection_find(inspection, VERDICT_OK, "%s",
                        choice == PATH_CHOOSE_OFF ? "the fast path is off"
                                                  : "'dunlin status' shows which path is in use");
        return;
    }
    load_divert_messages();
    if (load_program(&loaded, &(struct heritage){0}, choice == PATH_CHOOSE_XDP, &problem)) {
        inspection_find(inspection, VERDICT_OK, "the kernel accepts the fast path");
    } else {
        inspection_find(inspection, VERDICT_WARNING, "packets will take the slower socket path: %s",
                        problem.text);
        inspection_advise(inspection, "Run as root outside a container, or set 'fast_path: off'.");
    }
    unload_program(&loaded);
}
