/* Configuration Transfer (TS 23.401 5.14): one eNodeB's container goes to another, unread. */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(s1_transfers_delivered, "Configuration Transfers given to their target eNodeB");
COUNTER(s1_transfers_unroutable, "Configuration Transfers dropped for want of a way to the target");

bool s1_deliver_configuration_transfer(struct frontend *frontend, struct s1ap_global_enb_id target,
                                       struct bytes container)
{
    struct s1_peer *peer = map_get(&frontend->s1.enbs_by_key, s1ap_enb_key(target));

    if (!peer)
        return false;
    s1_transfers_delivered.value++;
    s1_peer_send(
        frontend, peer,
        &(struct s1ap_message){.type = S1AP_MME_CONFIGURATION_TRANSFER, .container = container});
    return true;
}

/* The procedure has no answer, so the source is not told of a failure. */
static void transfer_to_foreign_enb(struct frontend *frontend, const struct s1_arrival *arrival)
{
    const struct s1ap_target *target = &arrival->message.target;

    if (gtp_send_configuration_transfer(frontend, target, arrival->message.container))
        return;

    enum log_level level = s1_peer_log_level(frontend, arrival->peer);

    s1_transfers_unroutable.value++;
    log_at(level, "%s: no way for a Configuration Transfer to eNodeB %u in TAC %u",
           s1_peer_text(arrival->peer).text, target->enb.id, target->tai.tac);
}

void s1_on_configuration_transfer(struct frontend *frontend, const struct s1_arrival *arrival)
{
    const struct s1ap_message *transfer = &arrival->message;

    if (transfer->container.size &&
        !s1_deliver_configuration_transfer(frontend, transfer->target.enb, transfer->container))
        transfer_to_foreign_enb(frontend, arrival);
}
