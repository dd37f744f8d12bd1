/*
 * A packet filter as the text that PFCP and Gx carry (TS 29.212 5.4.2). It is written for the
 * downlink whichever way it applies, so "from" is the remote side and "to" is the UE:
 *
 *     permit out 17 from 192.0.2.0/24 5060 to assigned 40000-40009
 */
#pragma once

#include "common/wire/bearer.h"

void flow_description_write(struct writer *writer, const struct packet_filter *filter);
/* Sets the protocol, addresses and ports. False for what a filter cannot hold, like port lists. */
bool flow_description_read(struct bytes text, struct packet_filter *filter);
