#include "ops/host/starter.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/base/text.h"

#define DEFAULT_TUN "dunlin0"

enum { SERVERS_FOR_UES = 2 };

/* That of the default route's device; else any that is not loopback, but not our own gateway's. */
static struct ip_address choose_address(const struct host *host)
{
    struct ip_address chosen = {IPV4_SIZE, {127, 0, 0, 1}};

    for (size_t i = 0; i < host->addresses.count; i++) {
        const struct host_network *own = &host->addresses.items[i];

        if (own->prefix.address.size != IPV4_SIZE || address_is_loopback(&own->prefix.address) ||
            strcmp(own->device, DEFAULT_TUN) == 0)
            continue;
        if (strcmp(own->device, host->default_device) == 0)
            return own->prefix.address;
        if (address_is_loopback(&chosen))
            chosen = own->prefix.address;
    }
    return chosen;
}

static struct ip_prefix choose_pool(const struct host *host)
{
    static const struct {
        uint8_t first, second_from, second_to;
    } ranges[] = {{10, 45, 255}, {172, 20, 31}, {100, 64, 127}};
    struct ip_prefix pool = {{IPV4_SIZE, {0}}, 16};

    FOR_EACH (range, ranges)
        for (unsigned second = range->second_from; second <= range->second_to; second++) {
            pool.address.octets[0] = range->first;
            pool.address.octets[1] = (uint8_t)second;
            if (!host_find_overlap(host, &pool, DEFAULT_TUN))
                return pool;
        }
    return pool;
}

static void read_resolvers(const char *path, struct address_list *servers)
{
    FILE *file = fopen(path, "re");
    char line[256];
    char word[64];

    if (!file)
        return;
    while (servers->count < SERVERS_FOR_UES && fgets(line, sizeof line, file)) {
        struct ip_address *server = &servers->addresses[servers->count];

        servers->count += sscanf(line, " nameserver %63s", word) == 1 && ip_parse(word, server) &&
                          server->size == IPV4_SIZE && !address_is_loopback(server);
    }
    fclose(file);
}

/* UEs cannot reach a stub resolver on loopback, so look for what stands behind it. */
static struct address_list choose_dns(void)
{
    struct address_list servers = {0};

    read_resolvers("/etc/resolv.conf", &servers);
    if (!servers.count)
        read_resolvers("/run/systemd/resolve/resolv.conf", &servers);
    return servers.count ? servers : (struct address_list){1, {{IPV4_SIZE, {9, 9, 9, 9}}}};
}

void starter_propose(struct starter *starter, const struct host *host)
{
    *starter = (struct starter){
        .tac_count = 2,
        .tacs = {1, 7},
        .address = choose_address(host),
        .apn = {"internet"},
        .pool = choose_pool(host),
        .dns = choose_dns(),
    };
    plmn_parse("001-01", &starter->plmn);
}

char *starter_text(const struct starter *starter, const struct host *host)
{
    char tacs[MAX_TACS * sizeof ", 65535"] = "";
    struct label dns = {""};
    char *text;

    for (size_t i = 0; i < starter->tac_count; i++)
        text_append(tacs, sizeof tacs, "%s%u", i ? ", " : "", starter->tacs[i]);
    for (size_t i = 0; i < starter->dns.count; i++)
        text_append(dns.text, sizeof dns.text, "%s%s", i ? ", " : "",
                    ip_text(&starter->dns.addresses[i]).text);
    if (asprintf(
            &text,
            "# Dunlin's configuration. After a change, run 'dunlin check' and 'dunlin reload'.\n"
            "# The manual's page configuration.md has every key.\n"
            "\n"
            "# MCC-MNC, as your eNodeBs broadcast it. 001-01 is for tests, 999-70 for private\n"
            "# networks; write 311-280 for an MNC of three digits.\n"
            "plmn: %s\n"
            "\n"
            "# Tracking area codes. An eNodeB that broadcasts none of these is refused.\n"
            "tacs: [%s]\n"
            "\n"
            "# This host, as eNodeBs reach it: give it to them as their MME's address.\n"
            "# It has %s.\n"
            "address: %s\n"
            "\n"
            "# The networks that phones connect to. One that asks for none gets the first.\n"
            "apns:\n"
            "  - name: %s\n"
            "    # Phones' addresses. The first is this host's, and answers ping.\n"
            "    ipv4: %s\n"
            "    dns: [%s]\n"
            "    # Phones reach whatever this host does, under its address.\n"
            "    nat: true\n"
            "    # The most that each phone may send and receive.\n"
            "    # ambr: 50M/100M\n"
            "\n"
            "# Phones often ask for their last operator's APN. This gives them the first.\n"
            "unknown_apn_gets_default: true\n"
            "\n"
            "# For phones that attach and leave at once, because they find no voice service.\n"
            "# accept_combined_attach: true\n"
            "\n"
            "# What phones show as the operator.\n"
            "# network_name: My network\n"
            "\n"
            "# If eNodeBs reach this host through NAT: the address that they use.\n"
            "# advertised_address: 203.0.113.1\n",
            plmn_text(starter->plmn).text, tacs, host_addresses_text(host).text,
            ip_text(&starter->address).text, starter->apn.name, ip_prefix_text(&starter->pool).text,
            dns.text) < 0)
        abort();
    return text;
}
