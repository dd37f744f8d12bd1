/* The security envelope of what a UE sends and receives (TS 24.301 4.4). */
#include "common/base/log.h"
#include "ops/radio/ue_private.h"

void ue_send_raw_nas(struct radio_ue *ue, struct bytes pdu)
{
    if (ue->connection)
        connection_send_nas(ue->connection, pdu);
}

/* Empty if the COUNT is spent. */
static struct bytes protect(struct radio_ue *ue, enum security_header header, struct bytes plain,
                            struct writer *out)
{
    if (!ue_has_security(ue))
        return plain;
    if (!nas_protect(&ue->security, NAS_UPLINK, header, plain, out))
        return (struct bytes){0};
    return written(out);
}

static enum security_header usual_header(const struct radio_ue *ue)
{
    return ue->private->exchange ? SECURITY_HEADER_CIPHERED : SECURITY_HEADER_INTEGRITY;
}

static void send_as(struct radio_ue *ue, enum security_header header, struct bytes plain)
{
    uint8_t buffer[MAX_NAS_SIZE + NAS_SECURITY_OVERHEAD];

    if (ue->connection && plain.size)
        ue_send_raw_nas(ue, protect(ue, header, plain, &WRITER_OF(buffer)));
}

void ue_send_nas(struct radio_ue *ue, struct bytes plain)
{
    send_as(ue, usual_header(ue), plain);
}

static struct bytes checked(const struct radio_ue *ue, const struct writer *writer,
                            const char *name)
{
    if (!writer->failed)
        return written(writer);
    log_error("IMSI %s cannot encode its %s", digits_text(ue->imsi).text, name);
    return (struct bytes){0};
}

void ue_send_emm_as(struct radio_ue *ue, const struct emm_message *message,
                    enum security_header header)
{
    uint8_t buffer[MAX_NAS_SIZE];
    struct writer writer = WRITER_OF(buffer);

    if (message->type == ue->faults.lost.type && fault_strikes(&ue->faults.lost.times))
        return;
    emm_encode(&writer, message);
    send_as(ue, header, checked(ue, &writer, emm_type_name(message->type)));
}

void ue_send_emm(struct radio_ue *ue, const struct emm_message *message)
{
    ue_send_emm_as(ue, message, usual_header(ue));
}

void ue_send_esm(struct radio_ue *ue, const struct esm_message *message)
{
    uint8_t buffer[MAX_NAS_SIZE];
    struct writer writer = WRITER_OF(buffer);

    esm_encode(&writer, message);
    ue_send_nas(ue, checked(ue, &writer, esm_type_name(message->type)));
}

static void open_connection(struct radio_ue *ue, struct bytes pdu, struct s1ap_message initial)
{
    struct radio_s1 *s1 = ue->private->admitted_to;

    if (!s1)
        s1 = enb_select_mme(ue->enb, &initial, false);
    initial.nas = pdu;
    ue->private->initial_ksi = ue->security.ksi;
    ue_stop_timer(ue, &ue->private->periodic_timer);
    /* With no MME in reach the message is lost, and the procedure's timer deals with that. */
    connection_open(ue, s1 ? s1 : ue->enb->s1, &initial);
}

static void send_protected_request(struct radio_ue *ue, struct bytes pdu)
{
    struct ue_private *own = ue->private;
    uint32_t count = ue->security.uplink_count - 1;

    if (!pdu.size)
        return;
    own->request_buffer = must_realloc(own->request_buffer, pdu.size);
    ue->last_request = (struct bytes){memcpy(own->request_buffer, pdu.data, pdu.size), pdu.size};
    own->kenb_counts[1] = ue->connection ? own->kenb_counts[0] : count;
    own->kenb_counts[0] = count;
    if (ue->connection)
        connection_send_nas(ue->connection, pdu);
    else
        open_connection(ue, pdu, ue_introduction(ue, ue->procedure));
}

/* 4.4.5: Attach and TAU Requests are never ciphered, and the others only on a secure connection. */
void ue_send_request(struct radio_ue *ue, const struct emm_message *request)
{
    uint8_t plain[MAX_NAS_SIZE];
    uint8_t buffer[MAX_NAS_SIZE + NAS_SECURITY_OVERHEAD];
    struct writer writer = WRITER_OF(plain);
    enum security_header header =
        request->type == EMM_ATTACH_REQUEST || request->type == EMM_TAU_REQUEST
            ? SECURITY_HEADER_INTEGRITY
            : usual_header(ue);

    emm_encode(&writer, request);
    if (checked(ue, &writer, emm_type_name(request->type)).size)
        send_protected_request(ue, protect(ue, header, written(&writer), &WRITER_OF(buffer)));
}

