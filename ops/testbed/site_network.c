/* A site's wiring: a veth pair from each namespace to the bridge, whose port is named after it. */
#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/netlink.h"
#include "ops/testbed/site.h"

/* Back to the radio's namespace, with what was done in another. */
static bool come_home(struct site *site, bool done, const char *what, const char *name)
{
    int reason = errno;

    return (network_enter(site->network->radio) && done) ||
           refuse(&site->problem, "cannot %s %s: %s", what, name, strerror(reason));
}

bool site_build_machine(struct site *site, struct machine *machine)
{
    if (machine->space >= 0)
        return true;
    machine->space = network_add_host(site->network, machine->name.text, machine->address);
    return come_home(site, machine->space >= 0, "connect", machine->name.text);
}

/* While the user plane is away, packets for UEs go to a host that drops them, as on a real SGi. */
static bool add_default_route(struct site *site)
{
    struct ip_prefix anywhere = {.address.size = IPV4_SIZE};

    return come_home(
        site,
        network_enter(site->userplane.space) &&
            netlink_add_route(BRIDGED_DEVICE, &anywhere, &site->network->radio_address),
        "route for", site->userplane.name.text);
}

bool site_build_network(struct site *site)
{
    struct network *network = site->network;

    if (!network_make_bridged(network, &site->problem) ||
        !site_build_machine(site, &site->userplane))
        return false;
    network->core = site->userplane.space;
    return add_default_route(site) && site_build_machine(site, &site->store);
}

static bool control_device(struct site *site, unsigned long command, struct ifreq *request)
{
    int control = network_socket(site->network, site->userplane.space, AF_INET, SOCK_DGRAM, 0);
    bool done = control >= 0 && ioctl(control, command, request) == 0;

    done = come_home(site, done, "move the Ethernet address of", site->userplane.name.text);
    if (control >= 0)
        close(control);
    return done;
}

/* As with VRRP, the Ethernet address moves too, so no neighbour has anything to learn. */
bool site_use_standby(struct site *site)
{
    struct machine *machine = &site->userplane;
    struct ifreq ethernet = {.ifr_name = BRIDGED_DEVICE};

    if (!control_device(site, SIOCGIFHWADDR, &ethernet))
        return false;
    close(machine->space);
    machine->space = -1;
    machine->name = (struct label){"standby"};
    if (!site_build_machine(site, machine))
        return false;
    site->network->core = machine->space;
    return control_device(site, SIOCSIFHWADDR, &ethernet) && add_default_route(site);
}

bool site_set_link(struct site *site, const struct machine *machine, bool whole)
{
    return come_home(site, network_set_link(site->network, machine->name.text, whole),
                     "change the link of", machine->name.text);
}

bool site_limit_link(struct site *site, const struct machine *machine, uint32_t bytes_per_second)
{
    return come_home(
        site, network_enter(machine->space) && netlink_limit_rate(BRIDGED_DEVICE, bytes_per_second),
        "slow the link of", machine->name.text);
}
