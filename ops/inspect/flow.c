#include "ops/inspect/flow.h"

#include <stdlib.h>

#include "common/base/text.h"
#include "common/wire/diameter/diameter.h"
#include "common/wire/gtpv2/gtpv2.h"
#include "common/wire/pfcp/pfcp.h"

/* An APN or a rule's name comes from outside, and may hold anything. */
static json_t *printable(const char *text)
{
    struct detail copy = {""};

    text_append(copy.text, sizeof copy.text, "%s", text);
    for (char *c = copy.text; *c; c++)
        if (*c < ' ' || *c > '~')
            *c = '?';
    return json_string(copy.text);
}

json_t *flow_add(const struct flow *flow, const struct entry *entry, struct arrow arrow,
                 const char *name, const char *detail)
{
    bool inbound = entry->flags & ENTRY_INBOUND;
    json_t *message =
        json_pack("{sI so so so so so}", "time_ms", (json_int_t)entry->time_ms, "from",
                  printable(inbound ? arrow.to : arrow.from), "to",
                  printable(inbound ? arrow.from : arrow.to), "interface",
                  printable(arrow.interface), "name", printable(name), "detail", printable(detail));

    json_array_append_new(flow->messages, message);
    return message;
}

/* The function that speaks for this core where an entry names none. */
static const char *own_name(const struct config *config)
{
    static const struct {
        enum function function;
        const char *name;
    } names[] = {{FUNCTION_MME, "MME"},
                 {FUNCTION_SGW, "S-GW"},
                 {FUNCTION_PGW, "P-GW"},
                 {FUNCTION_HSS, "HSS"}};

    FOR_EACH (row, names)
        if (config_runs(config, row->function))
            return row->name;
    return "PCRF";
}

void flow_add_note(const struct flow *flow, uint64_t time_ms, const char *text)
{
    const char *self = own_name(flow->config);

    flow_add(flow, &(struct entry){.time_ms = time_ms}, (struct arrow){self, self, NOTE_INTERFACE},
             "Note", text);
}

/* What becomes of the downlink is what tells one modification from another. */
static void describe_forwarding(struct detail *detail, struct pfcp_fars fars)
{
    for (size_t i = 0; i < fars.count; i++) {
        const struct pfcp_far *far = &fars.items[i];

        if (far->action & PFCP_BUFFER && !strstr(detail->text, "buffer"))
            detail_add(detail, "buffer");
        else if (far->action & PFCP_FORWARD && !strstr(detail->text, "forward"))
            detail_address(detail, "forward to ", &far->remote.address);
    }
}

static void describe_pfcp(struct detail *detail, const struct pfcp_message *message)
{
    if (message->cause == PFCP_ACCEPTED)
        detail_add(detail, "accepted");
    else
        detail_number(detail, "refused with cause", message->cause);
    if (message->report_type & PFCP_REPORT_DOWNLINK_DATA)
        detail_add(detail, "downlink data");
    if (message->report_type & PFCP_REPORT_ERROR_INDICATION)
        detail_add(detail, "error indication");
    if (message->usage_reports.count)
        detail_add(detail, "usage");
    detail_number(detail, "new rules:", message->create_pdrs.count);
    detail_number(detail, "rules removed:", message->remove_pdrs.count);
    describe_forwarding(detail, message->create_fars);
    describe_forwarding(detail, message->update_fars);
}

static void add_pfcp(const struct flow *flow, const struct entry *entry)
{
    struct pfcp_storage *storage = must_alloc(sizeof *storage);
    struct pfcp_message message = {0};
    struct detail detail = {""};

    if (pfcp_decode(entry->body, &message, storage, NULL))
        describe_pfcp(&detail, &message);
    else
        detail_add(&detail, "malformed");
    flow_add(
        flow, entry,
        (struct arrow){config_runs(flow->config, FUNCTION_PGW) ? "P-GW" : "S-GW", "UP", "PFCP"},
        pfcp_type_name(message.type), detail.text);
    free(storage);
}

/* These two are for a message that no function heard of, such as a request that is malformed. */

static void add_gtp(const struct flow *flow, const struct entry *entry)
{
    struct gtpv2_packet packet = {0};

    gtpv2_packet_read(entry->body, &packet);

    const char *name = gtpv2_name(packet.header.type);

    flow_add(flow, entry, (struct arrow){own_name(flow->config), "Peer", "GTPv2-C"},
             name ? name : "Unknown message", "");
}

static void add_diameter(const struct flow *flow, const struct entry *entry)
{
    struct diameter_message message;
    struct detail detail = {""};

    if (!diameter_read(entry->body, &message))
        return;

    bool is_request = message.flags & DIAMETER_FLAG_REQUEST;

    detail_number(&detail, "command", message.command);
    if (!is_request)
        detail_number(&detail, "result", (uint16_t)diameter_result(&message));
    flow_add(flow, entry, (struct arrow){own_name(flow->config), "Peer", "Diameter"},
             is_request ? "Diameter Request" : "Diameter Answer", detail.text);
}

static void add_letter(const struct flow *flow, const struct entry *entry)
{
    struct reader reader = reader_of(entry->body);
    const char *texts[5];

    FOR_EACH (text, texts) {
        *text = (const char *)reader.data;
        read_bytes(&reader, strnlen(*text, reader.left) + 1);
    }
    if (!reader.failed)
        flow_add(flow, entry, (struct arrow){texts[0], texts[1], texts[2]}, texts[3], texts[4]);
}

static void add_note(const struct flow *flow, const struct entry *entry)
{
    struct detail note = {""};

    text_append(note.text, sizeof note.text, "%.*s", (int)entry->body.size, entry->body.data);
    flow_add_note(flow, entry->time_ms, note.text);
}

void flow_add_entry(const struct flow *flow, const struct entry *entry)
{
    static void (*const adders[])(const struct flow *, const struct entry *) = {
        [ENTRY_S1AP] = flow_add_s1ap,    [ENTRY_PFCP] = add_pfcp,     [ENTRY_GTP] = add_gtp,
        [ENTRY_DIAMETER] = add_diameter, [ENTRY_LETTER] = add_letter, [ENTRY_NOTE] = add_note,
    };

    if (entry->kind < ARRAY_SIZE(adders) && adders[entry->kind] && !(entry->flags & ENTRY_RETOLD))
        adders[entry->kind](flow, entry);
}
