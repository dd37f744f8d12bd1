#include "ops/testbed/scratch.h"

#include <errno.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    remove(path);
    return 0;
}

static _Noreturn void be_janitor(const char *path, const int ends[2])
{
    sigset_t all;
    char byte;

    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    setsid();
    close(ends[1]);
    if (read(ends[0], &byte, 1) == 0)
        nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    _exit(EXIT_SUCCESS);
}

bool scratch_make(struct scratch *scratch, struct problem *problem)
{
    const char *parent = getenv("TMPDIR");
    char *path = scratch->path.text;
    int ends[2];

    if (!parent || parent[0] != '/')
        parent = "/tmp";
    snprintf(path, sizeof scratch->path.text, "%s/dunlin-XXXXXX", parent);
    if (pipe(ends) < 0 || !mkdtemp(path))
        return refuse(problem, "cannot make a directory in %s: %s", parent, strerror(errno));

    pid_t janitor = fork();

    if (janitor == 0)
        be_janitor(path, ends);
    if (janitor < 0) {
        refuse(problem, "cannot start a process: %s", strerror(errno));
        rmdir(path);
        return false;
    }
    close(ends[0]);
    scratch->janitor = janitor;
    scratch->pipe = ends[1];
    return true;
}

void scratch_remove(struct scratch *scratch)
{
    if (!scratch->janitor)
        return;
    close(scratch->pipe);
    waitpid(scratch->janitor, NULL, 0);
    scratch->janitor = 0;
}
