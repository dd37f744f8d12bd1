/* RADIUS per APN (TS 23.401 4.4.8), against FreeRADIUS on the core's loopback. */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define FREERADIUS "/usr/sbin/freeradius"

enum { MAX_LOG_SIZE = 1 << 20, HEADERS_SIZE = 20 + 8, HOST_PORT = 40000 };

/* The simulated UE's name and password are "ue" and "pw". Each accounting request is one line. */
static const char server_settings[] =
    "client core {\n ipaddr = 127.0.0.0/8\n secret = s3cret\n require_message_authenticator = "
    "yes\n}\n"
    "security {\n reject_delay = 0\n}\n"
    "modules {\n pap {\n }\n chap {\n }\n linelog {\n"
    "  filename = $ENV{DUNLIN_DIR}/accounting.log\n"
    "  format = \"%{Acct-Status-Type} %{User-Name} %{Framed-IP-Address} %{Class} "
    "%{Acct-Input-Octets} %{Acct-Output-Octets};\"\n }\n}\n"
    "server default {\n"
    " listen {\n type = auth\n ipaddr = 127.0.0.1\n port = 1812\n }\n"
    " listen {\n type = acct\n ipaddr = 127.0.0.1\n port = 1813\n }\n"
    " authorize {\n"
    "  update control {\n Cleartext-Password := \"pw\"\n }\n"
    "  if (&Called-Station-Id == \"locked\" || &User-Name == &3GPP-IMSI) {\n"
    "   update control {\n Cleartext-Password := \"longer than sixteen octets\"\n }\n }\n"
    "  if (&Called-Station-Id == \"internet\") {\n"
    "   update reply {\n Framed-IP-Address := 10.45.7.7\n"
    "    Framed-IPv6-Prefix := 2001:db8:45:77::/64\n Class := 0xc1a5\n }\n }\n"
    "  chap\n pap\n }\n"
    " authenticate {\n Auth-Type PAP {\n pap\n }\n Auth-Type CHAP {\n chap\n }\n }\n"
    " accounting {\n linelog\n }\n"
    "}\n";

static bool file_has(const char *name, const char *text)
{
    char *contents = text_file_read(home_path(name).text, MAX_LOG_SIZE, &(struct problem){""});
    bool has = contents && strstr(contents, text);

    free(contents);
    return has;
}

