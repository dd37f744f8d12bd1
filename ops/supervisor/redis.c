#include "ops/supervisor/redis.h"

#include <hiredis/hiredis.h>
#include <stdio.h>
#include <unistd.h>

#include "common/base/log.h"
#include "common/config/home.h"

/*
 * With "appendfsync no" Redis still hands each write to the kernel before it replies, so a SIGKILL
 * loses nothing that was acknowledged. "everysec" may put that write off while a sync is under way.
 */
void own_redis_exec(const struct config *config)
{
    /* clang-format off */
    execlp("redis-server", "redis-server",
           "--port", "0",
           "--unixsocket", home_path("redis.sock").text,
           "--unixsocketperm", "600",
           "--dir", home_directory().text,
           "--appendonly", "yes",
           "--appendfsync", config->redis.durability == DURABILITY_POWER ? "always" : "no",
           "--save", "",
           "--hz", "4",
           "--logfile", home_path("redis.log").text,
           "--loglevel", "warning",
           NULL);
    /* clang-format on */
}

bool own_redis_answers(void)
{
    static const struct timeval patience = {.tv_usec = 500000};
    redisContext *redis = redisConnectUnixWithTimeout(home_path("redis.sock").text, patience);
    bool connected = redis && !redis->err && redisSetTimeout(redis, patience) == REDIS_OK;
    redisReply *reply = connected ? redisCommand(redis, "PING") : NULL;
    bool answers = reply && reply->type == REDIS_REPLY_STATUS;

    freeReplyObject(reply);
    redisFree(redis);
    return answers;
}

void own_redis_explain(void)
{
    FILE *log = fopen(home_path("redis.log").text, "re");
    char line[512];
    char last[sizeof line] = "";

    if (!log)
        return;
    while (fgets(line, sizeof line, log))
        snprintf(last, sizeof last, "%.*s", (int)strcspn(line, "\n"), line);
    fclose(log);
    log_error("%s ends: %s", home_path("redis.log").text, last);
}
