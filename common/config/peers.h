/* The part of the configuration that is about other nodes: who they are, and how to reach them. */
#pragma once

#include "common/base/ip.h"
#include "common/wire/identity.h"

/* What a core runs. A bit set. */
enum function {
    FUNCTION_MME = 1,
    FUNCTION_SGW = 2,
    FUNCTION_PGW = 4,
    FUNCTION_HSS = 8,
    FUNCTION_PCRF = 16,
};

enum {
    MAX_GTP_PEERS = 32,
    MAX_TABLE_NODES = 16,
    MAX_NODE_TACS = 64,
    MAX_NODE_APNS = 8,
    MAX_LOCAL_NETWORKS = 32,
    MAX_DIAMETER_PEERS = 16,
    MAX_PEER_REALMS = 8,
    MAX_PARTNERS = 32,
    MAX_LISTED_EQUIPMENT = 256,
    MAX_RADIUS_SERVERS = 2,
    MAX_RESOLVERS = 4,
    MAX_MSCS = 8,
    MAX_LOCATION_AREAS = 8,
};

/* It is absent when the port is 0. */
struct endpoint {
    struct ip_address address;
    uint16_t port;
};

/* Paths of PEM files: all three, or none. */
struct tls_files {
    char certificate[256];
    char key[256];
    char ca[256];
};

struct domain_name {
    char text[128];
};

/* GTPv2-C is off without an address. */
struct gtp_config {
    struct ip_address address;
    struct ip_address advertised_address; /* in F-TEIDs; `address` by default */
    size_t peer_count;                    /* allowed besides the nodes in the tables */
    struct ip_prefix peers[MAX_GTP_PEERS];
    uint32_t retry_ms; /* T3-RESPONSE */
    unsigned attempts; /* N3-REQUESTS */
    uint32_t echo_ms;
};

/* An S-GW, P-GW or MME to choose from. With this core's GTP address it is this core's own. */
struct node_config {
    struct ip_address address;
    uint16_t weight;  /* 0: only when no other answers */
    struct plmn plmn; /* this core's by default */
    size_t tac_count; /* for both lists, none means all */
    uint16_t tacs[MAX_NODE_TACS];
    size_t apn_count;
    struct apn apns[MAX_NODE_APNS];
    uint16_t mme_group;
    uint16_t mme_code; /* above 255 for any in the group */
};

struct node_table {
    size_t count;
    struct node_config nodes[MAX_TABLE_NODES];
};

/* TS 23.401 4.3.8. DNS is asked for what no table has, if there are resolvers. */
struct selection_config {
    struct node_table sgws;
    struct node_table pgws;
    struct node_table mmes;
    size_t resolver_count;
    struct endpoint resolvers[MAX_RESOLVERS];
};

/* A stand-alone gateway, both S-GW and L-GW, and the cells that name its network. */
struct local_network_config {
    struct domain_name id;
    struct ip_address address;
};

/* TS 23.401 4.3.15, 4.3.15a */
struct sipto_config {
    struct node_table pgws;
    size_t network_count;
    struct local_network_config networks[MAX_LOCAL_NETWORKS];
    size_t apn_count;
    struct apn apns[MAX_NODE_APNS];
    bool relocate;
};

/* A bit set. */
enum diameter_application {
    APPLICATION_S6A = 1,
    APPLICATION_S13 = 2,
    APPLICATION_GX = 4,
    APPLICATION_RX = 8,
    APPLICATION_GY = 16,
    APPLICATION_S9 = 32,
};

enum diameter_transport { DIAMETER_TCP, DIAMETER_SCTP };

struct diameter_peer_config {
    struct domain_name identity;
    struct ip_address address; /* absent for a peer that connects to this core */
    uint16_t port;
    enum diameter_transport transport;
    bool tls;
    uint8_t priority;   /* the lowest is tried first */
    size_t realm_count; /* that it leads to besides its own; "*" for all */
    struct domain_name realms[MAX_PEER_REALMS];
};

/* Diameter is off without an identity. */
struct diameter_config {
    struct domain_name identity;
    struct domain_name origin_host; /* of this machine's frontend, if that is not `identity` */
    struct domain_name realm;       /* by default the PLMN's, as in TS 23.003 19.2 */
    struct ip_address address;
    uint16_t port;
    uint16_t tls_port;
    struct tls_files tls;
    uint32_t answer_ms; /* then the next peer is tried */
    uint32_t watchdog_ms;
    uint32_t reconnect_ms;
    struct domain_name hss_realm; /* each is `realm` by default */
    struct domain_name pcrf_realm;
    struct domain_name eir_realm;
    struct domain_name ocs_realm;
    bool zone_codes_are_tacs; /* on S6a within this network, each names a forbidden area */
    size_t peer_count;
    struct diameter_peer_config peers[MAX_DIAMETER_PEERS];
};

/* A network whose subscribers may roam here, and where this core's may roam (TS 23.401 4.2.2). */
struct partner_config {
    struct plmn plmn;
    struct domain_name realm; /* by default the PLMN's */
    bool local_breakout;      /* is allowed, in both directions */
    bool s9;                  /* with local breakout, the home PCRF is asked */
};

struct location_area {
    uint16_t lac;
    size_t tac_count; /* none means all that no other area names */
    uint16_t tacs[MAX_NODE_TACS];
};

/* An MSC/VLR, for SGs. */
struct msc_config {
    struct ip_address address;
    struct ip_address local_address; /* may be absent */
    uint16_t port;
    bool sms_only;
    size_t area_count;
    struct location_area areas[MAX_LOCATION_AREAS];
};

enum equipment_check { EQUIPMENT_UNCHECKED, EQUIPMENT_BY_LIST, EQUIPMENT_BY_S13 };

/* Each entry is the first 8 to 14 digits of an IMEI. */
struct equipment_list {
    size_t count;
    digits_t prefixes[MAX_LISTED_EQUIPMENT];
};

/* TS 23.401 5.3.10.5 */
struct eir_config {
    enum equipment_check check;
    struct equipment_list blocked;
    struct equipment_list tracked;
    struct equipment_list permitted; /* if it has any, all other equipment is unknown */
    bool admit_unknown;              /* also when the EIR does not answer */
};

/* Of one APN. RADIUS is off without a server. */
struct radius_config {
    size_t server_count;
    struct ip_address servers[MAX_RADIUS_SERVERS];
    uint16_t port;
    uint16_t accounting_port;
    char secret[129]; /* never log or show it */
    bool authenticate;
    bool account;
    char password[129]; /* for a UE that gives none */
    uint32_t retry_ms;
    unsigned attempts; /* at each server */
};

/* Of one APN: Gy. */
struct online_charging_config {
    bool enabled;
    uint32_t rating_group;
    bool free_when_silent; /* else a silent OCS ends the session */
};
