/*
 * The supervisor locks the state directory, starts Redis, and starts the roles once Redis answers.
 * It then polls them until all are ready. Up to that moment a child that fails ends the whole core,
 * since its error is the operator's to mend. After it the supervisor sleeps until a child dies, and
 * replaces it. The core needs no API, so it neither waits for that nor ends with it.
 */
#include "ops/supervisor/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/text.h"
#include "common/bus/control.h"
#include "common/config/cluster.h"
#include "common/config/functions.h"
#include "common/config/home.h"
#include "common/config/userplanes.h"
#include "common/metrics/load.h"
#include "ops/node/reload.h"
#include "ops/supervisor/child.h"
#include "ops/supervisor/notify.h"
#include "ops/supervisor/privileges.h"
#include "ops/supervisor/redis.h"

enum { POLL_MS = 20, SLOW_POLL_MS = 250, SLOW_START_MS = 10000 };

enum phase { AWAITING_REDIS, AWAITING_ROLES, SERVING };

struct supervisor {
    struct config *config;
    char *yaml;
    long redis_log_read; /* bytes */
    struct event_base *loop;
    struct event *timer;
    struct child *children;
    size_t child_count;
    enum phase phase;
    uint64_t started_ms;
    bool is_slow; /* to get ready, and has said so */
    int exit_status;
};

#define FOR_EACH_CHILD(child, supervisor)                 \
    for (struct child * (child) = (supervisor)->children; \
         (child) < (supervisor)->children + (supervisor)->child_count; (child)++)

