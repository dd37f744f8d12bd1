/* The part of the configuration that lets a core span machines. */
#pragma once

#include "common/config/document.h"

/* ADDRESS:PORT, with an IPv6 address in brackets. */
bool endpoint_parse(const char *text, struct endpoint *endpoint);
struct label endpoint_text(const struct endpoint *endpoint);
/* Whether it has a port, and is beyond loopback. */
bool endpoint_is_exposed(const struct endpoint *endpoint);

bool config_is_pfcp_peer(const struct config *config, const struct ip_address *address);
/* Whether `dunlin up` runs a Redis of its own. */
bool config_runs_redis(const struct config *config);

/* Reads the secret's file, and refuses to expose anything without the means to guard it. */
bool cluster_complete(struct document *document, struct config *config);
