/* A PDU is a short header and a container of IEs. Here they meet the rules of clause 10. */
#include "common/wire/s1ap/tables.h"

enum { PDU_KINDS = 3 };

static const struct s1ap_protocol s1ap = {s1ap_definitions, S1AP_TYPE_COUNT, .ies = s1ap_ies};

const char *s1ap_type_name(enum s1ap_type type)
{
    return s1ap_definitions[type < S1AP_TYPE_COUNT ? type : S1AP_UNKNOWN_MESSAGE].name;
}

static unsigned type_of(const struct s1ap_protocol *protocol, uint8_t procedure,
                        enum s1ap_pdu_kind kind)
{
    for (unsigned type = S1AP_UNKNOWN_MESSAGE + 1; type < protocol->type_count; type++)
        if (protocol->definitions[type].procedure == procedure &&
            protocol->definitions[type].kind == kind)
            return type;
    return S1AP_UNKNOWN_MESSAGE;
}

static bool is_extended(const struct s1ap_protocol *protocol, unsigned type)
{
    return type < 32 && protocol->extended_types >> type & 1;
}

static void write_container(struct per_writer *out, const struct s1ap_protocol *protocol,
                            unsigned type, const void *message)
{
    const struct s1ap_definition *definition = &protocol->definitions[type];

    per_write_bits(out, 0, 1 + is_extended(protocol, type)); /* no additions or extensions */
    per_write_integer(out, 0, 0, UINT16_MAX);
    if (out->octets->failed)
        return;

    /* There are too few IEs to reach the count's high octet. */
    uint8_t *count = &out->octets->data[out->octets->size - 1];

    for (size_t i = 0; i < definition->rule_count; i++) {
        const struct s1ap_ie_rule *rule = &definition->rules[i];

        if (rule->presence == IS_MANDATORY || s1ap_is_given(&protocol->ies[rule->id], message)) {
            s1ap_write_ie(out, rule->id, rule->criticality, &protocol->ies[rule->id], message);
            ++*count;
        }
    }
}

void s1ap_write_pdu(struct writer *writer, const struct s1ap_protocol *protocol, unsigned type,
                    const void *message)
{
    if (type == S1AP_UNKNOWN_MESSAGE || type >= protocol->type_count) {
        writer->failed = true;
        return;
    }

    const struct s1ap_definition *definition = &protocol->definitions[type];
    struct per_writer out = {.octets = writer};

    per_write_index(&out, definition->kind, PDU_KINDS);
    per_write_integer(&out, definition->procedure, 0, UINT8_MAX);
    per_write_integer(&out, definition->criticality, S1AP_REJECT, S1AP_NOTIFY);

    size_t start = per_open_begin(&out);

    write_container(&out, protocol, type, message);
    per_open_end(&out, start);
}

void s1ap_encode(struct writer *writer, const struct s1ap_message *message)
{
    s1ap_write_pdu(writer, &s1ap, message->type, message);
}

/* Sets of a definition's rules, one bit each. */
struct progress {
    uint64_t seen;
    uint64_t understood;
};

static void read_next_ie(struct s1ap_decoder *decoder, const struct s1ap_protocol *protocol,
                         unsigned type, void *message, struct progress *progress)
{
    const struct s1ap_definition *definition = &protocol->definitions[type];
    struct s1ap_raw_ie ie = s1ap_read_raw_ie(&decoder->in);

    for (size_t i = 0; i < definition->rule_count; i++) {
        if (definition->rules[i].id != ie.id)
            continue;
        if (progress->seen >> i & 1)
            decoder->findings->repeated = true;
        else if (s1ap_read_ie(decoder, ie, &protocol->ies[ie.id], message))
            progress->understood |= 1ULL << i;
        progress->seen |= 1ULL << i;
        return;
    }
    s1ap_read_ie(decoder, ie, NULL, message);
}

static bool is_ue_id(enum s1ap_ie_id id)
{
    return id == IE_MME_UE_ID || id == IE_ENB_UE_ID;
}

static bool is_noted(const struct s1ap_findings *findings, uint16_t id)
{
    for (size_t i = 0; i < findings->count; i++)
        if (findings->errors[i].id == id)
            return true;
    return false;
}

/* 10.3.5. An IE that was not understood counts as not received, whatever its sender marked it. */
static void check_mandatory(const struct s1ap_definition *definition, uint64_t understood,
                            struct s1ap_findings *findings)
{
    for (size_t i = 0; i < definition->rule_count; i++) {
        const struct s1ap_ie_rule *rule = &definition->rules[i];

        if (rule->presence == IS_OPTIONAL || understood >> i & 1)
            continue;
        findings->rejected |= rule->criticality == S1AP_REJECT || is_ue_id(rule->id);
        if (!is_noted(findings, rule->id))
            s1ap_note(findings, (struct s1ap_ie_error){rule->criticality, rule->id, true});
    }
}

static void read_container(struct s1ap_decoder *decoder, const struct s1ap_protocol *protocol,
                           unsigned type, void *message)
{
    bool has_additions = per_read_bits(&decoder->in, 1);
    bool has_extensions = is_extended(protocol, type) && per_read_bits(&decoder->in, 1);
    size_t count = per_read_integer(&decoder->in, 0, UINT16_MAX);
    struct progress progress = {0};

    while (count-- && !decoder->in.failed)
        read_next_ie(decoder, protocol, type, message, &progress);
    if (has_extensions)
        s1ap_skip_extensions(&decoder->in);
    if (has_additions)
        per_skip_additions(&decoder->in);
    check_mandatory(&protocol->definitions[type], progress.understood, decoder->findings);
}

