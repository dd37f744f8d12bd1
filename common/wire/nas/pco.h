/*
 * Protocol configuration options (TS 24.008 10.5.6.3): one header octet, then containers. Extended
 * PCO has the same form. These are the octets that NAS and GTP carry as the element's value.
 *
 *     struct reader options = pco_open(bytes);
 *     for (struct pco_container container; pco_next(&options, &container);)
 */
#pragma once

#include "common/base/bytes.h"

/* An empty container from the UE asks; the network answers under the same identifier. */
enum pco_id {
    PCO_PCSCF_IPV6 = 0x0001,
    PCO_IMS_SIGNALLING = 0x0002,
    PCO_DNS_IPV6 = 0x0003,
    PCO_BEARER_CONTROL_MODE = 0x0005,
    PCO_ADDRESS_BY_NAS = 0x000a,
    PCO_ADDRESS_BY_DHCPV4 = 0x000b,
    PCO_PCSCF_IPV4 = 0x000c,
    PCO_DNS_IPV4 = 0x000d,
    PCO_MSISDN = 0x000e,
    PCO_IPV4_MTU = 0x0010,
    PCO_LOCAL_ADDRESS_IN_TFT = 0x0011,
    PCO_IPCP = 0x8021,
    PCO_LCP = 0xc021,
    PCO_PAP = 0xc023,
    PCO_CHAP = 0xc223,
};

enum { BEARER_CONTROL_UE_ONLY = 1, BEARER_CONTROL_UE_AND_NETWORK = 2 };

enum { MAX_PCO_SIZE = 251 }; /* extended PCO may be longer */

struct pco_container {
    uint16_t id;
    struct bytes contents;
};

/* Empty bytes have no containers. */
struct reader pco_open(struct bytes pco);
/* False at the end, and at a container that is cut short, which also fails the reader. */
bool pco_next(struct reader *options, struct pco_container *container);
/* The first container with this identifier. `contents` may be NULL. */
bool pco_find(struct bytes pco, uint16_t id, struct bytes *contents);

/* The writer holds the PCO alone: the first container brings the header octet with it. */
void pco_write(struct writer *writer, uint16_t id, struct bytes contents);
/* For contents that are written piece by piece. Finish with length_end. */
struct length_mark pco_begin(struct writer *writer, uint16_t id);
