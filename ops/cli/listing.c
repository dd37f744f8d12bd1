/* The `dunlin subscriber` commands that only read. */
#include <stdlib.h>

#include "common/config/notation.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/cli/describe.h"
#include "ops/provision/csv.h"
#include "ops/provision/selection.h"
#include "store/charges.h"

#define LIST_FORMAT "%-15s  %-15s  %-6s  %s\n"

struct subscriber_listing {
    struct provision *provision;
    bool (*print)(const struct subscriber_listing *listing, struct draft *draft);
    bool with_keys;
    struct selection selection;
    FILE *json; /* held back, since a failure is to be the only JSON */
    size_t printed;
    size_t skipped;
};

static const char *field_value(const struct subscriber_field *field, const struct draft *draft,
                               struct field_text *out, const char *otherwise)
{
    out->text[0] = '\0';
    field->append(out, draft);
    return out->text[0] ? out->text : otherwise;
}

static void print_fields(const struct draft *draft, struct data_volume usage)
{
    struct field_text value;

    printf("%-15s %s\n", "imsi", digits_text(draft->subscriber.imsi).text);
    for (const struct subscriber_field *field = subscriber_fields; field->name; field++)
        if (!field->is_secret)
            printf("%-15s %s\n", field->name, field_value(field, draft, &value, "-"));
    printf("%-15s %ju bytes up, %ju bytes down\n", "usage", (uintmax_t)usage.uplink,
           (uintmax_t)usage.downlink);
}

static void print_json(const struct subscriber *subscriber, struct data_volume usage)
{
    json_t *object = describe_subscriber(subscriber);

    json_object_set_new(object, "usage",
                        json_pack("{sIsI}", "uplink_bytes", (json_int_t)usage.uplink,
                                  "downlink_bytes", (json_int_t)usage.downlink));
    cli_print_json(object);
}

static bool show(struct provision *provision, const void *context, struct problem *problem)
{
    const struct cli_arguments *arguments = context;
    imsi_t imsi = imsi_parse(arguments->operands[0]);
    struct draft draft = {0};
    struct data_volume usage;

    if (!provision_succeeded(provision, subscribers_get(provision->store, imsi, &draft.subscriber),
                             imsi, problem) ||
        !provision_succeeded(provision, subscribers_usage(provision->store, imsi, &usage), imsi,
                             problem))
        return false;
    if (cli_value(arguments, "json"))
        print_json(&draft.subscriber, usage);
    else
        print_fields(&draft, usage);
    return true;
}

static bool print_table_row(const struct subscriber_listing *listing, struct draft *draft)
{
    struct field_text values[3];

    (void)listing;
    printf(LIST_FORMAT, digits_text(draft->subscriber.imsi).text,
           field_value(field_find("msisdn"), draft, &values[0], "-"),
           field_value(field_find("barred"), draft, &values[1], "-"),
           field_value(field_find("apn"), draft, &values[2], "-"));
    return true;
}

static bool print_json_row(const struct subscriber_listing *listing, struct draft *draft)
{
    json_t *object = describe_subscriber(&draft->subscriber);

    fputs(listing->printed ? ",\n" : "", listing->json);
    json_dumpf(object, listing->json, JSON_ENSURE_ASCII);
    json_decref(object);
    return true;
}

static bool is_exported(const struct subscriber_field *field, bool with_keys)
{
    return field->append && (with_keys || !field->is_secret);
}

static bool print_csv_row(const struct subscriber_listing *listing, struct draft *draft)
{
    const struct subscriber *subscriber = &draft->subscriber;
    struct field_text value;

    if (listing->with_keys && !subscription_unseal(&subscriber->subscription, subscriber->imsi,
                                                   &listing->provision->secrets, &draft->keys))
        return false;
    fputs(digits_text(subscriber->imsi).text, stdout);
    for (const struct subscriber_field *field = subscriber_fields; field->name; field++)
        if (is_exported(field, listing->with_keys)) {
            putchar(',');
            csv_write_cell(stdout, field_value(field, draft, &value, ""));
        }
    putchar('\n');
    return true;
}

static bool visit(void *context, const struct fetched *fetched)
{
    struct subscriber_listing *listing = context;
    bool readable = fetched->outcome == OUTCOME_DONE;

    if (fetched->outcome == OUTCOME_ABSENT) /* removed meanwhile */
        return true;
    if (readable && listing->print(listing, &(struct draft){.subscriber = fetched->subscriber})) {
        listing->printed++;
        return true;
    }
    cli_fail("subscriber %s %s", digits_text(fetched->subscriber.imsi).text,
             readable ? "has keys that these secrets do not open" : "is damaged in the store");
    listing->skipped++;
    return true;
}

