/* What signalling needs of the host: a state directory, Redis, addresses, ports and SCTP. */
#include <errno.h>
#include <event2/event.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/config/home.h"
#include "common/wire/gtpu.h"
#include "common/wire/gtpv2/gtpv2.h"
#include "common/wire/pfcp/pfcp.h"
#include "frontend/sctp/sctp.h"
#include "ops/host/checks.h"
#include "store/subscribers.h"

enum { OLDEST_REDIS = 7 }; /* for its functions */

void check_state_directory(struct inspection *inspection)
{
    struct path home = home_directory();
    struct path nearest = home;
    const char *existing = nearest.text;

    while (access(existing, F_OK) != 0 && errno == ENOENT)
        existing = dirname(nearest.text);
    if (strlen(home.text) > MAX_HOME_LENGTH) {
        inspection_find(inspection, VERDICT_PROBLEM, "%s is too long a path for Unix sockets",
                        home.text);
        inspection_advise(inspection, "Set DUNLIN_DIR to one of at most %d bytes.",
                          MAX_HOME_LENGTH);
    } else if (access(existing, W_OK | X_OK) != 0) {
        inspection_find(inspection, VERDICT_PROBLEM, "cannot write to %s: %s", existing,
                        strerror(errno));
        inspection_advise(inspection, "Run as root, or set DUNLIN_DIR to a directory of your own.");
    } else {
        inspection_find(inspection, VERDICT_OK, "%s can be written", home.text);
    }
}

/* 0 if there is none. */
static unsigned redis_major_version(void)
{
    char banner[256] = "";
    int ends[2];

    if (pipe(ends) != 0)
        return 0;

    pid_t child = fork();

    if (child == 0) {
        dup2(ends[1], STDOUT_FILENO);
        execlp("redis-server", "redis-server", "--version", NULL);
        _exit(EXIT_FAILURE);
    }
    close(ends[1]);

    const char *version =
        read(ends[0], banner, sizeof banner - 1) > 0 ? strstr(banner, "v=") : NULL;

    close(ends[0]);
    if (child > 0)
        waitpid(child, NULL, 0);
    return version ? (unsigned)strtoul(version + strlen("v="), NULL, 10) : 0;
}

static void check_own_redis(struct inspection *inspection)
{
    unsigned version = redis_major_version();

    if (version >= OLDEST_REDIS) {
        inspection_find(inspection, VERDICT_OK, "Redis %u is installed", version);
        return;
    }
    inspection_find(inspection, VERDICT_PROBLEM, "there is no redis-server %d or later on the PATH",
                    OLDEST_REDIS);
    inspection_advise(inspection, "Install it: apt-get install redis-server");
}

void check_store(struct inspection *inspection)
{
    const struct config *config = inspection->config;
    struct store_problem problem;

    if (inspection->roles & HOST_SUPERVISOR && (!config->redis.seed_count || config->serve_redis)) {
        check_own_redis(inspection);
        return;
    }

    struct subscribers *store = subscribers_open(&config->redis, &problem);

    if (store) {
        inspection_find(inspection, VERDICT_OK, "Redis answers");
        subscribers_close(store);
        return;
    }
    inspection_find(inspection, VERDICT_PROBLEM, "%s", problem.text);
    inspection_advise(inspection, "Start Redis, or correct the keys redis and redis_password.");
}

struct listener {
    const char *purpose;
    const char *key; /* of the configuration */
    enum host_role role;
    int type; /* 0 where only the address is checked */
    struct endpoint at;
    bool is_optional;
};

static bool check_listener(struct inspection *inspection, const struct listener *listener)
{
    const struct endpoint *at = &listener->at;
    struct label address = ip_text(&at->address);
    enum verdict verdict = listener->is_optional ? VERDICT_WARNING : VERDICT_PROBLEM;
    bool tries_port = listener->type && !(inspection->running & listener->role);
    int obstacle = tries_port ? port_obstacle(listener->type, &at->address, at->port)
                              : port_obstacle(SOCK_DGRAM, &at->address, 0);
    bool is_udp = listener->type == SOCK_DGRAM;

    if (obstacle == EADDRNOTAVAIL) {
        inspection_find(inspection, verdict, "%s, for %s, is not an address of this host",
                        address.text, listener->purpose);
        inspection_advise(inspection, "Set %s to one that it has: %s.", listener->key,
                          host_addresses_text(&inspection->host).text);
    } else if (obstacle) {
        inspection_find(inspection, verdict, "%s cannot have %s port %u on %s: %s",
                        listener->purpose, is_udp ? "UDP" : "TCP", at->port, address.text,
                        strerror(obstacle));
        inspection_advise(inspection,
                          "Stop the program that 'ss -%clpn sport = :%u' names, or change %s.",
                          is_udp ? 'u' : 't', at->port, listener->key);
    }
    return !obstacle;
}

