#include "ops/supervisor/child.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/bus/control.h"
#include "common/config/home.h"
#include "ops/supervisor/privileges.h"
#include "ops/supervisor/redis.h"
#include "ops/supervisor/supervisor.h"

COUNTER(children_restarted, "Processes that the supervisor started in place of one that ended");

enum {
    START_MS = 2000,   /* a failure this soon is a failure to start */
    FREE_FAILURES = 5, /* the frontend needs a few to find an event that crashes workers */
    FIRST_BACK_OFF_MS = 250,
    LONGEST_BACK_OFF_MS = 4000,
    STOP_PATIENCE_MS = 5000,
    REDIS_STOP_PATIENCE_MS = 30000, /* it syncs its data to the disk */
};

#define SUPERVISOR_VARIABLE "DUNLIN_SUPERVISOR"

const char *const role_names[ROLE_COUNT] = {"api", "frontend", "worker", "userplane", "redis"};

/* The kernel forgets this wish when it runs a file with capabilities, so roles repeat it. */
void supervisor_follow(void)
{
    const char *supervisor = getenv(SUPERVISOR_VARIABLE);

    if (!supervisor)
        return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != strtol(supervisor, NULL, 10))
        _exit(EXIT_FAILURE);
}

bool supervisor_is_parent(void)
{
    return getenv(SUPERVISOR_VARIABLE);
}

/* /proc/self/exe is still this version after an upgrade has replaced the file. */
static _Noreturn void become(enum role role, const struct config *config, pid_t supervisor)
{
    char pid[16];
    sigset_t blocked;

    snprintf(pid, sizeof pid, "%d", supervisor);
    setenv(SUPERVISOR_VARIABLE, pid, true);
    supervisor_follow();
    setsid(); /* Ctrl-C is for the supervisor, which stops its children in order */
    umask(077);
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGHUP); /* a role that is still starting takes it once it runs */
    sigprocmask(SIG_SETMASK, &blocked, NULL);
    if (!privileges_limit(role_names[role]))
        log_warning("cannot drop the capabilities that a %s does not need: %s", role_names[role],
                    strerror(errno));
    if (role == ROLE_REDIS)
        own_redis_exec(config);
    else
        execl("/proc/self/exe", "dunlin", role_names[role], "--config",
              home_path(RUNNING_CONFIG).text, NULL);
    log_error("cannot run %s: %s", role == ROLE_REDIS ? "redis-server" : role_names[role],
              errno == ENOENT ? "it is not installed, or not on the PATH" : strerror(errno));
    _exit(EXIT_FAILURE);
}

void child_start(struct child *child, const struct config *config, uint64_t now_ms)
{
    pid_t supervisor = getpid();
    pid_t pid = fork();

    if (pid == 0)
        become(child->role, config, supervisor);
    if (pid < 0) {
        log_error("cannot start a %s process: %s", role_names[child->role], strerror(errno));
        child->due_ms = now_ms + FIRST_BACK_OFF_MS;
        return;
    }
    child->pid = pid;
    child->started_ms = now_ms;
    children_restarted.value += child->starts > 0;
    child->starts++;
}

static bool failed_by_itself(int status)
{
    if (WIFEXITED(status))
        return WEXITSTATUS(status) != EXIT_SUCCESS;
    return WTERMSIG(status) != SIGKILL && WTERMSIG(status) != SIGTERM;
}

void child_ended(struct child *child, int status, uint64_t now_ms)
{
    char socket_name[MAX_SOCKET_NAME + 1];

    snprintf(socket_name, sizeof socket_name, "%s.%d" CONTROL_SUFFIX, role_names[child->role],
             child->pid);
    unlink(home_path(socket_name).text);
    child->pid = 0;
    child->due_ms = now_ms;
    if (!failed_by_itself(status) || now_ms - child->started_ms >= START_MS)
        child->failures = 0;
    else if (++child->failures > FREE_FAILURES)
        child->due_ms +=
            min_u64(LONGEST_BACK_OFF_MS,
                    (uint64_t)FIRST_BACK_OFF_MS << min_u64(child->failures - FREE_FAILURES - 1, 8));
}

