#include "ops/testbed/private_core.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ops/supervisor/child.h"
#include "ops/supervisor/supervisor.h"

#define CONFIG_FILE "dunlin.yaml"

enum { LINE_SIZE = 1024 };

pid_t spawn_program(const char *program, int space, const char *home, const char *const *words,
                    int output)
{
    pid_t parent = getpid();
    pid_t child = fork();

    if (child != 0)
        return child;
    setsid(); /* Ctrl-C is for the parent, which tidies up in order */
    setenv(NO_API_VARIABLE, "1", true);
    if (home)
        setenv("DUNLIN_DIR", home, true);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent && network_enter(space) &&
        dup2(output, STDOUT_FILENO) >= 0 && dup2(output, STDERR_FILENO) >= 0)
        execvp(program, (char *const *)words);
    _exit(EXIT_FAILURE);
}

pid_t spawn_dunlin(int space, const char *home, const char *const *words, int output)
{
    return spawn_program("/proc/self/exe", space, home, words, output);
}

bool private_core_prepare(struct private_core *core, const char *yaml, struct problem *problem)
{
    setenv("DUNLIN_DIR", core->scratch.path.text, true);
    if (!home_create() || !home_write(CONFIG_FILE, bytes_of_text(yaml)))
        return refuse(problem, "cannot use %s; set TMPDIR to another", core->scratch.path.text);
    if (core->log)
        return true;
    core->output =
        open(home_path(PRIVATE_CORE_LOG).text, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    core->log = fopen(home_path(PRIVATE_CORE_LOG).text, "re");
    return (core->output >= 0 && core->log) ||
           refuse(problem, "cannot make the core's log: %s", strerror(errno));
}

bool private_core_start(struct private_core *core, const struct network *network,
                        struct problem *problem)
{
    return private_core_start_role(core, network, "up", problem);
}

bool private_core_start_role(struct private_core *core, const struct network *network,
                             const char *role, struct problem *problem)
{
    pid_t supervisor =
        spawn_dunlin(network->core, NULL, (const char *[]){"dunlin", role, NULL}, core->output);

    if (supervisor < 0)
        return refuse(problem, "cannot start a process: %s", strerror(errno));
    core->supervisor = supervisor;
    return true;
}

bool private_core_is_running(struct private_core *core)
{
    if (core->supervisor && waitpid(core->supervisor, &core->status, WNOHANG) > 0)
        core->supervisor = 0;
    return core->supervisor;
}

bool private_core_log_is_clean(struct problem *problem)
{
    static const char *const alarms[] = {"Sanitizer", "runtime error", "did not stop cleanly"};
    FILE *log = fopen(home_path(PRIVATE_CORE_LOG).text, "re");
    char line[LINE_SIZE];
    bool clean = true;

    if (!log)
        return refuse(problem, "cannot read the core's log: %s", strerror(errno));
    while (clean && fgets(line, sizeof line, log))
        FOR_EACH (alarm, alarms)
            if (strstr(line, *alarm))
                clean = refuse(problem, "the core's log says: %s", text_trim(line));
    fclose(log);
    return clean;
}

bool private_core_stop(struct private_core *core, struct problem *problem)
{
    if (!private_core_is_running(core))
        return refuse(problem, "the core's supervisor %s", ending_text(core->status).text);
    kill(core->supervisor, SIGINT); /* at which a lone user plane also clears up */
    waitpid(core->supervisor, &core->status, 0);
    core->supervisor = 0;
    return private_core_log_is_clean(problem) &&
           (core->status == 0 ||
            refuse(problem, "the core's supervisor %s", ending_text(core->status).text));
}

void private_core_remove(struct private_core *core)
{
    if (core->log) {
        fclose(core->log);
        close(core->output);
    }
    core->log = NULL;
    scratch_remove(&core->scratch);
}

void private_core_show_log(struct private_core *core, size_t most)
{
    char line[LINE_SIZE];
    size_t left = 0;

    if (!core->log)
        return;
    clearerr(core->log);

    long start = ftell(core->log);

    while (fgets(line, sizeof line, core->log))
        left++;
    fseek(core->log, start, SEEK_SET);
    for (; left && fgets(line, sizeof line, core->log); left--)
        if (left <= most)
            fputs(line, stderr);
}
