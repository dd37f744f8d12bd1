/* APN-AMBR enforcement (TS 23.401 4.7.3), as TCP sees it. It needs iperf3. */
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ops/sim/handset.h"
#include "ops/sim/scenario.h"

/* IPv4, TCP and its timestamps: the policer counts them, and iperf3 does not. */
enum { HEADERS_SIZE = 52 };

static pid_t start(struct sim *sim, int space, const char *const *words, int output)
{
    pid_t child = spawn_program("iperf3", space, NULL, words, output);

    check_quietly(sim, child > 0, "iperf3 can be started");
    return child;
}

static void finish(struct sim *sim, pid_t child)
{
    int status = 0;

    await_quietly(sim, waitpid(child, &status, WNOHANG) > 0, "iperf3 ends");
    check_quietly(sim, status == 0, "iperf3 is installed, and succeeds");
}

static void measure(struct sim *sim, const struct handset *handset, bool is_downlink)
{
    const struct apn_config *apn = &sim->config.apns[0];
    struct ip_address gateway = ip_subnet(&apn->ipv4, 8 * IPV4_SIZE, 1);
    int banner = memfd_create("server", MFD_CLOEXEC);
    int output = memfd_create("client", MFD_CLOEXEC);
    pid_t server = start(
        sim, sim->network.core,
        WORDS("iperf3", "--server", "--one-off", "--forceflush", "--bind", ip_text(&gateway).text),
        banner);

    await_quietly(sim, lseek(banner, 0, SEEK_CUR) > 0, "iperf3 listens");

    uint64_t started_ms = monotonic_ms();

    finish(sim, start(sim, handset->space,
                      WORDS("iperf3", "--client", ip_text(&gateway).text, "--json", "--omit", "1",
                            "--time", "4", "--length", "8K", is_downlink ? "--reverse" : NULL),
                      output));
    finish(sim, server);
    lseek(output, 0, SEEK_SET);

    json_t *report = json_loadfd(output, 0, NULL);
    const json_t *received = json_object_get(json_object_get(report, "end"), "sum_received");
    double gross = (double)apn->mtu / (apn->mtu - HEADERS_SIZE);
    double rate = gross * json_number_value(json_object_get(received, "bits_per_second"));
    double bits = gross * 8 * json_number_value(json_object_get(received, "bytes"));
    double limit = (double)(is_downlink ? apn->ambr.downlink : apn->ambr.uplink);

    json_decref(report);
    close(banner);
    close(output);
    /* A slow machine can lower the rate, so only the bound is checked. */
    check(sim, bits > 0 && bits <= limit * (double)(monotonic_ms() - started_ms) / 1000,
          "TCP gets %.1f%% of the %s APN-AMBR of %.0f Mbit/s", 100 * rate / limit,
          is_downlink ? "downlink" : "uplink", limit / 1e6);
}

static void policing(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);
    struct handset handset;

    handset_open(&handset, sim, sim_attach(sim, ue));
    sim_ping(sim, ue);
    measure(sim, &handset, false);
    measure(sim, &handset, true);
    handset_close(&handset);
}

const struct scenario throughput_scenarios[] = {
    {"policing", policing, "iperf3 through a UE, held to the APN-AMBR in both directions",
     "apns: [{name: internet, ipv4: 10.45.0.0/16, ambr: 5M/10M}]"},
    {0},
};
