/* Every key of the configuration, one row each. docs/configuration.md lists the same rows. */
#include "common/config/setting.h"

#include "common/config/notation.h"

/* Each table first defines OWNER, the struct that its rows fill. */
#define SIZE_OF(member) sizeof(((OWNER *)0)->member)
#define AT(member) .offset = offsetof(OWNER, member), .size = SIZE_OF(member)
#define LIST(array, count)                                                               \
    .offset = offsetof(OWNER, array), .size = sizeof(((OWNER *)0)->array[0]),            \
    .capacity = ARRAY_SIZE(((OWNER *)0)->array), .count_offset = offsetof(OWNER, count), \
    .count_size = SIZE_OF(count)
#define IS(name) .type = (&name##_type)
#define RANGE(name, from, to) IS(name), .least = (from), .most = (to)
#define CHOICE(...) IS(choice), .choices = ((const char *const[]){__VA_ARGS__, NULL})
#define REQUIRED(text) .required = true, .help = (text)
#define OPTIONAL(text) .help = (text)
#define DEFAULT(value, text) .fallback = (value), .help = (text)

#define SECOND UINT64_C(1000)
#define HOUR (3600 * SECOND)
#define GUARD(id) AT(timer_ms[id]), RANGE(duration, 10, 600 * SECOND)
#define LONG_TIMER(id, from) AT(timer_ms[id]), RANGE(duration, from, 310 * HOUR)
#define EMM_CAUSE(member) AT(causes.member), RANGE(number, 2, 111)

/* clang-format off */

#define OWNER struct pcc_rule
static const struct setting rule_settings[] = {
    {"name", AT(name), IS(name), REQUIRED("Names the rule within its APN")},
    {"qci", AT(qos.qci), RANGE(number, 1, 254), REQUIRED("The QCI of the rule's bearer")},
    {"arp", AT(qos.arp.priority), RANGE(number, 1, 15),
     DEFAULT("8", "Its ARP priority; 1 is the highest")},
    {"may_preempt", AT(qos.arp.may_preempt), IS(boolean),
     DEFAULT("false", "Whether it may displace bearers of lower priority")},
    {"preemptable", AT(qos.arp.preemptable), IS(boolean),
     DEFAULT("true", "Whether bearers of higher priority may displace it")},
    {"gbr", AT(qos.guaranteed), RANGE(rates, 0, MAX_BIT_RATE),
     OPTIONAL("The guaranteed bit rates, which a GBR QCI needs")},
    {"mbr", AT(qos.maximum), RANGE(rates, 0, MAX_BIT_RATE),
     OPTIONAL("The maximum bit rates of a GBR bearer; else the same as gbr")},
    {"precedence", AT(precedence), RANGE(number, 0, 255),
     DEFAULT("100", "The rule with the lowest is tried first")},
    {"closed", AT(closed), IS(boolean),
     DEFAULT("false", "Whether its gate is closed, so that its packets are dropped")},
    {"filters", LIST(filters, filter_count), IS(filter),
     REQUIRED("The packets that get this QoS")},
    {0},
};
#undef OWNER

