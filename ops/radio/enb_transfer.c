/* Configuration Transfer (TS 36.413 8.15, 8.16): eNodeBs ask each other for their X2 addresses. */
#include "common/wire/s1ap/containers.h"
#include "ops/radio/handover_private.h"

struct s1ap_target enb_as_target(const struct radio_enb *enb)
{
    return (struct s1ap_target){{enb->tai.plmn, S1AP_MACRO_ENB, enb->id}, enb->tai};
}

static void send_transfer(struct radio_s1 *s1, struct s1ap_target target,
                          struct ip_address x2_address)
{
    uint8_t buffer[MAX_CONTAINER_SIZE];
    struct writer container = WRITER_OF(buffer);

    s1ap_write_son_transfer(
        &container, &(struct s1ap_son_transfer){target, enb_as_target(s1->enb), x2_address});
    s1_send(s1, &(struct s1ap_message){.type = S1AP_ENB_CONFIGURATION_TRANSFER,
                                       .container = written(&container)});
}

bool enb_ask_for_x2_address(struct radio_enb *enb, const struct radio_enb *neighbour)
{
    FOR_EACH (s1, enb->s1) {
        if (s1->ready) {
            send_transfer(s1, enb_as_target(neighbour), (struct ip_address){0});
            return true;
        }
    }
    return false;
}

void enb_on_configuration_transfer(struct radio_s1 *s1, const struct s1ap_message *message)
{
    struct radio_enb *enb = s1->enb;
    struct s1ap_son_transfer transfer;

    if (s1ap_enb_key(message->target.enb) != s1ap_enb_key(enb_as_target(enb).enb)) {
        enb_violation(enb, VIOLATION_UNEXPECTED, "a Configuration Transfer for eNodeB %u",
                      message->target.enb.id);
        return;
    }
    if (!s1ap_read_son_transfer(message->container, &transfer))
        return;
    if (transfer.x2_address.size) {
        enb->count.x2_replies++;
        enb->neighbour_id = transfer.source.enb.id;
        enb->neighbour_address = transfer.x2_address;
    } else {
        enb->count.x2_requests++;
        send_transfer(s1, transfer.source, enb->radio->address);
    }
}
