/*
 * Charging (TS 23.401 5.7A). The scenario keeps its own account of the IP bytes that each QCI has
 * carried, and the files of records have to agree with it to the byte.
 */
#include <glob.h>
#include <signal.h>
#include <unistd.h>

#include "ops/sim/nodes.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"
#include "store/charges.h"

enum { HOST_PORT = 40000, PLAIN_PORT, VIDEO_PORT };
enum { IPV4_HEADERS = 20 + 8, IPV6_HEADERS = 40 + 8 };
enum { RELAY = 2, DATAGRAMS = 12, QCI_COUNT = 10, POLL_MS = 50 };

struct account {
    struct data_volume by_qci[QCI_COUNT];
};

struct trial {
    struct sim *sim;
    struct radio_ue *ue;
    struct host_socket *host;
    uint8_t arrived_on;
    struct account carried;
    bool has_relay;         /* the S-GW-U is a node of its own */
    struct account relayed; /* what only that counts: router discovery, which ends at the P-GW-U */
};

/* What the files hold. */
struct books {
    struct account sgw, pgw;
    size_t files, records, doubled, malformed;
    size_t releases, volume_limits, time_limits, qos_changes;
};

static void enter_record(struct books *books, json_t *record, json_t *seen)
{
    const char *id, *gateway, *cause;
    json_int_t uplink, downlink;
    int qci;

    if (json_unpack(record, "{ss ss ss si sI sI}", "record_id", &id, "gateway", &gateway, "cause",
                    &cause, "qci", &qci, "uplink_bytes", &uplink, "downlink_bytes",
                    &downlink) != 0 ||
        qci < 0 || qci >= QCI_COUNT) {
        books->malformed++;
        return;
    }

    struct account *account = strcmp(gateway, "sgw") == 0 ? &books->sgw : &books->pgw;

    account->by_qci[qci].uplink += (uint64_t)uplink;
    account->by_qci[qci].downlink += (uint64_t)downlink;
    books->records++;
    books->doubled += json_object_get(seen, id) != NULL;
    json_object_set_new(seen, id, json_true());
    books->releases += strcmp(cause, "release") == 0;
    books->volume_limits += strcmp(cause, "volume_limit") == 0;
    books->time_limits += strcmp(cause, "time_limit") == 0;
    books->qos_changes += strcmp(cause, "qos_change") == 0;
}

static void enter_file(struct books *books, const char *path, json_t *seen)
{
    FILE *file = fopen(path, "re");
    char line[1024];

    if (!file)
        return;
    books->files++;
    while (fgets(line, sizeof line, file)) {
        json_t *record = json_loads(line, 0, NULL);

        enter_record(books, record, seen);
        json_decref(record);
    }
    fclose(file);
}

/* A file that is rotated meanwhile can be missed, so what this gives is awaited. */
static const struct books *read_books(struct sim *sim, struct books *books)
{
    json_t *seen = json_object();
    glob_t paths = {0};

    *books = (struct books){0};
    if (glob(home_path("charging/*.jsonl").text, 0, NULL, &paths) == 0)
        for (size_t i = 0; i < paths.gl_pathc; i++)
            enter_file(books, paths.gl_pathv[i], seen);
    globfree(&paths);
    json_decref(seen);
    sim_pause(sim, POLL_MS);
    return books;
}

static void on_packet(void *context, struct radio_ue *ue, uint8_t ebi, const struct packet *packet)
{
    (void)ue, (void)packet;
    ((struct trial *)context)->arrived_on = ebi;
}

static struct data_volume *volume_of(struct trial *trial, uint8_t ebi)
{
    return &trial->carried.by_qci[trial->ue->bearers[ebi]->qos.qci];
}

/* One datagram at a time, so that none is lost. Their sizes all differ, and families take turns. */
static void exchange(struct trial *trial, uint16_t port, uint8_t ebi)
{
    static const uint8_t zeros[1200];
    const struct radio_pdn *pdn = ue_pdn(trial->ue, NULL);
    struct sim *sim = trial->sim;

    for (size_t i = 0; i < DATAGRAMS; i++) {
        bool is_ipv6 = pdn->ipv6.size && i % 2;
        size_t headers = is_ipv6 ? IPV6_HEADERS : IPV4_HEADERS;
        struct bytes down = {.data = zeros, .size = sizeof zeros - 37 * i};
        struct uplink up = {.to = sim_gateway(sim, pdn, is_ipv6 ? PDN_IPV6 : PDN_IPV4),
                            .forced_ebi = ebi,
                            .from_port = port,
                            .to_port = HOST_PORT,
                            .payload = {.data = zeros, .size = 100 + 13 * i}};
        uint64_t received = trial->host->received;

        trial->arrived_on = 0;
        host_send(trial->host, is_ipv6 ? &pdn->ipv6 : &pdn->ipv4, port, down);
        await_quietly(sim, trial->arrived_on, "a datagram reaches port %u", port);
        volume_of(trial, trial->arrived_on)->downlink += headers + down.size;
        check_quietly(sim, ue_send_udp(trial->ue, &up), "the UE sends a datagram");
        await_quietly(sim, trial->host->received > received, "it reaches the host");
        volume_of(trial, ebi)->uplink += headers + up.payload.size;
    }
    sim_note(sim, "%u datagrams pass each way on QCI %u", DATAGRAMS,
             trial->ue->bearers[ebi]->qos.qci);
}

