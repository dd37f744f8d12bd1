#include "ops/testbed/processes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "common/base/text.h"
#include "common/bus/control.h"

#define NS_PER_SECOND UINT64_C(1000000000)

/* Fields of /proc/PID/stat, numbered as in proc(5). */
enum { STAT_NAME = 2, STAT_CHILD_USER = 16, STAT_CHILD_SYSTEM = 17, STAT_RESIDENT = 24 };

/* NULL stands for $DUNLIN_DIR. */
static const struct path *homes[MAX_WATCHED_HOMES];
static size_t home_count = 1;

void processes_watch(const struct path *home)
{
    home_count += homes[0] != NULL;
    homes[home_count - 1] = home;
}

static json_t *status_in(const struct path *home, const char *role)
{
    struct path own = home_directory();
    json_t *request = json_pack("{ss}", "command", "status");

    if (home)
        setenv("DUNLIN_DIR", home->text, true);

    json_t *answers = control_ask(role, request);

    if (home)
        setenv("DUNLIN_DIR", own.text, true);
    json_decref(request);
    return answers;
}

json_t *processes_status(const char *role)
{
    json_t *all = json_array();

    for (size_t i = 0; i < home_count; i++) {
        json_t *answers = status_in(homes[i], role);

        json_array_extend(all, answers);
        json_decref(answers);
    }
    return all;
}

static uint64_t number_at(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

void processes_add(struct processes *processes, const char *role, pid_t pid,
                   const struct path *home)
{
    if (processes_have(processes, pid) || processes->count == MAX_PROCESSES)
        return;

    struct process_entry *entry = &processes->entries[processes->count++];

    snprintf(entry->role, sizeof entry->role, "%s", role);
    entry->pid = pid;
    entry->home = home;
}

static void add(struct processes *processes, const json_t *process, const struct path *home)
{
    const char *role = json_string_value(json_object_get(process, "role"));

    if (role)
        processes_add(processes, role, (pid_t)number_at(process, "pid"), home);
}

bool processes_add_foreign(struct processes *processes, pid_t pid)
{
    char path[32];

    snprintf(path, sizeof path, "/proc/%d/comm", pid);

    char *name = text_file_read(path, 64, &(struct problem){0});

    if (name)
        processes_add(processes, text_printable(text_trim(name)).text, pid, NULL);
    free(name);
    return processes_have(processes, pid);
}

static size_t count_role(const struct processes *processes, const char *role)
{
    size_t count = 0;

    for (size_t i = 0; i < processes->count; i++)
        count += strcmp(processes->entries[i].role, role) == 0;
    return count;
}

void processes_list(struct processes *processes)
{
    json_t *answer;
    json_t *child;
    size_t index;
    size_t child_index;
    size_t ready = 0;
    uint64_t joined_workers = 0;

    *processes = (struct processes){0};
    for (size_t i = 0; i < home_count; i++) {
        json_t *answers = status_in(homes[i], NULL);

        json_array_foreach (answers, index, answer) {
            add(processes, answer, homes[i]);
            ready += json_is_true(json_object_get(answer, "ready"));
            joined_workers += number_at(answer, "workers");
            json_array_foreach (json_object_get(answer, "children"), child_index, child) {
                add(processes, child, homes[i]);
                processes->restarts += number_at(child, "restarts");
            }
        }
        json_decref(answers);
    }
    processes->ready = ready + count_role(processes, "redis") == processes->count &&
                       joined_workers && joined_workers >= count_role(processes, "worker");
}

bool processes_have(const struct processes *processes, pid_t pid)
{
    for (size_t i = 0; i < processes->count; i++)
        if (processes->entries[i].pid == pid)
            return true;
    return false;
}

pid_t processes_find(const struct processes *processes, const char *role)
{
    for (size_t i = 0; i < processes->count; i++)
        if (strcmp(processes->entries[i].role, role) == 0)
            return processes->entries[i].pid;
    return 0;
}

bool process_figure(const json_t *answer, const char *name, uint64_t *sum)
{
    const json_t *value = json_object_get(answer, name);

    if (!value)
        value = json_object_get(json_object_get(answer, "counters"), name);
    *sum += (uint64_t)json_integer_value(value) + json_is_true(value);
    return value;
}

/* Releases the answers. */
static bool sum_up(json_t *answers, const char *name, uint64_t *sum)
{
    json_t *answer;
    size_t index;
    bool found = false;

    *sum = 0;
    json_array_foreach (answers, index, answer)
        found |= process_figure(answer, name, sum);
    json_decref(answers);
    return found;
}

bool processes_figure(const char *role, const char *name, uint64_t *sum)
{
    return sum_up(processes_status(role), name, sum);
}

bool processes_figure_in(const struct path *home, const char *role, const char *name, uint64_t *sum)
{
    return sum_up(status_in(home, role), name, sum);
}

static uint64_t stat_field(pid_t pid, unsigned field)
{
    char text[1024];

    snprintf(text, sizeof text, "/proc/%d/stat", pid);

    FILE *file = fopen(text, "re");

    if (!file)
        return 0;

    const char *cursor = fgets(text, sizeof text, file) ? strrchr(text, ')') : NULL;

    fclose(file);
    for (unsigned at = STAT_NAME; cursor && at < field; at++)
        cursor = strchr(cursor + 1, ' ');
    return cursor ? strtoull(cursor, NULL, 10) : 0;
}

uint64_t process_cpu_ns(pid_t pid)
{
    uint64_t child_ticks = stat_field(pid, STAT_CHILD_USER) + stat_field(pid, STAT_CHILD_SYSTEM);
    struct timespec used = {0};
    clockid_t clock;

    if (clock_getcpuclockid(pid, &clock) == 0)
        clock_gettime(clock, &used);
    return (uint64_t)used.tv_sec * NS_PER_SECOND + (uint64_t)used.tv_nsec +
           child_ticks * (NS_PER_SECOND / (uint64_t)sysconf(_SC_CLK_TCK));
}

uint64_t process_resident_bytes(pid_t pid)
{
    return stat_field(pid, STAT_RESIDENT) * (uint64_t)sysconf(_SC_PAGESIZE);
}
