/* The one-octet timer of GTPv2-C (TS 29.274 8.87) and PFCP (TS 29.244 8.2.29). */
#pragma once

#include <stdint.h>

/* UINT32_MAX for an infinite one. */
uint32_t epc_timer_ms(uint8_t octet);
/* Rounded up. */
uint8_t epc_timer_octet(uint64_t ms);
