/* The MME Emergency Configuration Data (TS 23.401 4.3.12.1), and the P-GW's list (4.3.12.9). */
#pragma once

#include "common/wire/bearer.h"
#include "common/wire/identity.h"

enum { MAX_EMERGENCY_NUMBERS = 8, MAX_EMERGENCY_DESTINATIONS = 6 };

/* Behaviours a to d. Each admits all that those before it do. */
enum emergency_policy { ADMIT_NONE, ADMIT_VALID, ADMIT_AUTHENTICATED, ADMIT_IMSI, ADMIT_ALL };

struct emergency_number {
    digits_t digits;
    uint8_t services; /* the Emergency Service Category of TS 24.008 10.5.4.33 */
};

struct emergency_config {
    enum emergency_policy admit;
    struct apn apn;
    struct bearer_qos qos;
    struct bit_rates ambr;
    size_t number_count;
    struct emergency_number numbers[MAX_EMERGENCY_NUMBERS];
    size_t destination_count;
    struct ip_prefix destinations[MAX_EMERGENCY_DESTINATIONS];
};

struct config;
struct document;

bool config_is_emergency_apn(const struct config *config, const char *name);
bool emergency_complete(struct document *document, struct config *config);
