/*
 * What EMM and ESM share (TS 24.301). The codec sees plain messages only.
 *
 * Each protocol has one flat struct for all its messages. A message uses the fields that its table
 * in clause 8 names and ignores the rest. An optional field is absent when it is zero or empty,
 * unless it has a has_ flag. A decoded `struct bytes` points into the message that was decoded.
 */
#pragma once

#include "common/base/bytes.h"

enum nas_direction { NAS_UPLINK = 1, NAS_DOWNLINK = 2 };

/* The low half of a message's first octet (TS 24.007 11.2.3.1.1). */
enum nas_protocol { NAS_PROTOCOL_ESM = 2, NAS_PROTOCOL_EMM = 7 };

static inline unsigned nas_protocol_of(struct bytes message)
{
    return message.size ? message.data[0] & 15 : 0;
}

/*
 * Timers are in seconds. One that the wire cannot express goes out as the next longer one that it
 * can, or else as the longest.
 */
#define NAS_TIMER_DEACTIVATED UINT32_MAX
