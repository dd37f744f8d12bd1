#include "workers/mme/mobility.h"
#include "workers/trace/tap.h"

COUNTER(mme_nas_replays, "NAS messages whose COUNT had passed");

enum {
    MAX_S1AP_SIZE = 96 << 10,
    MAX_NAS_SIZE = 4096,
    /* New keys are made this long before a COUNT is spent (TS 24.301 4.4.3.5). */
    COUNT_RESERVE = 1 << 16,
    /* A UE finds the COUNT from its low octet, so all skips between two messages must fit that. */
    ROLLBACK_SKIP = 32,
    MOST_SKIPPED = 6 * ROLLBACK_SKIP,
};

static void send_as(struct step *step, struct output output, const struct s1ap_message *message)
{
    uint8_t buffer[MAX_S1AP_SIZE];
    struct writer pdu = WRITER_OF(buffer);

    s1ap_encode(&pdu, message);
    if (pdu.failed) {
        step_note(step, LOG_ERROR, "cannot encode %s", s1ap_type_name(message->type));
        return;
    }
    step_note(step, LOG_DEBUG, "sending %s", s1ap_type_name(message->type));
    output.subject = step->subject;
    output.payload = written(&pdu);
    step_output(step, &output);
}

void s1ap_send(struct step *step, struct connection connection, struct s1ap_message *message)
{
    struct output output = {.kind = OUTPUT_S1AP, .connection = connection};

    if (message->type == S1AP_UE_CONTEXT_RELEASE_COMMAND ||
        message->type == S1AP_PATH_SWITCH_REQUEST_FAILURE)
        output.kind = OUTPUT_RELEASE;
    message->mme_ue_id = connection.mme_ue_id;
    message->has_enb_ue_id = connection.enb_ue_id != ENB_UE_ID_UNKNOWN;
    message->enb_ue_id = message->has_enb_ue_id ? connection.enb_ue_id : 0;
    send_as(step, output, message);
}

void s1ap_page(struct step *step, uint64_t frontend, bool spares_closed_cells,
               const struct s1ap_message *paging)
{
    send_as(step,
            (struct output){.kind = OUTPUT_PAGING,
                            .connection.frontend = frontend,
                            .argument = spares_closed_cells},
            paging);
}

void s1ap_open(struct step *step, uint64_t frontend, struct s1ap_global_enb_id enb, uint32_t token,
               struct s1ap_message *request)
{
    send_as(step,
            (struct output){.kind = OUTPUT_OPEN,
                            .connection = {.frontend = frontend, .enb_ue_id = token},
                            .argument = s1ap_enb_key(enb)},
            request);
}

void s1ap_send_release(struct step *step, struct connection connection, enum s1ap_cause cause)
{
    s1ap_send(step, connection,
              &(struct s1ap_message){.type = S1AP_UE_CONTEXT_RELEASE_COMMAND, .cause = cause});
}

void s1ap_send_nas(struct step *step, struct connection connection, struct bytes pdu)
{
    if (pdu.size && connection.frontend)
        s1ap_send(step, connection,
                  &(struct s1ap_message){.type = S1AP_DOWNLINK_NAS_TRANSPORT, .nas = pdu});
}

static struct bytes kept(struct step *step, const struct writer *writer, const char *name)
{
    step_note(step, writer->failed ? LOG_ERROR : LOG_DEBUG, "%s %s",
              writer->failed ? "cannot encode" : "made", name);
    return writer->failed ? (struct bytes){0} : step_keep(step, written(writer));
}

struct bytes emm_bytes(struct step *step, const struct emm_message *message)
{
    uint8_t buffer[MAX_NAS_SIZE];
    struct writer writer = WRITER_OF(buffer);

    emm_encode(&writer, message);
    return kept(step, &writer, emm_type_name(message->type));
}

struct bytes esm_bytes(struct step *step, const struct esm_message *message)
{
    uint8_t buffer[MAX_NAS_SIZE];
    struct writer writer = WRITER_OF(buffer);

    esm_encode(&writer, message);
    return kept(step, &writer, esm_type_name(message->type));
}

static void watch_counts(struct mme_ue *ue)
{
    if (max_u64(ue->security.uplink_count, ue->security.downlink_count) >
            NAS_COUNT_LIMIT - COUNT_RESERVE &&
        !vets_own_connection(ue))
        ue->wants_authentication = true;
}

