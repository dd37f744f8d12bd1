#include "workers/trace/tap.h"

#include "common/crypto/nas_security.h"
#include "common/wire/diameter/diameter.h"
#include "workers/trace/letters.h"

static void add(struct step *step, struct entry entry)
{
    struct tap *tap = step->tap;
    bool is_wanted = tap->is_thorough || entry.kind == ENTRY_S1AP ||
                     entry.kind == ENTRY_UNIDENTIFIED || entry.kind == ENTRY_IDENTIFIED;

    entry.time_ms = step->now_ms;
    if (tap->is_open && is_wanted && !entry_write(&tap->entries, &entry))
        tap->has_overflowed = true;
}

static void add_message(struct step *step, enum entry_kind kind, uint8_t flags,
                        struct connection connection, struct bytes payload)
{
    struct udp_message udp = {0};

    if (kind == ENTRY_GTP)
        payload = udp_message_read(payload, &udp) ? udp.message : (struct bytes){0};
    if (payload.size)
        add(step, (struct entry){kind, flags, .connection = connection, .body = payload});
}

void tap_note(struct step *step, const char *text)
{
    add(step, (struct entry){ENTRY_NOTE, .body = bytes_of_text(text)});
}

static const char *command_text(uint64_t command)
{
    static const char *const texts[] = {
        [COMMAND_DETACH] = "the operator detaches the UE",
        [COMMAND_REATTACH] = "the operator has the UE attach again",
        [COMMAND_PAGE] = "the operator pages the UE",
        [COMMAND_RELEASE] = "the operator releases the UE",
        [COMMAND_AUTHENTICATE] = "the operator has the UE authenticated",
        [COMMAND_REALLOCATE_GUTI] = "the operator asks for a new GUTI",
        [COMMAND_OFFLOAD] = "the UE is to move to another MME",
        [COMMAND_WATCH] = "the operator watches for the UE",
        [COMMAND_VACATE] = "the UE is to leave drained user planes",
        [COMMAND_LOCATE] = "the operator asks where the UE is",
    };

    return command < ARRAY_SIZE(texts) && texts[command] ? texts[command] : "an unknown command";
}

/* 0 for an event that is no message of these protocols. */
static enum entry_kind protocol_of_event(const struct event_item *event)
{
    struct diameter_message diameter;

    switch (event->kind) {
    case EVENT_S1AP:
        return ENTRY_S1AP;
    case EVENT_PFCP_REQUEST:
    case EVENT_PFCP_RESPONSE:
        return ENTRY_PFCP;
    case EVENT_GTP_REQUEST:
        return ENTRY_GTP;
    case EVENT_DIAMETER_REQUEST:
        return ENTRY_DIAMETER;
    case EVENT_PEER_ANSWER:
        return diameter_read(event->payload, &diameter) ? ENTRY_DIAMETER : ENTRY_GTP;
    default:
        return 0;
    }
}

void tap_open(struct step *step, const struct event_item *event)
{
    struct tap *tap = step->tap;
    enum entry_kind kind = protocol_of_event(event);

    tap->is_open = true;
    tap->has_letters = tap->has_overflowed = false;
    tap->nas_count = 0;
    tap->step_start = tap->entries.size;
    if (kind == ENTRY_PFCP && !event->payload.size)
        tap_note(step, "the user plane does not answer");
    else if (kind)
        add_message(step, kind, ENTRY_INBOUND, event->connection, event->payload);
    else if (event->kind == EVENT_CONNECTION_LOST)
        tap_note(step, "its S1 connection is lost: the eNodeB has gone, or was reset");
    else if (event->kind == EVENT_COMMAND)
        tap_note(step, command_text(event->argument));
}

void tap_output(struct step *step, const struct output *output)
{
    static const uint8_t protocols[] = {
        [OUTPUT_S1AP] = ENTRY_S1AP,
        [OUTPUT_RELEASE] = ENTRY_S1AP,
        [OUTPUT_PAGING] = ENTRY_S1AP,
        [OUTPUT_OPEN] = ENTRY_S1AP,
        [OUTPUT_PFCP_REQUEST] = ENTRY_PFCP,
        [OUTPUT_PFCP_RESPONSE] = ENTRY_PFCP,
        [OUTPUT_GTP_REQUEST] = ENTRY_GTP,
        [OUTPUT_GTP_REPLY] = ENTRY_GTP,
        [OUTPUT_DIAMETER_REQUEST] = ENTRY_DIAMETER,
        [OUTPUT_DIAMETER_ANSWER] = ENTRY_DIAMETER,
    };
    uint8_t imsi[sizeof(imsi_t)];

    if (output->kind == OUTPUT_REDIRECT) {
        write_u64(&WRITER_OF(imsi), output->subject);
        add_message(step, ENTRY_IDENTIFIED, 0, output->connection, BYTES_OF(imsi));
    } else if (output->kind < ARRAY_SIZE(protocols) && protocols[output->kind]) {
        add_message(step, protocols[output->kind], 0, output->connection, output->payload);
    }
}

void tap_letter(struct step *step, const struct letter *letter)
{
    uint8_t buffer[MAX_LETTER_TEXT];
    struct writer text = WRITER_OF(buffer);

    if (!step->tap->is_thorough)
        return;
    letter_describe(&text, letter);
    step->tap->has_letters = true;
    add(step, (struct entry){ENTRY_LETTER, .body = written(&text)});
}

void tap_nas(struct step *step, struct bytes pdu, struct bytes plain)
{
    struct tap *tap = step->tap;

    if (tap->nas_count < MAX_TAPPED_NAS && pdu.size == NAS_SECURITY_OVERHEAD + plain.size)
        tap->nas[tap->nas_count++] =
            (struct tapped_nas){step_keep(step, pdu), step_keep(step, plain)};
}

/* In place, as if the null algorithm had been used: that is what Wireshark can read. */
static bool decipher(const struct tap *tap, uint8_t *s1ap, size_t size)
{
    bool found_any = false;

    for (const struct tapped_nas *nas = tap->nas; nas < tap->nas + tap->nas_count; nas++) {
        uint8_t *found = memmem(s1ap, size, nas->pdu.data, nas->pdu.size);

        if (found)
            memcpy(found + NAS_SECURITY_OVERHEAD, nas->plain.data, nas->plain.size);
        found_any |= found != NULL;
    }
    return found_any;
}

void tap_close(struct step *step, const struct connection *unidentified)
{
    struct tap *tap = step->tap;
    uint8_t *at = tap->entries.data + tap->step_start;
    struct reader entries = reader_of((struct bytes){at, tap->entries.size - tap->step_start});

    for (struct entry entry; entry_read(&entries, &entry);
         at += ENTRY_HEAD_SIZE + entry.body.size) {
        if (entry.kind == ENTRY_S1AP && decipher(tap, at + ENTRY_HEAD_SIZE, entry.body.size))
            at[ENTRY_FLAGS_AT] |= ENTRY_DECIPHERED;
        if ((entry.kind == ENTRY_GTP || entry.kind == ENTRY_DIAMETER) && tap->has_letters)
            at[ENTRY_FLAGS_AT] |= ENTRY_RETOLD;
    }
    if (tap->has_overflowed)
        tap_note(step, "a message is left out, as it is too long to trace");
    if (unidentified)
        add(step, (struct entry){ENTRY_UNIDENTIFIED, .connection = *unidentified});
    tap->is_open = false;
}