static bool print_all(struct subscriber_listing *listing, struct problem *problem)
{
    struct subscribers *store = listing->provision->store;
    struct selection *selection = &listing->selection;
    enum outcome outcome = selection_make(selection, store);

    if (outcome == OUTCOME_DONE)
        outcome = subscribers_fetch(store, selection->imsis, selection->count, FETCH_SUBSCRIPTION,
                                    visit, listing);
    return provision_succeeded(listing->provision, outcome, 0, problem) &&
           (!listing->skipped || refuse(problem, "left out %zu of them", listing->skipped));
}

struct list_request {
    struct selection selection;
    bool as_json;
};

static bool list_for_people(struct subscriber_listing *listing, struct problem *problem)
{
    const struct selection *page = &listing->selection;

    printf(LIST_FORMAT, "IMSI", "MSISDN", "BARRED", "APNS");
    listing->print = print_table_row;
    if (!print_all(listing, problem))
        return false;
    if (page->has_more)
        fprintf(stderr, "%zu of %zu. For the next ones, add --cursor %s\n", page->count,
                page->matches, digits_text(page->imsis[page->count - 1]).text);
    return true;
}

static bool list_for_programs(struct subscriber_listing *listing, struct problem *problem)
{
    const struct selection *page = &listing->selection;
    char *rows = NULL;
    size_t size;

    listing->print = print_json_row;
    listing->json = open_memstream(&rows, &size);
    if (!listing->json)
        return refuse(problem, "out of memory");

    bool complete = print_all(listing, problem);
    bool is_whole = !ferror(listing->json);

    is_whole &= fclose(listing->json) == 0;
    complete = complete && (is_whole || refuse(problem, "out of memory"));
    if (complete) {
        printf("{\"subscribers\": [%s], \"total\": %zu, \"next\": ", rows, page->matches);
        if (page->has_more)
            printf("\"%s\"}\n", digits_text(page->imsis[page->count - 1]).text);
        else
            puts("null}");
    }
    free(rows);
    return complete;
}

static bool list(struct provision *provision, const void *context, struct problem *problem)
{
    const struct list_request *request = context;
    struct subscriber_listing listing = {provision, .selection = request->selection};
    bool complete = (request->as_json ? list_for_programs : list_for_people)(&listing, problem);

    free(listing.selection.imsis);
    return complete;
}

static bool export(struct provision *provision, const void *arguments, struct problem *problem)
{
    struct subscriber_listing listing = {provision, print_csv_row,
                                         .with_keys = cli_value(arguments, "keys")};

    fputs("imsi", stdout);
    for (const struct subscriber_field *field = subscriber_fields; field->name; field++)
        if (is_exported(field, listing.with_keys))
            printf(",%s", field->name);
    putchar('\n');

    bool complete = print_all(&listing, problem);

    free(listing.selection.imsis);
    return complete;
}

static int run_show(const struct cli_arguments *arguments)
{
    if (!core_imsi(arguments, arguments->operands[0]))
        return EXIT_USAGE;
    return core_with_store(arguments, show, arguments);
}

static int run_list(const struct cli_arguments *arguments)
{
    const char *search = cli_value(arguments, "search");
    const char *limit = cli_value(arguments, "limit");
    const char *cursor = cli_value(arguments, "cursor");
    struct label wanted = text_printable(search ? search : "");
    struct list_request request = {.as_json = cli_value(arguments, "json")};
    uint64_t most = 0;

    if (limit && !number_parse(limit, 1, UINT32_MAX, &most))
        return cli_misuse(arguments, "--limit must be a number, 1 or more");
    if (cursor && cursor[0] && !imsi_parse(cursor))
        return cli_misuse(arguments, "--cursor must be what the page before gave as the next");
    text_remove(wanted.text, " +-()"); /* as telephone numbers are written */
    request.selection = (struct selection){
        .search = wanted.text, .after = cursor ? imsi_parse(cursor) : 0, .limit = most};
    return core_with_store(arguments, list, &request);
}

static int run_export(const struct cli_arguments *arguments)
{
    return core_with_store(arguments, export, arguments);
}

const struct cli_command listing_commands[] = {
    {"subscriber export", "", "Print all subscribers as CSV that import reads", run_export,
     CLI_OPTIONS(CLI_FLAG("keys", "Include K and OPc, in the clear"), CLI_CONFIG),
     "Without --keys, the file can update these subscribers but cannot create them."},
    {"subscriber show", "IMSI", "Show a subscriber, without its keys", run_show,
     CLI_OPTIONS(CLI_JSON, CLI_CONFIG), NULL},
    {"subscriber list", "", "List the subscribers, by IMSI", run_list,
     CLI_OPTIONS(CLI_VALUE("search", "DIGITS", "Only those with these in their IMSI or MSISDN"),
                 CLI_VALUE("limit", "N", "At most so many"),
                 CLI_VALUE("cursor", "TEXT", "Go on where the page before ended"), CLI_JSON,
                 CLI_CONFIG),
     NULL},
    {0},
};
