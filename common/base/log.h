/*
 * One line per message on standard error, as text or as a JSON object. Any thread may log.
 *
 * The lines that come from one format are one kind. Each kind has an allowance of its own, so that
 * a flood of one neither fills the disk nor hides the others.
 */
#pragma once

#include <stdarg.h>

#include "common/base/util.h"

enum log_level { LOG_DEBUG, LOG_INFO, LOG_WARNING, LOG_ERROR, LOG_SILENT };
enum log_format { LOG_AS_TEXT, LOG_AS_JSON };

void log_setup(const char *role, enum log_level threshold);
/* `rate` is in lines a second of each kind. With 0, or at LOG_DEBUG, there is no limit. */
void log_configure(enum log_level threshold, enum log_format format, uint32_t rate);
bool log_enabled(enum log_level level);
/* Hands each line's text to `sink` instead, or with NULL writes it out again. */
void log_divert(void (*sink)(enum log_level level, const char *text));
/* Tells of suppressed lines once that is due. Call it now and then, for a flood that has ended. */
void log_tick(void);

/* Control characters and what is not UTF-8 become '?', so text from a peer cannot forge a line. */
void log_write(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);

struct log_topic {
    const void *kind; /* NULL for the format */
    const char *imsi; /* of the subscriber that the line names; ignored unless it is all digits */
};

void log_write_on(struct log_topic topic, enum log_level level, const char *format, ...)
    PRINTF_LIKE(3, 4);

#define log_at(level, ...) (log_enabled(level) ? log_write(level, __VA_ARGS__) : (void)0)
#define log_about(digits, level, ...)                                                            \
    (log_enabled(level) ? log_write_on((struct log_topic){.imsi = (digits)}, level, __VA_ARGS__) \
                        : (void)0)
#define log_debug(...) log_at(LOG_DEBUG, __VA_ARGS__)
#define log_info(...) log_at(LOG_INFO, __VA_ARGS__)
#define log_warning(...) log_at(LOG_WARNING, __VA_ARGS__)
#define log_error(...) log_at(LOG_ERROR, __VA_ARGS__)
