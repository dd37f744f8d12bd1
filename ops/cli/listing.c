/* The `dunlin subscriber` commands that only read. */
#include <stdlib.h>

#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/cli/describe.h"
#include "ops/provision/csv.h"
#include "store/charges.h"

#define LIST_FORMAT "%-15s  %-15s  %-6s  %s\n"

/* The store gives subscribers in no order. Each becomes a line, and the lines are sorted. */
struct subscriber_listing {
    const struct provision *provision;
    bool (*write)(FILE *out, const struct subscriber_listing *listing, struct draft *draft);
    bool with_keys;
    FILE *text; /* the lines, each ended by a zero */
    size_t count;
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

static bool write_table_row(FILE *out, const struct subscriber_listing *listing,
                            struct draft *draft)
{
    struct field_text values[3];

    (void)listing;
    fprintf(out, LIST_FORMAT, digits_text(draft->subscriber.imsi).text,
            field_value(field_find("msisdn"), draft, &values[0], "-"),
            field_value(field_find("barred"), draft, &values[1], "-"),
            field_value(field_find("apn"), draft, &values[2], "-"));
    return true;
}

static bool write_json(FILE *out, const struct subscriber_listing *listing, struct draft *draft)
{
    json_t *object = describe_subscriber(&draft->subscriber);

    (void)listing;
    json_dumpf(object, out, JSON_ENSURE_ASCII);
    json_decref(object);
    return true;
}

static bool is_exported(const struct subscriber_field *field, bool with_keys)
{
    return field->append && (with_keys || !field->is_secret);
}

static bool write_csv_row(FILE *out, const struct subscriber_listing *listing, struct draft *draft)
{
    const struct subscriber *subscriber = &draft->subscriber;
    struct field_text value;

    if (listing->with_keys && !subscription_unseal(&subscriber->subscription, subscriber->imsi,
                                                   &listing->provision->secrets, &draft->keys))
        return false;
    fputs(digits_text(subscriber->imsi).text, out);
    for (const struct subscriber_field *field = subscriber_fields; field->name; field++)
        if (is_exported(field, listing->with_keys)) {
            fputc(',', out);
            csv_write_cell(out, field_value(field, draft, &value, ""));
        }
    fputc('\n', out);
    return true;
}

static void visit(void *context, const struct subscriber *subscriber, bool readable)
{
    struct subscriber_listing *listing = context;
    struct draft draft = {.subscriber = *subscriber};

    if (readable && listing->write(listing->text, listing, &draft)) {
        fputc('\0', listing->text);
        listing->count++;
        return;
    }
    cli_fail("subscriber %s %s", digits_text(subscriber->imsi).text,
             readable ? "has keys that these secrets do not open" : "is damaged in the store");
    listing->skipped++;
}

/* Every kind of line starts with its IMSI. */
static int compare_lines(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static void print_sorted(const char *text, size_t count, const char *separator)
{
    const char **lines = must_alloc(count * sizeof *lines);

    for (size_t i = 0; i < count; i++, text += strlen(text) + 1)
        lines[i] = text;
    qsort(lines, count, sizeof *lines, compare_lines);
    for (size_t i = 0; i < count; i++)
        printf("%s%s", i ? separator : "", lines[i]);
    free(lines);
}

static bool print_all(struct subscriber_listing *listing, const char *separator,
                      struct problem *problem)
{
    enum outcome outcome;
    uint64_t cursor = 0;
    char *text = NULL;
    size_t size;

    listing->text = open_memstream(&text, &size);
    if (!listing->text)
        return refuse(problem, "out of memory");
    do
        outcome = subscribers_list(listing->provision->store, &cursor, visit, listing);
    while (outcome == OUTCOME_DONE && cursor);

    bool complete = !ferror(listing->text);

    complete = (fclose(listing->text) == 0 && complete) || refuse(problem, "out of memory");
    complete = complete && provision_succeeded(listing->provision, outcome, 0, problem);
    if (complete)
        print_sorted(text, listing->count, separator);
    free(text);
    return complete &&
           (!listing->skipped || refuse(problem, "left out %zu of them", listing->skipped));
}

static bool list(struct provision *provision, const void *arguments, struct problem *problem)
{
    if (!cli_value(arguments, "json")) {
        printf(LIST_FORMAT, "IMSI", "MSISDN", "BARRED", "APNS");
        return print_all(&(struct subscriber_listing){provision, .write = write_table_row}, "",
                         problem);
    }
    fputs("{\"subscribers\": [", stdout);

    bool complete =
        print_all(&(struct subscriber_listing){provision, .write = write_json}, ",\n", problem);

    puts("]}");
    return complete;
}

static bool export(struct provision *provision, const void *arguments, struct problem *problem)
{
    struct subscriber_listing listing = {provision, write_csv_row,
                                         .with_keys = cli_value(arguments, "keys")};

    fputs("imsi", stdout);
    for (const struct subscriber_field *field = subscriber_fields; field->name; field++)
        if (is_exported(field, listing.with_keys))
            printf(",%s", field->name);
    putchar('\n');
    return print_all(&listing, "", problem);
}

static int run_show(const struct cli_arguments *arguments)
{
    if (!core_imsi(arguments, arguments->operands[0]))
        return EXIT_USAGE;
    return core_with_store(arguments, show, arguments);
}

static int run_list(const struct cli_arguments *arguments)
{
    return core_with_store(arguments, list, arguments);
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
    {"subscriber list", "", "List all subscribers", run_list, CLI_OPTIONS(CLI_JSON, CLI_CONFIG),
     NULL},
    {0},
};