static bool workers_are_replaced(const struct sim *sim, struct processes *now)
{
    processes_list(now);
    for (size_t i = 0; i < now->count; i++)
        if (strcmp(now->entries[i].role, "worker") == 0 &&
            processes_have(&sim->processes, now->entries[i].pid))
            return false;
    return now->ready && now->count == sim->processes.count;
}

static void kill_workers(struct sim *sim)
{
    struct processes now;
    unsigned killed = 0;

    for (size_t i = 0; i < sim->processes.count; i++)
        if (strcmp(sim->processes.entries[i].role, "worker") == 0)
            killed += kill(sim->processes.entries[i].pid, SIGKILL) == 0;
    await(sim, killed && workers_are_replaced(sim, &now),
          "all workers are killed with SIGKILL, and replaced");
    check_quietly(sim, now.restarts == sim->processes.restarts + killed,
                  "no other process has died");
    sim->processes = now;
}

static uint8_t set_video(struct trial *trial, uint8_t qci)
{
    char text[4];

    snprintf(text, sizeof text, "%u", qci);
    sim_set_rule(trial->sim, trial->ue, "video", "internet", "--qci", text, "--filter",
                 "udp local-port 40002");
    return sim_await_bearer(trial->sim, trial->ue, qci);
}

static void note_router_discovery(struct trial *trial, uint8_t ebi)
{
    struct sim *sim = trial->sim;

    await(sim, ue_pdn(trial->ue, NULL)->ipv6.size, "the UE has its IPv6 prefix over two hops");
    /* These follow any solicitation and its answer, and both gateways count them. */
    exchange(trial, PLAIN_PORT, ebi);

    struct data_volume carried = *volume_of(trial, ebi);

    trial->relayed.by_qci[trial->ue->bearers[ebi]->qos.qci] =
        (struct data_volume){sim_node_figure(sim, RELAY, "uplink_bytes") - carried.uplink,
                             sim_node_figure(sim, RELAY, "downlink_bytes") - carried.downlink};
}

static void live(struct trial *trial)
{
    struct sim *sim = trial->sim;
    struct radio_ue *ue = trial->ue;
    uint8_t plain = sim_attach(sim, ue)->ebi;

    if (trial->has_relay)
        note_router_discovery(trial, plain);

    uint8_t video = set_video(trial, 7);
    struct books books;

    exchange(trial, PLAIN_PORT, plain);
    exchange(trial, VIDEO_PORT, video);
    kill_workers(sim);
    exchange(trial, VIDEO_PORT, video);
    check(sim, set_video(trial, 6) == video, "the same bearer has a new QCI");
    await(sim, read_books(sim, &books)->qos_changes, "that closes a record");
    exchange(trial, VIDEO_PORT, video);
    await(sim, read_books(sim, &books)->time_limits, "so does the interval");

    sim_go_idle(sim, ue);
    exchange(trial, PLAIN_PORT, plain);
    check(sim, ue->count.pages, "the idle UE was paged for the first of them");
    exchange(trial, VIDEO_PORT, video);

    ue_detach(ue);
    sim_pause(sim, 1);
    kill_workers(sim);
    await(sim, ue->count.detaches && !sim_figure(sim, "userplane", "sessions"),
          "the detach that was under way ends the session");
    kill_workers(sim);
}

static bool are_final(const struct books *books, const struct trial *trial)
{
    struct account sgw = trial->carried;

    for (size_t qci = 0; qci < QCI_COUNT; qci++) {
        sgw.by_qci[qci].uplink += trial->relayed.by_qci[qci].uplink;
        sgw.by_qci[qci].downlink += trial->relayed.by_qci[qci].downlink;
    }
    return books->releases >= 4 && memcmp(&books->sgw, &sgw, sizeof sgw) == 0 &&
           memcmp(&books->pgw, &trial->carried, sizeof sgw) == 0;
}

static void check_books(struct sim *sim, const struct trial *trial)
{
    struct books books;

    await(sim, are_final(read_books(sim, &books), trial),
          "both bearers are released, and each gateway's records add up to the bytes of each QCI");
    /* Long enough for a writer to repeat a batch. */
    sim_pause(sim, 1500);
    await(sim, are_final(read_books(sim, &books), trial), "they stay so");
    check(sim,
          books.releases == 4 && books.qos_changes == 2 && books.volume_limits && books.time_limits,
          "all four causes occur");
    check(sim, !books.doubled && !books.malformed,
          "the %zu records are whole, and their ids differ", books.records);
    check(sim, books.files > 2, "they are in %zu files", books.files);
}

