/* What commands print: messages, JSON and tables. Other people's text never reaches it raw. */
#include "ops/cli/cli.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_COLUMNS = 16 };

/* A process runs one command, and this is how it has fared. */
static struct {
    enum failure kind;
    char *complaint;
    bool has_printed_json;
} outcome;

PRINTF_LIKE(1, 0) static void complain(const char *format, va_list arguments)
{
    free(outcome.complaint);
    if (vasprintf(&outcome.complaint, format, arguments) < 0)
        outcome.complaint = NULL;
    fprintf(stderr, "dunlin: %s\n", outcome.complaint ? outcome.complaint : "out of memory");
}

/* A message that was cut short, or that quotes a file, need not be UTF-8. */
static json_t *message_json(char *text)
{
    json_t *string = json_string(text);

    for (char *c = text; !string && *c; c++)
        if (!isascii(*c))
            *c = '?';
    return string ? string : json_string(text);
}

enum failure cli_failure_kind(void)
{
    return outcome.kind;
}

json_t *cli_failure_json(void)
{
    static const char *const kinds[] = {"other", "invalid", "not_found", "conflict", "unavailable"};

    if (!outcome.complaint)
        return NULL;
    return json_pack("{so ss}", "error", message_json(outcome.complaint), "kind",
                     kinds[outcome.kind]);
}

bool refuse_as(enum failure kind, struct problem *problem, const char *format, ...)
{
    struct problem new; /* an argument may be the old text */
    va_list values;

    va_start(values, format);
    vsnprintf(new.text, sizeof new.text, format, values);
    va_end(values);
    *problem = new;
    outcome.kind = kind;
    return false;
}

int cli_fail_as(enum failure kind, const char *format, ...)
{
    va_list values;

    va_start(values, format);
    complain(format, values);
    va_end(values);
    outcome.kind = kind;
    return EXIT_FAILURE;
}

int cli_fail(const char *format, ...)
{
    va_list values;

    va_start(values, format);
    complain(format, values);
    va_end(values);
    return EXIT_FAILURE;
}

int cli_misuse(const struct cli_arguments *arguments, const char *format, ...)
{
    va_list values;

    va_start(values, format);
    complain(format, values);
    va_end(values);
    outcome.kind = FAILURE_INVALID;
    fprintf(stderr, "See 'dunlin %s --help'.\n", arguments->command->name);
    return EXIT_USAGE;
}

/* An IMSI has 15 digits at most, so more than that may be a key or a part of one. */
struct label cli_quote(const char *text)
{
    struct label label = {"(not shown, as it may be a key)"};
    size_t hex_digits = 0;

    for (const char *c = text; *c; c++)
        hex_digits += isxdigit((unsigned char)*c) != 0;
    if (hex_digits <= 15)
        snprintf(label.text, sizeof label.text, "\"%.60s\"", text_printable(text).text);
    return label;
}

void cli_print_json(json_t *value)
{
    json_dumpf(value, stdout, JSON_ENSURE_ASCII);
    putchar('\n');
    json_decref(value);
    outcome.has_printed_json = true;
}

bool cli_has_printed_json(void)
{
    return outcome.has_printed_json;
}

void cli_print_done(bool as_json, json_t *fields, const char *format, ...)
{
    json_t *object = fields ? fields : json_object();
    char message[1024];
    va_list values;

    va_start(values, format);
    vsnprintf(message, sizeof message, format, values);
    va_end(values);
    if (as_json) {
        json_object_set_new(object, "message", message_json(message));
        cli_print_json(object);
    } else {
        puts(message);
        json_decref(object);
    }
}

static struct label scalar_cell(const json_t *value)
{
    struct label label = {"-"};

    if (json_string_length(value))
        return text_printable(json_string_value(value));
    if (json_is_boolean(value))
        return text_printable(json_is_true(value) ? "yes" : "no");
    if (json_is_number(value))
        snprintf(label.text, sizeof label.text, "%.16g", json_number_value(value));
    return label;
}

struct label cli_cell(const json_t *value)
{
    struct label label = scalar_cell(json_array_size(value) ? json_array_get(value, 0) : value);

    for (size_t i = 1; i < json_array_size(value); i++)
        text_append(label.text, sizeof label.text, ",%s",
                    scalar_cell(json_array_get(value, i)).text);
    return label;
}

/* With no row: the heading. */
static struct label cell_at(const json_t *row, const char *key)
{
    struct label label = row ? cli_cell(json_object_get(row, key)) : text_printable(key);

    for (char *c = label.text; !row && *c; c++)
        *c = (char)toupper(*c);
    return label;
}

static void print_row(const json_t *row, const char *const *keys, const size_t *widths)
{
    for (size_t i = 0; keys[i]; i++)
        if (keys[i + 1])
            printf("%-*s  ", (int)widths[i], cell_at(row, keys[i]).text);
        else
            puts(cell_at(row, keys[i]).text);
}

void cli_print_table(const json_t *rows, const char *const *keys)
{
    size_t widths[MAX_COLUMNS] = {0};
    size_t index;
    const json_t *row;

    for (size_t i = 0; keys[i]; i++) {
        widths[i] = strlen(keys[i]);
        json_array_foreach (rows, index, row)
            widths[i] = max_u64(widths[i], strlen(cell_at(row, keys[i]).text));
    }
    print_row(NULL, keys, widths);
    json_array_foreach (rows, index, row)
        print_row(row, keys, widths);
}
