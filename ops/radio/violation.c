/* Records what a core did wrong, under the name of whoever saw it. */
#include <stdio.h>

#include "common/base/log.h"
#include "ops/radio/internal.h"

/* `ue` and `enb` may be NULL. */
PRINTF_LIKE(5, 0)
static void record(struct radio *radio, const struct radio_enb *enb, const struct radio_ue *ue,
                   enum violation_kind kind, const char *format, va_list arguments)
{
    char text[sizeof radio->first_violation];
    int used = 0;

    if (ue && ue->imsi)
        used = snprintf(text, sizeof text, "IMSI %s: ", digits_text(ue->imsi).text);
    else if (enb)
        used = snprintf(text, sizeof text, "eNodeB %u: ", enb->id);
    vsnprintf(text + used, sizeof text - (size_t)used, format, arguments);
    log_debug("violation: %s", text);
    radio->violations[kind]++;
    if (!radio->violation_count++)
        memcpy(radio->first_violation, text, sizeof text);
}

void radio_violation(struct radio *radio, enum violation_kind kind, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    record(radio, NULL, NULL, kind, format, arguments);
    va_end(arguments);
}

void enb_violation(struct radio_enb *enb, enum violation_kind kind, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    record(enb->radio, enb, NULL, kind, format, arguments);
    va_end(arguments);
}

void ue_violation(struct radio_ue *ue, enum violation_kind kind, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    record(ue->enb->radio, ue->enb, ue, kind, format, arguments);
    va_end(arguments);
}

void connection_violation(struct radio_connection *connection, enum violation_kind kind,
                          const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    record(connection->enb->radio, connection->enb, connection->ue, kind, format, arguments);
    va_end(arguments);
}
