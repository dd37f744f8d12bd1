#include "support/redis.h"

#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/unit.h"

void test_redis_start(struct test_redis *redis)
{
    *redis = (struct test_redis){.directory = "/tmp/dunlin-redis-XXXXXX"};
    assert_non_null(mkdtemp(redis->directory));
    snprintf(redis->socket, sizeof redis->socket, "%s/redis.sock", redis->directory);
    redis->config.seed_count = 1;
    snprintf(redis->config.seeds[0], sizeof redis->config.seeds[0], "%s", redis->socket);
    test_redis_restart(redis);
}

static bool listens(const struct test_redis *redis)
{
    redisContext *connection = redisConnectUnix(redis->socket);
    bool connected = !connection->err;

    redisFree(connection);
    return connected;
}

void test_redis_restart(struct test_redis *redis)
{
    redis->pid = fork();
    assert_true(redis->pid >= 0);
    if (redis->pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execlp("redis-server", "redis-server", "--port", "0", "--unixsocket", redis->socket,
               "--dir", redis->directory, "--logfile", "redis.log", "--save", "", "--appendonly",
               redis->loads_slowly ? "no" : "yes", "--appendfsync", "no", "--key-load-delay",
               redis->loads_slowly ? "100000" : "0", "--loading-process-events-interval-bytes",
               "1024", "--rdbcompression", "no", NULL);
        _exit(EXIT_FAILURE);
    }
    while (!listens(redis)) {
        assert_int_equal(waitpid(redis->pid, NULL, WNOHANG), 0);
        usleep(2000);
    }
}

void test_redis_kill(struct test_redis *redis)
{
    if (redis->pid > 0) {
        kill(redis->pid, SIGKILL);
        waitpid(redis->pid, NULL, 0);
    }
    redis->pid = 0;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

void test_redis_stop(struct test_redis *redis)
{
    test_redis_kill(redis);
    assert_int_equal(nftw(redis->directory, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

const redisReply *test_redis_command(const struct test_redis *redis, const char *format, ...)
{
    static redisReply *reply;
    redisContext *connection = redisConnectUnix(redis->socket);
    va_list arguments;

    freeReplyObject(reply);
    va_start(arguments, format);
    reply = redisvCommand(connection, format, arguments);
    va_end(arguments);
    redisFree(connection);
    if (!reply || reply->type == REDIS_REPLY_ERROR)
        fail_msg("%s: %s", format, reply ? reply->str : "no reply");
    return reply;
}
