#include "ops/host/checks.h"

#include <stdio.h>

#include "common/config/userplanes.h"

static const char *const verdict_names[] = {"ok", "warning", "problem"};

static const struct check {
    const char *subject;
    void (*run)(struct inspection *inspection);
    unsigned roles; /* that need it; 0 for all */
    bool needs_tun;
} checks[] = {
    {"state", check_state_directory, 0, false},
    {"store", check_store, 0, false},
    {"ports", check_sockets, 0, false},
    {"sctp", check_sctp, HOST_FRONTEND, false},
    {"tun", check_tun, HOST_USERPLANE, true},
    {"pools", check_pools, HOST_USERPLANE, true},
    {"dns", check_dns, HOST_USERPLANE, true},
    {"mtu", check_mtu, HOST_USERPLANE, false},
    {"forwarding", check_forwarding, HOST_USERPLANE, true},
    {"firewall", check_firewall, HOST_USERPLANE, true},
    {"bpf", check_bpf, HOST_USERPLANE, true},
};

/* A path or a device's name need not be UTF-8, nor safe for a terminal. */
PRINTF_LIKE(1, 0) static json_t *sentence(const char *format, va_list arguments)
{
    char text[2048];

    vsnprintf(text, sizeof text, format, arguments);
    for (char *c = text; *c; c++)
        if (*c < ' ' || *c > '~')
            *c = *c == '\n' ? ' ' : '?';
    return json_string(text);
}

void inspection_find(struct inspection *inspection, enum verdict verdict, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    json_array_append_new(inspection->findings,
                          json_pack("{ss ss so sn}", "check", inspection->subject, "result",
                                    verdict_names[verdict], "text", sentence(format, arguments),
                                    "remedy"));
    va_end(arguments);
}

void inspection_advise(struct inspection *inspection, const char *format, ...)
{
    json_t *last = json_array_get(inspection->findings, json_array_size(inspection->findings) - 1);
    va_list arguments;

    va_start(arguments, format);
    json_object_set_new(last, "remedy", sentence(format, arguments));
    va_end(arguments);
}

size_t inspection_count(const struct inspection *inspection, enum verdict verdict)
{
    const json_t *finding;
    size_t index;
    size_t count = 0;

    json_array_foreach (inspection->findings, index, finding)
        count += strcmp(json_string_value(json_object_get(finding, "result")),
                        verdict_names[verdict]) == 0;
    return count;
}

void inspection_run(struct inspection *inspection)
{
    host_survey(&inspection->host);
    FOR_EACH (check, checks) {
        inspection->subject = check->subject;
        if ((!check->roles || check->roles & inspection->roles) &&
            (!check->needs_tun || config_has_tun(inspection->userplane)))
            check->run(inspection);
    }
}
