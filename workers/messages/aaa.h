/* What the P-GW and an APN's AAA server say to each other (TS 23.401 4.4.8). */
#pragma once

#include "common/wire/pfcp/pfcp.h"
#include "workers/messages/gtp.h"

enum aaa_type {
    AAA_ACCESS_REQUEST = 1, /* with the credentials */
    AAA_START,
    AAA_INTERIM,
    AAA_STOP,
    /* These have the session's id; an acceptance may have its user, classes, ipv4 and ipv6. */
    AAA_ACCEPTED,
    AAA_REJECTED,
    AAA_SILENT,
};

/* From the UE's PAP or CHAP. Each may be empty. */
struct credentials {
    struct bytes user;
    struct bytes password;
    uint8_t chap_identifier;
    struct bytes chap_challenge;
    struct bytes chap_response;
};

/* A PDN connection as the server knows it. */
struct aaa_session {
    uint64_t id; /* random, and never 0 */
    struct apn apn;
    struct bytes user;    /* empty for the IMSI */
    struct bytes classes; /* the server's own notes, as it encoded them */
    struct subscriber_facts subscriber;
    struct place place;
    struct ip_address sgw;
    uint8_t lbi;
    uint8_t pdn_type;
    struct ip_address ipv4;
    struct ip_prefix ipv6;
    uint32_t charging_id;
    uint64_t started_ms; /* 0 until it is admitted */
    uint64_t ended_ms;
    struct pfcp_volume uplink; /* since it started */
    struct pfcp_volume downlink;
    struct bytes unknown;
};

struct aaa_message {
    enum aaa_type type;
    struct aaa_session session;
    struct credentials credentials;
};

static inline void aaa_send(struct step *step, enum route route, const struct aaa_message *message)
{
    step_post(step, route, message, sizeof *message);
}
