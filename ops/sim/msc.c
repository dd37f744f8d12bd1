#include "ops/sim/msc.h"

void msc_send_raw(struct msc *msc, struct bytes pdu)
{
    check_quietly(msc->sim,
                  msc->association && sctp_association_send(msc->association, 0, SGSAP_PPID, pdu) ==
                                          SCTP_SEND_QUEUED,
                  "the MSC can send to the MME");
}

void msc_send(struct msc *msc, struct sgsap_message message)
{
    uint8_t buffer[SGSAP_MAX_SIZE];
    struct writer pdu = WRITER_OF(buffer);

    message.vlr_name = bytes_of_text("\3vlr\4test");
    sgsap_encode(&pdu, &message);
    check_quietly(msc->sim, !pdu.failed, "a %s can be encoded", sgsap_type_name(message.type));
    msc_send_raw(msc, written(&pdu));
}

static void answer_update(struct msc *msc, const struct sgsap_message *request)
{
    uint8_t buffer[1 + sizeof msc->tmsi];
    struct writer identity = WRITER_OF(buffer);

    write_u8(&identity, 0xf0 | IDENTITY_TMSI);
    write_u32(&identity, ++msc->tmsi);
    msc_send(msc, (struct sgsap_message){.type = msc->reject_cause ? SGSAP_LOCATION_UPDATE_REJECT
                                                                   : SGSAP_LOCATION_UPDATE_ACCEPT,
                                         .imsi = request->imsi,
                                         .reject_cause = msc->reject_cause,
                                         .lai = request->lai,
                                         .identity = written(&identity)});
}

static void on_message(void *context, struct sctp_association *association,
                       const struct sctp_message *received)
{
    struct msc *msc = context;
    struct sgsap_message message;

    (void)association;
    check_quietly(msc->sim,
                  received->ppid == SGSAP_PPID && received->payload.size <= SGSAP_MAX_SIZE &&
                      sgsap_decode(received->payload, SGSAP_FROM_MME, &message),
                  "the MME sends well-formed SGsAP");

    struct msc_inbox *inbox = &msc->inboxes[message.type];

    sgsap_decode(write_copy(&WRITER_OF(inbox->pdu), received->payload), SGSAP_FROM_MME,
                 &inbox->last);
    inbox->unread++;
    if (message.type == SGSAP_LOCATION_UPDATE_REQUEST)
        answer_update(msc, &message);
    if (message.type == SGSAP_EPS_DETACH_INDICATION || message.type == SGSAP_IMSI_DETACH_INDICATION)
        msc_send(msc, (struct sgsap_message){.type = message.type + 1, .imsi = message.imsi});
}

static void on_up(void *context, struct sctp_association *association)
{
    ((struct msc *)context)->association = association;
}

static void on_down(void *context, struct sctp_association *association, const char *reason)
{
    struct msc *msc = context;

    (void)reason;
    if (msc->association == association)
        msc->association = NULL;
}

void msc_open(struct msc *msc, struct sim *sim)
{
    struct sctp_setup setup = {
        .loop = sim->loop, .handlers = {on_up, on_down, on_message, NULL}, .context = msc};
    struct sctp_error error;

    msc->sim = sim;
    msc->sctp = sctp_endpoint_listen(&setup, &sim->network.radio_address, SGSAP_PORT, &error);
    if (!msc->sctp)
        sim_fail(sim, "%s", error.text);
}

void msc_close(struct msc *msc)
{
    sctp_endpoint_close(msc->sctp);
    msc->sctp = NULL;
    msc->association = NULL;
}

const struct sgsap_message *msc_await(struct msc *msc, enum sgsap_type type)
{
    struct msc_inbox *inbox = &msc->inboxes[type];

    await_quietly(msc->sim, inbox->unread, "the MSC gets a %s", sgsap_type_name(type));
    inbox->unread = 0;
    return &inbox->last;
}

unsigned msc_unread(const struct msc *msc, enum sgsap_type type)
{
    return msc->inboxes[type].unread;
}
