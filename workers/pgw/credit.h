/*
 * Online charging (RFC 4006 5). A connection of an APN that has it gets an account, which holds
 * what the OCS has granted and what has been used since the last report to it. Sx makes the grant
 * a quota in the user plane, and brings the usage here in the commit that notes the report's
 * number, so nothing counts twice. An account outlasts its connection, for the last usage.
 */
#pragma once

#include "workers/messages/gy.h"

/* In stored records. */
enum account_state {
    ACCOUNT_OPENING = 1, /* awaits its first grant */
    ACCOUNT_GRANTED,
    ACCOUNT_COLLECTING, /* awaits the usage so far, to ask again for `reason` */
    ACCOUNT_ASKING,
    ACCOUNT_EXEMPT, /* the OCS wants to hear no more of it */
};

struct account {
    enum account_state state; /* 0 in a free slot */
    uint8_t lbi;              /* 0 once the connection has ended */
    uint16_t serial;          /* of the connection; 0 once its last usage is here */
    uint32_t rating_group;
    enum gy_reason reason;

    bool limits_volume;
    uint64_t volume_left;    /* from the user plane's last report on */
    uint64_t time_ends_ms;   /* 0 for no limit */
    uint64_t valid_until_ms; /* likewise */
    bool is_final;
    bool is_barren; /* nothing was granted, so nothing can run out */

    struct used_units used;
    struct used_units asked; /* what the request under way has reported */
    uint64_t used_since_ms;

    uint16_t period;   /* a new one gets a new URR, and so a last report of the old */
    uint16_t revision; /* a new one has the quota sent again */
    bool was_timed;    /* the URR may have a time quota */
    struct bytes unknown;
};

enum { MAX_ACCOUNTS = MAX_PDNS };

extern const struct schema account_schema;

struct pgw_ue;

void pgw_receive_gy(struct step *step, struct pgw_ue *ue, const struct gy_message *message);
uint64_t pgw_accounts_deadline(const struct pgw_ue *ue);
void pgw_accounts_expire(struct step *step, struct pgw_ue *ue);

/* For Sx. NULL for a connection that is not charged online. */
const struct account *pgw_account_of(const struct pgw_ue *ue, uint16_t serial);
/* `stopped` says that the URR has run out of quota, or has been removed. */
void pgw_take_usage(struct step *step, struct pgw_ue *ue, uint16_t serial, struct used_units usage,
                    bool stopped);
/* All usage of the periods before this one is here; or, if the connection has ended, all usage. */
void pgw_usage_is_complete(struct step *step, struct pgw_ue *ue, struct account *account);
