/*
 * Masquerading for the APNs that have `nat`. All of it is in one nftables table, named after the
 * TUN device, so that the host's own rules and those of another user plane are left alone.
 */
#pragma once

#include "common/base/text.h"
#include "common/config/config.h"

#define IPV4_FORWARDING "/proc/sys/net/ipv4/ip_forward"
#define IPV6_FORWARDING "/proc/sys/net/ipv6/conf/all/forwarding"

/* Replaces the table of an earlier process, and turns forwarding on. Logs why it fails. */
bool nat_start(const struct config *config);
/* Removes the table. Forwarding stays on, since something else may have come to rely on it. */
void nat_stop(const struct config *config);

/* The first character of a file in /proc/sys, or 0. */
char read_switch(const char *path);
/* The commands are one transaction. The caller frees the context, which has their output. */
struct nft_ctx *nftables_run(const char *commands, struct problem *problem);
