/* Starts and stops the fast path, and keeps it in step with the host. */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <linux/if_tun.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/base/netlink.h"
#include "common/crypto/random.h"
#include "userplane/fast/state.h"

COUNTER(fast_uplink_packets, "Those of uplink_packets that the kernel program forwarded");
COUNTER(fast_downlink_packets, "Those of downlink_packets that the kernel program forwarded");
COUNTER(fast_failures, "Packets dropped because the kernel would not change their headers");

_Static_assert(FAST_POOLS >= 2 * MAX_APNS, "each APN has two pools");

enum { LOOK_EVERY_MS = 200, PEERS_A_LOOK = 32 };

/* The program's counts go into the counters of the socket path. */
static const char *const counter_names[FAST_FATES][FAST_WAYS] = {
    [FAST_FORWARDED] = {"downlink_packets", "uplink_packets"},
    [FAST_DROPPED_BY_RULE] = {"downlink_dropped_by_rule", "uplink_dropped_by_rule"},
    [FAST_GATED] = {"qos_gate_closed", "qos_gate_closed"},
    [FAST_NO_QUOTA] = {"qos_no_quota", "qos_no_quota"},
    [FAST_POLICED] = {"qos_over_rate", "qos_over_rate"},
    [FAST_WRONG_SOURCE] = {NULL, "uplink_wrong_source"},
    [FAST_WRONG_BEARER] = {NULL, "uplink_wrong_bearer"},
    [FAST_FAILED] = {"fast_failures", "fast_failures"},
};
static const char *const byte_counter_names[FAST_WAYS] = {"downlink_bytes", "uplink_bytes"};

void fast_write_settings(const struct fast *fast)
{
    bpf_map_update_elem(fast->loaded.maps[SETTINGS], &(uint32_t){0}, &fast->settings, BPF_ANY);
}

static void route_peer(const struct fast *fast, __be32 peer)
{
    struct ip_address address = ip_from_bytes((struct bytes){(uint8_t *)&peer, sizeof peer});
    struct fast_peer way = devices_way_to(&fast->config->s1u_address, &address);

    bpf_map_update_elem(fast->loaded.maps[PEERS], &peer, &way, BPF_ANY);
}

void fast_learn_peer(const struct fast *fast, __be32 peer)
{
    struct fast_peer way;

    if (bpf_map_lookup_elem(fast->loaded.maps[PEERS], &peer, &way) != 0)
        route_peer(fast, peer);
}

/* A key that is not in the map, such as 0, is followed by the first. */
static void route_some_peers(struct fast *fast)
{
    for (int i = 0; i < PEERS_A_LOOK; i++) {
        if (bpf_map_get_next_key(fast->loaded.maps[PEERS], &fast->last_peer, &fast->last_peer)) {
            fast->last_peer = 0;
            return;
        }
        route_peer(fast, fast->last_peer);
    }
}

static struct fast_counters read_counters(const struct fast *fast)
{
    size_t cpus = (size_t)libbpf_num_possible_cpus();
    struct fast_counters *each = must_alloc(cpus * sizeof *each);
    struct fast_counters sum = {0};

    bpf_map_lookup_elem(fast->loaded.maps[COUNTERS], &(uint32_t){0}, each);
    for (size_t cpu = 0; cpu < cpus; cpu++) {
        for (enum fast_way way = 0; way < FAST_WAYS; way++) {
            sum.bytes[way] += each[cpu].bytes[way];
            for (enum fast_fate fate = 0; fate < FAST_FATES; fate++)
                sum.packets[way][fate] += each[cpu].packets[way][fate];
        }
    }
    free(each);
    return sum;
}

