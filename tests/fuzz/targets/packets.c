/* What the user plane reads: tunnels, the users' packets in them, and DHCP. */
#include "common/wire/dhcp.h"
#include "common/wire/gtpu.h"
#include "fuzz/target.h"

static void read_packet(struct bytes bytes)
{
    struct router_advertisement advertisement;
    struct ip_address target;
    struct packet packet;
    struct echo echo;

    if (!packet_parse(bytes, &packet))
        return;
    touch(packet.payload);
    packet_checksums_hold(&packet);
    packet_matches(&packet, FILTER_UPLINK, &(struct packet_filter){0});
    if (echo_read(&packet, &echo))
        touch(echo.data);
    is_router_solicitation(&packet);
    router_advertisement_read(&packet, &advertisement);
    neighbour_solicitation_read(&packet, &target);

    struct bytes copy = exact_copy(packet.whole);

    packet_set_ecn((uint8_t *)copy.data, &packet, ECN_CONGESTED);
    if (packet_is_syn(&packet))
        packet_clamp_mss((uint8_t *)copy.data, &packet, 1280);
    require(packet_parse(copy, &packet));
    exact_free(copy);
}

static bool recode_gtpu(struct bytes input, int variant, struct writer *output)
{
    struct gtpu_message message;

    (void)variant;
    if (!gtpu_decode(input, &message))
        return false;
    read_packet(message.payload);
    output->failed |= !gtpu_encode(output, &message);
    return true;
}

void fuzz_gtpu(struct bytes input)
{
    read_packet(input);
    require_stable(recode_gtpu, 0, input);
}

static bool recode_dhcp(struct bytes input, int version, struct writer *output)
{
    struct dhcp4_message four;
    struct dhcp6_message six;

    if (version == 4 ? !dhcp4_read(input, &four) : !dhcp6_read(input, &six))
        return false;
    if (version == 4)
        dhcp4_write(output, &four);
    else
        dhcp6_write(output, &six);
    return true;
}

void fuzz_dhcp(struct bytes input)
{
    require_stable(recode_dhcp, 4, input);
    require_stable(recode_dhcp, 6, input);
}
