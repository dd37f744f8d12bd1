#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/base/log.h"
#include "frontend/diameter/library.h"
#include "frontend/limits.h"

enum { LEAST_WATCHDOG_SECONDS = 6 }; /* RFC 3539 3.4.1 */

static _Atomic enum { NOT_STARTED, STARTING, RUNNING, STOPPING } phase;
static pthread_t watcher;

/* Once it runs, its errors are traces of what peers did, which connections.c tells better. */
static PRINTF_LIKE(2, 0) void on_log(int severity, const char *format, va_list arguments)
{
    bool matters = (phase == STARTING && severity >= FD_LOG_ERROR) ||
                   (phase == RUNNING && severity == FD_LOG_FATAL);
    char text[512];

    if (!matters && (severity < FD_LOG_NOTICE || !log_enabled(LOG_DEBUG)))
        return;
    vsnprintf(text, sizeof text, format, arguments);
    log_at(matters ? LOG_ERROR : LOG_DEBUG, "freeDiameter: %s", text);
}

static bool uses_sctp(const struct diameter_config *config)
{
    for (size_t i = 0; i < config->peer_count; i++)
        if (config->peers[i].transport == DIAMETER_SCTP)
            return true;
    return false;
}

static bool uses_ipv6(const struct diameter_config *config)
{
    for (size_t i = 0; i < config->peer_count; i++)
        if (config->peers[i].address.size == IPV6_SIZE)
            return true;
    return config->address.size == IPV6_SIZE;
}

static bool kernel_has_sctp(void)
{
    int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, IPPROTO_SCTP);

    return probe >= 0 && close(probe) == 0;
}

static bool is_usable(const char *path)
{
    if (strpbrk(path, "\"\n"))
        log_error("diameter.tls: %s has a quotation mark or a line break in its name", path);
    else if (access(path, R_OK) != 0)
        log_error("diameter.tls: cannot read %s: %s", path, strerror(errno));
    else
        return true;
    return false;
}

static bool can_start(const struct diameter_config *config)
{
    const struct tls_files *tls = &config->tls;

    if (uses_sctp(config) && !kernel_has_sctp()) {
        log_error("a Diameter peer has transport: sctp, but this kernel has no SCTP; "
                  "load its sctp module, or use tcp");
        return false;
    }
    return !tls->key[0] ||
           (is_usable(tls->certificate) && is_usable(tls->key) && is_usable(tls->ca));
}

static unsigned seconds_of(uint32_t ms)
{
    return (ms + 999) / 1000;
}

/* Only the certificates must go through the library's parser, which reads them from memory. */
static int configure(const struct diameter_config *config, uint32_t state_id)
{
    static struct label path; /* the library keeps it */
    int file = memfd_create("freeDiameter", MFD_CLOEXEC);

    if (file < 0)
        return errno;
    fd_g_config->cnf_diamid = strdup(diameter_own_host(config));
    fd_g_config->cnf_diamrlm = strdup(config->realm.text);
    fd_g_config->cnf_orstateid = state_id;
    fd_g_config->cnf_port = config->port;
    fd_g_config->cnf_port_tls = config->tls.key[0] ? config->tls_port : 0;
    fd_g_config->cnf_timer_tc = seconds_of(config->reconnect_ms);
    fd_g_config->cnf_timer_tw = max_u64(seconds_of(config->watchdog_ms), LEAST_WATCHDOG_SECONDS);
    fd_g_config->cnf_dispthr = 1;
    fd_g_config->cnf_sctp_str = 1; /* keeps a session's order, and TLS to one handshake */
    fd_g_config->cnf_flags.no_fwd = true;
    fd_g_config->cnf_flags.no_sctp = !uses_sctp(config);
    fd_g_config->cnf_flags.no_ip6 = !uses_ipv6(config);
    if (config->tls.key[0])
        dprintf(file,
                "TLS_Cred = \"%s\", \"%s\";\nTLS_CA = \"%s\";\n"
                "TLS_Prio = \"NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2:-DHE-RSA\";\n",
                config->tls.certificate, config->tls.key, config->tls.ca);
    snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", file);

    int error = fd_core_parseconf(path.text);

    close(file);
    return error;
}

static int advertise(const struct diameter_application_row *row)
{
    struct dictionary *dictionary = fd_g_config->cnf_dict;
    struct dict_vendor_data vendor_data = {row->vendor, library_text("3GPP")};
    struct dict_application_data data = {row->id, library_text(row->name)};
    struct dict_object *vendor = NULL;
    struct dict_object *application;

    /* A vendor that is there already is no error. */
    if (row->vendor)
        fd_dict_new(dictionary, DICT_VENDOR, &vendor_data, NULL, &vendor);
    return fd_dict_new(dictionary, DICT_APPLICATION, &data, vendor, &application)
               ?: fd_disp_app_support(application, vendor, true, false);
}

static void *watch(void *unused)
{
    fd_core_wait_shutdown_complete();
    threads_report_failure();
    return unused;
}

static int launch(const struct diameter_stack_setup *setup)
{
    const struct diameter_config *config = &setup->config->diameter;
    int error = fd_core_initialize() ?: configure(config, setup->state_id);

    FOR_EACH (row, diameter_applications)
        if (!error && diameter_applications_of(setup->config) & row->bit)
            error = advertise(row);
    if (!error)
        error = connections_prepare(config) ?: threads_prepare(setup);
    return error ?: fd_core_start() ?: pthread_create(&watcher, NULL, watch, NULL);
}

bool diameter_stack_start(const struct diameter_stack_setup *setup)
{
    const struct diameter_config *config = &setup->config->diameter;
    sigset_t all;
    sigset_t before;

    if (!can_start(config))
        return false;
    phase = STARTING;
    fd_log_handler_register(on_log);
    /* Its threads inherit this. A signal in one of them could stop the library. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);

    int error = launch(setup);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    phase = error ? NOT_STARTED : RUNNING;
    log_at(error ? LOG_ERROR : LOG_INFO, "%s for Diameter at %s port %u, as %s",
           error ? "cannot listen" : "listening", ip_text(&config->address).text, config->port,
           diameter_own_host(config));
    return !error;
}

/*
 * These are the first two steps of fd_core_shutdown, which the library exports but does not
 * declare. Its next step aborts the process unless the routing threads wake within 20 ms.
 */
int fd_servers_stop(void);
int fd_peer_fini(void);

static void *disconnect_peers(void *unused)
{
    fd_servers_stop();
    fd_peer_fini();
    return unused;
}

/* The library's other threads end with the process. */
void diameter_stack_stop(void)
{
    struct timespec deadline;
    pthread_t closer;

    if (phase != RUNNING)
        return;
    phase = STOPPING;
    threads_stop();
    pthread_detach(watcher);
    if (pthread_create(&closer, NULL, disconnect_peers, NULL) != 0)
        return;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += seconds_of(DIAMETER_STOP_MS);
    if (pthread_timedjoin_np(closer, NULL, &deadline) != 0)
        pthread_detach(closer);
}
