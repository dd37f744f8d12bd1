/*
 * DHCPv4 (RFC 2131, 2132) and DHCPv6 (RFC 8415), as UDP payloads, with the options that a UE and
 * its gateway need. A field that is zero is absent, and unknown options are skipped.
 */
#pragma once

#include "common/wire/neighbour.h"

enum {
    DHCP4_SERVER_PORT = 67,
    DHCP4_CLIENT_PORT = 68,
    DHCP6_CLIENT_PORT = 546,
    DHCP6_SERVER_PORT = 547,
};

#define DHCP_FOR_EVER UINT32_MAX

enum dhcp4_type {
    DHCP4_DISCOVER = 1,
    DHCP4_OFFER,
    DHCP4_REQUEST,
    DHCP4_DECLINE,
    DHCP4_ACK,
    DHCP4_NAK,
    DHCP4_RELEASE,
    DHCP4_INFORM,
};

struct dhcp4_message {
    uint8_t type;
    uint32_t transaction;
    bool broadcast;
    uint8_t hardware_type;
    uint8_t hardware_size;
    uint8_t hardware_address[16];
    struct ip_address client_address; /* ciaddr */
    struct ip_address your_address;   /* yiaddr */

    struct bytes client_id;
    struct ip_address requested_address;
    struct ip_address server_id;
    struct ip_address subnet_mask;
    struct ip_address router;
    uint32_t lease_seconds;
    uint16_t mtu;
    struct server_list dns;
    struct server_list sip_servers; /* RFC 3361 */
};

void dhcp4_write(struct writer *writer, const struct dhcp4_message *message);
bool dhcp4_read(struct bytes bytes, struct dhcp4_message *message);

enum dhcp6_type {
    DHCP6_SOLICIT = 1,
    DHCP6_ADVERTISE,
    DHCP6_REQUEST,
    DHCP6_CONFIRM,
    DHCP6_RENEW,
    DHCP6_REBIND,
    DHCP6_REPLY,
    DHCP6_RELEASE,
    DHCP6_DECLINE,
    DHCP6_RECONFIGURE,
    DHCP6_INFORMATION_REQUEST,
};

enum dhcp6_status { DHCP6_SUCCESS = 0, DHCP6_NO_ADDRESSES = 2, DHCP6_NO_PREFIX = 6 };

/* An identity association: IA_NA for addresses, or IA_PD for a prefix. */
struct dhcp6_association {
    bool present;
    uint32_t id;
    uint16_t status;
    struct ip_prefix prefix;   /* IA_PD: valid for ever */
    struct ip_prefix excluded; /* RFC 6603: a longer prefix within it */
};

struct dhcp6_message {
    uint8_t type;
    uint32_t transaction; /* 24 bits */
    struct bytes client_id;
    struct bytes server_id;
    bool rapid_commit;
    bool wants_exclusion; /* the Option Request names the prefix exclude option */
    bool has_status;
    uint16_t status;
    struct dhcp6_association addresses;
    struct dhcp6_association delegation;
    struct server_list dns;         /* RFC 3646 */
    struct server_list sip_servers; /* RFC 3319 */
};

/* ff02::1:2, where a client sends its messages. */
extern const struct ip_address dhcp6_all_servers;

void dhcp6_write(struct writer *writer, const struct dhcp6_message *message);
bool dhcp6_read(struct bytes bytes, struct dhcp6_message *message);
