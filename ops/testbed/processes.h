/* The processes of the core in $DUNLIN_DIR, or of several cores, seen from outside. */
#pragma once

#include <jansson.h>
#include <sys/types.h>

#include "common/base/util.h"
#include "common/config/home.h"

enum { MAX_PROCESSES = 80, MAX_WATCHED_HOMES = 8 };

struct processes {
    size_t count;
    struct process_entry {
        char role[16];
        pid_t pid;
        const struct path *home; /* one that is watched, or NULL */
    } entries[MAX_PROCESSES];
    bool ready;        /* all of them are, and the frontend has every worker */
    uint64_t restarts; /* that the supervisor has made */
};

/* From now on this file is about all the state directories that it has been given. */
void processes_watch(const struct path *home);

/* Redis is among them only if a supervisor runs it. */
void processes_list(struct processes *processes);
void processes_add(struct processes *processes, const char *role, pid_t pid,
                   const struct path *home);
/* Any process, with its program's name for a role. False if there is none, or no room. */
bool processes_add_foreign(struct processes *processes, pid_t pid);
bool processes_have(const struct processes *processes, pid_t pid);
/* The first of a role, or 0. */
pid_t processes_find(const struct processes *processes, const char *role);

/* Each process's answer to "status", in an array that the caller releases. NULL asks every role. */
json_t *processes_status(const char *role);
/* Adds a number, flag or counter of one such answer to `sum`. False if it has none. */
bool process_figure(const json_t *answer, const char *name, uint64_t *sum);
/* Sums it over a role. False if no process has it. */
bool processes_figure(const char *role, const char *name, uint64_t *sum);
/* The same, in one state directory. */
bool processes_figure_in(const struct path *home, const char *role, const char *name,
                         uint64_t *sum);

/* Of all its threads, and of the children that it has waited for. */
uint64_t process_cpu_ns(pid_t pid);
uint64_t process_resident_bytes(pid_t pid);
