/* A private redis-server, on a Unix socket in a temporary directory. It dies with the test. */
#pragma once

#include <hiredis/hiredis.h>
#include <stdbool.h>
#include <sys/types.h>

#include "common/config/config.h"

struct test_redis {
    pid_t pid;
    char directory[64];
    char socket[80];
    struct redis_config config; /* for store_open */
    bool loads_slowly;          /* at a restart: from the last SAVE, and ten keys a second */
};

/* Returns once it listens. */
void test_redis_start(struct test_redis *redis);
/* SIGKILL. What it had acknowledged is in its append-only file. */
void test_redis_kill(struct test_redis *redis);
void test_redis_restart(struct test_redis *redis);
/* Kills it, and removes the directory. */
void test_redis_stop(struct test_redis *redis);

/* Runs a command, formatted as by hiredis, which must succeed. The reply lasts until the next. */
const redisReply *test_redis_command(const struct test_redis *redis, const char *format, ...);
