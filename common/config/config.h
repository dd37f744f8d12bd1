/* The configuration, checked and with its defaults filled in. */
#pragma once

#include "common/base/log.h"
#include "common/config/emergency.h"
#include "common/config/peers.h"
#include "common/config/rfsp.h"
#include "common/config/sharing.h"
#include "common/wire/bearer.h"
#include "common/wire/identity.h"
#include "common/wire/presence.h"

enum {
    MAX_TACS = 256,
    MAX_APNS = 16,
    MAX_APN_RULES = 4,
    MAX_SERVERS = 4,
    MAX_TAI_LISTS = 64,
    MAX_PFCP_PEERS = 32,
    MIN_SECRET_SIZE = 16,
    MAX_REDIS_SEEDS = 8,
    MAX_USERPLANE_THREADS = 64,
};

enum path_choice { PATH_CHOOSE_AUTO, PATH_CHOOSE_XDP, PATH_CHOOSE_TC, PATH_CHOOSE_OFF };
enum sctp_choice { SCTP_CHOOSE_AUTO, SCTP_CHOOSE_KERNEL, SCTP_CHOOSE_USRSCTP };

struct address_list {
    size_t count;
    struct ip_address addresses[MAX_SERVERS]; /* of both families */
};

struct tac_list {
    size_t count;
    uint16_t tacs[MAX_TAI_LIST];
};

/* Numbers of EIA or EEA algorithms, the most preferred first. */
struct algorithm_list {
    size_t count;
    uint8_t algorithms[4];
};

enum { MAX_PRESENCE_AREAS = 32 };

struct presence_policy {
    struct presence_area area; /* its id is 0 for none */
    struct bit_rates ambr;     /* while the UE is inside; 0 for the usual one */
};

struct apn_config {
    struct apn apn;
    struct ip_prefix ipv4; /* the pools; one of the two may be absent */
    struct ip_prefix ipv6;
    uint8_t ipv6_prefix_length; /* each UE's share: 64, or less to delegate a prefix to it */
    bool dual_stack_bearers;    /* false: an IPv4v6 request gets one family and cause #52 */
    struct address_list dns;
    struct address_list pcscf;
    uint16_t mtu;
    bool nat;                  /* its pools are masqueraded */
    bool isolate;              /* its UEs reach no other UE */
    uint8_t restriction;       /* TS 23.060 15.4: 0 to 4 */
    struct bearer_qos qos;     /* of the default bearer, unless the subscription says otherwise */
    struct bit_rates ambr;     /* likewise */
    uint64_t ue_requested_gbr; /* the most that a UE may ask for; 0 refuses every request */
    uint32_t max_bearers;      /* in the whole core; 0 for no limit */
    uint32_t max_bearer_rate;  /* activations a second, likewise */
    bool delay_tolerant;
    bool attach_back_off; /* while it is congested, its subscribers get T3346 */
    bool charging_pause;
    bool locate_bearers;
    uint16_t charging_characteristics;
    uint8_t report_location; /* enum location_changes */
    struct presence_policy presence;
    struct radius_config radius;
    struct online_charging_config online_charging;
    size_t rule_count;
    struct pcc_rule rules[MAX_APN_RULES];
};

enum timer_id {
    T3412,                  /* periodic tracking area update: 54 min */
    T3413,                  /* paging: 4 s */
    T3422,                  /* Detach Request: 6 s */
    T3450,                  /* Attach Accept, TAU Accept, GUTI Reallocation Command: 6 s */
    T3460,                  /* Authentication Request, Security Mode Command: 6 s */
    T3470,                  /* Identity Request: 6 s */
    T3485,                  /* bearer activation: 8 s */
    T3486,                  /* bearer modification: 8 s */
    T3489,                  /* ESM Information Request: 4 s */
    T3495,                  /* bearer deactivation: 8 s */
    TIMER_REACHABLE_MARGIN, /* the mobile reachable timer is T3412 plus this: 4 min */
    TIMER_IMPLICIT_DETACH,  /* from unreachable to detached: 58 min */
    TIMER_S1_ANSWER,        /* an eNodeB's answer to a request: 10 s */
    TIMER_USER_PLANE,       /* the user plane's answer, retransmissions included: 5 s */
    TIMER_HANDOVER,         /* each stage of an S1 handover: 10 s */
    TIMER_OLD_RESOURCES,    /* what a UE leaves behind at an eNodeB, S-GW or MME: 2 s */
    TS6_1,                  /* SGs location update: 10 s */
    TS8,                    /* SGs detach indications, so also Ts9 and Ts10: 4 s */
    TIMER_SGS_SERVICE,      /* a VLR's page, and a connection that is kept for it: 20 s */
    TIMER_COUNT,
};

/* The EMM cause (TS 24.301 9.9.3.9) for each reason to refuse a UE. */
struct reject_causes {
    uint8_t unknown_subscriber;  /* #8 */
    uint8_t barred;              /* #15 */
    uint8_t forbidden_area;      /* #15 */
    uint8_t hss_unavailable;     /* #17 */
    uint8_t roaming_not_allowed; /* #11 */
};

