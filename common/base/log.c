#include "common/base/log.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "common/base/clock.h"

static const char *process_role = "dunlin";
static const char *process_tag;
static enum log_level least_level = LOG_INFO;
static void (*diversion)(enum log_level level, const char *text);

void log_setup(const char *role, enum log_level threshold)
{
    process_role = role;
    process_tag = getenv("DUNLIN_LOG_TAG"); /* for cores that share a log */
    least_level = threshold;
}

bool log_enabled(enum log_level level)
{
    return level >= least_level;
}

void log_divert(void (*sink)(enum log_level level, const char *text))
{
    diversion = sink;
}

void log_write(enum log_level level, const char *format, ...)
{
    static const char *const names[] = {"debug", "info", "warning", "error", ""};
    char text[1024];
    char stamp[32];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (char *c = text; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = '?';
    if (diversion) {
        diversion(level, text);
        return;
    }

    uint64_t now = wall_ms();
    time_t seconds = (time_t)(now / 1000);
    struct tm utc;

    strftime(stamp, sizeof stamp, "%FT%T", gmtime_r(&seconds, &utc));
    fprintf(stderr, "%s.%03uZ %-7s %s%s%s: %s\n", stamp, (unsigned)(now % 1000), names[level],
            process_tag ? process_tag : "", process_tag ? "/" : "", process_role, text);
}
