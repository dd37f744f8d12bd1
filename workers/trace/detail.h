/* The few facts that a trace shows beside a message's name. Each is left out when it is absent. */
#pragma once

#include "common/wire/bearer.h"
#include "common/wire/identity.h"

struct detail {
    char text[320];
};

/* With a comma before all but the first. */
void detail_add(struct detail *detail, const char *format, ...) PRINTF_LIKE(2, 3);
void detail_number(struct detail *detail, const char *name, uint64_t number);
void detail_apn(struct detail *detail, const struct apn *apn);
void detail_address(struct detail *detail, const char *before, const struct ip_address *address);
void detail_qos(struct detail *detail, const struct bearer_qos *qos);