#define OWNER struct apn_config
static const struct setting apn_settings[] = {
    {"name", AT(apn.name), IS(apn), REQUIRED("The access point name")},
    {"ipv4", AT(ipv4), RANGE(ipv4_pool, 8, 30),
     OPTIONAL("The IPv4 pool; its first address is the gateway's")},
    {"ipv6", AT(ipv6), RANGE(ipv6_pool, 16, 63),
     OPTIONAL("The IPv6 pool; its first share is the gateway's")},
    {"ipv6_prefix_length", AT(ipv6_prefix_length), RANGE(number, 48, 64),
     DEFAULT("64", "Each UE's share of the IPv6 pool; below 64, the UE is delegated a prefix")},
    {"dual_stack_bearers", AT(dual_stack_bearers), IS(boolean),
     DEFAULT("true", "If false, an IPv4v6 request gets one family and cause #52")},
    {"dns", LIST(dns.addresses, dns.count), IS(address), OPTIONAL("The DNS servers for UEs")},
    {"pcscf", LIST(pcscf.addresses, pcscf.count), IS(address), OPTIONAL("The P-CSCFs for UEs")},
    {"mtu", AT(mtu), RANGE(number, 1280, 9000), DEFAULT("1400", "The link MTU that UEs are told")},
    {"nat", AT(nat), IS(boolean),
     DEFAULT("false", "Whether its UEs reach the outside under the host's own address")},
    {"isolate", AT(isolate), IS(boolean),
     DEFAULT("false", "Whether its UEs are kept from reaching other UEs")},
    {"restriction", AT(restriction), RANGE(number, 0, 4),
     DEFAULT("0", "The APN restriction of TS 23.060 15.4")},
    {"qci", AT(qos.qci), RANGE(number, 5, 254),
     DEFAULT("9", "The QCI of the default bearer, which is not a GBR one")},
    {"arp", AT(qos.arp.priority), RANGE(number, 1, 15),
     DEFAULT("8", "Its ARP priority; 1 is the highest")},
    {"may_preempt", AT(qos.arp.may_preempt), IS(boolean),
     DEFAULT("false", "Whether it may displace bearers of lower priority")},
    {"preemptable", AT(qos.arp.preemptable), IS(boolean),
     DEFAULT("true", "Whether bearers of higher priority may displace it")},
    {"ambr", AT(ambr), RANGE(rates, 1000, MAX_BIT_RATE),
     DEFAULT("1G/1G", "The APN-AMBR, unless the subscription has one")},
    {"ue_requested_gbr", AT(ue_requested_gbr), RANGE(rate, 0, MAX_BIT_RATE),
     DEFAULT("1M", "The most that a UE may ask to be guaranteed; 0 refuses every request")},
    {"max_bearers", AT(max_bearers), RANGE(number, 0, UINT32_MAX),
     DEFAULT("0", "With this many bearers in the whole core, the APN is congested; 0 is no limit")},
    {"max_bearer_rate", AT(max_bearer_rate), RANGE(number, 0, 1000000),
     DEFAULT("0", "So it is beyond this many bearer activations a second; 0 is no limit")},
    {"charging_characteristics", AT(charging_characteristics), RANGE(number, 0, 65535),
     DEFAULT("0x0800", "Copied into the charging records of this APN")},
    {"rules", LIST(rules, rule_count), .members = rule_settings,
     OPTIONAL("Dedicated bearers for every UE on this APN")},
    {0},
};
#undef OWNER

#define OWNER struct userplane_config
static const struct setting userplane_settings[] = {
    {"id", AT(id), RANGE(number, 1, MAX_USERPLANES), REQUIRED("Names the node; sessions remember it")},
    {"pfcp_address", AT(pfcp_address), IS(address), REQUIRED("Its end of PFCP")},
    {"address", AT(address), IS(address), REQUIRED("Its address for GTP-U")},
    {"advertised_address", AT(advertised_address), IS(address),
     OPTIONAL("That address as its peers see it, if NAT makes it another")},
    {"role", AT(role), CHOICE("both", "sgw", "pgw"),
     DEFAULT("both", "Whether it is an S-GW-U, a P-GW-U, or both in one hop")},
    {"weight", AT(weight), RANGE(number, 0, 65535),
     DEFAULT("100", "Its share of new sessions; with 0 it is only a last resort")},
    {"apns", LIST(apns, apn_count), IS(apn), OPTIONAL("The APNs that it serves, if not all")},
    {"tacs", LIST(tacs, tac_count), IS(tac), OPTIONAL("The tracking areas that it serves, if not all")},
    {"pools", LIST(pools, pool_count), IS(prefix),
     OPTIONAL("Its parts of the pools, where several nodes serve one APN")},
    {0},
};
#undef OWNER

#define OWNER struct tac_list
static const struct setting tai_list_setting = {"", LIST(tacs, count), IS(tac), .required = true};
#undef OWNER