static struct s1ap_diagnostics read_header(struct per_reader *in)
{
    struct s1ap_diagnostics header = {.kind = per_read_index(in, PDU_KINDS)};

    if (header.kind > S1AP_UNSUCCESSFUL) /* 10.3.4.1A */
        per_fail(in);
    header.procedure = per_read_integer(in, 0, UINT8_MAX);
    header.has_kind = header.has_procedure = !in->failed;
    header.criticality = per_read_integer(in, S1AP_REJECT, S1AP_NOTIFY);
    header.has_criticality = !in->failed;
    return header;
}

static struct s1ap_result judge(struct s1ap_diagnostics diagnostics,
                                const struct s1ap_findings *findings)
{
    diagnostics.ies.items = findings->errors;
    diagnostics.ies.count = findings->count;
    if (findings->repeated)
        return (struct s1ap_result){S1AP_ABSTRACT_SYNTAX_ERROR,
                                    S1AP_CAUSE_FALSELY_CONSTRUCTED_MESSAGE, diagnostics};
    if (findings->rejected)
        return (struct s1ap_result){S1AP_ABSTRACT_SYNTAX_ERROR,
                                    S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT, diagnostics};
    if (findings->count)
        return (struct s1ap_result){S1AP_OK, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_NOTIFY, diagnostics};
    return (struct s1ap_result){S1AP_OK, S1AP_CAUSE_NONE, diagnostics};
}

struct s1ap_result s1ap_read_pdu(struct bytes pdu, const struct s1ap_protocol *protocol,
                                 unsigned *type, void *message, struct s1ap_scratch *scratch)
{
    static const enum s1ap_cause unknown_procedure_causes[] = {
        [S1AP_REJECT] = S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT,
        [S1AP_IGNORE] = S1AP_CAUSE_NONE,
        [S1AP_NOTIFY] = S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_NOTIFY,
    };
    struct writer space = WRITER_OF(scratch->space);
    struct s1ap_findings findings = {
        .errors = (void *)write_space(&space, S1AP_MAX_ERRORS * sizeof *findings.errors)};
    struct per_reader in = per_reader_of(pdu, &space);
    struct s1ap_diagnostics header = read_header(&in);
    struct s1ap_decoder decoder = {.in = per_reader_of(per_read_string(&in), &space),
                                   .findings = &findings};

    *type = header.has_procedure ? type_of(protocol, header.procedure, header.kind)
                                 : S1AP_UNKNOWN_MESSAGE;
    read_container(&decoder, protocol, *type, message);
    if (!in.failed && *type == S1AP_UNKNOWN_MESSAGE)
        return (struct s1ap_result){S1AP_UNKNOWN_PROCEDURE,
                                    unknown_procedure_causes[header.criticality], header};
    if (in.failed || decoder.in.failed)
        return (struct s1ap_result){S1AP_TRANSFER_SYNTAX_ERROR, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR,
                                    header};
    return judge(header, &findings);
}

struct s1ap_result s1ap_decode(struct bytes pdu, struct s1ap_message *message,
                               struct s1ap_scratch *scratch)
{
    unsigned type;

    *message = (struct s1ap_message){0};

    struct s1ap_result result = s1ap_read_pdu(pdu, &s1ap, &type, message, scratch);

    message->type = type;
    return result;
}

/* The message that reports a request's failure, if it has one and we have the ids to fill it. */
static enum s1ap_type failure_type(uint8_t procedure, const struct s1ap_message *request)
{
    enum s1ap_type type = type_of(&s1ap, procedure, S1AP_UNSUCCESSFUL);

    for (size_t i = 0; i < s1ap_definitions[type].rule_count; i++) {
        enum s1ap_ie_id id = s1ap_definitions[type].rules[i].id;

        if (is_ue_id(id) && !s1ap_is_given(&s1ap_ies[id], request))
            return S1AP_UNKNOWN_MESSAGE;
    }
    return type;
}

bool s1ap_error_reply(const struct s1ap_result *result, const struct s1ap_message *received,
                      struct s1ap_message *reply)
{
    const struct s1ap_diagnostics *diagnostics = &result->diagnostics;
    bool is_request = diagnostics->kind == S1AP_INITIATING;
    enum s1ap_type failure = S1AP_UNKNOWN_MESSAGE;

    if (!result->cause || received->type == S1AP_ERROR_INDICATION) /* 10.5 */
        return false;
    if (result->status == S1AP_OK && is_request &&
        type_of(&s1ap, diagnostics->procedure, S1AP_SUCCESSFUL))
        return false;
    if (result->status == S1AP_ABSTRACT_SYNTAX_ERROR) {
        if (!is_request)
            return false;
        failure = failure_type(diagnostics->procedure, received);
    }
    *reply = (struct s1ap_message){
        .type = failure ? failure : S1AP_ERROR_INDICATION,
        .cause = result->cause,
        .mme_ue_id = received->mme_ue_id,
        .enb_ue_id = received->enb_ue_id,
        .has_mme_ue_id = received->has_mme_ue_id,
        .has_enb_ue_id = received->has_enb_ue_id,
        /* 9.2.1.21: only an Error Indication names the procedure. */
        .diagnostics = failure ? (struct s1ap_diagnostics){.ies = diagnostics->ies} : *diagnostics,
    };
    return true;
}
