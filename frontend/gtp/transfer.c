/* Configuration Transfer Tunnel (7.3.18, TS 23.401 5.14). It has no answer, and is sent once. */
#include "common/base/counter.h"
#include "common/config/nodes.h"
#include "common/wire/gtpv2/mobility.h"
#include "frontend/state.h"

COUNTER(gtp_transfers_sent, "Configuration Transfers sent to another MME");
COUNTER(gtp_transfers_unroutable, "Configuration Transfers from another MME: faulty, or no target");

/* Every MME of the target's pool has its eNodeB, so any will do whose path is up. */
static const struct node_config *choose_mme(const struct frontend *frontend, struct tai tai)
{
    const struct config *config = frontend->config;
    const struct node_table *mmes = &config->selection.mmes;
    const struct node_config *chosen = NULL;
    unsigned best = UINT_MAX;

    for (const struct node_config *row = mmes->nodes; row < mmes->nodes + mmes->count; row++) {
        const struct gtp_peer *peer = gtp_peer_find(frontend, &row->address);
        enum fit fit = node_fits_tai(config, row, tai);
        unsigned rank = (unsigned)fit << 2 | (peer && peer->is_down) << 1 | !row->weight;

        if (fit != FITS_NOT && !config_is_own_node(config, &row->address) && rank < best) {
            chosen = row;
            best = rank;
        }
    }
    return chosen;
}

bool gtp_send_configuration_transfer(struct frontend *frontend, const struct s1ap_target *target,
                                     struct bytes container)
{
    const struct node_config *mme = choose_mme(frontend, target->tai);
    struct gtpv2_mobility_message message = {.target = *target, .container = container};
    uint8_t buffer[GTPV2_MAX_SIZE];
    struct writer writer = WRITER_OF(buffer);

    if (!mme)
        return false;
    message.envelope.header.type = GTPV2_CONFIGURATION_TRANSFER_TUNNEL;
    message.envelope.header.sequence =
        gtp_next_sequence(frontend, GTPV2_CONFIGURATION_TRANSFER_TUNNEL);
    gtpv2_mobility_write(&writer, &message);
    if (writer.failed)
        return false;
    gtp_transfers_sent.value++;
    gtp_peer_invite(frontend, &mme->address);
    gtp_send(frontend, &(struct endpoint){mme->address, GTPV2_PORT}, written(&writer));
    return true;
}

/* It is never passed on to a third MME, so it cannot go round in circles. */
void gtp_receive_configuration_transfer(struct frontend *frontend,
                                        const struct gtpv2_packet *packet)
{
    struct gtpv2_mobility_message message;
    struct gtpv2_cause fault;

    if (!gtpv2_mobility_read(packet, &message, &fault) ||
        !s1_deliver_configuration_transfer(frontend, message.target.enb, message.container))
        gtp_transfers_unroutable.value++;
}
