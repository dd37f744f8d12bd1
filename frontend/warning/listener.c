#include "frontend/warning/listener.h"

#include "common/base/counter.h"
#include "frontend/sctp/sctp.h"
#include "frontend/state.h"

COUNTER(sbc_foreign_messages, "SCTP messages dropped because their PPID is not SBc-AP's");

static void on_up(void *frontend, struct sctp_association *association)
{
    association->owner = centre_up(frontend, association, &association->peer);
    if (!association->owner)
        sctp_association_abort(association);
}

static void on_down(void *frontend, struct sctp_association *association, const char *reason)
{
    (void)frontend;
    if (association->owner)
        centre_down(association->owner, reason);
}

/* As on S1, a PPID may be unspecified or in the wrong byte order. */
static void on_message(void *frontend, struct sctp_association *association,
                       const struct sctp_message *message)
{
    if (message->ppid != SBCAP_PPID && message->ppid != SBCAP_PPID << 24 && message->ppid != 0)
        sbc_foreign_messages.value++;
    else if (association->owner)
        centre_receive(frontend, association->owner, message->payload);
}

static void on_too_big(void *frontend, struct sctp_association *association, uint16_t stream)
{
    (void)stream;
    if (association->owner)
        centre_receive(frontend, association->owner, (struct bytes){0});
}

static bool send_pdu(void *association, struct bytes pdu)
{
    return sctp_association_send(association, 0, SBCAP_PPID, pdu) == SCTP_SEND_QUEUED;
}

static void tell(void *context, uint64_t incarnation, const char *request)
{
    struct node *node = context;

    if (node->tell)
        node->tell(node, incarnation, request);
}

bool sbc_listener_open(struct sbc_listener *listener, struct frontend *frontend, struct node *node)
{
    const struct config *config = frontend->config;
    struct sctp_setup setup = {
        node->loop, config->sctp, {on_up, on_down, on_message, on_too_big}, frontend};
    struct sctp_error error;

    listener->frontend = frontend;
    frontend->warnings.io = (struct warning_io){node, send_pdu, tell};
    if (!config->cell_broadcast.centre_count)
        return true;
    listener->sctp =
        sctp_endpoint_listen(&setup, &config->address, config->cell_broadcast.port, &error);
    if (!listener->sctp) {
        log_error("SBc: %s", error.text);
        return false;
    }
    log_info("listening for cell broadcast centres at %s port %u", ip_text(&config->address).text,
             config->cell_broadcast.port);
    return true;
}

void sbc_listener_close(struct sbc_listener *listener)
{
    if (!listener->sctp)
        return;
    sctp_endpoint_close(listener->sctp);
    listener->sctp = NULL;
    FOR_EACH (centre, listener->frontend->warnings.centres)
        centre->association = NULL;
}
