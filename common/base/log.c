#include "common/base/log.h"

#include <event2/event.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "common/base/bytes.h"
#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/base/text.h"

COUNTER(log_lines_suppressed, "Log lines that were left out because of log_rate");

enum { TEXT_SIZE = 1024, MAX_KINDS = 512, BURST_US = 10000000, REPORT_AFTER_US = 1000000 };

/* A line takes 1/rate of a second from the allowance, which may run BURST_US ahead of the clock. */
struct kind {
    const void *key; /* NULL in a free place */
    uint64_t spent_until_us;
    uint64_t suppressed;
    enum log_level level;
    char example[120];
};

static const char *const level_names[] = {"debug", "info", "warning", "error", ""};

static const char *process_role = "dunlin";
static const char *process_tag;
static _Atomic enum log_level least_level = LOG_INFO;
static void (*diversion)(enum log_level level, const char *text);

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* of all below */
static enum log_format line_format;
static uint32_t line_rate;
static struct kind kinds[MAX_KINDS];
static uint64_t report_at_us; /* 0 while no line is suppressed */

/* 0 unless the text starts with a printable character in UTF-8 (RFC 3629 4). */
static size_t printable_size(const uint8_t *text)
{
    static const uint32_t least[] = {0, ' ', 0xa0, 0x800, 0x10000};
    size_t size = *text < 0x80 ? 1 : *text < 0xc0 ? 0 : *text < 0xe0 ? 2 : *text < 0xf0 ? 3 : 4;
    uint32_t code = size == 1 ? *text : *text & 0xffU >> (size + 1);

    for (size_t i = 1; i < size; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3f);
    }

    bool is_character = *text < 0xf8 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
    bool is_control = code < least[size] || code == 0x7f || code == 0x2028 || code == 0x2029;

    return is_character && !is_control ? size : 0;
}

static void make_printable(char *text)
{
    while (*text) {
        size_t size = printable_size((const uint8_t *)text);

        if (!size)
            *text = '?';
        text += size ?: 1;
    }
}

/* By hand, because a line must also get out when memory has run out. `text` is printable. */
static void append_member(char *line, size_t size, const char *name, const char *text)
{
    text_append(line, size, ",\"%s\":\"", name);

    size_t used = strlen(line);

    for (; *text && used + 3 < size; text++) {
        if (*text == '"' || *text == '\\')
            line[used++] = '\\';
        line[used++] = *text;
    }
    line[used] = '\0';
    text_append(line, size, "\"");
}

static void emit(enum log_level level, const char *imsi, uint64_t suppressed, const char *text)
{
    uint64_t now = wall_ms();
    time_t seconds = (time_t)(now / 1000);
    struct tm utc;
    char stamp[32];
    char line[2 * TEXT_SIZE + 512];

    strftime(stamp, sizeof stamp, "%FT%T", gmtime_r(&seconds, &utc));
    text_append(stamp, sizeof stamp, ".%03uZ", (unsigned)(now % 1000));
    if (line_format == LOG_AS_TEXT) {
        fprintf(stderr, "%s %-7s %s%s%s: %s\n", stamp, level_names[level], process_tag ?: "",
                process_tag ? "/" : "", process_role, text);
        return;
    }
    snprintf(line, sizeof line, "{\"time\":\"%s\",\"level\":\"%s\",\"role\":\"%s\",\"pid\":%d",
             stamp, level_names[level], process_role, getpid());
    if (process_tag)
        append_member(line, sizeof line, "core", text_printable(process_tag).text);
    if (imsi && *imsi && !imsi[strspn(imsi, "0123456789")])
        append_member(line, sizeof line, "imsi", imsi);
    if (suppressed)
        text_append(line, sizeof line, ",\"suppressed\":%llu", (unsigned long long)suppressed);
    append_member(line, sizeof line, "message", text);
    fprintf(stderr, "%s}\n", line);
}

