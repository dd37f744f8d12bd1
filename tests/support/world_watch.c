/*
 * The call flow, and an eavesdropper who has every SIM. It takes the SQN and the keys from each
 * Authentication Request, and with them checks each COUNT, also of messages that no UE gets.
 */
#include "support/world_private.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_NAS = 4096 };

struct challenge {
    LIST_ENTRY(challenge) link;
    imsi_t imsi;
    uint64_t sqn;
    uint8_t rand[AKA_RAND_SIZE];
    struct nas_security security;
};

static LIST_HEAD(, challenge) challenges; /* the one used last is first */
static struct s1ap_scratch scratch;
static FILE *flow;
static char *flow_text;
static size_t flow_size;
static uint64_t opened_ms;

void world_note(const char *format, ...)
{
    uint64_t ms = world.now_ms - opened_ms;
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fprintf(getenv("TEST_LOG") ? stderr : flow, "%4" PRIu64 ".%03" PRIu64 " %s\n", ms / 1000,
            ms % 1000, text);
}

static void take_log_line(enum log_level level, const char *text)
{
    world_note("%s%s", level == LOG_ERROR ? "ERROR " : "", text);
    if (level == LOG_ERROR && !world.errors++)
        refuse(&world.first_error, "%s", text);
}

static bool is_about_another(const char *line, const struct radio_ue *ue)
{
    for (size_t i = 0; ue && i < world.radio->ue_count; i++) {
        const struct radio_ue *other = world.radio->ues[i];

        if (other != ue && other->imsi && strstr(line, digits_text(other->imsi).text))
            return true;
    }
    return false;
}

void world_fail(const struct radio_ue *ue, const char *text)
{
    fflush(flow);
    for (char *rest = flow_text, *line; (line = strsep(&rest, "\n"));)
        if (!is_about_another(line, ue))
            fprintf(stderr, "%s\n", line);
    fail_msg("%s%s%s", ue ? digits_text(ue->imsi).text : "", ue ? ": " : "", text);
}

static void object(imsi_t imsi, const char *what)
{
    world_note("%s: OBJECTION: %s", digits_text(imsi).text, what);
    if (!world.objection.text[0])
        refuse(&world.objection, "%s: %s", digits_text(imsi).text, what);
}

static void take_challenge(imsi_t imsi, const struct emm_message *request,
                           const struct usim_answer *answer)
{
    struct challenge *challenge;

    LIST_FOREACH (challenge, &challenges, link) {
        if (challenge->imsi != imsi || challenge->sqn != answer->sqn)
            continue;
        if (bytes_equal(request->rand, BYTES_OF(challenge->rand)))
            return; /* a retransmission */
        object(imsi, "an SQN is used twice");
    }
    challenge = must_alloc(sizeof *challenge);
    *challenge = (struct challenge){.imsi = imsi, .sqn = answer->sqn};
    memcpy(challenge->rand, request->rand.data, AKA_RAND_SIZE);
    memcpy(challenge->security.kasme, answer->kasme, KDF_KEY_SIZE);
    LIST_INSERT_HEAD(&challenges, challenge, link);
}

void world_expect_count(const struct nas_security *security)
{
    struct challenge *challenge;

    LIST_FOREACH (challenge, &challenges, link)
        if (bytes_equal(BYTES_OF(challenge->security.kasme), BYTES_OF(security->kasme)))
            challenge->security = *security;
}

static void read_plain(struct bytes plain)
{
    static uint8_t kept[MAX_NAS];
    struct emm_message message;
    struct usim_answer answer;

    world.last_nas = write_copy(&WRITER_OF(kept), plain);
    if (nas_protocol_of(plain) != NAS_PROTOCOL_EMM || !emm_decode(plain, NAS_DOWNLINK, &message) ||
        message.type != EMM_AUTHENTICATION_REQUEST)
        return;
    for (size_t i = 0; i < world.radio->ue_count; i++) {
        const struct radio_ue *ue = world.radio->ues[i];

        if (ue->imsi && usim_check_autn(&ue->keys, message.rand.data, message.autn.data,
                                        world.config.plmn, &answer) == USIM_ACCEPTED)
            take_challenge(ue->imsi, &message, &answer);
    }
}

