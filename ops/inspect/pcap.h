/*
 * A trace's messages as a pcap file of "exported PDUs": each names its dissector, so Wireshark
 * needs no settings, and no transport has to be made up.
 */
#pragma once

#include <stdio.h>

#include "workers/trace/entry.h"

/* For its owner's eyes only. NULL, with errno, on failure. */
FILE *trace_pcap_open(const char *path);
/* Skips an entry that is not a message of the wire. */
void trace_pcap_write(FILE *file, const struct entry *entry);
