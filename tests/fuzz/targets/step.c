/*
 * Plays a script (script.h) on the engine's drafts, with no store. The record is written and read
 * again between steps. Unless it began damaged it must stay readable, and so must what is sent.
 */
#include <stdlib.h>

#include "common/wire/pfcp/pfcp.h"
#include "common/wire/s1ap/s1ap.h"
#include "fuzz/script.h"
#include "fuzz/target.h"
#include "workers/engine/internal.h"

enum { MAX_CORES = 256, REMEMBERED_REQUESTS = 4 };

static struct script script;
static struct record record; /* as script.stored has it */
static const struct act *act;
static uint64_t random_count, lease_count;
static uint64_t requests[REMEMBERED_REQUESTS]; /* their arguments, the latest first */
static struct s1ap_scratch scratch;

/* NULL for an invalid one. Parsing would cost more than the steps, so each is kept. */
static const struct config *config_of(struct bytes yaml)
{
    static struct core {
        uint64_t hash;
        struct config *config;
        bool is_valid;
    } cores[MAX_CORES];
    uint64_t hash = bytes_hash(yaml);
    struct core *core = cores;

    while (core->config && core->hash != hash && core < &cores[MAX_CORES - 1])
        core++;
    if (!core->config || core->hash != hash) {
        char *text = yaml.size ? strndup((const char *)yaml.data, yaml.size) : strdup("");

        free(core->config);
        *core = (struct core){hash, .config = must_alloc(sizeof *core->config)};
        core->is_valid = config_parse("script", text, core->config, &(struct config_error){0});
        free(text);
    }
    return core->is_valid ? core->config : NULL;
}

static uint64_t now_ms(void *context)
{
    (void)context;
    return script.now_ms;
}

/* A draft begins by drawing its key. With the recorded one, the recorded answers fit. */
static uint64_t random_number(void *context)
{
    uint64_t words[2];

    (void)context;
    memcpy(words, &act->random_key, sizeof words);
    return words[random_count++ % 2];
}

static struct bytes protected_nas(struct writer *pdu)
{
    struct nas_security security =
        act->uses_offered_context ? record.mme.offered_security : record.mme.security;

    if (act->security_header == SECURITY_HEADER_SERVICE_REQUEST)
        nas_make_service_request(&security, pdu);
    else if (act->security_header != SECURITY_HEADER_PLAIN)
        nas_protect(&security, NAS_UPLINK, act->security_header, act->nas, pdu);
    else
        return act->nas;
    return written(pdu);
}

static struct bytes payload(void)
{
    static uint8_t room[2][MAX_SCRIPT_SIZE];
    struct writer pdu = WRITER_OF(room[0]);
    struct s1ap_message message;

    if (!(act->nas.size || act->security_header) ||
        s1ap_decode(act->payload, &message, &scratch).status != S1AP_OK)
        return act->payload;
    message.nas = protected_nas(&WRITER_OF(room[1]));
    s1ap_encode(&pdu, &message);
    return pdu.failed ? act->payload : written(&pdu);
}

static struct connection connection(void)
{
    const struct connection known[ACT_LINKS] = {
        [ON_OWN_LINK] = record.mme.link.connection,
        [ON_VETTING_LINK] = record.mme.vetting.link.connection,
        [ON_TARGET_LINK] = record.mme.handover.target.connection,
    };

    return act->link < ACT_LINKS && known[act->link].frontend ? known[act->link] : act->connection;
}

static void grant(struct grants *grants, size_t first)
{
    for (size_t i = first; i < grants->requests.count; i++) {
        const struct lease_request *request = &grants->requests.items[i];
        struct lease lease = {{request->pool.address, request->length}, ++lease_count};

        lease.prefix.address.octets[(request->length - 1) / 8] |= (uint8_t)(lease_count + 1);
        if (request->wanted.size)
            lease.prefix.address = request->wanted;
        grants->doubts[grants->count++] = (struct doubt){.lease = lease};
    }
}

