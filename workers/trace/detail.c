#include "workers/trace/detail.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/config/notation.h"

void detail_add(struct detail *detail, const char *format, ...)
{
    struct label fact;
    va_list values;

    va_start(values, format);
    vsnprintf(fact.text, sizeof fact.text, format, values);
    va_end(values);
    text_append(detail->text, sizeof detail->text, "%s%s", detail->text[0] ? ", " : "", fact.text);
}

void detail_number(struct detail *detail, const char *name, uint64_t number)
{
    if (number)
        detail_add(detail, "%s %ju", name, (uintmax_t)number);
}

void detail_apn(struct detail *detail, const struct apn *apn)
{
    if (apn->name[0])
        detail_add(detail, "APN %s", apn->name);
}

void detail_address(struct detail *detail, const char *before, const struct ip_address *address)
{
    if (address->size)
        detail_add(detail, "%s%s", before, ip_text(address).text);
}

void detail_qos(struct detail *detail, const struct bearer_qos *qos)
{
    detail_number(detail, "QCI", qos->qci);
    if (qos->guaranteed.uplink || qos->guaranteed.downlink)
        detail_add(detail, "GBR %s", rates_text(qos->guaranteed).text);
}