static pid_t start_server(struct sim *sim)
{
    struct path home = home_directory();

    check_quietly(sim, access(FREERADIUS, X_OK) == 0, "Debian's freeradius is installed");
    check_quietly(sim, home_write("radiusd.conf", bytes_of_text(server_settings)),
                  "FreeRADIUS has its settings");

    int log = open(home_path("freeradius.log").text, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    pid_t server = spawn_program(FREERADIUS, sim->network.core, home.text,
                                 WORDS(FREERADIUS, "-X", "-d", home.text), log);

    close(log);
    await(sim, file_has("freeradius.log", "Ready to process requests"), "FreeRADIUS is ready");
    return server;
}

static void await_accounting(struct sim *sim, const char *status, uint64_t up, uint64_t down)
{
    struct label line;

    snprintf(line.text, sizeof line.text, "%s ue 10.45.7.7 0xc1a5 %ju %ju;", status, (uintmax_t)up,
             (uintmax_t)down);
    await(sim, file_has("accounting.log", line.text), "the server has logged: %s", line.text);
}

/* Returns the size of the IP packet. */
static uint64_t send_up(struct sim *sim, struct radio_ue *ue, struct host_socket *host, size_t size)
{
    static const uint8_t zeros[1200];
    const struct radio_pdn *pdn = ue_pdn(ue, NULL);
    struct ip_address gateway = sim_gateway(sim, pdn, PDN_IPV4);
    uint64_t before = host->received;

    check_quietly(sim,
                  ue_send_udp(ue, &(struct uplink){.to = gateway,
                                                   .from_port = HOST_PORT,
                                                   .to_port = HOST_PORT,
                                                   .payload = {zeros, size}}),
                  "the UE sends a datagram");
    await_quietly(sim, host->received > before, "the host gets a datagram");
    return HEADERS_SIZE + size;
}

static void account(struct sim *sim, struct radio_ue *ue)
{
    struct host_socket *host = sim_host_socket(sim, HOST_PORT);

    ue->settings.pdn = (struct pdn_options){.asks = ASK_PAP};

    const struct radio_pdn *pdn = sim_attach(sim, ue);

    check(sim, pdn->answered == ASK_PAP && strcmp(ip_text(&pdn->ipv4).text, "10.45.7.7") == 0,
          "PAP is acknowledged, and the UE has the server's address");
    await(sim, file_has("accounting.log", "Start ue 10.45.7.7 0xc1a5"), "accounting has started");

    uint64_t up = send_up(sim, ue, host, 1100);

    await_accounting(sim, "Interim-Update", up, 0);
    sim_kill(sim, "worker");
    up += send_up(sim, ue, host, 100);

    uint64_t before = ue->count.packets_received;

    host_send(host, &pdn->ipv4, HOST_PORT, bytes_of_text("downlink"));
    await_quietly(sim, ue->count.packets_received > before, "the UE gets a datagram");
    sim_detach(sim, ue);
    await_accounting(sim, "Stop", up, HEADERS_SIZE + strlen("downlink"));
}

static void radius(struct sim *sim)
{
    pid_t server = start_server(sim);
    struct radio_ue *ue =
        sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "locked", "--apn", "spare",
                                   "--apn", "silent", "--msisdn", "4412345"));

    account(sim, ue);
    ue->settings.pdn = (struct pdn_options){.type = PDN_IPV6, .asks = ASK_CHAP};

    const struct radio_pdn *pdn = sim_attach(sim, ue);

    await(sim, pdn->answered == ASK_CHAP && strstr(ip_text(&pdn->ipv6).text, "2001:db8:45:77:"),
          "CHAP succeeds, and the UE has the server's prefix");
    sim_pdn_is_rejected(sim, ue, PDN_TO("locked", .asks = ASK_PAP),
                        ESM_CAUSE_AUTHENTICATION_FAILED);
    sim_pdn_is_rejected(sim, ue, PDN_TO("locked", .asks = ASK_CHAP),
                        ESM_CAUSE_AUTHENTICATION_FAILED);
    sim_pdn_is_rejected(sim, ue, PDN_TO("silent"), ESM_CAUSE_SERVICE_OUT_OF_ORDER);
    sim_connect_pdn(sim, ue, PDN_TO("spare"));
    check(sim, sim_figure(sim, "frontend", "radius_failovers") == 1,
          "the second server has accepted the APN's password for a UE that gave none");
    sim_detach(sim, ue);
    await(sim,
          !sim_figure(sim, "frontend", "radius_pending") &&
              file_has("accounting.log", "Stop ue  0xc1a5"),
          "all accounting has stopped");
    kill(server, SIGKILL);
    waitpid(server, NULL, 0);
}

const struct scenario radius_scenarios[] = {
    {"radius", radius,
     "FreeRADIUS authenticates, gives addresses and accounts; one server is silent",
     "charging: {volume: 1000}\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16, ipv6: '2001:db8:45::/48',"
     " radius: {servers: [127.0.0.1], secret: s3cret, attempts: 10}},"
     " {name: locked, ipv4: 10.46.0.0/24, radius: {servers: [127.0.0.1], secret: s3cret, attempts: "
     "10}},"
     " {name: spare, ipv4: 10.47.0.0/24, radius: {servers: [127.0.0.2, 127.0.0.1], secret: s3cret,"
     " password: longer than sixteen octets, account: false}},"
     " {name: silent, ipv4: 10.48.0.0/24, radius: {servers: [127.0.0.3], secret: s3cret, retry: "
     "50ms}}]"},
    {0},
};
