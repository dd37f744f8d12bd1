/* What the operator has provisioned for one IMSI (TS 23.401 5.7.1). Zero means the default. */
#pragma once

#include "common/config/home.h"
#include "common/crypto/milenage.h"
#include "common/wire/bearer.h"
#include "common/wire/identity.h"
#include "common/wire/trace.h"
#include "store/schema.h"

enum { MAX_SUBSCRIBED_APNS = 8, MAX_SUBSCRIBER_RULES = 8, MAX_FORBIDDEN_TACS = 16 };

#define WILDCARD_APN "*"

/* Stored. */
enum sipto_permission { SIPTO_UNSTATED, SIPTO_ALLOWED, SIPTO_PROHIBITED };
enum lipa_permission { LIPA_PROHIBITED, LIPA_ONLY, LIPA_CONDITIONAL }; /* TS 29.272 7.3.133 */

struct subscribed_apn {
    struct apn apn;        /* empty in a free slot */
    uint8_t pdn_type;      /* the families allowed; 0 for all that the APN has */
    struct bearer_qos qos; /* with a QCI or an ARP priority of 0, the APN's own applies */
    struct bit_rates ambr;
    struct ip_address static_ipv4; /* both lie in the APN's pools */
    struct ip_address static_ipv6;
    uint8_t sipto;       /* an enum sipto_permission: above the RAN, */
    uint8_t local_sipto; /* and at the local network */
    uint8_t lipa;        /* an enum lipa_permission */
    /* These two are never provisioned: they are only in what an HSS gives another node's MME. */
    uint32_t context_id;
    bool local_breakout; /* VPLMN-Dynamic-Address-Allowed */
    struct bytes unknown;
};

struct subscriber_rule {
    struct apn apn; /* empty in a free slot */
    struct pcc_rule rule;
    struct bytes unknown;
};

struct forbidden_tac {
    bool in_use;
    uint16_t tac;
};

enum { MAX_SUBSCRIBED_CSGS = 8 };

/* Membership of a closed subscriber group. One that has expired is kept, for paging. */
struct subscribed_csg {
    bool in_use;
    uint32_t id;
    uint32_t expiry;    /* in seconds since 1970; 0 for never */
    char lipa_apns[96]; /* that it may reach by local IP access there, parted by spaces */
    struct bytes unknown;
};

/* A bit set. The first two are those of MPS-Priority (TS 29.272 7.3.131). */
enum mps {
    MPS_CS = 1,
    MPS_EPS = 2,
    MPS_OF_MME = MPS_CS | MPS_EPS,
    MPS_INVOKED = 0x80, /* for the PCRF: all its bearers have priority, with no call */
};

struct subscription {
    uint8_t sealed_keys[12 + sizeof(struct sim_keys) + 16]; /* nonce, ciphertext, tag */
    uint16_t amf;
    digits_t msisdn;
    struct bit_rates ue_ambr;
    bool barred;            /* operator determined barring of all packet services */
    uint16_t rfsp;          /* the subscribed RFSP index */
    uint32_t t3412_seconds; /* the subscribed periodic update timer */
    struct forbidden_tac forbidden_tacs[MAX_FORBIDDEN_TACS];
    /* The first is the default. With none, the subscriber has the core's first APN. */
    struct subscribed_apn apns[MAX_SUBSCRIBED_APNS];
    struct subscriber_rule rules[MAX_SUBSCRIBER_RULES];
    struct subscribed_csg csgs[MAX_SUBSCRIBED_CSGS];
    bool is_relay; /* it may act as a relay node */
    uint8_t mps;
    struct trace_data trace; /* in the store it has no PLMN: the HSS adds its own */
    /* These come only from another vendor's HSS (TS 29.272 7.3.31, 7.3.81, 7.3.132). */
    bool eutran_forbidden;
    bool roaming_restricted;
    bool lipa_when_roaming;
    struct bytes unknown;
};

extern const struct schema trace_data_schema;
extern const struct schema subscription_schema;

void subscription_write(struct writer *writer, const struct subscription *subscription);
bool subscription_read(struct bytes bytes, struct subscription *subscription);

/* NULL when it has no such entry. */
const struct subscribed_csg *subscription_find_csg(const struct subscription *subscription,
                                                   uint32_t id);
/* False when there is no room for it. */
bool subscribed_csg_add_apn(struct subscribed_csg *csg, const char *apn);
/* Takes the first name off `list`, which starts as `lipa_apns`. False at its end. */
bool subscribed_csg_next_apn(const char **list, struct apn *apn);

/* The keys are bound to their IMSI: copied to another subscriber, they do not open. */
void subscription_seal(struct subscription *subscription, imsi_t imsi, const struct sim_keys *keys,
                       const struct secrets *secrets);
bool subscription_unseal(const struct subscription *subscription, imsi_t imsi,
                         const struct secrets *secrets, struct sim_keys *keys);