static void report_suppressed(uint64_t now_us)
{
    char text[TEXT_SIZE];

    if (!report_at_us || now_us < report_at_us)
        return;
    report_at_us = 0;
    FOR_EACH (kind, kinds) {
        if (!kind->suppressed)
            continue;
        snprintf(text, sizeof text, "log_rate suppressed %llu line%s such as: %s",
                 (unsigned long long)kind->suppressed, kind->suppressed == 1 ? "" : "s",
                 kind->example);
        make_printable(text);
        emit(kind->level, NULL, kind->suppressed, text);
        kind->suppressed = 0;
    }
}

/* Should all places be taken, kinds share one. */
static struct kind *kind_of(const void *key)
{
    size_t at = hash_u64((uintptr_t)key) % MAX_KINDS;

    for (size_t tries = 0; tries < MAX_KINDS && kinds[at].key && kinds[at].key != key; tries++)
        at = (at + 1) % MAX_KINDS;
    kinds[at].key = kinds[at].key ?: key;
    return &kinds[at];
}

static bool is_allowed(const void *key, enum log_level level, const char *text, uint64_t now_us)
{
    if (!line_rate || least_level == LOG_DEBUG)
        return true;

    struct kind *kind = kind_of(key);
    uint64_t spent_until_us = max_u64(kind->spent_until_us, now_us) + 1000000 / line_rate;

    if (spent_until_us <= now_us + BURST_US) {
        kind->spent_until_us = spent_until_us;
        return true;
    }
    if (!kind->suppressed++) {
        kind->level = level;
        snprintf(kind->example, sizeof kind->example, "%.119s", text);
    }
    counter_add(&log_lines_suppressed, 1);
    report_at_us = report_at_us ?: now_us + REPORT_AFTER_US;
    return false;
}

PRINTF_LIKE(3, 0)
static void write_line(struct log_topic topic, enum log_level level, const char *format,
                       va_list arguments)
{
    char text[TEXT_SIZE];
    uint64_t now_us = monotonic_us();

    vsnprintf(text, sizeof text, format, arguments);
    make_printable(text);
    if (diversion) {
        diversion(level, text);
        return;
    }
    pthread_mutex_lock(&lock);
    report_suppressed(now_us);
    if (is_allowed(topic.kind ?: format, level, text, now_us))
        emit(level, topic.imsi, 0, text);
    pthread_mutex_unlock(&lock);
}

void log_write(enum log_level level, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    write_line((struct log_topic){0}, level, format, arguments);
    va_end(arguments);
}

void log_write_on(struct log_topic topic, enum log_level level, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    write_line(topic, level, format, arguments);
    va_end(arguments);
}

static void report_by(uint64_t now_us)
{
    pthread_mutex_lock(&lock);
    report_suppressed(now_us);
    pthread_mutex_unlock(&lock);
}

void log_tick(void)
{
    report_by(monotonic_us());
}

__attribute__((destructor)) static void report_at_exit(void)
{
    if (report_at_us)
        report_by(UINT64_MAX);
}

static void on_libevent_message(int severity, const char *text)
{
    log_at(severity >= EVENT_LOG_WARN ? LOG_WARNING : LOG_DEBUG, "libevent: %s", text);
}

void log_setup(const char *role, enum log_level threshold)
{
    process_role = role;
    process_tag = getenv("DUNLIN_LOG_TAG"); /* for cores that share a log */
    least_level = threshold;
    event_set_log_callback(on_libevent_message);
}

void log_configure(enum log_level threshold, enum log_format format, uint32_t rate)
{
    pthread_mutex_lock(&lock);
    least_level = threshold;
    line_format = format;
    line_rate = rate;
    pthread_mutex_unlock(&lock);
}

bool log_enabled(enum log_level level)
{
    return level >= least_level;
}

void log_divert(void (*sink)(enum log_level level, const char *text))
{
    diversion = sink;
}
