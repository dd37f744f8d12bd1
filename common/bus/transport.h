/* What carries the bus: a Unix socket, TCP, or TLS in which each end checks the other's signer. */
#pragma once

#include <nng/nng.h>

#include "common/base/text.h"
#include "common/config/config.h"

/* Listens or dials. `tls` may be NULL, or empty, unless the URL asks for it. */
bool transport_start(nng_socket socket, const char *url, bool listens, const struct tls_files *tls,
                     struct problem *problem);
/* The far end's address, for the log. */
struct label transport_peer_text(nng_pipe pipe);
