/* Presence reporting areas and access network information on Gx and S9. */
#include "common/wire/bcd.h"
#include "workers/remote/policy/internal.h"

enum { REQUIRES_LOCATION, REQUIRES_TIME_ZONE }; /* Required-Access-Info */

/* Inside a Charging-Rule-Definition or a Charging-Rule-Remove. */
void whereabouts_require(struct writer *writer, const struct gx_message *decision)
{
    if (!decision->retrieves_location)
        return;
    avp_put(writer, AVP_REQUIRED_ACCESS_INFO, REQUIRES_LOCATION);
    avp_put(writer, AVP_REQUIRED_ACCESS_INFO, REQUIRES_TIME_ZONE);
}

static void write_area(struct writer *writer, uint32_t area)
{
    AVP_GROUP (writer, AVP_PRESENCE_AREA_IDENTIFIER)
        write_uint(writer, area, PRESENCE_ID_SIZE);
}

static uint32_t read_area(struct avps information)
{
    uint8_t octets[PRESENCE_ID_SIZE] = {0};
    struct reader reader = reader_of(BYTES_OF(octets));

    avp_copy(avp_need(information, AVP_PRESENCE_AREA_IDENTIFIER), octets, sizeof octets);
    return (uint32_t)read_uint(&reader, sizeof octets);
}

void whereabouts_write_order(struct writer *writer, const struct presence_order *order)
{
    if (!order->action)
        return;
    AVP_GROUP (writer, AVP_PRESENCE_AREA_INFORMATION) {
        write_area(writer, order->area);
        if (order->elements.size)
            avp_put_bytes(writer, AVP_PRESENCE_AREA_ELEMENTS, order->elements);
    }
}

static bool requires_info(struct avps group)
{
    return avp_present(avp_find(group, AVP_REQUIRED_ACCESS_INFO));
}

void whereabouts_read_orders(struct avps list, struct gx_message *decision)
{
    struct avps information = avp_find(list, AVP_PRESENCE_AREA_INFORMATION);
    struct avps elements = avp_find(information, AVP_PRESENCE_AREA_ELEMENTS);

    if (avp_present(information))
        decision->presence =
            (struct presence_order){read_area(information), .action = PRESENCE_START};
    if (!presence_elements_read(elements.bytes, &decision->presence.elements))
        avp_refuse(elements);
    AVP_EACH (remove, list, AVP_CHARGING_RULE_REMOVE)
        decision->retrieves_location |= requires_info(remove);
    AVP_EACH (install, list, AVP_CHARGING_RULE_INSTALL)
        AVP_EACH (definition, install, AVP_CHARGING_RULE_DEFINITION)
            decision->retrieves_location |= requires_info(definition);
}

void whereabouts_write(struct writer *writer, const struct step *step,
                       const struct session_facts *facts)
{
    if (facts->presence.status) {
        AVP_GROUP (writer, AVP_PRESENCE_AREA_INFORMATION) {
            write_area(writer, facts->presence.area);
            avp_put(writer, AVP_PRESENCE_AREA_STATUS, facts->presence.status - PRESENCE_INSIDE);
        }
        return;
    }
    facts_put_place(writer, step, &facts->place);
    if (facts->zone.present) {
        AVP_GROUP (writer, AVP_3GPP_MS_TIME_ZONE) {
            bcd_time_zone_write(writer, facts->zone.minutes);
            write_u8(writer, facts->zone.daylight_saving);
        }
    }
}

struct presence_report whereabouts_read_presence(struct avps list)
{
    struct avps information = avp_find(list, AVP_PRESENCE_AREA_INFORMATION);

    if (!avp_present(information))
        return (struct presence_report){0};

    uint64_t status = avp_number_in(avp_need(information, AVP_PRESENCE_AREA_STATUS), 0,
                                    PRESENCE_INACTIVE - PRESENCE_INSIDE);

    return (struct presence_report){read_area(information), (uint8_t)(PRESENCE_INSIDE + status)};
}