/* TS 23.401 4.3.7.4, 4.3.7.5 */
struct overload_config {
    uint32_t start_delay_ms; /* overload starts at this queueing delay, kept for start_after_ms */
    uint32_t start_after_ms;
    uint32_t stop_delay_ms;
    uint32_t stop_after_ms;
    uint32_t outage_grace_ms;
    uint32_t t3346_ms; /* the least back-off times; each UE gets up to twice as much, at random */
    uint32_t t3396_ms;
    uint32_t pgw_back_off_ms;
    uint8_t low_priority_arp; /* bearers of this ARP priority and below may be throttled */
};

/* The cells whose use a P-GW asks to hear of, numbered as in TS 29.274 8.76. */
enum csg_reporting { REPORT_CLOSED = 1, REPORT_HYBRID_MEMBER = 2, REPORT_HYBRID_VISITOR = 4 };

/* TS 23.401 4.3.13 */
struct csg_config {
    bool optimise_paging;
    uint32_t release_after_ms;
    unsigned report; /* enum csg_reporting */
};

/* TS 23.401 4.3.17.3, 4.3.17.7, 4.3.22, 5.13a */
struct power_saving_config {
    bool extended_t3412;
    uint32_t min_t3412_ms;
    uint32_t max_t3412_ms;
    uint32_t low_priority_t3412_ms; /* 0 for the same as other UEs */
    bool psm;
    uint32_t min_active_ms;
    uint32_t max_active_ms;
    bool edrx;
    uint32_t min_cycle_ms;
    uint32_t max_cycle_ms;
    uint32_t window_ms;
    uint32_t hyper_frame_offset_ms;
    uint32_t max_buffering_ms; /* 0 for no extended buffering */
    uint16_t buffered_packets;
};

/* TS 23.401 4.3.18 */
struct priority_config {
    uint8_t arp; /* this level and all higher ones are the service's; 0 turns it off */
    bool may_preempt;
    bool verify_access;
    bool verify_calls;
};

enum durability { DURABILITY_PROCESS, DURABILITY_POWER };

struct redis_config {
    size_t seed_count;                /* 0 for the Redis that `dunlin up` runs */
    char seeds[MAX_REDIS_SEEDS][256]; /* each is HOST:PORT or a socket's path */
    char password[256];               /* may be empty; never log or show it */
    unsigned replicas;                /* that must have a change before it counts as made */
    enum durability durability;       /* of the Redis that `dunlin up` runs */
};

enum { METRICS_PORTS = 80 };

struct metrics_config {
    struct ip_address address;
    uint16_t port; /* the first of METRICS_PORTS; 0 for none */
};

struct cell_broadcast_config {
    size_t centre_count; /* with none, SBc is off */
    struct ip_address centres[16];
    uint16_t port;
};

struct api_config {
    struct endpoint listen; /* port 0 for none */
    struct tls_files tls;
    char token_file[256]; /* empty for the one in the state directory */
    uint32_t rate;        /* requests a second */
    uint64_t max_import_size;
};

enum { MAX_USERPLANES = 16 };

enum userplane_role { ROLE_BOTH, ROLE_SGW, ROLE_PGW };

struct userplane_config {
    uint8_t id; /* 1 to MAX_USERPLANES; records name their nodes by it */
    enum userplane_role role;
    bool external; /* another vendor's */
    bool upf;      /* a 5G one */
    struct ip_address pfcp_address;
    struct ip_address address; /* GTP-U */
    struct ip_address advertised_address;
    uint16_t weight;
    size_t apn_count; /* for each of these three, none means all */
    struct apn apns[MAX_APNS];
    size_t tac_count;
    uint16_t tacs[MAX_TACS];
    size_t pool_count;
    struct ip_prefix pools[2 * MAX_APNS];
};

/* TS 23.401 5.7A */
struct charging_config {
    bool enabled;
    uint64_t volume; /* bytes */
    uint32_t interval_ms;
    uint32_t pause_after_drops;
    bool pause_on_radio_loss;
    char directory[256]; /* empty for the one in the state directory */
    uint64_t file_size;
    uint32_t file_age_ms;
};

struct config {
    struct plmn plmn;
    size_t tac_count;
    uint16_t tacs[MAX_TACS];
    size_t tai_list_count; /* a TAC that is in no list is a list of its own */
    struct tac_list tai_lists[MAX_TAI_LISTS];
    size_t equivalent_plmn_count;
    struct plmn equivalent_plmns[MAX_EQUIVALENT_PLMNS];
    size_t operator_count;
    struct operator_config operators[MAX_PLMNS];

