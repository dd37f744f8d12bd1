#include "workers/gateway.h"

/* An SEID has 13 bits for a serial, and the top two are its owner. */
enum { SERIALS_EACH = 1 << 11 };

uint16_t gateway_next_serial(struct step *step, uint16_t *counter, unsigned owner)
{
    *counter = (*counter ? *counter : step_random(step)) % (SERIALS_EACH - 1) + 1;
    return (uint16_t)(owner * SERIALS_EACH + *counter);
}

uint32_t gateway_new_teid_block(struct step *step)
{
    return 2 * (1 + step_random(step) % (TEID_BLOCKS / 2 - 1));
}

/* Between two other nodes, workers/remote/ has told them apart by their F-TEIDs. */
void gateway_hold(struct step *step, struct bytes *held, enum route route,
                  const struct gtp_message *message)
{
    struct bytes packed = step_pack(step, &gtp_message_schema, message);
    size_t size = held->size + 3 + packed.size;
    struct writer queue = {.data = arena_take(step->arena, size), .capacity = size};

    write_bytes(&queue, *held);
    write_u8(&queue, route);
    write_u16(&queue, (uint16_t)packed.size);
    write_bytes(&queue, packed);
    *held = written(&queue);
}

static bool next_held(struct reader *queue, enum route *route, struct gtp_message *message)
{
    if (!queue->left)
        return false;
    *route = read_u8(queue);
    return *route <= S5_TO_SGW &&
           schema_read(read_bytes(queue, read_u16(queue)), &gtp_message_schema, message);
}

void gateway_release(struct step *step, struct bytes *held)
{
    struct reader queue = reader_of(*held);
    enum route route;

    for (struct gtp_message message; next_held(&queue, &route, &message);)
        gtp_send(step, route, &message);
    *held = (struct bytes){0};
}

bool gateway_first_held(struct bytes held, struct gtp_message *message)
{
    struct reader queue = reader_of(held);
    enum route route;

    return next_held(&queue, &route, message);
}

void gateway_answer(struct step *step, enum route route, const struct gtp_message *request,
                    enum gtp_cause cause)
{
    struct gtp_message response = gtp_reply(request, cause);

    response.pti = request->pti;
    gtp_send(step, route, &response);
}

static const struct field facts_fields[] = {
    STRUCT(1, struct charging_facts, network, plmn_schema),
    NUMBER(2, struct charging_facts, low_priority),
};
const struct schema charging_facts_schema = VALUE_SCHEMA(struct charging_facts, facts_fields);

struct plmn gateway_network(const struct step *step, struct plmn network)
{
    return network.mnc_digits ? network : step->config->plmn;
}

bool gateway_follow_network(const struct step *step, struct charging_facts *facts,
                            const struct gtp_message *request)
{
    struct plmn named = gtp_serving_network(request);

    if (!named.mnc_digits || plmn_equal(named, gateway_network(step, facts->network)))
        return false;
    facts->network = plmn_equal(named, step->config->plmn) ? (struct plmn){0} : named;
    return true;
}

struct charging_facts gateway_facts_of(const struct step *step, const struct gtp_message *creation)
{
    struct charging_facts facts = {.low_priority = creation->low_priority};

    gateway_follow_network(step, &facts, creation);
    return facts;
}