struct bytes nas_seal(struct step *step, struct mme_ue *ue, struct nas_security *security,
                      enum security_header header, struct bytes plain)
{
    size_t size = plain.size + NAS_SECURITY_OVERHEAD;
    struct writer pdu = {.data = arena_take(step->arena, size), .capacity = size};

    if (!plain.size || !security_exists(security) ||
        !nas_protect(security, NAS_DOWNLINK, header, plain, &pdu))
        return (struct bytes){0};
    if (step->tap)
        tap_nas(step, written(&pdu), plain);
    ue->counts_skipped = 0;
    watch_counts(ue);
    return written(&pdu);
}

struct bytes nas_cipher(struct step *step, struct mme_ue *ue, struct bytes plain)
{
    return nas_seal(step, ue, &ue->security, SECURITY_HEADER_CIPHERED, plain);
}

void nas_send(struct step *step, struct mme_ue *ue, struct bytes plain)
{
    if (!awaits_path_switch(ue))
        s1ap_send_nas(step, ue->link.connection, nas_cipher(step, ue, plain));
}

void emm_send(struct step *step, struct mme_ue *ue, const struct emm_message *message)
{
    nas_send(step, ue, emm_bytes(step, message));
}

void esm_send(struct step *step, struct mme_ue *ue, const struct esm_message *message)
{
    nas_send(step, ue, esm_bytes(step, message));
}

void nas_skip_counts(struct mme_ue *ue)
{
    if (!security_exists(&ue->security) && !security_exists(&ue->offered_security))
        return;
    if (ue->counts_skipped >= MOST_SKIPPED) {
        ue->wants_authentication = true;
        return;
    }
    ue->counts_skipped += ROLLBACK_SKIP;
    if (security_exists(&ue->security))
        ue->security.downlink_count += ROLLBACK_SKIP;
    if (security_exists(&ue->offered_security))
        ue->offered_security.downlink_count += ROLLBACK_SKIP;
}

void mme_survive_rollback(struct step *step, struct mme_ue *ue)
{
    if (ue->vetting.stage == VETTING_CHALLENGE)
        ue->vetting.stale_res = step_keep(step, authentication_xres(ue));
    nas_skip_counts(ue);
}

static bool verify(struct step *step, struct nas_security *security, struct bytes pdu,
                   struct nas_uplink *uplink)
{
    struct writer plain = {.data = arena_take(step->arena, pdu.size), .capacity = pdu.size};
    enum nas_verdict verdict = NAS_UNVERIFIABLE;

    if (security_exists(security))
        verdict = nas_peek(pdu).header == SECURITY_HEADER_SERVICE_REQUEST
                      ? nas_check_service_request(security, pdu, &uplink->count)
                      : nas_unprotect(security, NAS_UPLINK, pdu, &plain, &uplink->count);
    if (verdict == NAS_REPLAYED)
        step_count(step, &mme_nas_replays);
    if (verdict == NAS_VERIFIED)
        uplink->plain = written(&plain);
    if (verdict == NAS_VERIFIED && step->tap)
        tap_nas(step, pdu, uplink->plain);
    return verdict == NAS_VERIFIED;
}

void nas_open(struct step *step, struct mme_ue *ue, struct bytes pdu, struct nas_uplink *uplink)
{
    struct nas_envelope envelope = nas_peek(pdu);

    if (pdu.size > MAX_NAS_SIZE)
        return;
    uplink->pdu = pdu;
    uplink->verified = verify(step, &ue->security, pdu, uplink);
    if (!uplink->verified && verify(step, &ue->offered_security, pdu, uplink)) {
        /* Usually the Security Mode Complete. If that was lost, any message shows as much. */
        uplink->verified = true;
        access_keys_save(ue);
        ue->security = ue->offered_security;
        ue->offered_security = (struct nas_security){0};
        ue->kenb_count = uplink->count;
    }
    if (uplink->verified)
        watch_counts(ue);
    else
        uplink->plain = step_keep(step, envelope.plain);

    if (envelope.header == SECURITY_HEADER_SERVICE_REQUEST) {
        uplink->plain = (struct bytes){0};
        uplink->emm.type = EMM_EXTENDED_SERVICE_REQUEST;
        uplink->emm.service_type = SERVICE_PACKET;
    } else if (nas_protocol_of(uplink->plain) == NAS_PROTOCOL_EMM) {
        emm_decode(uplink->plain, NAS_UPLINK, &uplink->emm);
    }
}