#define OWNER struct config
static const struct setting timer_settings[] = {
    {"t3412", LONG_TIMER(T3412, 2 * SECOND), DEFAULT("54m", "Periodic tracking area update")},
    {"t3413", GUARD(T3413), DEFAULT("4s", "Paging")},
    {"t3422", GUARD(T3422), DEFAULT("6s", "Detach Request")},
    {"t3450", GUARD(T3450), DEFAULT("6s", "Attach Accept, TAU Accept, GUTI Reallocation Command")},
    {"t3460", GUARD(T3460), DEFAULT("6s", "Authentication Request, Security Mode Command")},
    {"t3470", GUARD(T3470), DEFAULT("6s", "Identity Request")},
    {"t3485", GUARD(T3485), DEFAULT("8s", "Bearer activation")},
    {"t3486", GUARD(T3486), DEFAULT("8s", "Bearer modification")},
    {"t3489", GUARD(T3489), DEFAULT("4s", "ESM Information Request")},
    {"t3495", GUARD(T3495), DEFAULT("8s", "Bearer deactivation")},
    {"reachable_margin", LONG_TIMER(TIMER_REACHABLE_MARGIN, 10),
     DEFAULT("4m", "The mobile reachable timer is T3412 plus this")},
    {"implicit_detach", LONG_TIMER(TIMER_IMPLICIT_DETACH, 10),
     DEFAULT("58m", "From unreachable to detached")},
    {"s1_answer", GUARD(TIMER_S1_ANSWER), DEFAULT("10s", "An eNodeB's answer to a request")},
    {"user_plane", GUARD(TIMER_USER_PLANE),
     DEFAULT("5s", "The user plane's answer, retransmissions included")},
    {"handover", GUARD(TIMER_HANDOVER), DEFAULT("10s", "Each stage of an S1 handover")},
    {"old_resources", GUARD(TIMER_OLD_RESOURCES),
     DEFAULT("2s", "How long what a UE has left behind at an eNodeB, S-GW or MME is kept")},
    {0},
};

static const struct setting cause_settings[] = {
    {"roaming_not_allowed", EMM_CAUSE(roaming_not_allowed),
     DEFAULT("11", "For a visitor whose home network does not let it roam here")},
    {"unknown_subscriber", EMM_CAUSE(unknown_subscriber),
     DEFAULT("8", "The IMSI has no subscription")},
    {"barred", EMM_CAUSE(barred), DEFAULT("15", "The subscriber is barred")},
    {"forbidden_area", EMM_CAUSE(forbidden_area),
     DEFAULT("15", "The tracking area is forbidden to the subscriber")},
    {"hss_unavailable", EMM_CAUSE(hss_unavailable), DEFAULT("17", "The HSS cannot answer")},
    {0},
};

static const struct setting overload_settings[] = {
    {"start_delay", AT(overload.start_delay_ms), RANGE(duration, 2, 10 * SECOND),
     DEFAULT("200ms", "The core is overloaded when events wait this long for their results")},
    {"start_after", AT(overload.start_after_ms), RANGE(duration, 100, 60 * SECOND),
     DEFAULT("500ms", "How long that must last")},
    {"stop_delay", AT(overload.stop_delay_ms), RANGE(duration, 1, 10 * SECOND),
     DEFAULT("50ms", "Overload ends when events wait no longer than this, and none is refused")},
    {"stop_after", AT(overload.stop_after_ms), RANGE(duration, 100, 600 * SECOND),
     DEFAULT("3s", "How long that must last")},
    {"outage_grace", AT(overload.outage_grace_ms), RANGE(duration, 100, 60 * SECOND),
     DEFAULT("2s", "After this long without a worker or the store, new requests are refused")},
    {"t3346", AT(overload.t3346_ms), RANGE(duration, 2 * SECOND, HOUR),
     DEFAULT("30s", "A UE that is refused for overload waits this long, or up to twice as long")},
    {"t3396", AT(overload.t3396_ms), RANGE(duration, 2 * SECOND, HOUR),
     DEFAULT("60s", "Likewise for a UE that is refused because its APN is congested")},
    {"pgw_back_off", AT(overload.pgw_back_off_ms), RANGE(duration, 0, HOUR),
     DEFAULT("1s", "After the P-GW finds an APN full, the MME refuses it for this long")},
    {"low_priority_arp", AT(overload.low_priority_arp), RANGE(number, 1, 15),
     DEFAULT("8", "Under overload, downlink data of this ARP priority or lower may page no UE")},
    {0},
};

static const struct setting tls_settings[] = {
    {"certificate", AT(bus_tls.certificate), IS(file),
     OPTIONAL("This machine's certificate, in PEM")},
    {"key", AT(bus_tls.key), IS(file), OPTIONAL("Its private key, in PEM with no passphrase")},
    {"ca", AT(bus_tls.ca), IS(file), OPTIONAL("The authority that signs the core's certificates")},
    {0},
};

