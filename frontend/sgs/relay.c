/* Between the MSCs and the records: see sgs.h. */
#include "common/base/counter.h"
#include "common/wire/sgsap.h"
#include "frontend/state.h"

COUNTER(sgs_messages_refused, "SGsAP messages that are malformed, or of an unknown type");
COUNTER(sgs_messages_shed, "SGsAP messages that were dropped because the queue was full");
COUNTER(sgs_messages_unsent, "SGsAP messages for an MSC whose association is down or full");
COUNTER(sgs_statuses_received, "SGsAP Status messages from an MSC");
COUNTER(sgs_resets_received, "Reset Indications from a VLR");

static struct label name_of(const struct frontend *frontend, size_t msc)
{
    return ip_text(&frontend->config->mscs[msc].address);
}

void frontend_sgs_attach(struct frontend *frontend,
                         bool (*send)(void *context, size_t msc, struct bytes pdu), void *context)
{
    frontend->sgs.send = send;
    frontend->sgs.context = context;
}

void frontend_sgs_see(struct frontend *frontend, size_t msc, bool is_up)
{
    frontend->sgs.up = (frontend->sgs.up & ~(1U << msc)) | (unsigned)is_up << msc;
}

static bool send_pdu(struct frontend *frontend, size_t msc, struct bytes pdu)
{
    const struct sgs_relay *relay = &frontend->sgs;
    bool is_sent = msc < frontend->config->msc_count && relay->up >> msc & 1 &&
                   relay->send(relay->context, msc, pdu);

    sgs_messages_unsent.value += !is_sent;
    return is_sent;
}

static void answer(struct frontend *frontend, size_t msc, struct sgsap_message message)
{
    uint8_t buffer[SGSAP_MAX_SIZE];
    struct writer pdu = WRITER_OF(buffer);

    sgsap_encode(&pdu, &message);
    if (!pdu.failed)
        send_pdu(frontend, msc, written(&pdu));
}

static void raise_event(struct frontend *frontend, size_t msc, subject_t subject, struct bytes pdu)
{
    dispatch_raise(frontend,
                   &(struct event_item){
                       .kind = EVENT_SGS, .subject = subject, .argument = msc, .payload = pdu});
}

/* 5.7.3.1 */
static void take_reset(struct frontend *frontend, size_t msc)
{
    const struct config *config = frontend->config;
    uint8_t name[SGSAP_MME_NAME_SIZE];

    log_warning("the VLR at %s has restarted", name_of(frontend, msc).text);
    sgs_resets_received.value++;
    frontend->sgs.restarted |= 1U << msc;
    answer(frontend, msc,
           (struct sgsap_message){.type = SGSAP_RESET_ACK,
                                  .mme_name = sgsap_mme_name(config->plmn, config->mme_group,
                                                             config->mme_code, name)});
}

void frontend_sgs_receive(struct frontend *frontend, size_t msc, struct bytes pdu)
{
    struct sgsap_message message;

    if (!sgsap_decode(pdu, SGSAP_FROM_VLR, &message)) {
        log_warning("the MSC at %s sent a bad %s: SGs cause %u", name_of(frontend, msc).text,
                    sgsap_type_name(message.type), message.refusal);
        sgs_messages_refused.value++;
        if (message.refusal)
            answer(frontend, msc, sgsap_status(pdu, message.imsi, message.refusal));
        return;
    }
    if (message.type == SGSAP_STATUS) {
        log_warning("the MSC at %s refused a %s: SGs cause %u", name_of(frontend, msc).text,
                    sgsap_type_name(message.container.data[0]), message.cause);
        sgs_statuses_received.value++;
    }
    if (message.type == SGSAP_RESET_INDICATION)
        take_reset(frontend, msc);
    else if (dispatch_is_full(frontend))
        sgs_messages_shed.value++;
    else if (message.imsi)
        raise_event(frontend, msc, message.imsi, pdu);
}

/* A UE waits for the answers to two messages, so their records hear at once that none will come. */
void sgs_relay_send(struct frontend *frontend, const struct output *output)
{
    struct reader pdu = reader_of(output->payload);
    uint8_t type = read_u8(&pdu);

    if (!send_pdu(frontend, output->argument, output->payload) &&
        (type == SGSAP_LOCATION_UPDATE_REQUEST || type == SGSAP_IMSI_DETACH_INDICATION))
        raise_event(frontend, output->argument, output->subject, (struct bytes){0});
}

/* A sweep that is under way has passed some records already, so a reset waits for the next. */
void sgs_relay_tick(struct frontend *frontend)
{
    struct sgs_relay *relay = &frontend->sgs;

    if (!(relay->restarted | relay->swept) || sweep_is_running(frontend))
        return;
    relay->swept = relay->restarted;
    relay->restarted = 0;
    if (relay->swept)
        sweep_start_for_restarts(frontend);
}

void sgs_tell_restarts(struct frontend *frontend, subject_t subject)
{
    for (size_t msc = 0; frontend->sgs.swept >> msc; msc++)
        if (frontend->sgs.swept >> msc & 1 && subject_is_imsi(subject))
            dispatch_raise(frontend, &(struct event_item){.kind = EVENT_VLR_RESTART,
                                                          .subject = subject,
                                                          .argument = msc});
}

void sgs_note_peers(const struct frontend *frontend)
{
    for (size_t msc = 0; msc < frontend->config->msc_count; msc++)
        peers_note("sgs", name_of(frontend, msc).text, frontend->sgs.up >> msc & 1);
}