bool supervisor_is_running(void)
{
    struct flock lock = {.l_type = F_WRLCK};
    int file = open(home_path("supervisor.lock").text, O_RDONLY | O_CLOEXEC);

    if (file < 0)
        return false;

    bool locked = fcntl(file, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;

    close(file);
    return locked;
}

/*
 * Both locks last as long as the process. Children inherit the second, so that a new supervisor
 * waits until those of a killed one have let go of their ports and files.
 */
static bool lock_directory(void)
{
    int own = open(home_path("supervisor.lock").text, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    int shared = open(home_path("children.lock").text, O_RDWR | O_CREAT, 0600);

    if (own >= 0 && shared >= 0 &&
        fcntl(own, F_OFD_SETLK, &(struct flock){.l_type = F_WRLCK}) == 0 &&
        flock(shared, LOCK_EX) == 0)
        return true;
    if (errno == EAGAIN)
        log_error(
            "a core is already running in %s; stop it, or set DUNLIN_DIR to another directory",
            home_directory().text);
    else
        log_error("cannot lock %s: %s", home_directory().text, strerror(errno));
    return false;
}

static bool role_is_ready(const struct supervisor *supervisor, enum role role)
{
    json_t *request = json_pack("{ss}", "command", "status");
    json_t *answers = control_ask(role_names[role], request);
    size_t waiting = 0;
    size_t index;
    json_t *answer;

    FOR_EACH_CHILD (child, supervisor) {
        waiting += child->role == role;
        json_array_foreach (answers, index, answer)
            waiting -= json_integer_value(json_object_get(answer, "pid")) == child->pid &&
                       json_is_true(json_object_get(answer, "ready"));
    }
    json_decref(answers);
    json_decref(request);
    return waiting == 0;
}

static void announce(const struct config *config)
{
    char serves[256] = "";

    if (config->functions)
        text_append(serves, sizeof serves, "%s, ", functions_text(config).text);
    if (config_runs(config, FUNCTION_MME))
        text_append(serves, sizeof serves, "S1 on %s port %u, ", ip_text(&config->address).text,
                    config->s1ap_port);
    log_info("the core is ready: PLMN %s, %sstate in %s", plmn_text(config->plmn).text, serves,
             home_directory().text);
}

static void check_progress(struct supervisor *supervisor)
{
    const struct config *config = supervisor->config;

    if (supervisor->phase == AWAITING_REDIS &&
        (!config_runs_redis(config) || own_redis_answers())) {
        supervisor->phase = AWAITING_ROLES;
    } else if (supervisor->phase == AWAITING_ROLES && role_is_ready(supervisor, ROLE_FRONTEND) &&
               role_is_ready(supervisor, ROLE_WORKER) &&
               role_is_ready(supervisor, ROLE_USERPLANE)) {
        supervisor->phase = SERVING;
        own_redis_relay(&supervisor->redis_log_read, LOG_DEBUG); /* its greetings */
        announce(config);
        notify_ready();
    } else if (supervisor->phase != SERVING && !supervisor->is_slow &&
               monotonic_ms() - supervisor->started_ms > SLOW_START_MS) {
        supervisor->is_slow = true;
        log_warning("still starting; 'dunlin status' shows which process is behind");
    }
}

/* Starts the children that are due, and sets the timer for the next thing to do. */
static void tend(struct supervisor *supervisor)
{
    uint64_t now_ms = monotonic_ms();
    uint64_t wait_ms = supervisor->is_slow ? SLOW_POLL_MS : POLL_MS;

    if (supervisor->phase == SERVING)
        wait_ms = UINT64_MAX;
    FOR_EACH_CHILD (child, supervisor) {
        if (supervisor->phase == AWAITING_REDIS && child->role != ROLE_REDIS)
            continue;
        if (!child->pid && child->due_ms <= now_ms)
            child_start(child, supervisor->config, now_ms);
        if (!child->pid && child->due_ms != UINT64_MAX)
            wait_ms = min_u64(wait_ms, child->due_ms - now_ms);
    }
    if (wait_ms != UINT64_MAX)
        evtimer_add(supervisor->timer, &((struct timeval){(time_t)(wait_ms / 1000),
                                                          (suseconds_t)(wait_ms % 1000 * 1000)}));
}

static void on_timer(int unused, short what, void *supervisor)
{
    (void)unused, (void)what;
    check_progress(supervisor);
    tend(supervisor);
}

static void bury(struct supervisor *supervisor, struct child *child, int status)
{
    const char *role = role_names[child->role];
    uint64_t now_ms = monotonic_ms();
    pid_t pid = child->pid;
    bool gave_error = WIFEXITED(status) && WEXITSTATUS(status) != EXIT_SUCCESS;

    child_ended(child, status, now_ms);
    if (child->role == ROLE_REDIS && gave_error)
        own_redis_explain();
    if (child->role == ROLE_API && gave_error && WEXITSTATUS(status) == EXIT_FOR_GOOD) {
        log_warning("the core runs on without its API and console");
        child->due_ms = UINT64_MAX;
    } else if (child->role != ROLE_API && supervisor->phase != SERVING &&
               (gave_error || child->due_ms > now_ms)) {
        log_error("the core cannot start: its %s %s", role, ending_text(status).text);
        supervisor->exit_status = EXIT_FAILURE;
    } else if (child->due_ms > now_ms) {
        log_error("%s %d %s, and keeps failing; starting another in %u ms", role, pid,
                  ending_text(status).text, (unsigned)(child->due_ms - now_ms));
    } else {
        log_warning("%s %d %s; starting another", role, pid, ending_text(status).text);
    }
}

static void on_signal(int signals, short what, void *argument)
{
    struct supervisor *supervisor = argument;
    struct signalfd_siginfo signal;
    bool stops = false;
    int status;

    (void)what;
    while (read(signals, &signal, sizeof signal) == sizeof signal)
        stops |= signal.ssi_signo != SIGCHLD;
    FOR_EACH_CHILD (child, supervisor)
        if (!stops && child->pid && waitpid(child->pid, &status, WNOHANG) > 0)
            bury(supervisor, child, status);
    if (stops || supervisor->exit_status != EXIT_SUCCESS)
        event_base_loopbreak(supervisor->loop);
    else
        tend(supervisor);
}

static json_t *answer_status(void *context, const json_t *request)
{
    const struct supervisor *supervisor = context;
    json_t *children = json_array();

    (void)request;
    FOR_EACH_CHILD (child, supervisor)
        if (child->pid) /* the others tell their own load */
            json_array_append_new(
                children,
                json_pack("{sssisiso*}", "role", role_names[child->role], "pid", child->pid,
                          "restarts", child->starts - 1, "load",
                          child->role == ROLE_REDIS ? load_of_process(child->pid) : NULL));
    return json_pack("{sbssso}", "ready", supervisor->phase == SERVING, "functions",
                     functions_text(supervisor->config).text, "children", children);
}

static char *copy_of(const char *text)
{
    return memcpy(must_alloc(strlen(text) + 1), text, strlen(text) + 1);
}

static bool reload(void *context, struct config *next, const char *yaml, struct problem *problem)
{
    struct supervisor *supervisor = context;

    if (!children_reload(supervisor->children, supervisor->child_count, yaml, supervisor->yaml,
                         problem))
        return false;
    free(supervisor->yaml);
    supervisor->yaml = copy_of(yaml);
    *supervisor->config = *next;
    return true;
}

static void on_second(int unused, short what, void *argument)
{
    struct supervisor *supervisor = argument;

    (void)unused, (void)what;
    if (supervisor->phase == SERVING && config_runs_redis(supervisor->config))
        own_redis_relay(&supervisor->redis_log_read, LOG_WARNING);
    log_tick();
}

static void plan_children(struct supervisor *supervisor)
{
    const struct config *config = supervisor->config;
    const unsigned counts[ROLE_COUNT] = {
        [ROLE_API] = config->api.listen.port && !getenv(NO_API_VARIABLE),
        [ROLE_FRONTEND] = 1,
        [ROLE_WORKER] = config->workers,
        [ROLE_USERPLANE] = config_own_userplane(config) != NULL,
        [ROLE_REDIS] = config_runs_redis(config),
    };

    supervisor->children = must_alloc((config->workers + ROLE_COUNT) * sizeof(struct child));
    for (enum role role = 0; role < ROLE_COUNT; role++)
        for (unsigned i = 0; i < counts[role]; i++)
            supervisor->children[supervisor->child_count++].role = role;
}

/* Blocked signals, unlike handlers, cannot act in a child between its fork and its exec. */
static int open_signals(void)
{
    sigset_t handled;

    signal(SIGCHLD, SIG_DFL);
    sigemptyset(&handled);
    sigaddset(&handled, SIGCHLD);
    sigaddset(&handled, SIGINT);
    sigaddset(&handled, SIGTERM);
    sigprocmask(SIG_BLOCK, &handled, NULL);
    return signalfd(-1, &handled, SFD_NONBLOCK | SFD_CLOEXEC);
}

static void supervise(struct supervisor *supervisor, int signals)
{
    static const struct control_command commands[] = {{"status", answer_status}, {0}};
    struct event_base *loop = supervisor->loop;
    struct control *control = control_open(loop, "supervisor", commands, supervisor);

    if (!control) {
        supervisor->exit_status = EXIT_FAILURE;
        return;
    }

    struct event *signalled = event_new(loop, signals, EV_READ | EV_PERSIST, on_signal, supervisor);
    struct event *second = event_new(loop, -1, EV_PERSIST, on_second, supervisor);

    supervisor->timer = evtimer_new(loop, on_timer, supervisor);
    event_add(signalled, NULL);
    event_add(second, &(struct timeval){.tv_sec = 1});
    reload_listen(loop, reload, supervisor);
    plan_children(supervisor);
    tend(supervisor);
    event_base_dispatch(loop);

    reload_end();
    control_close(control);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        children_stop(supervisor->children, supervisor->child_count, role, supervisor->config);
    if (supervisor->exit_status == EXIT_SUCCESS)
        log_info("the core has stopped");
    free(supervisor->children);
    event_free(supervisor->timer);
    event_free(second);
    event_free(signalled);
}

int supervisor_run(struct config *config, const char *yaml)
{
    bool may_join = config->secret[0] && config->redis.seed_count; /* its roles get the secrets */

    if (!privileges_become_service() ||
        !(may_join ? home_create() : home_open(&(struct secrets){0})) || !lock_directory() ||
        !home_write(RUNNING_CONFIG, bytes_of_text(yaml)))
        return EXIT_FAILURE;

    struct supervisor supervisor = {config, .loop = event_base_new(), .started_ms = monotonic_ms()};
    int signals = open_signals();

    if (!supervisor.loop || signals < 0) {
        log_error("cannot set up the event loop: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    supervisor.yaml = copy_of(yaml);
    supervisor.redis_log_read = own_redis_log_size();
    supervise(&supervisor, signals);
    free(supervisor.yaml);
    event_base_free(supervisor.loop);
    close(signals);
    return supervisor.exit_status;
}
