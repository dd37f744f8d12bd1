/* What an operator does to the core during a simulation: commands, questions and SIGKILL. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ops/sim/cores.h"
#include "store/subscribers.h"
#include "workers/engine/record.h"

enum { MAX_WORDS = 64 };

static char *read_whole(int file)
{
    size_t size = (size_t)lseek(file, 0, SEEK_CUR);
    char *text = must_alloc(size + 1);

    if (pread(file, text, size, 0) < 0)
        text[0] = '\0';
    return text;
}

/* Whose each command is, where there are several cores. All others are the MME's. */
static const struct addressee {
    const char *first, *second; /* a NULL `second` matches any */
    enum function function;
    enum function also;
} addressees[] = {
    {"subscriber", "add", FUNCTION_HSS, FUNCTION_PCRF},
    {"subscriber", "remove", FUNCTION_HSS, FUNCTION_PCRF},
    {"subscriber", .function = FUNCTION_HSS},
    {"ue", "watch", .function = FUNCTION_HSS},
    {"hss", .function = FUNCTION_HSS},
    {"policy", .function = FUNCTION_PCRF},
    {"userplane", .function = FUNCTION_SGW},
};

static struct addressee addressee_of(const char *const *words)
{
    FOR_EACH (addressee, addressees)
        if (strcmp(addressee->first, words[0]) == 0 &&
            (!addressee->second || (words[1] && strcmp(addressee->second, words[1]) == 0)))
            return *addressee;
    return (struct addressee){.function = FUNCTION_MME};
}

static int run_in(struct sim *sim, int space, const char *home, const char *const *words)
{
    const char *line[MAX_WORDS + 2] = {"dunlin"};
    int output = memfd_create("output", MFD_CLOEXEC);
    int status = 0;

    for (size_t i = 0; words[i]; i++) {
        check_quietly(sim, i < MAX_WORDS, "a command has at most %d words", MAX_WORDS);
        line[i + 1] = words[i];
    }

    pid_t child = output < 0 ? -1 : spawn_dunlin(space, home, line, output);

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

/* A NULL `core` is the only one. */
static int run_command(struct sim *sim, const struct core *core, const char *const *words)
{
    return run_in(sim, core ? core->space : sim->network.core, core ? core->home.text : NULL,
                  words);
}

int sim_try_command_on(struct sim *sim, const struct machine *machine, const char *const *words)
{
    return run_in(sim, machine->space, home_path(machine->name.text).text, words);
}

/* Barring is left to the HSS, which alone hears when it is lifted. */
static int run_at_second(struct sim *sim, const struct core *core, const char *const *words)
{
    const char *kept[MAX_WORDS + 1] = {0};

    for (size_t count = 0; *words && count < MAX_WORDS; words++)
        if (strcmp(*words, "--barred") != 0)
            kept[count++] = *words;
    return run_command(sim, core, kept);
}

static bool has_taken_effect(struct sim *sim, const struct core *core, imsi_t imsi)
{
    static struct record record;
    struct snapshot snapshot;

    if (subscribers_load(core->store, imsi, &snapshot) == OUTCOME_FAILED)
        sim_fail(sim, "%s", subscribers_problem(core->store));
    return !record_read(snapshot.record, &record) ||
           (!record.hss.unanswered &&
            (!record.hss.revision || record.hss.revision == snapshot.revision));
}

/* A whole core applies a changed subscription before the UE's next message. Apart, it must travel.
 */
static void await_insertion(struct sim *sim, const struct core *hss, const char *const *words)
{
    if (sim->is_split && strcmp(words[0], "subscriber") == 0 && words[1] &&
        strcmp(words[1], "set") == 0 && words[2])
        await_quietly(sim, has_taken_effect(sim, hss, imsi_parse(words[2])),
                      "the MME has the new subscription of %s", words[2]);
}

int sim_try_command(struct sim *sim, const char *const *words)
{
    struct addressee addressee = addressee_of(words);
    const struct core *core = sim_core_of(sim, addressee.function);
    const struct core *second = addressee.also ? sim_core_of(sim, addressee.also) : NULL;
    int status = run_command(sim, core, words);

    if (status == EXIT_SUCCESS)
        await_insertion(sim, core, words);
    return status == EXIT_SUCCESS && second && second != core ? run_at_second(sim, second, words)
                                                              : status;
}

static const char *output_of(struct sim *sim, int status, const char *const *words)
{
    if (status != EXIT_SUCCESS)
        sim_fail(sim, "'dunlin %s %s' failed: %s", words[0], words[1] ? words[1] : "",
                 text_trim(sim->output));
    return sim->output;
}

const char *sim_command(struct sim *sim, const char *const *words)
{
    return output_of(sim, sim_try_command(sim, words), words);
}

const char *core_command(struct sim *sim, const struct core *core, const char *const *words)
{
    return output_of(sim, run_command(sim, core, words), words);
}

/* When split, both gateways hold each session and tunnel, which are still to count once. */
uint64_t sim_figure(struct sim *sim, const char *role, const char *name)
{
    uint64_t sum;

    if (sim->is_split && (strcmp(name, "sessions") == 0 || strcmp(name, "tunnels") == 0))
        return core_figure(sim, sim_core_of(sim, FUNCTION_PGW), role, name);
    await_quietly(sim, processes_figure(role, name, &sum), "the %s reports %s", role, name);
    return sum;
}

static bool is_replaced(pid_t victim, size_t count, struct processes *now)
{
    processes_list(now);
    return now->ready && now->count == count && !processes_have(now, victim);
}

static void kill_process(struct sim *sim, const char *role, pid_t victim)
{
    struct processes now;

    check_quietly(sim, sim->core_kind == CORE_PRIVATE,
                  "only a private core's processes are killed");
    check_quietly(sim, victim > 0 && kill(victim, SIGKILL) == 0, "there is a %s to kill", role);
    await(sim, is_replaced(victim, sim->processes.count, &now),
          "%s %d is killed with SIGKILL, and replaced", role, victim);
    check_quietly(sim, now.restarts == sim->processes.restarts + 1, "no other process has died");
    sim->processes = now;
}

void sim_kill(struct sim *sim, const char *role)
{
    kill_process(sim, role, processes_find(&sim->processes, role));
}

void core_kill(struct sim *sim, const struct core *core, const char *role)
{
    pid_t victim = 0;

    for (size_t i = 0; i < sim->processes.count; i++) {
        const struct process_entry *entry = &sim->processes.entries[i];

        if (entry->home == &core->home && strcmp(entry->role, role) == 0)
            victim = entry->pid;
    }
    kill_process(sim, role, victim);
}
