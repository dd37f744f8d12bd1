#include "ops/bench/userplane/bed.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <netinet/in.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/netlink.h"
#include "common/wire/pfcp/pfcp.h"
#include "ops/testbed/processes.h"

enum { PATIENCE_MS = 30000, REQUESTS_IN_FLIGHT = 64, LARGEST_MESSAGE = 1024 };

static const uint64_t unreachable_rate = 1000000000000; /* the policer runs, but drops nothing */
static const struct ip_prefix pool = {{IPV4_SIZE, {10, 32}}, 11};
static const struct ip_address control_plane = {IPV4_SIZE, {127, 0, 0, 1}};

struct ip_address bed_ue_address(size_t session)
{
    return ip_subnet(&pool, 32, session + 2);
}

int bed_udp_socket(int namespace, const struct ip_address *address, uint16_t port)
{
    struct sockaddr_in local = {.sin_family = AF_INET, .sin_port = htons(port)};
    int udp = network_enter(namespace) ? socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0) : -1;

    memcpy(&local.sin_addr, address->octets, IPV4_SIZE);
    if (udp < 0 || bind(udp, (struct sockaddr *)&local, sizeof local) == 0)
        return udp;
    close(udp);
    return -1;
}

static bool set_up_end(const char *device, struct ip_address address)
{
    return netlink_add_address(device, &(struct ip_prefix){address, 30}) &&
           netlink_link_up(device, 0);
}

static bool add_internet(struct bed *bed)
{
    struct bed_side *side = &bed->sides[INTERNET];

    if (unshare(CLONE_NEWNET) != 0)
        return false;
    side->namespace = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
    return netlink_add_veth("internet", "sgi") &&
           netlink_move_to_namespace("sgi", bed->network.core) &&
           set_up_end("internet", side->address) &&
           netlink_add_route("internet", &(struct ip_prefix){.address.size = IPV4_SIZE},
                             &side->core_address) &&
           network_enter(bed->network.core) && set_up_end("sgi", side->core_address);
}

static bool learn_link(struct bed *bed, enum side side, const char *device, const char *core_device)
{
    struct ifreq request = {0};

    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", core_device);
    if (ioctl(bed->pfcp, SIOCGIFHWADDR, &request) != 0 ||
        !network_enter(bed->sides[side].namespace))
        return false;
    memcpy(bed->sides[side].core_mac, request.ifr_hwaddr.sa_data, ETHER_ADDR_LEN);
    bed->sides[side].device = if_nametoindex(device);
    return true;
}

bool bed_open(struct bed *bed)
{
    *bed = (struct bed){.pfcp = -1};
    if (!scratch_make(&bed->core.scratch, &bed->problem) ||
        !network_make_private(&bed->network, &bed->problem))
        return false;
    setenv("DUNLIN_DIR", bed->core.scratch.path.text, true);
    bed->sides[RADIO] = (struct bed_side){.namespace = bed->network.radio,
                                          .address = bed->network.radio_address,
                                          .core_address = {IPV4_SIZE, {10, 200, 0, 1}}};
    bed->sides[INTERNET] = (struct bed_side){.address = {IPV4_SIZE, {10, 201, 0, 2}},
                                             .core_address = {IPV4_SIZE, {10, 201, 0, 1}}};
    if (add_internet(bed) && network_forward_ipv4())
        bed->pfcp = bed_udp_socket(bed->network.core, &control_plane, PFCP_PORT);
    return (bed->pfcp >= 0 && learn_link(bed, RADIO, "radio", "s1") &&
            learn_link(bed, INTERNET, "internet", "sgi")) ||
           refuse(&bed->problem, "cannot build the network: %s", strerror(errno));
}

void bed_close(struct bed *bed)
{
    struct problem ignored;

    if (bed->core.supervisor)
        private_core_stop(&bed->core, &ignored);
    if (bed->pfcp >= 0)
        close(bed->pfcp);
    private_core_remove(&bed->core);
}

static void send_request(struct bed *bed, struct pfcp_message request)
{
    struct sockaddr_in to = {AF_INET, htons(PFCP_PORT), {htonl(INADDR_LOOPBACK + 1)}, {0}};
    uint8_t buffer[LARGEST_MESSAGE];
    struct writer writer = WRITER_OF(buffer);

    request.sequence = ++bed->sequence;
    request.node_id = control_plane;
    if (pfcp_encode(&writer, &request))
        sendto(bed->pfcp, buffer, writer.size, 0, (struct sockaddr *)&to, sizeof to);
}

