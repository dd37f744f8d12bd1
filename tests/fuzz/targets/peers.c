/* What other nodes of a core send. The step target takes these messages on into the procedures. */
#include "common/wire/diameter/diameter.h"
#include "common/wire/diameter/pcc.h"
#include "common/wire/gtpv2/mobility.h"
#include "common/wire/gtpv2/sessions.h"
#include "common/wire/pfcp/pfcp.h"
#include "common/wire/radius/radius.h"
#include "fuzz/target.h"

enum { MAX_AVP_DEPTH = 6 };

static uint8_t room[64 << 10];

static bool recode_gtpv2(struct bytes input, int is_mobility, struct writer *output)
{
    static struct gtpv2_session_message session;
    static struct gtpv2_mobility_message mobility;
    struct gtpv2_packet packet;
    struct gtpv2_cause fault;

    if (gtpv2_packet_read(input, &packet) != GTPV2_FRAMED)
        return false;
    touch(packet.rest);
    if (is_mobility ? !gtpv2_mobility_read(&packet, &mobility, &fault)
                    : !gtpv2_session_read(&packet, &session, &fault))
        return false;
    if (is_mobility)
        gtpv2_mobility_write(output, &mobility);
    else
        gtpv2_session_write(output, &session);
    return true;
}

void fuzz_gtpv2(struct bytes input)
{
    require_stable(recode_gtpv2, false, input);
    require_stable(recode_gtpv2, true, input);
}

static bool recode_pfcp(struct bytes input, int has_storage, struct writer *output)
{
    static struct pfcp_storage storage;
    struct pfcp_message message;
    struct pfcp_error error;

    if (!pfcp_decode(input, &message, has_storage ? &storage : NULL, &error))
        return false;
    if (!message.node_id.size) /* a name reads as none, and Dunlin sends only addresses */
        message.node_id.size = IPV4_SIZE;
    output->failed |= !pfcp_encode(output, &message);
    return true;
}

void fuzz_pfcp(struct bytes input)
{
    pfcp_peek(input, &(struct pfcp_header){0});
    recode_pfcp(input, false, &WRITER_OF(room));
    require_stable(recode_pfcp, true, input);
}

void fuzz_radius(struct bytes input)
{
    static const enum radius_attribute types[] = {RADIUS_CLASS, RADIUS_FRAMED_IPV6_PREFIX,
                                                  RADIUS_3GPP_IMSI, RADIUS_3GPP_RAT_TYPE};
    struct radius_packet packet, request;

    if (!radius_read(input, &packet))
        return;
    FOR_EACH (type, types)
        for (struct bytes rest = packet.attributes, value;
             (value = radius_next(&rest, *type)).data;)
            touch(value);

    struct bytes sealed = radius_seal(&(struct writer){.data = room, .capacity = MAX_RADIUS_SIZE},
                                      &packet, &(struct radius_seal){"secret", .password = "word"});

    if (!sealed.size)
        return;
    require(radius_read(sealed, &request));
    radius_verify(&packet, &request, "secret");
}

/* Takes every AVP for one of every type. */
static void read_avps(struct avps list, unsigned depth)
{
    struct reader reader = reader_of(list.bytes);
    struct packet_filter filter = {0};
    struct ip_address ipv4, ipv6;
    struct bearer_qos qos;
    struct bit_rates ambr;
    char text[64];

    pcc_read_session_qos(list, &qos, &ambr);
    pcc_read_qos(list);
    pcc_read_addresses(list, &ipv4, &ipv6);
    for (struct raw_avp raw; raw_avp_read(&reader, &raw);) {
        struct avps value = {raw.value, list.fault, &raw.avp};

        avp_text(value, text, sizeof text);
        avp_prefix(value);
        pcc_read_directed_flow(raw.value, &filter);
        for (raw.avp.type = AVP_OCTETS; raw.avp.type < AVP_GROUPED; raw.avp.type++) {
            avp_number(value);
            avp_address(value);
        }
        if (depth < MAX_AVP_DEPTH)
            read_avps(value, depth + 1);
    }
}

static bool recode_diameter(struct bytes input, int variant, struct writer *output)
{
    struct diameter_message message;

    (void)variant;
    if (!diameter_read(input, &message))
        return false;
    output->failed |=
        !diameter_with_origin(output, &message, &(struct diameter_origin){"a.test", "test", 1})
             .size;
    return true;
}

void fuzz_diameter(struct bytes input)
{
    struct diameter_message message;

    if (!diameter_read(input, &message))
        return;
    diameter_result(&message);
    diameter_imsi(&message);
    session_id_imsi(&(struct permutation){{1, 2}}, message.session_id, NULL);
    read_avps(message.avps, 0);
    diameter_fault_answer(&WRITER_OF(room), &message);
    diameter_request_stub(&WRITER_OF(room), &message);
    require_stable(recode_diameter, 0, input);
}