static void check_usage(struct trial *trial)
{
    struct sim *sim = trial->sim;
    struct data_volume total = {0};
    json_int_t uplink = 0, downlink = 0;
    char text[80];

    FOR_EACH (volume, trial->carried.by_qci) {
        total.uplink += volume->uplink;
        total.downlink += volume->downlink;
    }
    snprintf(text, sizeof text, " %ju bytes up, %ju bytes down", (uintmax_t)total.uplink,
             (uintmax_t)total.downlink);
    check(sim, strstr(sim_command(sim, WORDS("subscriber", "show", IMSI_OF(trial->ue))), text),
          "subscriber show gives%s", text);

    json_t *shown = json_loads(
        sim_command(sim, WORDS("subscriber", "show", IMSI_OF(trial->ue), "--json")), 0, NULL);

    json_unpack(shown, "{s{sIsI}}", "usage", "uplink_bytes", &uplink, "downlink_bytes", &downlink);
    json_decref(shown);
    check(sim, (uint64_t)uplink == total.uplink && (uint64_t)downlink == total.downlink,
          "so does its JSON");
}

static void run_trial(struct sim *sim, bool has_relay)
{
    struct trial trial = {.sim = sim,
                          .ue = sim_add_ue(sim),
                          .host = sim_host_socket(sim, HOST_PORT),
                          .has_relay = has_relay};
    struct radio_observer observer = sim->radio->observer;

    sim->radio->observer = (struct radio_observer){.context = &trial, .packet_received = on_packet};
    if (has_relay)
        trial.ue->settings.pdn.type = PDN_IPV4V6;
    live(&trial);
    sim->radio->observer = observer;
    check_books(sim, &trial);
    check_usage(&trial);
}

#define SMALL_LIMITS "charging: {volume: 5000, interval: 2s, file_size: 1000}"
#define TWO_HOPS                                                                           \
    "plmn: 001-01\n"                                                                       \
    "tacs: [1]\n"                                                                          \
    "address: " PRIVATE_CORE_ADDRESS "\n"                                                  \
    "frontend_pfcp_address: " PRIVATE_CORE_ADDRESS "\n"                                    \
    "apns: [{name: internet, ipv4: 10.45.0.0/16, ipv6: '2001:db8:45::/48'}]\n"             \
    "userplanes:\n"                                                                        \
    "  - {id: 1, pfcp_address: 127.0.0.2, address: " PRIVATE_CORE_ADDRESS ", role: pgw}\n" \
    "  - {id: 2, pfcp_address: 10.200.1.2, address: 10.200.1.2, role: sgw}\n" SMALL_LIMITS

static void charging(struct sim *sim)
{
    run_trial(sim, false);
}

static void check_fast_share(struct sim *sim, const char *all, const char *fast)
{
    check(sim,
          2 * sim_figure(sim, "userplane", fast) > sim_figure(sim, "userplane", all) &&
              2 * sim_node_figure(sim, RELAY, fast) > sim_node_figure(sim, RELAY, all),
          "on both nodes the kernel has forwarded most %s", all);
}

static void charging_two_hops(struct sim *sim)
{
    int space = sim_add_host_behind_radio(sim, &sim->config.userplanes[1].address);
    json_t *answers = processes_status("userplane");
    const char *path = "off";

    json_unpack(answers, "[{ss}]", "fast_path", &path);

    bool is_fast = strcmp(path, "off") != 0;

    json_decref(answers);
    sim_start_node(sim, RELAY, TWO_HOPS, space);
    sim_await_nodes(sim, 2);
    run_trial(sim, true);
    if (is_fast) {
        check_fast_share(sim, "uplink_packets", "fast_uplink_packets");
        check_fast_share(sim, "downlink_packets", "fast_downlink_packets");
    } else {
        sim_note(sim, "there is no fast path, so the sockets have forwarded all");
    }
    await(sim, !sim_node_figure(sim, RELAY, "sessions"), "the S-GW-U has no session left");
    sim_stop_node(sim, RELAY);
    close(space);
}

const struct scenario charging_scenarios[] = {
    {"charging", charging, "Records add up to the bytes sent, although workers are killed",
     SMALL_LIMITS},
    {"charging-sockets", charging, "The same without the fast path",
     SMALL_LIMITS "\nfast_path: off"},
    {"charging-two-hops", charging_two_hops,
     "The same for IPv4 and IPv6, through an S-GW-U and a P-GW-U", TWO_HOPS},
    {0},
};