void check_sockets(struct inspection *inspection)
{
    const struct config *config = inspection->config;
    const struct config *node = inspection->userplane ? inspection->userplane : config;
    const struct diameter_config *diameter = &config->diameter;
    const struct listener listeners[] = {
        /* clang-format off */
        {"S1-MME", "address", HOST_FRONTEND, 0, {config->address, config->s1ap_port}, false},
        {"GTP-U", ip_equal(&node->s1u_address, &config->address) ? "address" : "s1u_address",
         HOST_USERPLANE, SOCK_DGRAM, {node->s1u_address, GTPU_PORT}, false},
        {"the frontend's PFCP", "frontend_pfcp_address", HOST_FRONTEND, SOCK_DGRAM,
         {config->frontend_pfcp_address, config->userplane_count ? PFCP_PORT : 0}, false},
        {"the user plane's PFCP", "userplane_pfcp_address", HOST_USERPLANE, SOCK_DGRAM,
         {node->userplane_pfcp_address, PFCP_PORT}, false},
        {"GTP-C", "gtp.address", HOST_FRONTEND, SOCK_DGRAM, {config->gtp.address, GTPV2_PORT}, false},
        {"Diameter", "diameter.address", HOST_FRONTEND, SOCK_STREAM,
         {diameter->address, diameter->identity.text[0] ? diameter->port : 0}, false},
        {"the bus", "bus", HOST_FRONTEND, SOCK_STREAM, config->bus, false},
        {"the API", "api.listen", HOST_SUPERVISOR, SOCK_STREAM, config->api.listen, true},
        {"the metrics", "metrics", HOST_SUPERVISOR, SOCK_STREAM,
         {config->metrics.address, config->metrics.port}, true},
        /* clang-format on */
    };
    bool all_well = true;

    FOR_EACH (listener, listeners)
        if (listener->role & inspection->roles && listener->at.address.size && listener->at.port)
            all_well &= check_listener(inspection, listener);
    if (all_well)
        inspection_find(inspection, VERDICT_OK, "the addresses are this host's, and the ports %s",
                        inspection->running ? "are free or the running core's" : "are free");
    if (inspection->roles & HOST_FRONTEND && address_is_loopback(&config->address)) {
        inspection_find(inspection, VERDICT_WARNING, "only an eNodeB on this host can reach %s",
                        ip_text(&config->address).text);
        inspection_advise(inspection, "For any other, set address. This host has %s.",
                          host_addresses_text(&inspection->host).text);
    }
}

void check_sctp(struct inspection *inspection)
{
    const struct config *config = inspection->config;
    struct sctp_error error;

    /* The check of the ports reports an address that the host lacks. */
    if (!config_runs(config, FUNCTION_MME) || port_obstacle(SOCK_DGRAM, &config->address, 0))
        return;
    if (inspection->running & HOST_FRONTEND) {
        inspection_find(inspection, VERDICT_OK, "the running frontend has port %u",
                        config->s1ap_port);
        return;
    }

    struct sctp_setup setup = {event_base_new(), .choice = config->sctp};
    struct sctp_endpoint *trial =
        sctp_endpoint_listen(&setup, &config->address, config->s1ap_port, &error);

    if (trial) {
        inspection_find(inspection, VERDICT_OK, "port %u can be opened, by %s", config->s1ap_port,
                        strcmp(sctp_endpoint_backend(trial), "kernel") == 0
                            ? "the kernel's SCTP"
                            : "usrsctp, since the kernel has no SCTP");
        sctp_endpoint_close(trial);
    } else {
        inspection_find(inspection, VERDICT_PROBLEM, "%s", error.text);
        inspection_advise(inspection, "S1 needs the port to itself, and either 'modprobe sctp' or "
                                      "root (CAP_NET_RAW). Stop any other MME on this address.");
    }
    event_base_free(setup.loop);
}