static bool await_acceptance(struct bed *bed)
{
    uint8_t buffer[LARGEST_MESSAGE];
    struct pfcp_message response = {0};

    do {
        ssize_t size = poll(&(struct pollfd){bed->pfcp, POLLIN, 0}, 1, PATIENCE_MS) == 1
                           ? recv(bed->pfcp, buffer, sizeof buffer, 0)
                           : -1;

        if (size < 0 || !pfcp_decode((struct bytes){buffer, (size_t)size}, &response, NULL, NULL))
            return refuse(&bed->problem, "the user plane does not answer PFCP");
    } while (pfcp_is_request(response.type));
    return response.cause == PFCP_ACCEPTED ||
           refuse(&bed->problem, "the user plane refuses a request with cause %u", response.cause);
}

static void request_session(struct bed *bed, size_t session)
{
    const struct bed_side *radio = &bed->sides[RADIO];
    uint32_t teid = (uint32_t)session + 1;
    struct pfcp_pdi down = {.source_interface = PFCP_CORE,
                            .network_instance = {"internet"},
                            .ue_ipv4 = bed_ue_address(session)};
    struct pfcp_pdi up = down;

    up.source_interface = PFCP_ACCESS;
    up.local = (struct tunnel){radio->core_address, teid};

    struct pfcp_pdr pdrs[] = {{1, true, 1000, up, .far_id = 1, .qer_id = 1, .urr_id = 1},
                              {2, false, 1000, down, .far_id = 2, .qer_id = 1, .urr_id = 1}};
    struct pfcp_far fars[] = {{1, PFCP_FORWARD, .destination_interface = PFCP_CORE},
                              {2, PFCP_FORWARD, PFCP_ACCESS, .remote = {radio->address, teid}}};
    struct pfcp_qer qer = {.id = 1, .maximum = {unreachable_rate, unreachable_rate}};
    struct pfcp_urr urr = {.id = 1, .volume_threshold = 1ULL << 40, .time_threshold = 3600};

    send_request(bed, (struct pfcp_message){.type = PFCP_SESSION_ESTABLISHMENT_REQUEST,
                                            .f_seid = {teid, control_plane},
                                            .create_pdrs = {pdrs, ARRAY_SIZE(pdrs)},
                                            .create_fars = {fars, ARRAY_SIZE(fars)},
                                            .create_qers = {&qer, 1},
                                            .create_urrs = {&urr, 1}});
}

bool bed_establish(struct bed *bed, size_t sessions)
{
    for (size_t asked = bed->sessions; bed->sessions < sessions; bed->sessions++) {
        while (asked < min_u64(sessions, bed->sessions + REQUESTS_IN_FLIGHT))
            request_session(bed, asked++);
        if (!await_acceptance(bed))
            return false;
    }
    return true;
}

/* The problem keeps the user plane's own reason for its path. */
static bool await_status(struct bed *bed, const char *fast_path, bool *runs)
{
    uint64_t deadline_ms = monotonic_ms() + PATIENCE_MS;

    while (private_core_is_running(&bed->core) && monotonic_ms() < deadline_ms) {
        json_t *answers = processes_status("userplane");
        const char *path;
        const char *reason;
        bool answered =
            json_unpack(answers, "[{ssss}]", "fast_path", &path, "fast_path_reason", &reason) == 0;

        if (answered) {
            *runs = strcmp(path, fast_path) == 0;
            refuse(&bed->problem, "%s", reason);
        }
        json_decref(answers);
        if (answered)
            return true;
        usleep(10000);
    }
    return refuse(&bed->problem, "the user plane does not start");
}

bool bed_start(struct bed *bed, const char *fast_path, bool *runs)
{
    char yaml[256];

    snprintf(yaml, sizeof yaml,
             "plmn: 001-01\ntacs: [1]\naddress: " PRIVATE_CORE_ADDRESS "\nfast_path: %s\n"
             "apns: [{name: internet, ipv4: %s, dns: [10.32.0.1]}]\n",
             fast_path, ip_prefix_text(&pool).text);
    bed->sessions = 0;
    if (!private_core_prepare(&bed->core, yaml, &bed->problem) ||
        !private_core_start_role(&bed->core, &bed->network, "userplane", &bed->problem) ||
        !await_status(bed, fast_path, runs))
        return false;
    send_request(bed,
                 (struct pfcp_message){.type = PFCP_ASSOCIATION_SETUP_REQUEST, .recovery_time = 1});
    return await_acceptance(bed);
}

bool bed_stop(struct bed *bed)
{
    return private_core_stop(&bed->core, &bed->problem);
}
