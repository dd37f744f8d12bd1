/*
 * A subscriber's trace as text: its id, then options parted by commas.
 *
 *     4711,collector=192.0.2.9,depth=medium,interfaces=s1+uu,gateways=yes
 */
#pragma once

#include "ops/provision/services.h"

/* Empty text is no trace, and the reverse. */
bool subscriber_trace_parse(char *text, struct trace_data *trace, struct problem *problem);
void subscriber_trace_append(struct field_text *out, const struct trace_data *trace);
