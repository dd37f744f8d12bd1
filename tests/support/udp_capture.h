#pragma once

#include "support/unit.h"

/*
 * Passes `consume` the payload of each UDP datagram to `port` in an Ethernet capture from
 * ../shared/captures, and returns their number. Skips the test where the file is absent.
 */
size_t udp_capture_read(const char *name, uint16_t port, void (*consume)(struct bytes payload));
