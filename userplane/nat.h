/*
 * Masquerading for the APNs that have `nat`. All of it is in one nftables table, named after the
 * TUN device, so that the host's own rules and those of another user plane are left alone.
 */
#pragma once

#include "common/config/config.h"

/* Replaces the table of an earlier process, and turns forwarding on. Logs why it fails. */
bool nat_start(const struct config *config);
/* Removes the table. Forwarding stays on, since something else may have come to rely on it. */
void nat_stop(const struct config *config);
