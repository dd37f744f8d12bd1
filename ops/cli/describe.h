/* A subscription as JSON. It never has the keys; a value that is left to its default is null. */
#pragma once

#include <jansson.h>

#include "store/subscribers.h"

json_t *describe_subscriber(const struct subscriber *subscriber);
json_t *describe_rules(const struct subscription *subscription);

json_t *number_or_null(uint64_t number);
json_t *address_or_null(const struct ip_address *address);
json_t *rates_or_null(struct bit_rates rates);
json_t *describe_trace(const struct trace_data *trace);
json_t *describe_mps(uint8_t mps);
