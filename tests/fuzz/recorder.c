#include "fuzz/recorder.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "common/config/document.h"
#include "common/wire/dhcp.h"
#include "common/wire/diameter/diameter.h"
#include "common/wire/gtpu.h"
#include "common/wire/gtpv2/gtpv2.h"
#include "common/wire/nas/esm.h"
#include "common/wire/nas/tft.h"
#include "common/wire/pfcp/pfcp.h"
#include "common/wire/radius/radius.h"
#include "common/wire/sgsap.h"
#include "common/wire/warning/warning.h"
#include "fuzz/script.h"
#include "store/charges.h"

enum { RECORDED_ACTS = 10, RECORDED_SUBJECTS = 16, MAX_SEED_SIZE = 4096 };

static void save(const char *target, uint64_t name, struct bytes seed, const char *mode)
{
    const char *folder = getenv("FUZZ_SEEDS");
    char path[PATH_MAX];

    if (!folder)
        return;
    snprintf(path, sizeof path, "%s/%s", folder, target);
    mkdir(path, 0777);
    snprintf(path, sizeof path, "%s/%s/%016" PRIx64, folder, target, name);

    FILE *file = fopen(path, mode);

    if (file) {
        fwrite(seed.data, 1, seed.size, file);
        fclose(file);
    }
}

void seed_keep(const char *target, struct bytes seed)
{
    struct reader start = reader_of(seed);

    if (seed.size && seed.size <= MAX_SEED_SIZE)
        save(target, seed.size << 16 | read_u16(&start), seed, "wxe");
}

/* For a decoder whose first parameter is `input`. */
#define LIST(...) __VA_ARGS__
#define TAP(name, target, type, parameters, arguments)       \
    WRAP(name);                                              \
    type wrapped_##name(struct bytes input, LIST parameters) \
    {                                                        \
        seed_keep(target, input);                            \
        return real_##name(input, LIST arguments);           \
    }

/* clang-format off */
TAP(s1ap_decode, "s1ap", struct s1ap_result, (struct s1ap_message *m, struct s1ap_scratch *s), (m, s))
TAP(warning_decode, "sbcap", struct s1ap_result,
    (enum warning_interface i, struct warning_message *m, struct s1ap_scratch *s), (i, m, s))
TAP(sgsap_decode, "sgsap", bool, (enum sgsap_sender s, struct sgsap_message *m), (s, m))
TAP(emm_decode, "nas", bool, (enum nas_direction d, struct emm_message *m), (d, m))
TAP(esm_decode, "nas", bool, (enum nas_direction d, struct esm_message *m), (d, m))
TAP(tft_decode, "nas", uint8_t, (struct tft *t), (t))
TAP(gtpv2_packet_read, "gtpv2", enum gtpv2_framing, (struct gtpv2_packet *p), (p))
TAP(gtpu_decode, "gtpu", bool, (struct gtpu_message *m), (m))
TAP(pfcp_decode, "pfcp", bool,
    (struct pfcp_message *m, struct pfcp_storage *s, struct pfcp_error *e), (m, s, e))
TAP(radius_read, "radius", bool, (struct radius_packet *p), (p))
TAP(dhcp4_read, "dhcp", bool, (struct dhcp4_message *m), (m))
TAP(dhcp6_read, "dhcp", bool, (struct dhcp6_message *m), (m))
TAP(diameter_read, "diameter", bool, (struct diameter_message *m), (m))
TAP(subscription_read, "stored", bool, (struct subscription *s), (s))

WRAP(frame_header_read);
/* clang-format on */
bool wrapped_frame_header_read(struct reader *reader, struct frame_header *header)
{
    seed_keep("bus", (struct bytes){reader->data, reader->left});
    return real_frame_header_read(reader, header);
}

WRAP(charges_append);
void wrapped_charges_append(struct writer *charges, const struct charge *charge)
{
    uint8_t room[MAX_SEED_SIZE];
    struct writer seed = WRITER_OF(room);

    schema_write(&seed, &charge_schema, charge);
    seed_keep("stored", written(&seed));
    real_charges_append(charges, charge);
}

static char yaml[MAX_SCRIPT_SIZE]; /* the last that was read */

WRAP(document_read);
bool wrapped_document_read(struct document *document, const char *text, struct config *config)
{
    snprintf(yaml, sizeof yaml, "%s", text);
    return real_document_read(document, text, config);
}

/* The script that is being made of one subject's steps. */
struct take {
    struct script script;
    uint64_t name;
    uint32_t epoch;
    uint64_t sequence, now_ms; /* of its last act */
    struct writer space;       /* for its views */
    uint8_t room[MAX_SCRIPT_SIZE];
};

