#include "ops/api/job.h"

#include <errno.h>
#include <fcntl.h>
#include <microhttpd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/log.h"
#include "ops/supervisor/child.h"

enum {
    QUICK_SECONDS = 60,
    LONG_SECONDS = 3600,
    EXIT_WITH_KIND = 100, /* plus an enum failure */
};

static const unsigned failure_statuses[] = {
    [FAILURE_OTHER] = MHD_HTTP_INTERNAL_SERVER_ERROR,
    [FAILURE_INVALID] = MHD_HTTP_BAD_REQUEST,
    [FAILURE_NOT_FOUND] = MHD_HTTP_NOT_FOUND,
    [FAILURE_CONFLICT] = MHD_HTTP_CONFLICT,
    [FAILURE_UNAVAILABLE] = MHD_HTTP_SERVICE_UNAVAILABLE,
};

static TAILQ_HEAD(, job) jobs = TAILQ_HEAD_INITIALIZER(jobs);

static bool has_trait(const struct job *job, enum route_trait trait)
{
    return job->call->route->traits & trait;
}

/* Rewrites the output of a command that has failed, so that it has an error. */
static int conclude_failure(const struct job *job)
{
    lseek(STDOUT_FILENO, 0, SEEK_SET);

    json_t *printed = cli_has_printed_json() ? json_loadfd(STDOUT_FILENO, 0, NULL) : NULL;
    json_t *answer = cli_failure_json();

    if (printed && has_trait(job, ROUTE_REPORTS) && !json_object_get(printed, "error") &&
        cli_failure_kind() != FAILURE_UNAVAILABLE)
        return EXIT_SUCCESS;
    if (!answer)
        answer = json_pack("{ss ss}", "error", "the command failed", "kind", "other");
    json_object_update(answer, printed);
    rewind(stdout);
    if (ftruncate(STDOUT_FILENO, 0) != 0 || lseek(STDOUT_FILENO, 0, SEEK_SET) != 0)
        return EXIT_FAILURE;
    cli_print_json(answer);
    return EXIT_WITH_KIND + (int)cli_failure_kind();
}

/* What the command says on standard error is for its caller, not for the core's log. */
static _Noreturn void become(const struct job *job, pid_t server)
{
    static const int signals[] = {SIGCHLD, SIGINT, SIGTERM, SIGHUP};
    const struct cli_arguments *arguments = &job->call->arguments;
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);

    FOR_EACH (number, signals)
        signal(*number, SIG_DFL);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != server || nothing < 0 ||
        dup2(job->input < 0 ? nothing : job->input, STDIN_FILENO) < 0 ||
        dup2(job->output, STDOUT_FILENO) < 0 || dup2(nothing, STDERR_FILENO) < 0)
        _exit(EXIT_FAILURE);
    closefrom(STDERR_FILENO + 1);
    lseek(STDIN_FILENO, 0, SEEK_SET);
    alarm(has_trait(job, ROUTE_IS_LONG) ? LONG_SECONDS : QUICK_SECONDS);

    int status = arguments->command->run(arguments);

    if (fflush(stdout) == 0 && status != EXIT_SUCCESS)
        status = conclude_failure(job);
    _exit(fflush(stdout) == 0 && !ferror(stdout) ? status : EXIT_FAILURE);
}

static void finish(struct job *job, unsigned status, const char *trouble)
{
    job->pid = 0;
    job->is_due = false;
    job->status = status;
    job->trouble = trouble;
    job->done(job);
}

static void start(struct job *job)
{
    pid_t server = getpid();

    job->output = memfd_create("answer", MFD_CLOEXEC);
    job->pid = job->output < 0 ? -1 : fork();
    if (job->pid == 0)
        become(job, server);
    if (job->pid > 0)
        return;
    log_error("cannot start a process for a request: %s", strerror(errno));
    finish(job, MHD_HTTP_SERVICE_UNAVAILABLE, "the server cannot start a process; see its log");
}

static void start_those_due(void)
{
    size_t quick = 0;
    struct job *job;

    TAILQ_FOREACH (job, &jobs, link)
        quick += job->pid && !has_trait(job, ROUTE_IS_LONG);
    TAILQ_FOREACH (job, &jobs, link)
        if (job->is_due && !job->pid && (has_trait(job, ROUTE_IS_LONG) || quick++ < MAX_QUICK_JOBS))
            start(job);
}

bool job_enter(struct job *job)
{
    bool is_long = has_trait(job, ROUTE_IS_LONG);
    size_t alike = 0;
    const struct job *other;

    TAILQ_FOREACH (other, &jobs, link)
        alike += has_trait(other, ROUTE_IS_LONG) == is_long;
    if (alike >= (is_long ? MAX_LONG_JOBS : MAX_QUICK_JOBS + MAX_WAITING_JOBS))
        return false;
    TAILQ_INSERT_TAIL(&jobs, job, link);
    return true;
}

static void kill_child(const struct job *job)
{
    if (job->pid > 0 && kill(job->pid, SIGKILL) == 0)
        waitpid(job->pid, NULL, 0);
}

void job_leave(struct job *job)
{
    kill_child(job);
    TAILQ_REMOVE(&jobs, job, link);
}

void job_run(struct job *job)
{
    job->is_due = true;
    start_those_due();
}

static void judge(struct job *job, int ending)
{
    int status = WIFEXITED(ending) ? WEXITSTATUS(ending) : EXIT_FAILURE;
    size_t kind = (size_t)status - EXIT_WITH_KIND;

    if (status == EXIT_SUCCESS) {
        finish(job, has_trait(job, ROUTE_CREATES) ? MHD_HTTP_CREATED : MHD_HTTP_OK, NULL);
    } else if (kind < ARRAY_SIZE(failure_statuses)) {
        finish(job, failure_statuses[kind], NULL);
    } else if (WIFSIGNALED(ending) && WTERMSIG(ending) == SIGALRM) {
        finish(job, MHD_HTTP_GATEWAY_TIMEOUT,
               "the command took too long, and was stopped; it may have done part of its work");
    } else {
        log_error("the process for '%s' %s", job->call->route->command, ending_text(ending).text);
        finish(job, MHD_HTTP_INTERNAL_SERVER_ERROR,
               "the command ended abnormally; it may have done part of its work");
    }
}

void jobs_reap(void)
{
    struct job *job;
    int ending;

    TAILQ_FOREACH (job, &jobs, link)
        if (job->pid && waitpid(job->pid, &ending, WNOHANG) > 0)
            judge(job, ending);
    start_those_due();
}

void jobs_cancel(void)
{
    struct job *job;

    TAILQ_FOREACH (job, &jobs, link) {
        kill_child(job);
        if (job->is_due)
            finish(job, MHD_HTTP_SERVICE_UNAVAILABLE,
                   "the server is stopping; the command may have done part of its work");
    }
}
