/* `dunlin ue list` and `dunlin ue show`: what the records in the store say of attached UEs. */
#include <stdlib.h>

#include "common/config/notation.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/inspect/describe_ue.h"
#include "ops/inspect/find_ues.h"

#define ROW_FORMAT "%-15s  %-11s  %-5s  %-7s  %-3s  %-20s  %s\n"
#define BEARER_FORMAT "  %-3s  %-9s  %-3s  %-3s  %-13s  %-13s  %s\n"

/* A million UEs are kept as lines of text, which start with the IMSI and so can be sorted. */
struct ue_lines {
    bool as_json;
    char **items;
    size_t count;
    size_t capacity;
};

static struct label cell(const json_t *object, const char *key)
{
    return cli_cell(json_object_get(object, key));
}

static void keep_line(void *context, json_t *ue)
{
    struct ue_lines *lines = context;
    char row[4 * sizeof(struct label)] = "";

    if (lines->count == lines->capacity) {
        lines->capacity = 2 * lines->capacity + 64;
        lines->items = must_realloc(lines->items, lines->capacity * sizeof *lines->items);
    }
    if (!lines->as_json)
        text_append(row, sizeof row, ROW_FORMAT, cell(ue, "imsi").text, cell(ue, "state").text,
                    cell(ue, "tac").text, cell(ue, "enb").text, cell(ue, "mme_code").text,
                    cell(ue, "apns").text, cell(ue, "addresses").text);

    size_t size = lines->as_json ? json_dumpb(ue, NULL, 0, JSON_ENSURE_ASCII) : strlen(row);
    char *line = must_alloc(size + 1);

    if (lines->as_json)
        json_dumpb(ue, line, size, JSON_ENSURE_ASCII);
    else
        memcpy(line, row, size + 1);
    lines->items[lines->count++] = line;
    json_decref(ue);
}

