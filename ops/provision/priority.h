/* A subscriber's priority service as text: some of "eps", "cs" and "invoked". */
#pragma once

#include "ops/provision/services.h"

bool subscriber_mps_parse(char *text, uint8_t *mps, struct problem *problem);
void subscriber_mps_append(struct field_text *out, uint8_t mps);
