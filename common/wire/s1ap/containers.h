/*
 * What eNodeBs say to each other inside S1AP's transparent containers, as far as a simulated one
 * needs it. An MME passes these on unread.
 */
#pragma once

#include "common/wire/s1ap/s1ap.h"

/* TS 36.413 9.2.1.7. Bit n of `forwarded` proposes downlink forwarding for E-RAB n. */
void s1ap_write_source_to_target(struct writer *writer, struct bytes rrc, uint16_t forwarded,
                                 struct ecgi source, struct ecgi target);
/* 9.2.1.8 */
void s1ap_write_target_to_source(struct writer *writer, struct bytes rrc);

struct s1ap_pdcp_status {
    uint8_t erab;
    uint32_t uplink_count, downlink_count;
};

/* 9.2.1.31 */
void s1ap_write_status(struct writer *writer, const struct s1ap_pdcp_status *items, size_t count);

/* 9.2.3.26: a request for an eNodeB's X2 address or, with an address, the reply. */
struct s1ap_son_transfer {
    struct s1ap_target target, source;
    struct ip_address x2_address;
};

void s1ap_write_son_transfer(struct writer *writer, const struct s1ap_son_transfer *transfer);
/* False for any other SON information, and for one with extensions. */
bool s1ap_read_son_transfer(struct bytes container, struct s1ap_son_transfer *transfer);