static int compare_lines(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static void print_json_page(const struct ue_lines *lines, imsi_t next)
{
    fputs("{\"ues\": [", stdout);
    for (size_t i = 0; i < lines->count; i++)
        printf("%s%s", i ? ",\n" : "", lines->items[i]);
    if (next)
        printf("], \"next\": \"%s\"}\n", digits_text(next).text);
    else
        puts("], \"next\": null}");
}

static void print_table_page(const struct ue_lines *lines, const struct ue_search *search)
{
    if (lines->count)
        printf(ROW_FORMAT, "IMSI", "STATE", "TAC", "ENB", "MME", "APNS", "ADDRESSES");
    else if (!search->cursor)
        printf("No %s. 'dunlin why IMSI' says why a UE is missing.\n",
               search->text[0] ? "attached UE matches" : "UE is attached");
    for (size_t i = 0; i < lines->count; i++)
        fputs(lines->items[i], stdout);
    if (search->cursor)
        printf("For more, add --cursor %s\n", digits_text(search->cursor).text);
}

static bool list(struct provision *provision, const void *context, struct problem *problem)
{
    struct ue_search search = *(const struct ue_search *)context;
    struct ue_lines *lines = search.context;
    bool complete = find_ues(provision, &search, problem);

    if (lines->count)
        qsort(lines->items, lines->count, sizeof *lines->items, compare_lines);
    if (complete && lines->as_json)
        print_json_page(lines, search.cursor);
    else if (complete)
        print_table_page(lines, &search);
    for (size_t i = 0; i < lines->count; i++)
        free(lines->items[i]);
    free(lines->items);
    return complete;
}

static int run_list(const struct cli_arguments *arguments)
{
    const char *text = cli_value(arguments, "search");
    const char *limit = cli_value(arguments, "limit");
    const char *cursor = cli_value(arguments, "cursor");
    struct ue_lines lines = {.as_json = cli_value(arguments, "json")};
    struct ue_search search = {.text = text ? text : "",
                               .cursor = cursor ? ue_name_parse(cursor) : 0,
                               .found = keep_line,
                               .context = &lines};

    if (!ue_search_text_is_valid(search.text))
        return cli_misuse(arguments, "--search takes part of an IMSI, or an IP address, not %s",
                          cli_quote(search.text).text);
    if (limit && !number_parse(limit, 1, UINT32_MAX, &search.limit))
        return cli_misuse(arguments, "--limit takes a number from 1");
    if (cursor && cursor[0] && !search.cursor)
        return cli_misuse(arguments, "--cursor takes what the page before gave as the next");
    return core_with_store(arguments, list, &search);
}

static struct label rates_cell(const json_t *object, const char *key)
{
    const json_t *rates = json_object_get(object, key);

    if (!json_is_object(rates))
        return cli_cell(NULL);
    return rates_text(
        (struct bit_rates){(uint64_t)json_integer_value(json_object_get(rates, "uplink")),
                           (uint64_t)json_integer_value(json_object_get(rates, "downlink"))});
}

static void print_bearer(const json_t *bearer)
{
    const json_t *filters = json_object_get(bearer, "filters");

    printf(BEARER_FORMAT, cell(bearer, "ebi").text,
           json_is_true(json_object_get(bearer, "default")) ? "default" : "dedicated",
           cell(bearer, "qci").text, cell(bearer, "arp").text, rates_cell(bearer, "gbr").text,
           rates_cell(bearer, "mbr").text,
           json_array_size(filters) ? json_string_value(json_array_get(filters, 0)) : "-");
    for (size_t i = 1; i < json_array_size(filters); i++)
        printf(BEARER_FORMAT, "", "", "", "", "", "",
               json_string_value(json_array_get(filters, i)));
}

/* Leaves out what is not known, and what has a table of its own. */
static void print_fields(json_t *object)
{
    const char *key;
    const json_t *value;

    json_object_foreach (object, key, value)
        if (!json_is_null(value) && !json_is_array(value))
            printf("%-12s %s\n", key,
                   (json_is_object(value) ? rates_cell(object, key) : cli_cell(value)).text);
}

static void print_ue(json_t *ue)
{
    json_t *pdn;
    size_t index;

    print_fields(ue);
    json_array_foreach (json_object_get(ue, "pdns"), index, pdn) {
        const json_t *bearers = json_object_get(pdn, "bearers");

        putchar('\n');
        print_fields(pdn);
        if (json_array_size(bearers))
            printf(BEARER_FORMAT, "EBI", "BEARER", "QCI", "ARP", "GBR UP/DOWN", "MBR UP/DOWN",
                   "FILTERS");
        for (size_t i = 0; i < json_array_size(bearers); i++)
            print_bearer(json_array_get(bearers, i));
    }
}

static bool show(struct provision *provision, const void *context, struct problem *problem)
{
    const struct cli_arguments *arguments = context;
    const char *text = arguments->operands[0];
    imsi_t imsi = ue_name_parse(text);
    struct snapshot snapshot;

    if (!provision_succeeded(provision, subscribers_load(provision->store, imsi, &snapshot), imsi,
                             problem))
        return false;

    struct record *record = must_alloc(sizeof *record);
    bool readable = record_read(snapshot.record, record);
    json_t *ue = readable ? describe_ue(&provision->config, imsi, record) : NULL;

    free(record);
    if (!readable)
        return refuse_as(FAILURE_CONFLICT, problem,
                         "the record of %s is damaged; it starts afresh at its next attach", text);
    if (!ue)
        return refuse_as(FAILURE_NOT_FOUND, problem, "%s is not attached; 'dunlin why %s' says why",
                         text, text);
    if (cli_value(arguments, "json"))
        cli_print_json(json_incref(ue));
    else
        print_ue(ue);
    json_decref(ue);
    return true;
}

static int run_show(const struct cli_arguments *arguments)
{
    if (!core_ue(arguments, arguments->operands[0]))
        return EXIT_USAGE;
    return core_with_store(arguments, show, arguments);
}

const struct cli_command ue_listing_commands[] = {
    {"ue list", "", "List the attached UEs", run_list,
     CLI_OPTIONS(CLI_VALUE("search", "TEXT", "Part of an IMSI, or an IP address or its start"),
                 CLI_VALUE("limit", "N", "List at most this many"),
                 CLI_VALUE("cursor", "TEXT", "Go on where the page before ended"), CLI_JSON,
                 CLI_CONFIG),
     "Each page is sorted by IMSI, but the pages come in the order of the store.\n"
     "For an idle UE, TAC and ENB say where it was last heard."},
    {"ue show", "IMSI", "Show a UE with its connections and bearers", run_show,
     CLI_OPTIONS(CLI_JSON, CLI_CONFIG), "It never shows a key."},
    {0},
};
