/*
 * srsEPC's user_db.csv, whose columns are fixed and whose heading is a comment. Its SQN is the next
 * one to use, with five bits of IND as here, so it serves as the last one used.
 */
#include <stdio.h>

#include "ops/provision/progress.h"
#include "ops/provision/table.h"

enum column { NAME, ALGORITHM, IMSI, KEY, OP_TYPE, OP, AMF, SQN, QCI, ADDRESS, COLUMN_COUNT };

enum { MAX_TITLE_LINES = 10 };

/* srsEPC has one APN and does not name it here, so the options are for the default one. */
static bool parse_default_apn(struct draft *draft, char *options, struct problem *problem)
{
    struct subscribed_apn *apn = &draft->subscriber.subscription.apns[0];
    struct field_text text = {""};

    if (!apn->apn.name[0])
        apn->apn = draft->config->apns[0].apn;
    apn->static_ipv4 = (struct ip_address){0};
    subscribed_apn_append(&text, apn);
    FIELD_APPEND(&text, ",%s", options);
    return subscribed_apn_parse(text.text, draft->config, apn, problem);
}

static const struct subscriber_field default_apn = {.name = "apn", .parse = parse_default_apn};

/* Comments are not CSV: their quotes need not be closed. */
static bool next_row(struct csv *csv, struct csv_row *row)
{
    while (*csv->rest) {
        size_t length = strcspn(csv->rest, "\n");

        if (csv->rest[strspn(csv->rest, " \t")] == '#') {
            csv->rest += length + (csv->rest[length] == '\n');
            csv->lines_read++;
        } else if (csv_read(csv, row) && !csv_is_blank(row)) {
            return true;
        }
    }
    return false;
}

static bool is_either(const char *cell, const char *one, const char *other)
{
    return strcasecmp(cell, one) == 0 || strcasecmp(cell, other) == 0;
}

static bool is_subscriber(const struct csv_row *row)
{
    return row->count > QCI && is_either(row->cells[ALGORITHM], "mil", "xor") &&
           is_either(row->cells[OP_TYPE], "op", "opc");
}

/*
 * Leaves `csv` at the first row that may be a subscriber, if one near the top surely is. A
 * spreadsheet may have changed the separator, and added a title or a heading.
 */
static bool find_start(const char *text, struct csv *csv)
{
    struct csv_row row;

    for (const char *separator = ",;\t"; *separator; separator++) {
        struct csv ahead = *csv = (struct csv){.rest = text, .separator = *separator};
        bool in_titles = true;

        for (size_t i = 0; i < MAX_TITLE_LINES && next_row(&ahead, &row); i++) {
            if (is_subscriber(&row))
                return true;
            in_titles &= !table_has_key(&row);
            if (in_titles)
                *csv = ahead;
        }
    }
    return false;
}

bool is_srsepc_database(const char *text)
{
    struct csv csv;

    return find_start(text, &csv);
}

/* Older releases have no column for the address. */
static const char *fault_of(const struct csv_row *row)
{
    if (row->count <= QCI || (row->count > COLUMN_COUNT && row->cells[COLUMN_COUNT][0]))
        return "srsEPC's columns are Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc";
    if (!is_either(row->cells[ALGORITHM], "mil", "xor"))
        return "Auth: must be mil or xor";
    if (!is_either(row->cells[OP_TYPE], "op", "opc"))
        return "OP_Type: must be op or opc";
    return NULL;
}

static void add_sqn(struct batch *batch, const char *digits)
{
    size_t length = strlen(digits);
    char text[16];

    if (!length || length > 12 || strspn(digits, "0123456789abcdefABCDEF") != length) {
        batch_add_fault(batch, "sqn: must be up to 12 hexadecimal digits");
        return;
    }
    snprintf(text, sizeof text, "0x%.12s", digits);
    batch_add_cell(batch, field_find("sqn"), text);
}

static void add_apn(struct batch *batch, const struct csv_row *row)
{
    const char *address = row->count > ADDRESS ? row->cells[ADDRESS] : "";
    struct label options = {""};

    FIELD_APPEND(&options, "qci=%s", row->cells[QCI]);
    if (!is_either(address, "dynamic", ""))
        FIELD_APPEND(&options, ",ipv4=%s", address);
    batch_add_cell(batch, &default_apn, options.text);
}

static void read_row(struct batch *batch, struct csv_row *row)
{
    row->fault = row->fault ? row->fault : fault_of(row);
    if (!row->fault && strcasecmp(row->cells[ALGORITHM], "xor") == 0) {
        imsi_t imsi = imsi_parse(row->cells[IMSI]);

        remarks_add(&batch->remarks, row->line,
                    "skipping %s: it uses the XOR test algorithm, and Dunlin has only Milenage",
                    imsi ? digits_text(imsi).text : "a SIM");
        batch->skipped++;
        return;
    }
    if (!table_add_row(batch, row, IMSI))
        return;
    if (row->cells[NAME][0])
        BATCH_REMARK(batch, "leaving out the name: subscribers have none here");
    table_add_cell(batch, field_find("k"), row->cells[KEY]);
    table_add_cell(batch, field_find(row->cells[OP_TYPE]), row->cells[OP]);
    table_add_cell(batch, field_find("amf"), row->cells[AMF]);
    add_sqn(batch, row->cells[SQN]);
    add_apn(batch, row);
}

void read_srsepc_database(struct batch *batch, const char *text)
{
    size_t size = strlen(text);
    struct csv_row row;
    struct csv csv;

    batch->format = "srsepc";
    find_start(text, &csv);
    while (next_row(&csv, &row)) {
        read_row(batch, &row);
        progress_show("Reading", (size_t)(csv.rest - text), size);
    }
}
