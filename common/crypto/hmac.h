/* HMAC-SHA-256 under a text, such as the core's secret. Not for what happens per message. */
#pragma once

#include "common/base/bytes.h"

enum { HMAC_SIZE = 32 };

void hmac_of(const char *key, struct bytes message, uint8_t mac[HMAC_SIZE]);
/* Takes the same time wherever they differ. */
bool hmac_matches(const char *key, struct bytes message, struct bytes mac);