/* Redis draws the store's epoch. In seeds it is 1, and any earlier one is 2. */
static uint32_t seed_epoch(const struct step *step, uint32_t epoch)
{
    return epoch ? 1 + (epoch != step->stored->epoch) : 0;
}

static void write_record(struct writer *writer, const struct step *step, struct record *record)
{
    uint32_t epoch = record->store_epoch;

    record->store_epoch = seed_epoch(step, epoch);
    record_write(writer, record);
    record->store_epoch = epoch;
}

static void begin(struct take *take, const struct step *step, struct record *record)
{
    struct script *script = &take->script;
    struct writer *space = &take->space;

    *space = WRITER_OF(take->room);
    *script =
        (struct script){.secrets = *step->secrets, .now_ms = step->now_ms, .stored = *step->stored};
    write_record(space, step, record);
    script->stored.epoch = 1;
    script->stored.sqn.epoch = seed_epoch(step, step->stored->sqn.epoch);
    script->stored.subject = step->subject;
    script->stored.record = written(space);
    script->stored.subscription = write_copy(space, step->stored->subscription);
    script->stored.radio_capability = write_copy(space, step->radio_capability);
    script->yaml = write_copy(space, bytes_of_text(yaml));
    take->epoch = step->stored->epoch;
    take->name = permute64(&step->random_key, 0, step->subject);
    take->now_ms = step->now_ms;
}

static void open_nas(struct act *act, const struct mme_ue *ue, struct writer *space)
{
    static struct s1ap_scratch scratch;
    struct s1ap_message message;

    if (real_s1ap_decode(act->payload, &message, &scratch).status != S1AP_OK)
        return;

    enum security_header header = nas_peek(message.nas).header;

    for (int offered = 0; offered < 2 && header != SECURITY_HEADER_PLAIN; offered++) {
        struct nas_security security = offered ? ue->offered_security : ue->security;
        struct writer plain = {.data = space->data + space->size,
                               .capacity = space->capacity - space->size};

        if ((security.integrity || security.is_null) &&
            (header == SECURITY_HEADER_SERVICE_REQUEST
                 ? nas_check_service_request(&security, message.nas, NULL)
                 : nas_unprotect(&security, NAS_UPLINK, message.nas, &plain, NULL)) ==
                NAS_VERIFIED) {
            act->security_header = header;
            act->uses_offered_context = offered;
            act->nas = written(&plain);
            space->size += plain.size;
            return;
        }
    }
    act->nas = write_copy(space, message.nas);
}

static void add_act(struct take *take, const struct step *step, const struct record *record,
                    const struct event_item *event)
{
    struct act *act = &take->script.acts[script_length(&take->script)];
    struct writer *space = &take->space;
    size_t start = space->size;

    /* A step is run again once it has its leases, and only the last run counts. */
    if (act > take->script.acts && take->sequence == event->sequence) {
        act[-1].random_key = step->random_key;
        return;
    }
    frame_header_write(space, &step->origin);
    *act = (struct act){.kind = event->kind,
                        .delay_ms = (uint32_t)(step->now_ms - take->now_ms),
                        .random_key = step->random_key,
                        .origin = {space->data + start, space->size - start},
                        .subject = event->subject,
                        .connection = event->connection,
                        .argument = event->argument};
    act->payload = write_copy(space, event->payload);
    if (event->kind == EVENT_S1AP)
        open_nas(act, &record->mme, space);
    take->sequence = event->sequence;
    take->now_ms = step->now_ms;
}

WRAP(record_step);
void wrapped_record_step(struct step *step, struct record *record, const struct event_item *event)
{
    static struct take takes[RECORDED_SUBJECTS];
    static uint8_t room[MAX_SCRIPT_SIZE];
    struct take *take = &takes[hash_u64(step->subject) % RECORDED_SUBJECTS];
    const struct snapshot *stored = &take->script.stored;
    struct writer seed = WRITER_OF(room);

    if (getenv("FUZZ_SEEDS")) {
        if (stored->subject != step->subject || stored->revision != step->stored->revision ||
            take->epoch != step->stored->epoch || take->now_ms > step->now_ms ||
            (script_length(&take->script) == RECORDED_ACTS && take->sequence != event->sequence))
            begin(take, step, record);
        add_act(take, step, record, event);
        schema_write(&seed, &script_schema, &take->script);
        if (!seed.failed && !take->space.failed)
            save("step", take->name, written(&seed), "we");
        seed = WRITER_OF(room);
        write_record(&seed, step, record);
        seed_keep("stored", written(&seed));
        seed_keep("stored", record->outcomes.history);
    }
    real_record_step(step, record, event);
}