/* A MAC of zero is in order only while some UE makes an emergency attach. */
static bool is_for_unauthenticated_caller(struct bytes pdu)
{
    struct reader header = reader_of(pdu);

    read_u8(&header);
    if (read_u32(&header))
        return false;
    for (size_t i = 0; i < world.radio->ue_count; i++)
        if (world.radio->ues[i]->settings.pdn.emergency)
            return true;
    return false;
}

static void read_nas(struct bytes pdu)
{
    struct nas_envelope envelope = nas_peek(pdu);
    struct emm_message command = {0};
    struct challenge *challenge;

    if (envelope.header == SECURITY_HEADER_PLAIN) {
        read_plain(pdu);
        return;
    }
    if (is_for_unauthenticated_caller(pdu))
        return;
    if (envelope.header == SECURITY_HEADER_INTEGRITY_NEW)
        emm_decode(envelope.plain, NAS_DOWNLINK, &command);
    LIST_FOREACH (challenge, &challenges, link) {
        uint8_t buffer[MAX_NAS];
        struct writer plain = WRITER_OF(buffer);
        struct nas_security security = challenge->security;

        if (command.integrity)
            nas_security_select(&security, command.integrity, command.ciphering);
        if (!security.integrity)
            continue;

        enum nas_verdict verdict = nas_unprotect(&security, NAS_DOWNLINK, pdu, &plain, NULL);

        if (verdict == NAS_REPLAYED) {
            object(challenge->imsi, "a downlink NAS COUNT is used twice");
            return;
        }
        if (verdict == NAS_VERIFIED) {
            challenge->security = security;
            LIST_REMOVE(challenge, link);
            LIST_INSERT_HEAD(&challenges, challenge, link);
            read_plain(written(&plain));
            return;
        }
    }
    object(0, "no key and no fresh COUNT explain a downlink NAS message");
}

static void note_pdu(const struct radio_enb *enb, const char *arrow,
                     const struct s1ap_message *message)
{
    struct label who = {"-"};
    char erabs[128] = "";

    for (size_t i = 0; i < world.radio->ue_count; i++) {
        const struct radio_ue *ue = world.radio->ues[i];

        if (ue->imsi && ue->connection && ue->enb == enb &&
            ue->connection->enb_ue_id == message->enb_ue_id)
            who = digits_text(ue->imsi);
    }
    for (size_t i = 0; i < message->erabs.count; i++)
        text_append(erabs, sizeof erabs, " E-RAB %u", message->erabs.items[i].id);
    world_note("%s eNodeB %u %s %s (%x/%x)%s", who.text, enb->id, arrow,
               s1ap_type_name(message->type), message->enb_ue_id, message->mme_ue_id, erabs);
}

enum s1ap_type watch_uplink(const struct radio_enb *enb, struct bytes pdu)
{
    struct s1ap_message message;

    s1ap_decode(pdu, &message, &scratch);
    note_pdu(enb, "-->", &message);
    return message.type;
}

enum s1ap_type watch_downlink(const struct radio_enb *enb, struct bytes pdu)
{
    struct s1ap_message message;

    s1ap_decode(pdu, &message, &scratch);
    note_pdu(enb, "<--", &message);
    if (message.nas.size)
        read_nas(message.nas);
    for (size_t i = 0; i < message.erabs.count; i++)
        if (message.erabs.items[i].nas.size)
            read_nas(message.erabs.items[i].nas);
    return message.type;
}

void watch_open(void)
{
    flow = open_memstream(&flow_text, &flow_size);
    opened_ms = world.now_ms;
    log_setup("world", LOG_DEBUG);
    log_divert(take_log_line);
}

void watch_close(void)
{
    struct challenge *next = LIST_FIRST(&challenges);

    for (struct challenge *challenge = next; challenge; challenge = next) {
        next = LIST_NEXT(challenge, link);
        free(challenge);
    }
    LIST_INIT(&challenges);
    log_divert(NULL);
    log_setup("test", LOG_SILENT);
    fclose(flow);
    free(flow_text);
}
