#include "ops/supervisor/redis.h"

#include <hiredis/hiredis.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/config/cluster.h"
#include "common/config/home.h"

/* These go in a private file, since anyone can read a command line. */
static bool write_access(const struct config *config)
{
    char text[4 * sizeof config->redis.password + 256] = "requirepass \"";
    struct endpoint endpoint;

    for (const char *c = config->redis.password; *c; c++)
        text_append(text, sizeof text, "\\x%02x", (uint8_t)*c);
    if (config->serve_redis && endpoint_parse(config->redis.seeds[0], &endpoint))
        text_append(text, sizeof text, "\"\nbind %s\nport %u\n", ip_text(&endpoint.address).text,
                    endpoint.port);
    else
        text_append(text, sizeof text, "\"\nport 0\n");
    return home_write("redis.conf", bytes_of_text(text));
}

/*
 * With "appendfsync no" Redis still hands each write to the kernel before it replies, so a SIGKILL
 * loses nothing that was acknowledged. "everysec" may put that write off while a sync is under way.
 */
void own_redis_exec(const struct config *config)
{
    if (!write_access(config))
        return;
    /* clang-format off */
    execlp("redis-server", "redis-server",
           home_path("redis.conf").text,
           "--unixsocket", home_path("redis.sock").text,
           "--unixsocketperm", "600",
           "--dir", home_directory().text,
           "--appendonly", "yes",
           "--appendfsync", config->redis.durability == DURABILITY_POWER ? "always" : "no",
           "--save", "",
           "--hz", "4",
           "--latency-tracking", "no",
           "--hash-max-listpack-entries", "24", /* searching these packed lists is slow */
           "--zset-max-listpack-entries", "0",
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
    bool answers =
        reply && (reply->type == REDIS_REPLY_STATUS ||
                  (reply->type == REDIS_REPLY_ERROR && strncmp(reply->str, "NOAUTH", 6) == 0));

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

long own_redis_log_size(void)
{
    struct stat file;

    return stat(home_path("redis.log").text, &file) == 0 ? file.st_size : 0;
}

/* A line is "PID:ROLE DATE TIME # TEXT". */
void own_redis_relay(long *offset, enum log_level level)
{
    long size = own_redis_log_size();
    FILE *log = size == *offset ? NULL : fopen(home_path("redis.log").text, "re");
    char line[1024];

    if (!log)
        return;
    fseek(log, size < *offset ? 0 : *offset, SEEK_SET); /* it may have been rotated */
    while (fgets(line, sizeof line, log)) {
        char *mark = strstr(line, " # ");

        log_at(level, "Redis: %s", text_trim(mark ? mark + 3 : line));
    }
    *offset = ftell(log);
    fclose(log);
}