struct label ending_text(int status)
{
    const char *signal = WIFSIGNALED(status) ? sigabbrev_np(WTERMSIG(status)) : NULL;
    struct label label;

    if (WIFEXITED(status))
        snprintf(label.text, sizeof label.text, "exited with status %d", WEXITSTATUS(status));
    else
        snprintf(label.text, sizeof label.text, "was killed by SIG%s", signal ? signal : "RT");
    return label;
}

/* After SIGTERM, a user plane would leave its fast path forwarding. */
static int stop_signal(enum role role)
{
    return role == ROLE_USERPLANE ? SIGINT : SIGTERM;
}

/* Another signal to stop is passed on, and cuts the draining short. */
static void await_end(struct child *child, uint64_t deadline_ms)
{
    static const struct timespec pause = {.tv_nsec = 100000000};
    sigset_t ended;
    int status = 0;

    sigemptyset(&ended);
    sigaddset(&ended, SIGCHLD);
    sigaddset(&ended, SIGINT);
    sigaddset(&ended, SIGTERM);
    while (waitpid(child->pid, &status, WNOHANG) == 0) {
        if (monotonic_ms() >= deadline_ms)
            kill(child->pid, SIGKILL);

        int received = sigtimedwait(&ended, NULL, &pause);

        if (received == SIGINT || received == SIGTERM)
            kill(child->pid, stop_signal(child->role));
    }
    if (status && !(WIFSIGNALED(status) && WTERMSIG(status) == stop_signal(child->role)))
        log_warning("%s %d did not stop cleanly: it %s", role_names[child->role], child->pid,
                    ending_text(status).text);
    child_ended(child, status, monotonic_ms());
}

void children_stop(struct child *children, size_t count, enum role role,
                   const struct config *config)
{
    uint64_t deadline_ms =
        monotonic_ms() + (role == ROLE_REDIS ? REDIS_STOP_PATIENCE_MS : STOP_PATIENCE_MS);

    if (role == ROLE_FRONTEND)
        deadline_ms += config->drain_ms;
    for (struct child *child = children; child < children + count; child++)
        if (child->role == role && child->pid) {
            /* In this order: a late SIGCONT hangs LeakSanitizer, which stops threads at exit. */
            kill(child->pid, SIGCONT);
            kill(child->pid, stop_signal(role));
        }
    for (struct child *child = children; child < children + count; child++)
        if (child->role == role && child->pid)
            await_end(child, deadline_ms);
}

/* Only it needs something of the host, which the host may refuse. */
static bool reload_userplane(const struct child *child, struct problem *problem)
{
    json_t *request = json_pack("{ss}", "command", "reload");
    json_t *answers = control_ask(role_names[child->role], request);
    bool taken = true;
    size_t index;
    json_t *answer;

    json_array_foreach (answers, index, answer) {
        const char *reason = json_string_value(json_object_get(answer, "refused"));

        if (reason && json_integer_value(json_object_get(answer, "pid")) == child->pid)
            taken = refuse(problem, "%s", reason);
    }
    json_decref(answers);
    json_decref(request);
    return taken;
}

bool children_reload(const struct child *children, size_t count, const char *yaml,
                     const char *former, struct problem *problem)
{
    bool taken = true;

    if (!home_write(RUNNING_CONFIG, bytes_of_text(yaml)))
        return refuse(problem, "cannot write %.300s", home_path(RUNNING_CONFIG).text);
    for (const struct child *child = children; child < children + count; child++)
        if (child->role == ROLE_USERPLANE && child->pid)
            taken = reload_userplane(child, problem);
    if (!taken)
        home_write(RUNNING_CONFIG, bytes_of_text(former));
    /* Also after a failure: one that is starting may have read the copy meanwhile. */
    for (const struct child *child = children; child < children + count; child++)
        if (child->role != ROLE_REDIS && child->pid)
            kill(child->pid, SIGHUP);
    return taken;
}
