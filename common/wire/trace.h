/*
 * A subscriber trace (TS 32.422 5), as S6a and GTPv2-C both carry it. The three lists have octets
 * for every kind of node, and are passed on as they came.
 */
#pragma once

#include "common/base/ip.h"
#include "common/wire/identity.h"

enum { MAX_TRACE_ID = 0xffffff, TRACE_ID_SIZE = 3 };

/* The next three are the same without vendor specific extensions. */
enum trace_depth { TRACE_MINIMUM, TRACE_MEDIUM, TRACE_MAXIMUM, TRACE_LAST_DEPTH = 5 };

enum trace_node { TRACE_PGW = 0x0001, TRACE_ENB = 0x0002, TRACE_MME = 0x4000, TRACE_SGW = 0x8000 };

/* Which octet of its list is whose. */
enum { TRACE_EVENTS_OF_MME = 7, TRACE_EVENTS_OF_GATEWAYS, TRACE_EVENTS_SIZE };
enum {
    TRACE_INTERFACES_OF_MME = 8,
    TRACE_INTERFACES_OF_SGW,
    TRACE_INTERFACES_OF_PGW,
    TRACE_INTERFACES_OF_ENB,
    TRACE_INTERFACES_SIZE,
};

enum { TRACE_S1 = 1, TRACE_X2 = 2, TRACE_UU = 4, TRACE_ALL_OF_ENB = 7 };

struct trace_reference {
    struct plmn plmn;
    uint32_t id;
};

/* It is absent when its collector is. */
struct trace_data {
    struct trace_reference reference;
    uint8_t depth;
    uint16_t nodes;
    uint8_t events[TRACE_EVENTS_SIZE];
    uint8_t interfaces[TRACE_INTERFACES_SIZE];
    struct ip_address collector;
};

struct trace_reference trace_reference_read(struct reader *reader);
void trace_reference_write(struct writer *writer, struct trace_reference reference);

/* Sets the lists to all that the nodes of an EPC have. */
void trace_all_events(struct trace_data *trace);
void trace_all_interfaces(struct trace_data *trace);