static void add_counters(struct fast *fast)
{
    struct counter *own[FAST_WAYS] = {&fast_downlink_packets, &fast_uplink_packets};
    struct fast_counters now = read_counters(fast);

    for (enum fast_way way = 0; way < FAST_WAYS; way++) {
        const __u64 *before = fast->counted.packets[way];

        counter_add(counter_find(byte_counter_names[way]),
                    now.bytes[way] - fast->counted.bytes[way]);
        counter_add(own[way], now.packets[way][FAST_FORWARDED] - before[FAST_FORWARDED]);
        for (enum fast_fate fate = 0; fate < FAST_FATES; fate++)
            if (counter_names[fate][way])
                counter_add(counter_find(counter_names[fate][way]),
                            now.packets[way][fate] - before[fate]);
    }
    fast->counted = now;
}

/* The program would send in clear what a policy protects, and take in what it forbids. */
static bool yields_to_ipsec(const struct fast *fast)
{
    return fast->config->fast_path == PATH_CHOOSE_AUTO && netlink_has_ipsec_policies();
}

void fast_advance(struct fast *fast, uint64_t now_ms)
{
    if (!fast)
        return;
    fast->now_ms = now_ms;
    if (now_ms < fast->look_at_ms)
        return;
    fast->look_at_ms = now_ms + LOOK_EVERY_MS;
    route_some_peers(fast);
    orphans_expire(fast);
    if (fast->settings.paused != yields_to_ipsec(fast)) {
        fast->settings.paused = !fast->settings.paused;
        fast_write_settings(fast);
    }
}

static void describe(struct fast_status *status, const char *path, const char *reason)
{
    status->path = path;
    snprintf(status->reason.text, sizeof status->reason.text, "%.127s", reason);
}

void fast_refresh_status(struct fast *fast, struct fast_status *status)
{
    if (!fast)
        return;
    add_counters(fast);
    *status = fast->status;
    status->orphans = fast->orphans;
    if (fast->settings.paused)
        describe(status, "off", "the host has IPsec policies");
}

static void configure(struct fast *fast)
{
    const struct config *config = fast->config;
    struct fast_settings *settings = &fast->settings;

    settings->layout = FAST_LAYOUT;
    settings->program = load_program_id(&fast->loaded, FROM_SGI);
    memcpy(&settings->address, config->s1u_address.octets, sizeof settings->address);
    settings->sgi = fast->devices.sgi;
    settings->cutter_in = if_nametoindex(fast->devices.cutter_in);
    settings->cutter_out = if_nametoindex(fast->devices.cutter_out);
    settings->paused = yields_to_ipsec(fast);
    settings->has_xdp = config->fast_path == PATH_CHOOSE_XDP;
    settings->pool_count = 0;
    for (size_t i = 0; i < config->apn_count; i++) {
        settings->pools[settings->pool_count++] = fast_prefix_of(&config->apns[i].ipv4);
        settings->pools[settings->pool_count++] = fast_prefix_of(&config->apns[i].ipv6);
    }
    fast_write_settings(fast);
}

void fast_reload(struct fast *fast)
{
    if (fast)
        configure(fast);
}

static void choose_hook(struct fast *fast)
{
    struct problem problem;

    if (!fast->settings.has_xdp) {
        describe(&fast->status, "tc", "eBPF is attached to tc on ");
    } else if (devices_attach_xdp(&fast->devices, &fast->loaded, &problem)) {
        describe(&fast->status, "xdp", "eBPF is attached to XDP and tc on ");
    } else {
        describe(&fast->status, "tc", problem.text);
        return;
    }
    text_append(fast->status.reason.text, sizeof fast->status.reason.text, "%s",
                fast->devices.s1u_name);
}

static bool map_hints(struct fast *fast)
{
    void *memory = mmap(NULL, sizeof *fast->hints, PROT_READ | PROT_WRITE, MAP_SHARED,
                        fast->loaded.maps[HINTS], 0);

    fast->hints = memory == MAP_FAILED ? NULL : memory;
    return fast->hints;
}