static const struct setting charging_settings[] = {
    {"enabled", AT(charging.enabled), IS(boolean),
     DEFAULT("true", "Whether volumes are counted and records written")},
    {"volume", AT(charging.volume), RANGE(number, 1000, UINT64_C(1000000000000)),
     DEFAULT("1000000000", "A bearer gets a record after this many bytes")},
    {"interval", AT(charging.interval_ms), RANGE(duration, SECOND, 310 * HOUR),
     DEFAULT("1h", "Or after this long")},
    {"directory", AT(charging.directory), IS(file),
     OPTIONAL("Where workers write them, if not in charging/ of the state directory")},
    {"file_size", AT(charging.file_size), RANGE(number, 1000, UINT64_C(1000000000000)),
     DEFAULT("100000000", "A file is complete once it has this many bytes")},
    {"file_age", AT(charging.file_age_ms), RANGE(duration, SECOND, 310 * HOUR),
     DEFAULT("1h", "Or once it has been written to for this long")},
    {0},
};

const struct setting config_settings[] = {
    {"plmn", AT(plmn), IS(plmn), REQUIRED("The network's identity")},
    {"tacs", LIST(tacs, tac_count), IS(tac), REQUIRED("The tracking areas that the core serves")},
    {"tai_lists", LIST(tai_lists, tai_list_count), .inner = &tai_list_setting,
     OPTIONAL("Groups of TACs within which a UE moves without an update")},
    {"equivalent_plmns", LIST(equivalent_plmns, equivalent_plmn_count), IS(plmn),
     OPTIONAL("Networks that UEs are to treat as this one")},

    {"address", AT(address), IS(address), REQUIRED("This host's address for S1-MME")},
    {"s1u_address", AT(s1u_address), IS(address),
     OPTIONAL("The user plane's address for S1-U, if it is not the same as address")},
    {"advertised_address", AT(advertised_address), IS(address),
     OPTIONAL("The S1-U address as eNodeBs see it, if NAT makes it another")},
    {"extra_addresses", LIST(extra_addresses.addresses, extra_addresses.count), IS(address),
     OPTIONAL("More addresses for S1-MME, for SCTP multi-homing")},
    {"s1ap_port", AT(s1ap_port), RANGE(number, 1, 65535),
     DEFAULT("36412", "The SCTP port of S1-MME")},
    {"sctp", AT(sctp), CHOICE("auto", "kernel", "usrsctp"),
     DEFAULT("auto", "The SCTP stack; auto takes the kernel's if there is one")},
    {"frontend_pfcp_address", AT(frontend_pfcp_address), IS(address),
     DEFAULT("127.0.0.1", "The control plane's end of PFCP")},
    {"userplane_pfcp_address", AT(userplane_pfcp_address), IS(address),
     DEFAULT("127.0.0.2", "The user plane's end of PFCP")},
    {"pfcp_peers", LIST(pfcp_peers, pfcp_peer_count), IS(prefix),
     OPTIONAL("The frontends that the user plane obeys; else only frontend_pfcp_address")},
    {"tun_name", AT(tun_name), IS(device), DEFAULT("dunlin0", "The TUN device of SGi")},
    {"userplane_threads", AT(userplane_threads), RANGE(number, 1, MAX_USERPLANE_THREADS),
     DEFAULT("1", "How many threads forward the packets of the socket path")},
    {"gtpu_echo", AT(gtpu_echo_ms), RANGE(duration, 0, HOUR),
     DEFAULT("60s", "How often the user plane checks each GTP-U peer; 0s for never")},
    {"fast_path", AT(fast_path), CHOICE("auto", "xdp", "tc", "off"),
     DEFAULT("auto", "Where eBPF forwards packets in the kernel; auto takes tc if it can")},
    {"redis", LIST(redis.seeds, redis.seed_count), IS(redis),
     OPTIONAL("A Redis to use, or some nodes of a Redis Cluster; else dunlin up runs its own")},
    {"redis_password", AT(redis.password), IS(password),
     OPTIONAL("The password of Redis, which one beyond loopback must have")},
    {"redis_replicas", AT(redis.replicas), RANGE(number, 0, 8),
     DEFAULT("0", "How many replicas must have a change before the core acts on it")},
    {"durability", AT(redis.durability), CHOICE("process", "power"),
     DEFAULT("process", "The loss that the Redis of dunlin up survives; power syncs each write")},
    {"workers", AT(workers), RANGE(number, 1, 64), DEFAULT("2", "How many workers dunlin up runs")},
    {"log_level", AT(log_level), CHOICE("debug", "info", "warning", "error"),
     DEFAULT("info", "The least severe messages that are logged")},
    {"metrics", AT(metrics), IS(metrics),
     DEFAULT("127.0.0.1:9640", "The first of 80 ports for metrics and health checks")},

    {"secret", AT(secret), IS(secret),
     OPTIONAL("Shared by all machines of a core; it guards the bus and the stored secrets")},
    {"secret_file", AT(secret_file), IS(file), OPTIONAL("A file that holds the secret instead")},
    {"bus", AT(bus), IS(endpoint),
     OPTIONAL("Where the frontend listens for workers on TCP; else on a Unix socket")},
    {"bus_tls", .members = tls_settings, OPTIONAL("TLS for a bus on TCP, verified at both ends")},
    {"serve_redis", AT(serve_redis), IS(boolean),
     DEFAULT("false", "Have dunlin up run the server that redis names, for other machines too")},
    {"drain_time", AT(drain_ms), RANGE(duration, 0, HOUR),
     DEFAULT("20s", "The longest that a stopping frontend waits for its UEs to move")},

    {"mme_name", AT(mme_name), IS(name), DEFAULT("dunlin", "The name that eNodeBs are told")},
    {"mme_group", AT(mme_group), RANGE(number, 0, 65535),
     DEFAULT("32769", "The MME group ID in GUTIs")},
    {"mme_code", AT(mme_code), RANGE(number, 0, 255), DEFAULT("1", "The MME code in GUTIs")},
    {"weight", AT(weight), RANGE(number, 0, 255), DEFAULT("255", "The Relative MME Capacity")},

    {"network_name", AT(network_name), IS(name), DEFAULT("Dunlin", "The name that phones show")},
    {"time_zone", IS(time_zone), DEFAULT("host", "The time zone that UEs are told")},
    {"integrity", LIST(integrity.algorithms, integrity.count),
     CHOICE("eia0", "eia1", "eia2", "eia3"), .least = 1,
     DEFAULT("eia2 eia1 eia3", "NAS integrity algorithms, the most preferred first")},
    {"ciphering", LIST(ciphering.algorithms, ciphering.count),
     CHOICE("eea0", "eea1", "eea2", "eea3"),
     DEFAULT("eea2 eea1 eea3 eea0", "NAS ciphering algorithms, the most preferred first")},
    {"accept_combined_attach", AT(accept_combined_attach), IS(boolean),
     DEFAULT("false", "Accept a combined attach with no MSC; else EPS only, with cause #18")},
    {"ims_voice", AT(ims_voice), IS(boolean),
     DEFAULT("false", "Tell UEs that IMS voice over PS is supported")},
    {"unknown_apn_gets_default", AT(unknown_apn_gets_default), IS(boolean),
     DEFAULT("false", "Give the default APN to a UE that asks for an unknown one")},
    {"new_guti_at_tau", AT(new_guti_at_tau), IS(boolean),
     DEFAULT("false", "Give a new GUTI at every tracking area update")},
    {"paging_attempts", AT(paging_attempts), RANGE(number, 1, 10),
     DEFAULT("3", "How often a UE is paged before the core gives up")},
    {"causes", .members = cause_settings, OPTIONAL("The EMM cause for each reason to refuse a UE")},
    {"overload", .members = overload_settings, OPTIONAL("What an overloaded core does")},
    {"userplanes", LIST(userplanes, userplane_count), .members = userplane_settings,
     OPTIONAL("The user-plane nodes, if there is more than the one that the keys above describe")},
    {"dscp", LIST(dscps, dscp_count), RANGE(number, 0, 63),
     DEFAULT("46 46 46 34 26 28 18 10 0", "The DSCP of GTP-U packets for QCI 1, 2 and so on; others get 0")},
    {"buffered_packets", AT(buffered_packets), RANGE(number, 1, 128),
     DEFAULT("128", "The most downlink packets that are kept for a PDN connection of an idle UE")},
    {"charging", .members = charging_settings, OPTIONAL("Charging records")},
    {"timers", .members = timer_settings, OPTIONAL("The timers of TS 24.301, and a few more")},
    {"apns", LIST(apns, apn_count), .members = apn_settings,
     REQUIRED("The packet data networks; the first is the default")},
    {0},
};

/* clang-format on */
