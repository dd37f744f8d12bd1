#include "ops/provision/progress.h"

#include <stdio.h>
#include <unistd.h>

static struct {
    const char *stage; /* NULL while there is no bar */
    unsigned percent;
} shown;

void progress_show(const char *stage, uint64_t done, uint64_t total)
{
    static const char full[] = "########################################";
    const int width = sizeof full - 1;
    unsigned percent = total ? (unsigned)(100 * done / total) : 100;

    if (stage == shown.stage && percent == shown.percent)
        return;
    shown.stage = stage;
    shown.percent = percent;
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "\r%-10s [%-*.*s] %3u%%", stage, width, (int)percent * width / 100, full,
                percent);
}

void progress_end(void)
{
    if (shown.stage && isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
    shown.stage = NULL;
}