static void pin(struct fast *fast)
{
    if (!fast->loaded.inherited)
        pins_remove_all(&fast->pins);
    if (pins_prepare(&fast->pins) && load_pin_maps(&fast->loaded, &fast->pins))
        fast->status.pins = fast->pins.directory;
    else
        log_info("the maps are not pinned in " BPF_FILE_SYSTEM ": %s", strerror(errno));
}

static bool start(struct fast *fast, const struct heritage *heritage, struct problem *problem)
{
    const struct config *config = fast->config;
    bool found = devices_find_s1u(&fast->devices, config, problem);

    if (config->fast_path == PATH_CHOOSE_OFF)
        return refuse(problem, "the configuration turns it off");
    if (!found ||
        !load_program(&fast->loaded, heritage, config->fast_path == PATH_CHOOSE_XDP, problem))
        return false;
    pin(fast);
    if (!meters_open(&fast->meters, fast->loaded.maps[PAGES], &fast->pins) || !map_hints(fast))
        return refuse(problem, "cannot map the meters: %s", strerror(errno));
    if (fast->loaded.inherited) {
        fast->counted = read_counters(fast);
        orphans_find(fast);
    } else {
        random_bytes(fast->settings.xdp_note, sizeof fast->settings.xdp_note);
    }
    if (!devices_make_cutter(&fast->devices, problem))
        return false;
    if (config->fast_path != PATH_CHOOSE_XDP)
        devices_detach_xdp(&fast->devices);
    configure(fast);
    if (!devices_attach_tc(&fast->devices, &fast->loaded, problem))
        return false;
    choose_hook(fast);
    return ioctl(fast->tun, TUNSETPERSIST, 1) == 0 ||
           refuse(problem, "cannot make the SGi device persistent: %s", strerror(errno));
}

static bool is_persistent(int tun)
{
    struct ifreq request = {0};

    return ioctl(tun, TUNGETIFF, &request) == 0 && request.ifr_flags & IFF_PERSIST;
}

struct fast *fast_open(const struct config *config, int tun, struct fast_status *status)
{
    if (tun < 0) {
        describe(status, "off", "a core with no P-GW uses it only if fast_path is tc or xdp");
        return NULL;
    }

    struct fast *fast = must_alloc(sizeof *fast);
    struct problem problem;

    load_divert_messages();
    *fast = (struct fast){
        .config = config, .tun = fcntl(tun, F_DUPFD_CLOEXEC, 0), .now_ms = monotonic_ms()};
    devices_init(&fast->devices, config);
    pins_init(&fast->pins, fast->devices.handle);

    uint32_t predecessor = devices_predecessor(&fast->devices);
    struct heritage heritage;

    heritage_open(&heritage, &fast->pins, predecessor);
    if (heritage.is_usable)
        fast->settings = heritage.settings;
    else
        fast->settings.sgi_was_persistent = !predecessor && is_persistent(tun);

    bool started = start(fast, &heritage, &problem);

    heritage_close(&heritage);
    if (started) {
        fast_refresh_status(fast, status);
        return fast;
    }
    fast_close(fast);
    describe(status, "off", problem.text);
    return NULL;
}

void fast_close(struct fast *fast)
{
    if (!fast)
        return;
    devices_detach_xdp(&fast->devices);
    devices_clear(&fast->devices);
    pins_remove_all(&fast->pins);
    if (!fast->settings.sgi_was_persistent)
        ioctl(fast->tun, TUNSETPERSIST, 0);
    fast_leave(fast);
}

void fast_leave(struct fast *fast)
{
    size_t cursor = 0;

    if (!fast)
        return;
    close(fast->tun);
    for (struct footprint *one; (one = map_next(&fast->footprints, &cursor));)
        footprint_free(one);
    map_free(&fast->footprints);
    free(fast->stragglers);
    if (fast->hints)
        munmap(fast->hints, sizeof *fast->hints);
    meters_close(&fast->meters);
    unload_program(&fast->loaded);
    free(fast);
}
