/* One line per message on standard error: time, level, role, text. */
#pragma once

#include <stdarg.h>

#include "common/base/util.h"

enum log_level { LOG_DEBUG, LOG_INFO, LOG_WARNING, LOG_ERROR, LOG_SILENT };
enum log_format { LOG_AS_TEXT, LOG_AS_JSON };

void log_setup(const char *role, enum log_level threshold);
bool log_enabled(enum log_level level);
/* Hands each line's text to `sink` instead, or with NULL writes it out again. */
void log_divert(void (*sink)(enum log_level level, const char *text));

/* Control characters become '?', so text from a peer cannot forge a line. */
void log_write(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);

#define log_at(level, ...) (log_enabled(level) ? log_write(level, __VA_ARGS__) : (void)0)
#define log_debug(...) log_at(LOG_DEBUG, __VA_ARGS__)
#define log_info(...) log_at(LOG_INFO, __VA_ARGS__)
#define log_warning(...) log_at(LOG_WARNING, __VA_ARGS__)
#define log_error(...) log_at(LOG_ERROR, __VA_ARGS__)
