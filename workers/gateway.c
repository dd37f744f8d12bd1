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