static void take_output(const struct output *output)
{
    struct s1ap_message s1ap;
    struct pfcp_message pfcp;
    static struct pfcp_storage storage;

    if (output->kind == OUTPUT_PFCP_REQUEST || output->kind == OUTPUT_GTP_REQUEST ||
        output->kind == OUTPUT_DIAMETER_REQUEST || output->kind == OUTPUT_RADIUS_REQUEST) {
        memmove(requests + 1, requests, sizeof requests - sizeof *requests);
        requests[0] = output->argument;
    }
    if (script.is_damaged)
        return;
    if (output->kind == OUTPUT_S1AP || output->kind == OUTPUT_RELEASE ||
        output->kind == OUTPUT_PAGING || output->kind == OUTPUT_OPEN)
        require(s1ap_decode(output->payload, &s1ap, &scratch).status == S1AP_OK);
    if (output->kind == OUTPUT_PFCP_REQUEST || output->kind == OUTPUT_PFCP_RESPONSE)
        require(pfcp_decode(output->payload, &pfcp, &storage, NULL));
}

static void replace(struct bytes *copy, struct bytes bytes)
{
    struct bytes old = *copy;

    *copy = exact_copy(bytes);
    exact_free(old);
}

static void commit(const struct draft *draft)
{
    struct reader results = reader_of(draft->results);

    for (struct result result; result_read(&results, &result);) {
        struct reader outputs = reader_of(result.outputs);

        for (struct output output; output_read(&outputs, &output);)
            take_output(&output);
    }
    journal_publish(draft->journal, script.stored.subject);
    script.stored.version = draft->commit.record.size ? draft->commit.version : 0;
    script.stored.sqn = draft->commit.sqn;
    replace(&script.stored.radio_capability, draft->commit.radio_capability);
    replace(&script.stored.record, draft->commit.record);
}

/* False if the engine would set the record aside. */
static bool play(struct engine *engine)
{
    static struct draft draft;
    struct event_item event = {
        .sequence = (UINT64_C(1) << 40) + (uint64_t)(act - script.acts),
        .kind = act->kind,
        .subject = act->subject,
        .connection = connection(),
        .argument =
            act->answers ? requests[(act->answers - 1) % REMEMBERED_REQUESTS] : act->argument,
        .payload = exact_copy(payload()),
    };
    struct errand errand = {.subject = script.stored.subject, .events = &event, .count = 1};
    struct reader origin = reader_of(act->origin);
    struct grants grants = {0};
    enum draft_status status;

    frame_header_read(&origin, &errand.origin);
    script.now_ms =
        max_u64(script.now_ms + act->delay_ms, act->awaits_deadline ? record_deadline(&record) : 0);
    script.stored.epoch += act->follows_rollback;
    do {
        size_t requested = grants.requests.count;

        random_count = 0;
        status = draft_make(engine, &errand, &script.stored, &grants, &draft);
        grant(&grants, requested);
    } while (status == DRAFT_NEEDS_LEASES);
    if (status == DRAFT_READY)
        commit(&draft);
    exact_free(event.payload);
    return status == DRAFT_READY && record_read(script.stored.record, &record);
}

void fuzz_step(struct bytes input)
{
    static struct engine engine = {.host = {.now_ms = now_ms, .random = random_number}};

    if (!schema_read(input, &script_schema, &script) || !script_length(&script) ||
        !(engine.config = config_of(script.yaml)) || !record_read(script.stored.record, &record))
        return;
    engine.secrets = &script.secrets;
    engine.identifiers = permutation_from_key(script.secrets.identifier_key);
    engine.apn_meters = (struct apn_meters){.config = engine.config};
    lease_count = 0;
    memset(requests, 0, sizeof requests);
    script.stored.record = exact_copy(script.stored.record);
    script.stored.radio_capability = exact_copy(script.stored.radio_capability);

    const struct act *end = script.acts + script_length(&script);

    for (act = script.acts; act < end && play(&engine);)
        act++;
    require(act == end || script.is_damaged);
    exact_free(script.stored.record);
    exact_free(script.stored.radio_capability);
}