void ue_send_service_request(struct radio_ue *ue)
{
    uint8_t buffer[NAS_SECURITY_OVERHEAD];
    struct writer writer = WRITER_OF(buffer);

    if (nas_make_service_request(&ue->security, &writer))
        send_protected_request(ue, written(&writer));
}

void stranger_send(struct radio_ue *stranger, struct bytes pdu, const struct guti *claimed)
{
    struct s1ap_message initial = {.rrc_cause = S1AP_RRC_MO_SIGNALLING, .has_s_tmsi = claimed};

    if (claimed)
        initial.s_tmsi = (struct s1ap_s_tmsi){claimed->mme_code, claimed->m_tmsi};
    ue_abandon_connection(stranger);
    if (!enb_admits_ues(stranger->enb))
        return;
    open_connection(stranger, pdu, initial);
    ue_await_release(stranger);
}

static void stranger_receive(struct radio_ue *stranger, struct bytes plain)
{
    struct emm_message message;
    bool readable = emm_decode(plain, NAS_DOWNLINK, &message);

    stranger->last_message = readable ? (uint16_t)message.type : 0;
    if (readable && message.cause)
        stranger->emm_cause = message.cause;
}

/* The MME may use the old context until Security Mode Complete reaches it. */
static bool is_under_replaced_context(const struct radio_ue *ue, struct bytes pdu)
{
    uint8_t buffer[MAX_NAS_SIZE];
    struct nas_security replaced = ue->private->spare;

    return ue->private->spare_use == SPARE_REPLACED &&
           nas_unprotect(&replaced, NAS_DOWNLINK, pdu, &WRITER_OF(buffer), NULL) == NAS_VERIFIED;
}

static void receive_protected(struct radio_ue *ue, struct bytes pdu, enum security_header header)
{
    struct ue_private *own = ue->private;
    uint8_t buffer[MAX_NAS_SIZE];
    struct writer plain = WRITER_OF(buffer);

    if (!ue_has_security(ue)) {
        /* With no procedure, it has deleted its context on this very connection. */
        if (ue->procedure)
            ue_violation(ue, VIOLATION_MAC, "a protected NAS message, but the UE has no key");
        return;
    }

    enum nas_verdict verdict = nas_unprotect(&ue->security, NAS_DOWNLINK, pdu, &plain, NULL);

    if (verdict == NAS_REPLAYED) {
        ue_violation(ue, VIOLATION_NAS_COUNT, "a downlink NAS COUNT below %u came again",
                     ue->security.downlink_count);
    } else if (verdict != NAS_VERIFIED) {
        if (!is_under_replaced_context(ue, pdu))
            ue_violation(ue, VIOLATION_MAC, "a NAS message with a wrong MAC");
    } else if (header == SECURITY_HEADER_INTEGRITY && own->exchange) {
        ue_violation(ue, VIOLATION_UNPROTECTED, "an unciphered NAS message on a secure connection");
    } else {
        if (header == SECURITY_HEADER_CIPHERED)
            own->exchange = EXCHANGE_SECURE;
        if (own->spare_use == SPARE_REPLACED)
            own->spare_use = SPARE_NONE;
        ue_dispatch(ue, written(&plain), true);
    }
}

void ue_receive_nas(struct radio_ue *ue, struct bytes pdu)
{
    struct nas_envelope envelope = nas_peek(pdu);

    ue->count.nas_received++;
    if (!ue->imsi) {
        stranger_receive(ue, envelope.plain);
        return;
    }
    if (ue->registered && timer_is_running(&ue->private->release_timer))
        ue_await_release(ue); /* the network still has a use for the connection */
    switch (envelope.header) {
    case SECURITY_HEADER_PLAIN:
        ue_dispatch(ue, envelope.plain, false);
        break;
    case SECURITY_HEADER_INTEGRITY:
    case SECURITY_HEADER_CIPHERED:
        receive_protected(ue, pdu, envelope.header);
        break;
    case SECURITY_HEADER_INTEGRITY_NEW:
        ue_on_security_mode_command(ue, pdu, envelope.plain);
        break;
    default:
        ue_violation(ue, VIOLATION_UNDECODABLE, "a NAS message with no downlink security header");
    }
}
