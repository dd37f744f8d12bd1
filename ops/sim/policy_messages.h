/* What a scripted P-CSCF, PCRF or OCS says. Each message lasts until the next is made. */
#pragma once

#include "common/wire/diameter/pcc.h"

/* A request to the realm, in the session with this id. Add AVPs, and call diameter_end. */
struct writer *script_request(uint32_t application, uint32_t command, struct bytes session_id,
                              const char *realm);
/* Likewise. */
struct writer *script_answer(const struct diameter_message *request, uint32_t result);

enum { SDP_AUDIO = 0, SDP_VIDEO = 1, SDP_CONTROL = 4 }; /* Media-Type */

/* A Media-Component-Description. With no `port` it has only its number and its status. */
struct script_media {
    uint32_t number;
    uint32_t status;
    uint32_t type;
    uint32_t bandwidth; /* each way */
    uint16_t port;      /* the UE's, for RTP; RTCP has the next. Control has only the one flow. */
};

void script_put_media(struct writer *writer, const struct script_media *media,
                      const struct ip_address *ue);

/* A Charging-Rule-Install for UDP ports of the UE from `port` on, with a flow for each. */
struct script_rule {
    const char *name;
    struct bearer_qos qos;
    uint16_t port;
    unsigned flows;
    uint8_t closed_ways;
};

void script_put_rule(struct writer *writer, const struct script_rule *rule);