    struct ip_address address;            /* S1-MME */
    struct ip_address s1u_address;        /* `address` by default */
    struct ip_address advertised_address; /* S1-U as eNodeBs see it; `s1u_address` by default */
    struct address_list extra_addresses;  /* S1-MME only, for SCTP multi-homing */
    uint16_t s1ap_port;
    struct cell_broadcast_config cell_broadcast;
    enum sctp_choice sctp;
    struct ip_address frontend_pfcp_address;  /* 127.0.0.1 */
    struct ip_address userplane_pfcp_address; /* 127.0.0.2 */
    size_t pfcp_peer_count; /* whom the user plane obeys; frontend_pfcp_address by default */
    struct ip_prefix pfcp_peers[MAX_PFCP_PEERS];
    size_t userplane_count;
    struct userplane_config userplanes[MAX_USERPLANES];
    size_t dscp_count;
    uint8_t dscps[9]; /* by QCI, from 1 */
    uint8_t buffered_packets;
    struct charging_config charging;
    char tun_name[16];
    unsigned userplane_threads;
    uint32_t gtpu_echo_ms;
    enum path_choice fast_path;
    struct redis_config redis;
    unsigned workers;
    enum log_level log_level;
    enum log_format log_format;
    uint32_t log_rate;   /* lines a second; 0 for no limit */
    uint32_t history_ms; /* how long `dunlin why` remembers a UE that has gone */
    struct metrics_config metrics;
    struct api_config api;

    char secret[257]; /* from secret_file too; empty for none */
    char secret_file[256];
    struct endpoint bus; /* absent for a Unix socket */
    struct tls_files bus_tls;
    bool serve_redis; /* `dunlin up` runs the server that `redis` names */
    uint32_t drain_ms;

    unsigned functions; /* enum function; 0 for all */
    struct gtp_config gtp;
    struct selection_config selection;
    struct diameter_config diameter;
    size_t partner_count;
    struct partner_config partners[MAX_PARTNERS];
    struct eir_config eir;
    struct sipto_config sipto;
    struct emergency_config emergency;
    struct csg_config csg;
    bool relay_nodes;
    size_t msc_count;
    struct msc_config mscs[MAX_MSCS];
    size_t presence_area_count;
    struct presence_area presence_areas[MAX_PRESENCE_AREAS];
    bool direct_forwarding; /* at S1 handover, where the source eNodeB offers it */

    char mme_name[151];
    uint16_t mme_group;
    uint8_t mme_code;
    uint8_t weight; /* Relative MME Capacity */

    char network_name[64];
    bool has_time_zone;        /* else the host's own is sent */
    int16_t time_zone_minutes; /* east of UTC */
    struct algorithm_list integrity;
    struct algorithm_list ciphering;
    bool accept_combined_attach; /* answer "combined" with no MSC; else EPS only and cause #18 */
    bool ims_voice;
    size_t rfsp_rule_count;
    struct rfsp_rule rfsp_rules[MAX_RFSP_RULES];
    bool unknown_apn_gets_default;
    bool new_guti_at_tau;
    unsigned paging_attempts; /* 3 */
    struct reject_causes causes;
    struct overload_config overload;
    struct priority_config priority;
    struct power_saving_config power_saving;
    uint32_t timer_ms[TIMER_COUNT];

    size_t apn_count;
    struct apn_config apns[MAX_APNS];
};

/* Names the file, the line, the key and what is allowed. */
struct config_error {
    char text[1280];
};

bool config_load(const char *path, struct config *config, struct config_error *error);
/* The text of such a file, in UTF-8, for the caller to free; or NULL. */
char *config_read(const char *path, struct config_error *error);
/* Loads YAML from memory; `name` stands for the file in errors. */
bool config_parse(const char *name, const char *yaml, struct config *config,
                  struct config_error *error);

/* A value from the command line, which takes the place of a top-level key's. */
struct config_override {
    const char *option; /* for errors; NULL ends a table */
    const char *key;
    const char *text; /* NULL when it was not given */
};

/* The defaults that other keys take from an overridden one are still those of the file. */
bool config_parse_overridden(const char *name, const char *yaml,
                             const struct config_override *overrides, struct config *config,
                             struct config_error *error);

/* Matches as apn_matches does. NULL when the core has no such APN. */
const struct apn_config *config_find_apn(const struct config *config, const char *name);
bool config_serves_tai(const struct config *config, struct tai tai);

static inline bool config_runs(const struct config *config, enum function function)
{
    return !config->functions || config->functions & function;
}

static inline bool config_is_priority_arp(const struct config *config, struct arp arp)
{
    return arp.priority && arp.priority <= config->priority.arp;
}

/* The location area of a tracking area, or 0; and the MSC that serves a UE in one, or NULL. */
uint16_t config_lac_of(const struct config *config, uint16_t tac);
const struct msc_config *config_msc_of(const struct config *config, uint16_t lac, imsi_t imsi);

/* One that is predefined in the MME, or NULL. */
const struct presence_area *config_find_presence_area(const struct config *config, uint32_t id);

/* NULL when the network is not a roaming partner. */
const struct partner_config *config_find_partner(const struct config *config, struct plmn plmn);
/* The partner whose subscriber this is. NULL for all others, who count as this core's own. */
const struct partner_config *config_home_of(const struct config *config, imsi_t imsi);
