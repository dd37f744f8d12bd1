/* What an operator does to the core during a simulation: commands, questions and SIGKILL. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ops/sim/sim.h"

enum { MAX_WORDS = 64 };

static char *read_whole(int file)
{
    size_t size = (size_t)lseek(file, 0, SEEK_CUR);
    char *text = must_alloc(size + 1);

    if (pread(file, text, size, 0) < 0)
        text[0] = '\0';
    return text;
}

int sim_try_command(struct sim *sim, const char *const *words)
{
    const char *line[MAX_WORDS + 2] = {"dunlin"};
    int output = memfd_create("output", MFD_CLOEXEC);
    int status = 0;

    for (size_t i = 0; words[i]; i++) {
        check_quietly(sim, i < MAX_WORDS, "a command has at most %d words", MAX_WORDS);
        line[i + 1] = words[i];
    }

    pid_t child = output < 0 ? -1 : spawn_dunlin(sim->network.core, NULL, line, output);

    if (child < 0)
        sim_fail(sim, "cannot run a command: %s", strerror(errno));
    sim->command = child;
    await_quietly(sim, waitpid(child, &status, WNOHANG) > 0, "'dunlin %s' ends", words[0]);
    sim->command = 0;
    free(sim->output);
    sim->output = read_whole(output);
    close(output);
    check_quietly(sim, WIFEXITED(status), "'dunlin %s' does not crash", words[0]);
    return WEXITSTATUS(status);
}

const char *sim_command(struct sim *sim, const char *const *words)
{
    if (sim_try_command(sim, words) != EXIT_SUCCESS)
        sim_fail(sim, "'dunlin %s %s' failed: %s", words[0], words[1] ? words[1] : "",
                 text_trim(sim->output));
    return sim->output;
}

uint64_t sim_figure(struct sim *sim, const char *role, const char *name)
{
    uint64_t sum;

    await_quietly(sim, processes_figure(role, name, &sum), "the %s reports %s", role, name);
    return sum;
}

static bool is_replaced(pid_t victim, size_t count, struct processes *now)
{
    processes_list(now);
    return now->ready && now->count == count && !processes_have(now, victim);
}

void sim_kill(struct sim *sim, const char *role)
{
    pid_t victim = processes_find(&sim->processes, role);
    struct processes now;

    check_quietly(sim, sim->core_kind == CORE_PRIVATE,
                  "only a private core's processes are killed");
    check_quietly(sim, victim > 0 && kill(victim, SIGKILL) == 0, "there is a %s to kill", role);
    await(sim, is_replaced(victim, sim->processes.count, &now),
          "%s %d is killed with SIGKILL, and replaced", role, victim);
    check_quietly(sim, now.restarts == sim->processes.restarts + 1, "no other process has died");
    sim->processes = now;
}
