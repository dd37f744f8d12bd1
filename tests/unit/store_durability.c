/* The Redis of `dunlin up`, killed under load. */
#include "support/unit.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ops/supervisor/redis.h"
#include "ops/testbed/scratch.h"
#include "support/store_load.h"

static struct config config;

static pid_t start_redis(void)
{
    pid_t pid = fork();

    assert_true(pid >= 0);
    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        own_redis_exec(&config);
        _exit(EXIT_FAILURE);
    }
    return pid;
}

static void kill_redis(pid_t pid)
{
    kill(pid, SIGKILL);
    waitpid(pid, NULL, 0);
}

static void kill_under_load(enum durability durability)
{
    static struct store_load load;
    struct scratch home;
    struct problem problem;

    assert_true(scratch_make(&home, &problem));
    setenv("DUNLIN_DIR", home.path.text, true);
    config.redis.durability = durability;

    pid_t pid = start_redis();

    store_load_start(&load, &config.redis);
    for (int round = 0; round < 3; round++) {
        store_load_run(&load, 10);
        kill_redis(pid);
        pid = start_redis();
    }
    store_load_run(&load, 3);
    store_load_stop(&load);
    FOR_EACH (counting, load.subjects)
        assert_int_equal(counting->epoch_changes, 3);
    kill_redis(pid);
    scratch_remove(&home);
}

TEST(a_killed_redis_loses_nothing_that_it_acknowledged)
{
    kill_under_load(DURABILITY_PROCESS);
    kill_under_load(DURABILITY_POWER);
}
