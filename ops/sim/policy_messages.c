#include "ops/sim/policy_messages.h"

#include <stdio.h>

enum { USAGE_NONE, USAGE_RTCP, USAGE_SIGNALLING };

static struct writer *fresh_writer(void)
{
    static uint8_t buffer[16384];
    static struct writer writer;

    writer = WRITER_OF(buffer);
    return &writer;
}

struct writer *script_request(uint32_t application, uint32_t command, struct bytes session_id,
                              const char *realm)
{
    struct writer *writer = fresh_writer();

    diameter_request_begin(writer, &(struct diameter_request){.application = application,
                                                              .command = command,
                                                              .session_id = session_id,
                                                              .realm = bytes_of_text(realm)});
    if (command == DIAMETER_RE_AUTH)
        avp_put(writer, AVP_RE_AUTH_REQUEST_TYPE, AUTHORIZE_ONLY);
    if (command == DIAMETER_SESSION_TERMINATION)
        avp_put(writer, AVP_TERMINATION_CAUSE, DIAMETER_LOGOUT);
    return writer;
}

struct writer *script_answer(const struct diameter_message *request, uint32_t result)
{
    struct writer *writer = fresh_writer();

    diameter_answer_begin(writer, request, result);
    return writer;
}

static void put_stream(struct writer *writer, uint32_t number, uint32_t usage,
                       const struct ip_address *ue, unsigned port)
{
    char text[256];

    AVP_GROUP (writer, AVP_MEDIA_SUB_COMPONENT) {
        avp_put(writer, AVP_FLOW_NUMBER, number);
        snprintf(text, sizeof text, "permit out 17 from any to %s %u", ip_text(ue).text, port);
        avp_put_text(writer, AVP_FLOW_DESCRIPTION, text);
        snprintf(text, sizeof text, "permit in 17 from %s %u to any", ip_text(ue).text, port);
        avp_put_text(writer, AVP_FLOW_DESCRIPTION, text);
        avp_put(writer, AVP_FLOW_USAGE, usage);
    }
}

void script_put_media(struct writer *writer, const struct script_media *media,
                      const struct ip_address *ue)
{
    AVP_GROUP (writer, AVP_MEDIA_COMPONENT_DESCRIPTION) {
        avp_put(writer, AVP_MEDIA_COMPONENT_NUMBER, media->number);
        avp_put(writer, AVP_FLOW_STATUS, media->status);
        if (media->port)
            avp_put(writer, AVP_MEDIA_TYPE, media->type);
        if (media->bandwidth) {
            avp_put(writer, AVP_MAX_REQUESTED_BANDWIDTH_UL, media->bandwidth);
            avp_put(writer, AVP_MAX_REQUESTED_BANDWIDTH_DL, media->bandwidth);
        }
        if (media->port && media->type == SDP_CONTROL) {
            put_stream(writer, 1, USAGE_SIGNALLING, ue, media->port);
        } else if (media->port) {
            put_stream(writer, 1, USAGE_NONE, ue, media->port);
            put_stream(writer, 2, USAGE_RTCP, ue, media->port + 1U);
        }
    }
}

void script_put_rule(struct writer *writer, const struct script_rule *rule)
{
    static const uint32_t statuses[] = {
        GATE_OPEN, [FILTER_DOWNLINK] = GATE_UPLINK_OPEN, [FILTER_UPLINK] = GATE_DOWNLINK_OPEN,
        [FILTER_BOTH_WAYS] = GATE_CLOSED};

    AVP_GROUP (writer, AVP_CHARGING_RULE_INSTALL) {
        AVP_GROUP (writer, AVP_CHARGING_RULE_DEFINITION) {
            avp_put_text(writer, AVP_CHARGING_RULE_NAME, rule->name);
            for (uint16_t port = rule->port; port < rule->port + rule->flows; port++) {
                AVP_GROUP (writer, AVP_FLOW_INFORMATION)
                    pcc_put_filter(writer, AVP_FLOW_DESCRIPTION,
                                   &(struct packet_filter){.direction = FILTER_BOTH_WAYS,
                                                           .protocol = 17,
                                                           .local_ports = {port, port}});
            }
            avp_put(writer, AVP_FLOW_STATUS, statuses[rule->closed_ways]);
            pcc_put_qos(writer, &rule->qos);
        }
    }
}
